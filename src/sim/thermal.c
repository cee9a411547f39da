#include "thermal.h"

#include <math.h>

#include "breaker.h"
#include "trip.h"

enum {
    REG_FUNCTIONS = 0x2000,
    REG_LONG_DELAY_CURRENT = 0x2007,
    REG_LONG_DELAY_TIME = 0x2008,
    CAUSE_LONG_DELAY = 1,
};

/* In multiples of the long-delay current. The maker only says that it is from 1.05 to 1.3. */
#define PICKUP 1.15
#define STEP (10 * MILLISECOND)
/* The cooling time spans this many time constants. */
#define COOLING_CONSTANTS 5

static void thermal_trip(struct unit *unit, nsec_t ago)
{
    struct trip trip = trip_typical(unit, CAUSE_LONG_DELAY);
    for (size_t pole = 0; pole < COUNT(unit->heat); pole++)
        trip.currents.item[pole] = unit_load(unit, (int)pole);
    trip.duration = unit->overload_time;
    calendar_add(trip.time, -(int)(ago / SECOND));
    trip_start(unit, &trip);
}

/* Returns whether a pole has reached the limit. */
static bool thermal_step(struct unit *unit, const double amps[], nsec_t step)
{
    uint16_t setting = unit_get(unit, REG_LONG_DELAY_CURRENT);
    double ir = setting == 0xFFFF ? INFINITY : setting * unit->plate.factor;
    double limit = 2.25 * ir * ir * unit_get(unit, REG_LONG_DELAY_TIME);
    double cooling = 600.0 * (unit_get(unit, REG_FUNCTIONS) >> 13), seconds = (double)step / SECOND;
    bool is_over = false, is_full = false;
    for (size_t pole = 0; pole < COUNT(unit->heat); pole++) {
        if (!breaker_is_open(unit) && amps[pole] > PICKUP * ir) {
            unit->heat[pole] += amps[pole] * amps[pole] * seconds;
            is_over = true;
            is_full |= unit->heat[pole] >= limit;
        } else {
            unit->heat[pole] *= cooling > 0 ? exp(-COOLING_CONSTANTS * seconds / cooling) : 0;
        }
    }
    unit->overload_time = is_over ? unit->overload_time + step : 0;
    return is_full;
}

void thermal_advance(struct unit *unit, nsec_t elapsed)
{
    const double amps[] = {unit_load(unit, 0), unit_load(unit, 1), unit_load(unit, 2)};
    while (elapsed > 0) {
        nsec_t step = elapsed < STEP ? elapsed : STEP;
        elapsed -= step;
        if (thermal_step(unit, amps, step))
            thermal_trip(unit, elapsed);
    }
}
