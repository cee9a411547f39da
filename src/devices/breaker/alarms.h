/* No register shows a stage that is set to `alarm`, so it is worked out from the stage's settings
 * and the measurements. */
#pragma once

#include "devices/polling/unit.h"
#include "devices/reporter.h"

struct alarms {
    unsigned raised; /* a bit for each stage */
    /* For each stage that is on its way to the other state: the first sample that showed it, and
     * the end of its delay. Otherwise NEVER. */
    usec_t since[ALARM_COUNT], due[ALARM_COUNT];
};

void alarms_init(struct alarms *alarms);
void alarms_save(const struct alarms *alarms, json_t *memory);
void alarms_restore(struct alarms *alarms, const json_t *memory);

/* Asks for a measurement at the end of a delay. While the unit is ready. */
void alarms_tick(struct alarms *alarms, struct unit *unit, usec_t now);
void alarms_take(struct alarms *alarms, const struct unit *unit, const struct sample *telemetry,
                 struct reporter *reporter);
