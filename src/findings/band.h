/* The band in which a breaker trips, as far as its stages are known. The comparison of two breakers
 * and the status page both use it. Currents are in amperes and times in seconds. */
#pragma once

#include "profile/curve.h"

enum fault_type {
    FAULT_PHASE, /* an overload or a short circuit */
    FAULT_EARTH, /* which the stages for the phases see too */
    FAULT_TYPE_COUNT,
};

struct trip_time {
    double seconds;        /* INFINITY if no known stage trips. It never rises with the current */
    enum trip_stage stage; /* the quickest */
};

struct trip_time band_time(const struct curve *curve, enum fault_type fault, enum curve_edge edge,
                           double current);

/* Whether, at all currents from `low` to `high`, a stage with an unknown curve may be quicker. */
bool band_is_unknown(const struct curve *curve, enum fault_type fault, double low, double high);
