#include "devices/breaker/alarms.h"

#include <math.h>

#include "base/text.h"

void alarms_init(struct alarms *alarms)
{
    alarms->raised = 0;
    for (size_t stage = 0; stage < ALARM_COUNT; stage++)
        alarms->since[stage] = alarms->due[stage] = NEVER;
}

void alarms_save(const struct alarms *alarms, json_t *memory)
{
    if (alarms->raised)
        json_object_set_new(memory, "alarms", alarm_list(alarms->raised));
}

void alarms_restore(struct alarms *alarms, const json_t *memory)
{
    const json_t *list = json_object_get(memory, "alarms");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *name = json_string_value(json_array_get(list, i));
        int stage = name ? text_find(alarm_names, name) : -1;
        if (stage >= 0)
            alarms->raised |= 1U << stage;
    }
}

void alarms_tick(struct alarms *alarms, struct unit *unit, usec_t now)
{
    usec_t due = NEVER;
    for (size_t stage = 0; stage < ALARM_COUNT; stage++) {
        /* Nothing is known to have lasted while the unit was away. */
        if (alarms->since[stage] < unit_ready_since(unit))
            alarms->since[stage] = alarms->due[stage] = NEVER;
        due = MIN(due, alarms->due[stage]);
    }
    if (due != NEVER)
        unit_require_read(unit, GROUP_MEASUREMENTS, due, WORK_WATCH, now);
}

/* How long the present value must last to change the alarm, in seconds. NAN if it never will. */
static double delay_of(const struct alarm_rule *rule, bool raised, double value,
                       const struct sample *sample)
{
    if (rule->input_count == 0)
        return raised ? 0 : NAN;
    json_auto_t *mode = field_decode(rule->mode, &sample->image, &sample->scaling);
    if (!text_equal(json_string_value(mode), "alarm"))
        return raised && json_is_string(mode) ? 0 : NAN;
    double worse = rule->kind == ALARM_BELOW ? -1 : 1;
    bool is_beyond = worse * value > worse * sample_number(sample, rule->pickup);
    if (!raised)
        return is_beyond ? sample_number(sample, rule->pickup_time) : NAN;
    /* The panel may allow a dropout on the wrong side of the pickup. */
    bool is_back = !is_beyond && worse * value <= worse * sample_number(sample, rule->dropout);
    return is_back ? sample_number(sample, rule->dropout_time) : NAN;
}

void alarms_take(struct alarms *alarms, const struct unit *unit, const struct sample *telemetry,
                 struct reporter *reporter)
{
    usec_t time = unit_last_pass(unit, GROUP_MEASUREMENTS)->started;
    if (unit_last_pass(unit, GROUP_SETTINGS)->started == LONG_AGO)
        return;
    for (unsigned stage = 0; stage < ALARM_COUNT; stage++) {
        const struct alarm_rule *rule = &telemetry->image.profile->alarms[stage];
        bool raised = alarms->raised & 1U << stage;
        double value =
            rule->input_count ? alarm_value(rule, &telemetry->image, &telemetry->scaling) : NAN;
        double delay = delay_of(rule, raised, value, telemetry);
        alarms->since[stage] = isnan(delay) ? NEVER : MIN(alarms->since[stage], time);
        alarms->due[stage] =
            isnan(delay) ? NEVER : alarms->since[stage] + (usec_t)(delay * (double)SECOND);
        if (time < alarms->due[stage])
            continue;
        alarms->raised ^= 1U << stage;
        alarms->since[stage] = alarms->due[stage] = NEVER;
        struct event *event = reporter_add_event(
            reporter, raised ? EVENT_ALARM_CLEARED : EVENT_ALARM, telemetry->wall);
        event->alarm.stage = stage;
        event->alarm.value = value;
        reporter_save(reporter);
    }
}
