/* How urgently a unit wants each of its reads. */
#include "devices/polling/parts.h"
#include "modbus/planner.h"

#define LOADS_INTERVAL (10 * SECOND)
#define RETRY_AFTER_MISS SECOND
#define WATCH_INTERVAL (1500 * MSEC)
#define WATCH_PATIENCE (5 * SECOND)

static bool nameplate_is_fresh(const struct unit *unit)
{
    return unit->tasks[GROUP_NAMEPLATE].last.started >= unit->presence.identity_stale_before;
}

/* The gate: while its status is not believed, a unit is asked only for what can settle that. */
static bool may_read(const struct unit *unit, enum group group)
{
    if (unit->presence.last_read_failed || unit->presence.readiness == UNIT_SILENT)
        return false;
    return unit->position.state == POSITION_STEADY || group == unit->checking;
}

enum work agenda_group_work(const struct unit *unit, enum group group, usec_t *due)
{
    const struct task *task = &unit->tasks[group];
    const struct task *measuring = &unit->tasks[GROUP_MEASUREMENTS];
    bool demanded = task->demand != WORK_COUNT, measured = measuring->tried != LONG_AGO;
    *due = MAX(demanded ? MIN(task->demanded, task->planned) : task->planned, task->held_until);

    /* Nothing scaled is decoded before the nameplate, which therefore opens the measuring. */
    bool scaled = group == GROUP_MEASUREMENTS || group == GROUP_SETTINGS;
    if (*due == NEVER || !may_read(unit, group) || (scaled && !nameplate_is_fresh(unit)))
        return WORK_COUNT;
    if (task->demand < WORK_POSITION && (task->demand != WORK_FOLLOW || task->pass.failures == 0))
        return task->demand;
    bool opens = group == GROUP_NAMEPLATE && !nameplate_is_fresh(unit);
    if (!opens && group != GROUP_MEASUREMENTS)
        return !measured && task->demand != WORK_FOLLOW ? WORK_COUNT : WORK_CHORE;

    /* A device's first telemetry goes before every other device's chores. */
    usec_t needed_at = MIN(measuring->planned, unit->tasks[GROUP_SETTINGS].planned);
    if (opens)
        *due = MAX(MIN(*due, needed_at), task->held_until);
    if (!measured && task->held_until == 0)
        *due -= 10 * unit->config->interval + MINUTE;
    return task->running && task->pass.failures == 0 ? WORK_FOLLOW : WORK_MEASURE;
}

enum work agenda_status_work(const struct unit *unit, usec_t *due)
{
    const struct presence *presence = &unit->presence;
    enum work work = unit->position.demand;
    bool silent = presence->readiness == UNIT_SILENT, failed = presence->last_read_failed;
    for (enum group group = 0; failed && !silent && group < GROUP_COUNT; group++)
        if (unit->tasks[group].demand < WORK_FOLLOW)
            work = MIN(work, unit->tasks[group].demand);
    bool just_failed = failed && presence->misses == 0 && presence->readiness == UNIT_READY;
    bool introduced = presence->readiness == UNIT_UNSEEN && !failed &&
                      unit->position.state == POSITION_UNTRUSTED &&
                      unit->tasks[GROUP_NEWEST_HEADER].last.started != LONG_AGO;
    if (just_failed || introduced)
        work = MIN(work, WORK_FOLLOW);

    /* A meter that answers needs no reads but its measurements. */
    bool is_settled =
        presence->readiness == UNIT_READY && !failed && unit->position.state == POSITION_STEADY;
    if (work == WORK_COUNT && is_settled && !profile_has_position(unit->profile)) {
        *due = NEVER;
        return WORK_POSITION;
    }
    *due = unit->position.asked_at;
    if (work == WORK_COUNT && !silent)
        *due += failed                  ? MIN(unit->config->status_interval, RETRY_AFTER_MISS)
                : unit_is_offline(unit) ? BLANK_RETRY
                                        : unit->config->status_interval;
    *due = MAX(*due, unit->position.held_until);
    return work != WORK_COUNT ? work : silent ? WORK_PROBE : WORK_POSITION;
}

