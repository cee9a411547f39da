/* The load, the events overload and overload_cleared, and the closer watch of an overload. */
#include <math.h>

#include "devices/breaker/parts.h"

/* The countdown rests on the settings, which may have been changed at the panel. */
#define SETTINGS_AGE_AT_FIRST (5 * SECOND)
#define SETTINGS_AGE (30 * SECOND)
/* At a start, the event waits this long for the settings that give its time_to_trip. */
#define EVENT_PATIENCE (3 * SECOND)

static double highest_phase(const struct sample *sample)
{
    static const char *const phases[] = {"current_l1", "current_l2", "current_l3"};
    double highest = 0;
    for (size_t i = 0; i < COUNT_OF(phases); i++) {
        double current = telemetry_number(sample, phases[i]);
        if (isnan(current))
            return NAN;
        highest = fmax(highest, current);
    }
    return highest;
}

/* In percent of what the long-delay protection allows. */
static double load_of(const struct sample *sample, double current)
{
    const struct field *long_delay = profile_field(sample->image.profile, "long_delay_current");
    bool is_off = long_delay && field_is_off(long_delay, &sample->image);
    double limit = telemetry_number(sample, is_off ? "rated_current" : "long_delay_current");
    return limit > 0 ? round(1000 * current / limit) / 10 : NAN;
}

void load_fill_telemetry(struct breaker *breaker, struct sample *telemetry)
{
    const struct device_config *config = unit_config(breaker->unit);
    usec_t time = unit_last_pass(breaker->unit, GROUP_MEASUREMENTS)->started;
    bool *overloaded = &breaker->memory.overloaded;
    double threshold =
        decimal_to_double(*overloaded ? config->overload_cleared_at : config->overload_at);
    double current = highest_phase(telemetry);
    telemetry->load = load_of(telemetry, current);
    countdown_fill_telemetry(&breaker->countdown, breaker->unit, current, telemetry);

    bool is_over = telemetry->load >= threshold;
    bool at_risk = is_over || !isnan(telemetry->time_to_trip);
    breaker->at_risk_since = at_risk ? MIN(breaker->at_risk_since, time) : NEVER;
    if (isnan(telemetry->load) || is_over == *overloaded)
        return;
    if (is_over && unit_last_pass(breaker->unit, GROUP_SETTINGS)->started == LONG_AGO &&
        time < breaker->at_risk_since + EVENT_PATIENCE)
        return;
    *overloaded = is_over;
    struct event *event = reporter_add_event(
        breaker->reporter, is_over ? EVENT_OVERLOAD : EVENT_OVERLOAD_CLEARED, telemetry->wall);
    event->overload.load = telemetry->load;
    event->overload.time_to_trip = telemetry->time_to_trip;
    event->overload.start_unseen = telemetry->start_unseen;
    reporter_save(breaker->reporter);
}

void load_tick(struct breaker *breaker, usec_t now)
{
    struct unit *unit = breaker->unit;
    usec_t read_at = unit_last_pass(unit, GROUP_SETTINGS)->started;
    countdown_tick(&breaker->countdown, unit, breaker->reporter);
    if (breaker->at_risk_since == NEVER)
        return;
    unit_watch_closely(unit, now);
    usec_t first = breaker->at_risk_since - SETTINGS_AGE_AT_FIRST;
    unit_require_read(unit, GROUP_SETTINGS, read_at < first ? first : read_at + SETTINGS_AGE,
                      WORK_WATCH, now);
}
