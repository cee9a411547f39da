#include "devices/breaker/heat.h"

#include <math.h>

/* Assumed until the setting is known. */
#define LONGEST_COOLING (30 * MINUTE)

void heat_init(struct heat *heat)
{
    *heat = (struct heat){.at = LONG_AGO, .cold_at = LONG_AGO, .cooling_time = LONGEST_COOLING};
}

static usec_t duration_of(double seconds)
{
    return (usec_t)(fmin(seconds, to_seconds(NEVER)) * (double)SECOND);
}

static double level_after(const struct heat *heat, double rate, usec_t time)
{
    return fmin(heat->level + rate * to_seconds(time - heat->at), 1);
}

/* The maker gives the cooling time but not the law. A straight line from the level that was reached
 * is slower than any usual law that ends at that time. */
void heat_take_rest(struct heat *heat, usec_t time)
{
    time = MAX(time, heat->at);
    if (heat->rate > 0) {
        heat->level = level_after(heat, heat->rate, time);
        heat->cold_at = time + heat->cooling_time;
    } else if (time < heat->cold_at) {
        heat->level *= to_seconds(heat->cold_at - time) / to_seconds(heat->cold_at - heat->at);
    }
    heat->cold_at = MIN(heat->cold_at, time + heat->cooling_time);
    if (time >= heat->cold_at) {
        heat->level = 0;
        heat->is_unsure = false;
    }
    heat->rate = heat->current = 0;
    heat->at = time;
}

/* After a change of settings, a controller may keep its share of the limit, or its I²t. */
static void follow_curve(struct heat *heat, const struct stage_curve *curve, double current)
{
    if (heat->curve.state == STAGE_KNOWN) {
        double both = fmax(current, 2 * fmax(curve->holds_up_to, heat->curve.holds_up_to));
        double shrunk =
            stage_time(&heat->curve, EDGE_NOMINAL, both) / stage_time(curve, EDGE_NOMINAL, both);
        heat->level = fmin(heat->level * fmax(shrunk, 1), 1);
    }
    heat->curve = *curve;
}

static double take_overload(struct heat *heat, double rate, usec_t time)
{
    double worse = fmax(rate, heat->rate), level = level_after(heat, worse, time);
    if (heat->rate == 0)
        heat->began = heat->at;
    if (level < 1)
        heat->full_at = time + duration_of((1 - level) / rate);
    else if (heat->level < 1 || heat->rate == 0)
        heat->full_at = heat->at + duration_of((1 - heat->level) / worse);
    else
        heat->full_at = MIN(heat->full_at, heat->at);
    heat->level = level;
    heat->rate = rate;
    heat->at = time;
    return (1 - level) / rate;
}

double heat_take(struct heat *heat, const struct stage_curve *curve, double current, usec_t time)
{
    if (heat->at == LONG_AGO) {
        heat->at = time;
        heat->is_unsure = true;
    }
    if (curve->state == STAGE_KNOWN)
        follow_curve(heat, curve, current);
    double from_cold = isnan(current) ? NAN : stage_time(curve, EDGE_NOMINAL, current);
    if (isfinite(from_cold))
        return take_overload(heat, 1 / from_cold, MAX(time, heat->at));
    /* A sample that says nothing is left out, so that a later one is counted from before it. */
    if (isinf(from_cold) || current <= curve->setting) {
        heat_take_rest(heat, time);
        heat->current = current;
    }
    return NAN;
}

void heat_take_change(struct heat *heat, const struct stage_curve *curve, usec_t since)
{
    double from_cold = stage_time(curve, EDGE_NOMINAL, heat->current);
    if (heat->rate > 0 || !isfinite(from_cold))
        return;
    follow_curve(heat, curve, heat->current);
    usec_t time = heat->at;
    heat->at = MIN(since, time);
    take_overload(heat, 1 / from_cold, time);
}

void heat_take_trip(struct heat *heat, usec_t time)
{
    heat->level = 1;
    heat->rate = 0;
    heat->at = time;
    heat->cold_at = time + heat->cooling_time;
    heat_take_rest(heat, time);
}

void heat_resume(struct heat *heat, double level, double rate, usec_t time)
{
    heat->level = level;
    heat->rate = rate;
    heat->at = heat->began = heat->full_at = time;
    heat->cold_at = time + heat->cooling_time;
    heat->is_unsure = true;
}