static usec_t position_cost(const struct unit *unit)
{
    const struct profile *profile = unit->profile;
    return profile_has_position(profile) ? timing_read(unit->timing, profile->status_count) : 0;
}

static void estimate_loads(struct unit *unit, usec_t now)
{
    unit->loads_at = now;
    unit->chore_load = 0;
    for (enum group group = 0; group < GROUP_COUNT; group++) {
        struct block first;
        double interval = (double)group_interval(unit, group);
        const struct register_set *set = group == GROUP_MEASUREMENTS
                                             ? &unit->profile->sections[SECTION_MEASUREMENTS]
                                             : &unit->tasks[group].set;
        if (interval == 0)
            continue;
        usec_t time = planner_plan(&unit->reader, set, 0, unit->timing, &first);
        if (group == GROUP_MEASUREMENTS)
            unit->measure_load = (double)(time - position_cost(unit)) / interval;
        else
            unit->chore_load += (double)time / interval;
    }
}

static void add_group(const struct unit *unit, enum group group, usec_t now, struct agenda *agenda)
{
    const struct task *task = &unit->tasks[group];
    bool first = task->last.started == LONG_AGO && task->set.count > 0 &&
                 (task->planned != NEVER || (group == GROUP_LOG && unit->profile->record_count));
    agenda->starting = agenda->starting || (first && unit->presence.readiness == UNIT_READY);
    usec_t due;
    enum work work = agenda_group_work(unit, group, &due);
    if (work == WORK_COUNT)
        return;
    if (work == WORK_CHORE) {
        bool wanted_soon = first || task->demand != WORK_COUNT || task->doubted;
        usec_t interval = wanted_soon  ? MIN(unit->config->interval, 10 * SECOND)
                          : due <= now ? group_interval(unit, group)
                                       : NEVER;
        agenda->chore_interval = MIN(agenda->chore_interval, interval);
    }
    agenda->due[work] = MIN(agenda->due[work], due);
}

void unit_watch_closely(struct unit *unit, usec_t now)
{
    struct task *task = &unit->tasks[GROUP_MEASUREMENTS];
    usec_t last = task->last.started;
    unit->watched_closely = true;
    if (task->running || last == LONG_AGO)
        return;
    /* With too many at risk for their share of the wire, each falls back on its regular turn. */
    if (now - last < MAX(unit->config->interval, WATCH_PATIENCE))
        unit_require_read(unit, GROUP_MEASUREMENTS, last + WATCH_INTERVAL, WORK_WATCH, now);
    else if (task->demand == WORK_WATCH && task->planned <= now)
        task->demand = WORK_COUNT;
}

void unit_agenda(struct unit *unit, usec_t now, struct agenda *agenda)
{
    const struct device_config *config = unit->config;
    if (now - unit->loads_at >= LOADS_INTERVAL)
        estimate_loads(unit, now);
    *agenda = (struct agenda){
        .wake = unit->wake,
        .status_interval = profile_has_position(unit->profile) ? config->status_interval : NEVER,
        .position_cost = position_cost(unit),
        .measure_interval = config->interval,
        .measured_at = unit->tasks[GROUP_MEASUREMENTS].last.started,
        .chore_interval = config->settings_interval,
        .probe_backoff = (250 * MSEC) << MIN(unit->presence.misses, 8),
        .high_priority = config->high_priority || unit->watched_closely,
        .unseen = unit->position.asked_at == LONG_AGO,
        .offline = unit->presence.readiness == UNIT_SILENT,
        .measure_load = unit->measure_load,
        .chore_load = unit->chore_load,
    };
    if (unit->watched_closely)
        agenda->watch_load = unit->measure_load * (double)config->interval / WATCH_INTERVAL;
    for (enum work work = 0; work < WORK_COUNT; work++)
        agenda->due[work] = NEVER;
    if (unit->presence.port_down || unit->paused)
        return;

    usec_t due;
    enum work work = agenda_status_work(unit, &due);
    agenda->due[work] = due;
    for (enum group group = 0; group < GROUP_COUNT; group++)
        add_group(unit, group, now, agenda);
}
