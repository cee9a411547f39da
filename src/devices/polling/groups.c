/* When each group of registers is read. */
#include <math.h>
#include <string.h>

#include "devices/polling/parts.h"

#define NAMEPLATE_RETRY (10 * SECOND)
#define LONGEST_TURN_WAIT (5 * SECOND)

static struct register_set header_set(const struct profile *profile, size_t record)
{
    const struct register_set *log = &profile->whole_log;
    for (size_t i = 0; i < log->count; i++)
        if (profile->registers[log->slots[i]].address == profile->records[record].address)
            return (struct register_set){&log->slots[i], RECORD_HEADER};
    return (struct register_set){0};
}

usec_t group_interval(const struct unit *unit, enum group group)
{
    const usec_t intervals[GROUP_COUNT] = {
        [GROUP_NAMEPLATE] = NAMEPLATE_INTERVAL,
        [GROUP_MEASUREMENTS] = unit->config->interval,
        [GROUP_NEWEST_HEADER] = unit->profile->record_count ? unit->config->log_interval : 0,
        [GROUP_SETTINGS] = unit->config->settings_interval,
        [GROUP_COMMS] = NAMEPLATE_INTERVAL,
    };
    return intervals[group];
}

void groups_restart(struct unit *unit, usec_t now)
{
    const struct profile *profile = unit->profile;
    const struct register_set sets[GROUP_COUNT] = {
        [GROUP_NAMEPLATE] = profile->sections[SECTION_NAMEPLATE],
        [GROUP_MEASUREMENTS] = profile->first_measurements,
        [GROUP_LIVE] = profile->live,
        [GROUP_NEWEST_HEADER] = header_set(profile, 0),
        [GROUP_NEWEST_RECORD] = profile->newest_record,
        [GROUP_LOG] = profile->whole_log,
        [GROUP_SETTINGS] = profile->sections[SECTION_SETTINGS],
        [GROUP_COMMS] = profile->sections[SECTION_COMMS],
    };
    reader_forget(&unit->reader);
    unit->scaling = unit->config->scaling;
    unit->presence.identity_stale_before = now;
    unit->loads_at = LONG_AGO;
    unit->life_wanted_since = NEVER;
    unit->checking = GROUP_COUNT;
    for (enum group group = 0; group < GROUP_COUNT; group++)
        unit->tasks[group] = (struct task){.set = sets[group],
                                           .demand = WORK_COUNT,
                                           .tried = LONG_AGO,
                                           .last.started = LONG_AGO,
                                           .planned = group_interval(unit, group) ? now : NEVER};
}

void unit_select_header(struct unit *unit, size_t record)
{
    struct task *task = &unit->tasks[GROUP_FIRST_DISTINCT_HEADER];
    struct register_set set = header_set(unit->profile, record);
    if (set.slots == task->set.slots)
        return;
    task->set = set;
    task->running = false;
    task->last.started = LONG_AGO;
}

const struct last_pass *unit_last_pass(const struct unit *unit, enum group group)
{
    return &unit->tasks[group].last;
}

bool unit_require_read(struct unit *unit, enum group group, usec_t since, enum work work,
                       usec_t now)
{
    struct task *task = &unit->tasks[group];
    if (task->last.started >= since)
        return true;
    if (now < since) {
        unit_wake_at(unit, since);
        return false;
    }
    if (task->running && task->started < since)
        task->running = false;
    if (work < task->demand) {
        task->demand = work;
        task->demanded = now;
    }
    return false;
}

bool unit_require_identity(struct unit *unit, enum work work, usec_t now)
{
    return unit_require_read(unit, GROUP_NAMEPLATE, unit->presence.identity_stale_before, work,
                             now);
}

bool groups_require_check(struct unit *unit, enum group group, usec_t since, enum work work,
                          usec_t now)
{
    if (unit->tasks[group].set.count == 0 || unit_require_read(unit, group, since, work, now))
        return true;
    if (unit->checking == GROUP_COUNT)
        unit->checking = group;
    return false;
}

/* Each device gets its own phase in each interval, so that slow reads spread over the sweeps.
 * Multiples of the golden ratio are about evenly spaced, however many of them there are. */
static void plan_next(struct unit *unit, enum group group, usec_t now)
{
    struct task *task = &unit->tasks[group];
    usec_t interval = group_interval(unit, group);
    if (interval == 0)
        return;
    if (task->last.started == LONG_AGO) {
        double position = (double)(unit->config - unit->config->bus->devices);
        double phase = fmod(position * 0.6180339887, 1);
        usec_t start = unit->created + (usec_t)(phase * (double)interval);
        task->planned = start + (now + interval / 2 - start + interval) / interval * interval;
    } else if (task->planned <= now) {
        /* Waiting for a turn is made up for, so that the mean period holds. A long delay is not. */
        usec_t late = now - task->planned;
        usec_t periods = late > LONGEST_TURN_WAIT ? (late + interval / 2) / interval + 1
                                                  : MAX(late / interval, 1);
        task->planned += periods * interval;
    }
}

void group_start(struct unit *unit, enum group group, usec_t now)
{
    struct task *task = &unit->tasks[group];
    pass_start(&task->pass, &unit->reader, &task->set, now);
    task->running = true;
    task->doubted = false;
    task->started = now;
    task->started_wall = clock_wall();
}

static void take_nameplate(struct unit *unit, usec_t now)
{
    struct task *task = &unit->tasks[GROUP_NAMEPLATE];
    struct identity identity = identity_read(&unit->reader.image);
    unit->scaling = image_scaling(&unit->reader.image, &unit->config->scaling);
    /* A serial number may be missing for good, so it gets only one more try. */
    bool retries_serial = strchr(identity.text, '?') && !unit->identity.text[0];
    if (unit->scaling.current_factor == 0 || task->pass.lost || identity_is_partial(&identity) ||
        retries_serial)
        task->planned = MIN(task->planned, now + NAMEPLATE_RETRY);
    if (identity_differs(&identity, &unit->identity)) {
        blanks_forget(&unit->blanks);
        unit->tasks[GROUP_SETTINGS].planned = unit->tasks[GROUP_COMMS].planned = now;
    }
    identity_update(&unit->identity, &identity);
}

void group_finish(struct unit *unit, enum group group, usec_t now)
{
    struct task *task = &unit->tasks[group];
    task->running = false;
    task->tried = task->started;
    /* A pass that met a doubted value does not count. It is repeated until that is settled. */
    if (task->doubted) {
        /* Settings are long to read, and every protection that is off is doubted at a start. */
        bool can_wait = group == GROUP_SETTINGS && task->demand == WORK_COUNT;
        task->held_until = now + (can_wait ? BLANK_TIME / 2 : BLANK_RETRY);
        task->planned = group_interval(unit, group) ? MIN(task->planned, now) : NEVER;
        task->demand = WORK_COUNT;
        unit->life_wanted_since = MIN(unit->life_wanted_since, now);
        return;
    }
    plan_next(unit, group, now);
    if (task->pass.gave_up && group_interval(unit, group))
        task->planned = MIN(task->planned, now + SILENT_RETRY);
    task->demand = WORK_COUNT;
    task->last = (struct last_pass){.started = task->started,
                                    .wall = task->started_wall,
                                    .blocks = task->pass.blocks,
                                    .incomplete = task->pass.lost};
    if (group == GROUP_NAMEPLATE)
        take_nameplate(unit, now);
    if (group == GROUP_MEASUREMENTS) {
        coverage_take_measurements(unit);
        task->set = unit->profile->sections[SECTION_MEASUREMENTS];
    }
}
