/* When each group of registers is read, and who hears of it. */
#include <math.h>

#include "device/polling.h"

#define NAMEPLATE_RETRY (10 * SECOND)
#define NAMEPLATE_INTERVAL HOUR
#define LONGEST_TURN_WAIT (5 * SECOND)

const struct register_set *task_set(const struct device *device, enum group group)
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

usec_t task_interval(const struct device *device, enum group group)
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
                                             .planned = task_interval(device, group) ? now : NEVER};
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

/* Each device gets its own phase in each interval, so that slow reads spread over the sweeps.
 * Multiples of the golden ratio are about evenly spaced, however many of them there are. */
static void plan_next(struct device *device, enum group group, usec_t now)
{
    struct task *task = &device->tasks[group];
    usec_t interval = task_interval(device, group);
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

void task_finish(struct device *device, enum group group, usec_t now)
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
