/* What a device wants from the wire, in terms that the scheduler can weigh. */
#pragma once

#include "base/clock.h"

/* Most urgent first. */
enum work {
    WORK_EMERGENCY, /* the write of an open or a stop */
    WORK_CONFIRM,   /* a second look at a position, or a close whose checks must not go stale */
    WORK_TRIP,      /* reading a log that may hold news */
    WORK_COMMAND,   /* a step of any other command */
    WORK_FOLLOW,    /* the rest of something begun, such as a second block of measurements */
    WORK_POSITION,
    WORK_MEASURE, /* starts with a block that holds the position too */
    WORK_CHORE,   /* the trip log, the settings, the nameplate */
    WORK_PROBE,   /* one short read of a device that is offline */
    WORK_COUNT,
};

struct agenda {
    usec_t due[WORK_COUNT]; /* NEVER for what is not wanted; of a probe, when the last one was */
    usec_t wake;            /* when the device needs device_tick, without the wire */

    usec_t status_interval, measure_interval, chore_interval;
    usec_t position_cost;
    usec_t measured_at;
    usec_t probe_backoff; /* grows while it stays silent; the scheduler caps it */
    bool high_priority;
    bool unseen; /* not yet asked for its position */
    bool offline;
    bool starting; /* it has first reads outstanding */

    /* Shares of the wire, the first beyond the position read that a measurement replaces. */
    double measure_load, chore_load;
};
