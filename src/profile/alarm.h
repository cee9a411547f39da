/* The stages that can be set to `alarm`, and what each one watches. */
#pragma once

#include "profile/field.h"

enum {
    ALARM_COUNT = 6,
    ALARM_MAX_INPUTS = 3
};

/* "undervoltage", as in the keys of its settings. NULL-terminated. */
extern const char *const alarm_names[];

struct alarm_rule {
    enum {
        ALARM_ABOVE,    /* the highest input */
        ALARM_BELOW,    /* the lowest */
        ALARM_UNBALANCE /* the furthest from their mean, in percent of that */
    } kind;
    const struct field *inputs[ALARM_MAX_INPUTS];
    size_t input_count; /* 0 if the model lacks the stage */
    const struct field *mode, *pickup, *pickup_time, *dropout, *dropout_time;
};

/* What the stage compares with its thresholds. NAN if that is unknown. */
double alarm_value(const struct alarm_rule *rule, const struct image *image,
                   const struct scaling *scaling);

/* The names of a set of stages, with a bit for each. */
json_t *alarm_list(unsigned set);
