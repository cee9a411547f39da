#include "profile/alarm.h"

#include <math.h>

#include "base/text.h"

const char *const alarm_names[ALARM_COUNT + 1] = {"current_unbalance",
                                                  "voltage_unbalance",
                                                  "undervoltage",
                                                  "overvoltage",
                                                  "underfrequency",
                                                  "overfrequency",
                                                  NULL};

double alarm_value(const struct alarm_rule *rule, const struct image *image,
                   const struct scaling *scaling)
{
    double lowest = INFINITY, highest = -INFINITY, mean = 0;
    for (size_t i = 0; i < rule->input_count; i++) {
        decimal_t number;
        /* With no voltage, there is no frequency to measure. */
        if (!field_number(rule->inputs[i], image, scaling, &number) ||
            (number == 0 && text_equal(rule->inputs[i]->unit, "Hz")))
            return NAN;
        lowest = fmin(lowest, decimal_to_double(number));
        highest = fmax(highest, decimal_to_double(number));
        mean += decimal_to_double(number) / (double)rule->input_count;
    }
    if (rule->kind != ALARM_UNBALANCE)
        return rule->kind == ALARM_ABOVE ? highest : lowest;
    return mean > 0 ? round(1000 * fmax(highest - mean, mean - lowest) / mean) / 10 : 0;
}

json_t *alarm_list(unsigned set)
{
    json_t *list = json_array();
    for (size_t stage = 0; stage < ALARM_COUNT; stage++)
        if (set & 1U << stage)
            json_array_append_new(list, json_string(alarm_names[stage]));
    return list;
}
