/* Which read a device wants next, and what follows from its reply. */
#include <math.h>

#include "device/state.h"
#include "reader/planner.h"

#define NAMEPLATE_RETRY (10 * SECOND)
#define NAMEPLATE_INTERVAL HOUR
#define LOADS_INTERVAL (10 * SECOND)
#define RETRY_AFTER_MISS SECOND
#define LONGEST_TURN_WAIT (5 * SECOND)

static const struct register_set *set_of(const struct device *device, enum group group)
{
    const struct profile *profile = device->profile;
    const struct register_set *const sets[GROUP_COUNT] = {
        [GROUP_NAMEPLATE] = &profile->sections[SECTION_NAMEPLATE],
        [GROUP_MEASUREMENTS] = &profile->sections[SECTION_MEASUREMENTS],
        [GROUP_HEAD] = &device->header_sets[0],
        [GROUP_WITNESS] = &device->header_sets[1],
        [GROUP_NEWEST] = &profile->newest_record,
        [GROUP_LOG] = &profile->whole_log,
        [GROUP_SETTINGS] = &profile->sections[SECTION_SETTINGS],
        [GROUP_COMMS] = &profile->sections[SECTION_COMMS],
    };
    return sets[group];
}

/* 0 for a group that is read only when something asks for it. */
static usec_t interval_of(const struct device *device, enum group group)
{
    const usec_t intervals[GROUP_COUNT] = {
        [GROUP_NAMEPLATE] = NAMEPLATE_INTERVAL,
        [GROUP_MEASUREMENTS] = device->config->interval,
        [GROUP_HEAD] = device->profile->record_count ? device->config->log_interval : 0,
        [GROUP_SETTINGS] = device->config->settings_interval,
        [GROUP_COMMS] = NAMEPLATE_INTERVAL,
    };
    return intervals[group];
}

void polling_restart(struct device *device, usec_t now)
{
    reader_forget(&device->reader);
    device->scaling = device->config->scaling;
    device->doubt_since = now;
    device->loads_at = LONG_AGO;
    for (enum group group = 0; group < GROUP_COUNT; group++)
        device->tasks[group] = (struct task){.demand = WORK_COUNT,
                                             .fresh = LONG_AGO,
                                             .planned = interval_of(device, group) ? now : NEVER};
}

void polling_init(struct device *device)
{
    device->status_asked = device->status_fresh = LONG_AGO;
    device->status_demand = WORK_COUNT;
    polling_restart(device, device->created);
}

