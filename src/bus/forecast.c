#include "bus/forecast.h"

#include <math.h>

#include "base/memory.h"

/* A device must be back within 15 s of its return. */
#define LONGEST_PROBE_PERIOD (13000 * MSEC)
#define SHORTEST_PROBE_PERIOD SECOND
#define LONGEST_SWEEP HOUR
/* First reads stretch a sweep no further than this, unless that leaves them too small a share. */
#define STARTING_SWEEP (2300 * MSEC)
#define LEAST_STARTING_SHARE 0.55

/* The share of the wire that positions take if none of them is read more often than `sweep`. */
static double position_load(const struct agenda *agendas, size_t count, usec_t sweep)
{
    double all = 0, high = 0, high_in_turn = 0;
    for (const struct agenda *agenda = agendas; agenda < agendas + count; agenda++) {
        if (agenda->offline)
            continue;
        double cost = (double)agenda->position_cost;
        double in_turn = cost / (double)MAX(sweep, agenda->status_interval);
        all += in_turn;
        if (agenda->high_priority) {
            high += cost / (double)agenda->status_interval + agenda->watch_load;
            high_in_turn += in_turn;
        }
    }
    return all + fmax(fmin(high, HIGH_PRIORITY_SHARE) - high_in_turn, 0);
}

static usec_t sweep_for(const struct agenda *agendas, size_t count, double share)
{
    usec_t low = 0, high = LONGEST_SWEEP;
    if (position_load(agendas, count, 0) <= share)
        return 0;
    while (high - low > MSEC) {
        usec_t middle = (low + high) / 2;
        *(position_load(agendas, count, middle) > share ? &low : &high) = middle;
    }
    return high;
}

struct forecast forecast_of(const struct agenda *agendas, size_t count)
{
    struct forecast forecast = {0};
    double chores = 0, measure_time = 0, probing = 0;
    for (const struct agenda *agenda = agendas; agenda < agendas + count; agenda++) {
        forecast.offline += agenda->offline;
        forecast.starting = forecast.starting || agenda->starting;
        if (agenda->offline) {
            probing += (double)agenda->probe_cost;
            continue;
        }
        forecast.slow_load += agenda->measure_load + agenda->chore_load;
        if (agenda->status_interval != NEVER)
            forecast.longest_wait = MAX(forecast.longest_wait, agenda->status_interval);
        chores += agenda->chore_load;
        measure_time += agenda->measure_load * (double)agenda->measure_interval;
    }

    /* Probes take at most a quarter of the time that is to spare. */
    double positions = position_load(agendas, count, 0);
    double spare = fmax(1 - positions - forecast.slow_load, 0.001);
    forecast.probe_period =
        CLAMP((usec_t)(4 * probing / spare), SHORTEST_PROBE_PERIOD, LONGEST_PROBE_PERIOD);
    double others = forecast.slow_load + probing / (double)forecast.probe_period;
    forecast.load = fmin(positions + others, 1);

    double room = fmax(SLOW_SHARE, 1 - positions);
    forecast.overloaded = forecast.slow_load > room;
    forecast.fitting_interval =
        chores < 0.9 * room ? (usec_t)(measure_time / (0.97 * room - chores)) : NEVER;
    forecast.sweep = sweep_for(agendas, count, 1 - fmin(others, SLOW_SHARE));
    if (forecast.starting)
        forecast.sweep =
            MIN(sweep_for(agendas, count, 1 - STARTING_SHARE),
                MAX(sweep_for(agendas, count, 1 - LEAST_STARTING_SHARE), STARTING_SWEEP));
    forecast.longest_wait = MAX(forecast.longest_wait, forecast.sweep);
    return forecast;
}

char *forecast_explain_overload(const struct forecast *forecast)
{
    AUTO_FREE char *remedy =
        forecast->fitting_interval == NEVER
            ? xstrdup("lengthen log_interval and settings_interval")
            : xasprintf("an interval of %gs would fit",
                        ceil(to_seconds(forecast->fitting_interval) * 10) / 10);
    return xasprintf(
        "measurements, logs and settings ask for %.0f%% of the wire, which is more than "
        "positions can spare, so they will come less often: %s",
        100 * forecast->slow_load, remedy);
}
