/* The time until the long-delay stage trips. It only informs. */
#pragma once

#include "devices/breaker/heat.h"
#include "devices/polling/unit.h"
#include "devices/reporter.h"

struct countdown {
    struct heat heat;
    double saved_level;   /* what the journal has */
    usec_t settings_at;   /* when the settings that the heat has followed were read */
    const char *why_none; /* by the settings as last read; NULL if they give a curve */
    struct {
        usec_t stands_until; /* unless the breaker is seen to carry less before that */
        usec_t due, began;   /* on the wall clock */
    } prediction;
};

/* NAN if it is not known. */
double telemetry_number(const struct sample *sample, const char *key);

void countdown_init(struct countdown *countdown);
void countdown_save(const struct countdown *countdown, json_t *memory);
void countdown_restore(struct countdown *countdown, const json_t *memory, usec_t now);

/* While the unit is ready. */
void countdown_tick(struct countdown *countdown, const struct unit *unit,
                    struct reporter *reporter);

/* `current` is that of the highest phase, or NAN. */
void countdown_fill_telemetry(struct countdown *countdown, const struct unit *unit, double current,
                              struct sample *telemetry);
void countdown_fill_info(struct countdown *countdown, const struct unit *unit, struct sample *info);
void countdown_fill_trip(struct countdown *countdown, const struct unit *unit, struct event *trip);
