#include "findings/selectivity.h"

#include <math.h>

#include "config/config.h"

/* Seconds. Times that differ by less are equal, and no breaker is as quick as this. */
#define INSTANT 1e-3

/* In rated currents of the upstream breaker: what a transformer of half that rating, with an
 * impedance of 6%, drives into a short circuit. */
#define LIKELY_FAULT 8

struct pair {
    const struct curve *upstream, *downstream;
    enum fault_type fault;
};

static struct trip_time upstream_time(const struct pair *pair, double current)
{
    const struct stage_curve *stages = pair->upstream->stages;
    if (pair->fault == FAULT_EARTH)
        return (struct trip_time){stage_time(&stages[STAGE_EARTH_FAULT], EDGE_EARLIEST, current),
                                  STAGE_EARTH_FAULT};
    struct trip_time time = band_time(pair->upstream, FAULT_PHASE, EDGE_EARLIEST, current);
    /* The long delay ends at the short delay, also at one whose time is not known. */
    if (time.stage == STAGE_LONG_DELAY && stages[STAGE_SHORT_DELAY].state == STAGE_UNKNOWN)
        time.seconds = stage_time(&stages[STAGE_LONG_DELAY], EDGE_EARLIEST,
                                  fmin(current, stages[STAGE_SHORT_DELAY].setting));
    return time;
}

/* Both times fall as the current rises, so the two ends rule out all that lies between them. */
static bool may_overlap(const struct pair *pair, double low, double high)
{
    double earliest = upstream_time(pair, high).seconds;
    if (band_is_unknown(pair->downstream, pair->fault, low, high))
        return earliest < INSTANT;
    return earliest + INSTANT < band_time(pair->downstream, pair->fault, EDGE_LATEST, low).seconds;
}

/* Each ampere is tried at its middle, since a pickup often lies exactly on a whole one. */
static struct overlap compare_bands(const struct pair *pair, int most)
{
    for (int low = 1, width = 1; low < most;) {
        if (!may_overlap(pair, low + 0.5, low + width - 0.5)) {
            low += width;
            width *= 2;
        } else if (width > 1) {
            width /= 2;
        } else {
            return (struct overlap){.current = low, .stage = upstream_time(pair, low + 0.5).stage};
        }
    }
    return (struct overlap){0};
}

/* Without curves, two things still hold: a breaker with the lower long-delay setting trips on a
 * load that the other carries, and an instantaneous stage waits for no one. */
static double compare_settings(const struct pair *pair, enum trip_stage stage)
{
    const struct stage_curve *up = &pair->upstream->stages[stage];
    const struct stage_curve *down = &pair->downstream->stages[stage];
    if (stage == STAGE_INSTANTANEOUS)
        return up->state == STAGE_UNKNOWN ? up->setting : NAN;
    if (up->state != STAGE_UNKNOWN && down->state != STAGE_UNKNOWN)
        return NAN;
    bool carried =
        down->state == STAGE_OFF &&
        !band_is_unknown(pair->downstream, FAULT_PHASE, up->setting, up->setting) &&
        isinf(band_time(pair->downstream, FAULT_PHASE, EDGE_LATEST, up->setting).seconds);
    return carried || up->setting <= down->setting ? up->setting : NAN;
}

/* The current from which the maker's rule for grading is broken, or NAN. */
static double compare_by_rule(const struct pair *pair)
{
    const struct stage_curve *up = &pair->upstream->stages[STAGE_SHORT_DELAY];
    double least = up->grading * pair->downstream->stages[STAGE_INSTANTANEOUS].setting;
    return up->state == STAGE_KNOWN && up->setting < round(least) ? round(up->holds_up_to) : NAN;
}

/* Any two instantaneous stages meet at some current, however well they are graded. */
static bool is_limit_of_grading(const struct pair *pair, struct overlap overlap)
{
    const struct stage_curve *down = &pair->downstream->stages[STAGE_INSTANTANEOUS];
    double rated = pair->upstream->rated_current;
    return overlap.stage == STAGE_INSTANTANEOUS && rated > 0 &&
           overlap.current > LIKELY_FAULT * rated && down->state == STAGE_KNOWN &&
           overlap.current >= down->trips_above;
}

struct overlap selectivity_compare(const struct curve *upstream, const struct curve *downstream,
                                   enum fault_type fault, int most)
{
    static const enum trip_stage without_curves[] = {STAGE_LONG_DELAY, STAGE_INSTANTANEOUS};
    const struct pair pair = {upstream, downstream, fault};
    int end = most ? most : MOST_FAULT_CURRENT;
    struct overlap overlap = compare_bands(&pair, end);
    if (fault != FAULT_PHASE)
        return overlap;
    for (size_t i = 0; i < COUNT_OF(without_curves); i++) {
        double current = compare_settings(&pair, without_curves[i]);
        if (current < (overlap.current ? overlap.current : end))
            overlap = (struct overlap){.current = (int)current, .stage = without_curves[i]};
    }
    /* A whole ampere lower, so that the bands have the word where both apply. */
    double current = compare_by_rule(&pair);
    if (current + 1 < (overlap.current ? overlap.current : end))
        overlap =
            (struct overlap){.current = (int)current, .stage = STAGE_SHORT_DELAY, .by_rule = true};
    overlap.is_doubtful = !most && is_limit_of_grading(&pair, overlap);
    return overlap;
}
