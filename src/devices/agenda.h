/* What a device wants from the wire, in terms that the scheduler can weigh. */
#pragma once

#include "base/clock.h"

/* Most urgent first. */
enum work {
    WORK_OPEN,       /* the write of an open or a stop, to a device that is known to be on */
    WORK_WRITE,      /* any other write, while the reads that allow it are still fresh */
    WORK_OPEN_AGAIN, /* an open or a stop that is repeated, or goes to a silent device */
    WORK_CONFIRM,    /* a second look at a position */
    WORK_TRIP,       /* reading a log that may hold news, or checking a device that is back */
    WORK_COMMAND,    /* a read for any other command */
    WORK_FOLLOW,     /* the rest of something begun, such as a second block of measurements */
    WORK_WATCH,      /* an extra read of a device at risk, within the share of high priority */
    WORK_POSITION,
    WORK_MEASURE, /* starts with a block that holds the position too */
    WORK_CHORE,   /* the trip log, the settings, the nameplate */
    WORK_PROBE,   /* one short read of a device that is silent */
    WORK_COUNT,
};

struct agenda {
    usec_t due[WORK_COUNT]; /* NEVER for what is not wanted; of a probe, when the last one was */
    usec_t wake;            /* when the device needs device_tick, without the wire */

    usec_t status_interval; /* NEVER for a device that has no position */
    usec_t measure_interval, chore_interval;
    usec_t position_cost;
    usec_t measured_at;
    usec_t probe_backoff; /* grows while it stays silent; the scheduler caps it */
    bool high_priority;
    bool unseen; /* not yet asked for its position */
    bool offline;
    bool starting; /* it has first reads outstanding */

    /* Shares of the wire, the first beyond the position read that a measurement replaces. */
    double measure_load, chore_load, watch_load;

    /* The bus fills these in. */
    usec_t reads_from, writes_from; /* the end of a pause that the device needs */
    usec_t probe_cost;
};