bool polling_has(struct device *device, enum group group, usec_t since, enum work work, usec_t now)
{
    struct task *task = &device->tasks[group];
    if (task->fresh >= since)
        return true;
    if (now < since) {
        device_wake_at(device, since);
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

bool polling_has_status(struct device *device, usec_t since, enum work work, usec_t now)
{
    if (device->status_fresh >= since && !device->has_candidate)
        return true;
    if (now < since)
        device_wake_at(device, since);
    else
        device->status_demand = MIN(device->status_demand, work);
    return false;
}

static bool nameplate_is_fresh(const struct device *device)
{
    return device->tasks[GROUP_NAMEPLATE].fresh >= device->doubt_since;
}

/* The kind of work that `group` amounts to now, and from when. WORK_COUNT if it has to wait. */
static enum work work_of(const struct device *device, enum group group, usec_t *due)
{
    const struct task *task = &device->tasks[group];
    const struct task *measuring = &device->tasks[GROUP_MEASUREMENTS];
    bool demanded = task->demand != WORK_COUNT;
    *due = MAX(demanded ? MIN(task->demanded, task->planned) : task->planned, task->held_until);

    /* Nothing scaled is decoded before the nameplate, which therefore opens the measuring. */
    bool scaled = group == GROUP_MEASUREMENTS || group == GROUP_SETTINGS;
    if (scaled && !nameplate_is_fresh(device))
        return WORK_COUNT;
    if (task->demand < WORK_POSITION && (task->demand != WORK_FOLLOW || task->pass.failures == 0))
        return task->demand;
    bool opens = group == GROUP_NAMEPLATE && !nameplate_is_fresh(device);
    if (!opens && group != GROUP_MEASUREMENTS)
        return measuring->fresh == LONG_AGO && task->demand != WORK_FOLLOW ? WORK_COUNT
                                                                           : WORK_CHORE;

    /* A device's first telemetry goes before every other device's chores. */
    if (opens)
        *due = MAX(MIN(*due, measuring->planned), task->held_until);
    if (measuring->fresh == LONG_AGO && task->held_until == 0)
        *due -= 10 * device->config->interval + MINUTE;
    return task->running && task->pass.failures == 0 ? WORK_FOLLOW : WORK_MEASURE;
}

/* The same for the position. */
static enum work status_work(const struct device *device, usec_t *due)
{
    enum work work = device->has_candidate ? WORK_CONFIRM : device->status_demand;
    bool offline = device->presence == PRESENCE_OFFLINE;
    for (enum group group = 0; device->unsure && !offline && group < GROUP_COUNT; group++)
        if (device->tasks[group].demand < WORK_FOLLOW)
            work = MIN(work, device->tasks[group].demand);
    bool just_failed = device->unsure && device->misses == 0 && device->presence == PRESENCE_ONLINE;
    bool introduced = device->presence == PRESENCE_UNKNOWN && !device->unsure &&
                      device->tasks[GROUP_HEAD].fresh != LONG_AGO;
    if (just_failed || introduced)
        work = MIN(work, WORK_FOLLOW);

    *due = device->status_asked;
    if (work == WORK_COUNT && !offline)
        *due += device->unsure ? MIN(device->config->status_interval, RETRY_AFTER_MISS)
                               : device->config->status_interval;
    *due = MAX(*due, device->status_held_until);
    return work != WORK_COUNT ? work : offline ? WORK_PROBE : WORK_POSITION;
}

static bool may_run_tasks(const struct device *device)
{
    return device->presence == PRESENCE_ONLINE && !device->unsure && !device->has_candidate;
}

static void estimate_loads(struct device *device, usec_t now)
{
    device->loads_at = now;
    device->chore_load = 0;
    for (enum group group = 0; group < GROUP_COUNT; group++) {
        struct block first;
        double interval = (double)interval_of(device, group);
        if (interval == 0)
            continue;
        usec_t time =
            planner_plan(&device->reader, set_of(device, group), 0, device->timing, &first);
        if (group == GROUP_MEASUREMENTS)
            device->measure_load =
                (double)(time - timing_read(device->timing, device->profile->status_count)) /
                interval;
        else
            device->chore_load += (double)time / interval;
    }
}

void polling_agenda(struct device *device, usec_t now, struct agenda *agenda)
{
    const struct device_config *config = device->config;
    if (now - device->loads_at >= LOADS_INTERVAL)
        estimate_loads(device, now);
    *agenda = (struct agenda){
        .status_interval = config->status_interval,
        .position_cost = timing_read(device->timing, device->profile->status_count),
        .measure_interval = config->interval,
        .measured_at = device->tasks[GROUP_MEASUREMENTS].fresh,
        .chore_interval = config->settings_interval,
        .probe_backoff = (250 * MSEC) << MIN(device->misses, 8),
        .high_priority = config->high_priority,
        .unseen = device->status_asked == LONG_AGO,
        .offline = device->presence == PRESENCE_OFFLINE,
        .measure_load = device->measure_load,
        .chore_load = device->chore_load,
    };
    for (enum work work = 0; work < WORK_COUNT; work++)
        agenda->due[work] = NEVER;
    if (device->port_down || device->control.pauses_polling)
        return;

    usec_t due;
    enum work work = status_work(device, &due);
    agenda->due[work] = due;
    for (enum group group = 0; device->presence == PRESENCE_ONLINE && group < GROUP_COUNT;
         group++) {
        const struct task *task = &device->tasks[group];
        bool first = task->fresh == LONG_AGO && (task->planned != NEVER || group == GROUP_LOG) &&
                     set_of(device, group)->count > 0;
        agenda->starting = agenda->starting || first;
        work = work_of(device, group, &due);
        if (work == WORK_COUNT || due == NEVER || !may_run_tasks(device))
            continue;
        if (work == WORK_CHORE)
            agenda->chore_interval =
                MIN(agenda->chore_interval, first || task->demand != WORK_COUNT
                                                ? MIN(config->interval, 10 * SECOND)
                                            : due <= now ? interval_of(device, group)
                                                         : NEVER);
        agenda->due[work] = MIN(agenda->due[work], due);
    }
}

/* Each device gets its own phase in each interval, so that slow reads spread over the sweeps.
 * Multiples of the golden ratio are about evenly spaced, however many of them there are. */
static void plan_next(struct device *device, enum group group, usec_t now)
{
    struct task *task = &device->tasks[group];
    usec_t interval = interval_of(device, group);
    if (interval == 0)
        return;
    if (task->fresh == LONG_AGO) {
        double position = (double)(device->config - device->config->bus->devices);
        double phase = fmod(position * 0.6180339887, 1);
        usec_t start = device->created + (usec_t)(phase * (double)interval);
        task->planned = start + (now + interval / 2 - start + interval) / interval * interval;
    } else if (task->planned <= now) {
        /* Waiting for a turn is made up for, so that the mean period holds. A long delay is not. */
        usec_t late = now - task->planned;
        usec_t periods = late > LONGEST_TURN_WAIT ? (late + interval / 2) / interval + 1
                                                  : MAX(late / interval, 1);
        task->planned += periods * interval;
    }
}

static void finish_pass(struct device *device, enum group group, usec_t now)
{
    struct task *task = &device->tasks[group];
    plan_next(device, group, now);
    task->running = false;
    task->fresh = task->started;
    task->demand = WORK_COUNT;

    switch (group) {
    case GROUP_NAMEPLATE:
        device->scaling = image_scaling(&device->reader.image, &device->config->scaling);
        if (device->scaling.current_factor == 0 || task->pass.lost)
            task->planned = MIN(task->planned, now + NAMEPLATE_RETRY);
        trip_watch_take(device, group, now);
        values_report_info(device);
        break;
    case GROUP_COMMS:
        values_report_info(device);
        break;
    case GROUP_MEASUREMENTS:
        values_report_telemetry(device);
        break;
    case GROUP_SETTINGS:
        values_report_settings(device);
        break;
    default:
        trip_watch_take(device, group, now);
    }
}

static bool request_block(struct device *device, struct block block, usec_t now, usec_t *held_until,
                          struct request *request)
{
    usec_t until;
    bool clear = reader_dodge(&device->reader, &block, now, &until);
    *held_until = clear ? 0 : until;
    request->address = block.address;
    request->count = block.count;
    return clear;
}

static bool request_task(struct device *device, enum group group, usec_t now,
                         struct request *request)
{
    struct task *task = &device->tasks[group];
    if (!task->running) {
        pass_start(&task->pass, &device->reader, set_of(device, group), now);
        task->running = true;
        task->started = now;
        if (group == GROUP_MEASUREMENTS)
            device->measured_at = clock_wall();
    }
    if (pass_is_done(&task->pass)) {
        finish_pass(device, group, now);
        return false;
    }
    pass_plan(&task->pass, &device->reader, device->timing);
    device->asked = ASKED_TASK;
    device->asked_group = group;
    if (pass_may_repeat(&task->pass, &device->reader)) {
        request->address = task->pass.sent.address;
        request->count = task->pass.sent.count;
        return true;
    }
    return request_block(device, task->pass.block, now, &task->held_until, request);
}

bool polling_request(struct device *device, enum work work, usec_t now, struct request *request)
{
    usec_t due;
    if (status_work(device, &due) == work && (due <= now || work == WORK_PROBE)) {
        /* The log's head comes before the first position: a trip after that is never history. */
        if (device->presence == PRESENCE_UNKNOWN && !device->unsure &&
            device->profile->record_count && device->tasks[GROUP_HEAD].fresh == LONG_AGO)
            return request_task(device, GROUP_HEAD, now, request);
        struct block block = {device->profile->status_address, device->profile->status_count};
        device->asked = ASKED_STATUS;
        return request_block(device, block, now, &device->status_held_until, request);
    }
    for (enum group group = 0; may_run_tasks(device) && group < GROUP_COUNT; group++)
        if (work_of(device, group, &due) == work && due <= now)
            return request_task(device, group, now, request);
    return false;
}

void polling_reply(struct device *device, const struct request *request, const struct reply *reply)
{
    const struct profile *profile = device->profile;
    bool good = reply->outcome == OUTCOME_OK;
    bool has_status =
        good && request_covers(request, profile->status_address, profile->status_count);
    if (has_status || device->asked == ASKED_STATUS || device->presence == PRESENCE_UNKNOWN)
        device->status_asked = reply->sent;
    if (has_status)
        status_take(device, reply->sent, reply->ended);
    if (device->asked == ASKED_STATUS) {
        if (!good)
            status_miss(device, reply);
        return;
    }

    struct task *task = &device->tasks[device->asked_group];
    device->unsure = !good && reply->outcome != OUTCOME_EXCEPTION;
    if (!task->running)
        return;
    pass_advance(&task->pass, &device->reader, request, reply);
    if (pass_is_done(&task->pass))
        finish_pass(device, device->asked_group, reply->ended);
}
