#include "findings/band.h"

#include <math.h>

/* No stage that we know of picks up below this share of its setting. */
#define LOWEST_PICKUP 0.8

static enum trip_stage last_stage(enum fault_type fault)
{
    return fault == FAULT_EARTH ? STAGE_EARTH_FAULT : STAGE_INSTANTANEOUS;
}

/* The long delay's formula is for overloads. Carried on to short circuits it would undercut any
 * short delay, so it ends there. */
static double time_of(const struct curve *curve, enum trip_stage stage, enum curve_edge edge,
                      double current)
{
    const struct stage_curve *short_delay = &curve->stages[STAGE_SHORT_DELAY];
    double time = stage_time(&curve->stages[stage], edge, current);
    if (stage == STAGE_LONG_DELAY && short_delay->state == STAGE_KNOWN && !isnan(time))
        return fmax(time, stage_time(short_delay, edge, INFINITY));
    return time;
}

struct trip_time band_time(const struct curve *curve, enum fault_type fault, enum curve_edge edge,
                           double current)
{
    struct trip_time quickest = {INFINITY, STAGE_LONG_DELAY};
    for (enum trip_stage stage = 0; stage <= last_stage(fault); stage++) {
        double seconds = time_of(curve, stage, edge, current);
        if (isfinite(seconds) && seconds <= quickest.seconds)
            quickest = (struct trip_time){seconds, stage};
    }
    return quickest;
}

/* A stage for short circuits is sure to have taken over from the long delay. */
static bool is_short_circuit(const struct curve *curve, double current)
{
    return isfinite(stage_time(&curve->stages[STAGE_SHORT_DELAY], EDGE_LATEST, current)) ||
           isfinite(stage_time(&curve->stages[STAGE_INSTANTANEOUS], EDGE_LATEST, current));
}

bool band_is_unknown(const struct curve *curve, enum fault_type fault, double low, double high)
{
    for (enum trip_stage stage = 0; stage <= last_stage(fault); stage++) {
        const struct stage_curve *unknown = &curve->stages[stage];
        if (unknown->state == STAGE_UNKNOWN &&
            (isnan(unknown->setting) || low > LOWEST_PICKUP * unknown->setting) &&
            (stage != STAGE_LONG_DELAY || !is_short_circuit(curve, high)))
            return true;
    }
    return false;
}
