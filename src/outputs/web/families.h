/* The list of metrics: the gateway's own, and those that follow from the profiles. */
#pragma once

#include "config/config.h"

/* What a family has one sample, or one set of samples, for. */
enum scope {
    OF_GATEWAY,
    OF_BUS,
    OF_DEVICE
};

enum metric {
    METRIC_VERSION,
    METRIC_UPTIME,
    METRIC_BROKER_CONNECTED,
    METRIC_BUSES_ALIVE,
    METRIC_EVENTS_WAITING,
    METRIC_JOURNAL_ON_DISK,
    METRIC_HISTORY_ON_DISK,
    METRIC_PORT_CONNECTED,
    METRIC_WIRE_LOAD,
    METRIC_SWEEP_TIME,
    METRIC_LONGEST_UNWATCHED,
    METRIC_REQUESTS,
    METRIC_ERRORS,
    METRIC_STRAY_BYTES,
    METRIC_RECONNECTS,
    METRIC_PAUSE,
    METRIC_MODEL,
    METRIC_ONLINE,
    METRIC_SWITCHED_ON,
    METRIC_TRIPPED,
    METRIC_LOCKED_OUT,
    METRIC_TRIP_COUNT,
    METRIC_LOAD,
    METRIC_OVERLOAD_AT,
    METRIC_TIME_TO_TRIP,
    METRIC_ALARM,
    METRIC_FAULT_CODE,
    METRIC_ESTIMATED_IMPORT,
    METRIC_ESTIMATED_EXPORT,
    METRIC_FINDINGS,
    METRIC_FIELD, /* of a profile */
};

#define ONLY(kind) (1U << (kind))

/* One that ends in _total is a counter, any other a gauge. */
struct family {
    const char *name; /* without the prefix */
    enum scope scope;
    enum metric metric;
    const char *help;
    unsigned kinds;            /* of the devices that have it, as a set of ONLY(); 0 for all */
    const struct field *field; /* of METRIC_FIELD: the first that has this name */
};

struct families {
    size_t count;
    struct family list[];
};

/* One block, for free(). */
struct families *families_create(const struct config *config);

/* The field of `profile` that belongs to a family of METRIC_FIELD, or NULL. `factor` turns its
 * values into the family's unit. */
const struct field *family_field(const struct family *family, const struct profile *profile,
                                 double *factor);
