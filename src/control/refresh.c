/* refresh: read everything again. It writes nothing. */
#include "device/state.h"

#define REFRESH_TIME (30 * SECOND)

static void tick(struct device *device, usec_t now)
{
    static const enum group groups[] = {GROUP_NAMEPLATE, GROUP_MEASUREMENTS, GROUP_SETTINGS,
                                        GROUP_COMMS};
    struct job *job = &device->control.job;
    struct trip_watch *trips = &device->trips;
    job->deadline = job->started + REFRESH_TIME;
    if (!polling_has_status(device, job->started, WORK_COMMAND, now))
        return;
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        usec_t since =
            groups[i] == GROUP_NAMEPLATE ? MAX(job->started, device->doubt_since) : job->started;
        if (!polling_has(device, groups[i], since, WORK_COMMAND, now))
            return;
    }
    if (device->profile->record_count && job->phase++ == 0) {
        trip_reading_need(&trips->whole, WORK_COMMAND, now);
        device_wake_at(device, now);
    }
    if (!device->profile->record_count || !trips->whole.wanted)
        job_finish(device, VERDICT_CONFIRMED, "everything was read again");
    else if (trips->whole.work == WORK_CHORE)
        job_finish(device, REFUSED_OFFLINE, "the trip log cannot be read; the rest was read again");
}

const struct job_kind job_refresh = {.tick = tick};
