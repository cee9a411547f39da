/* The reports that come straight from registers: info, telemetry, settings and their changes. */
#pragma once

#include "devices/polling/unit.h"
#include "devices/reporter.h"

struct values;

struct values *values_create(struct unit *unit, struct reporter *reporter,
                             const struct driver *driver, void *family);
void values_destroy(struct values *values);
void values_inherit(struct values *values, const struct values *old);

/* What the journal keeps of the counters, in the device's memory. */
void values_save(const struct values *values, json_t *memory);
void values_restore(struct values *values, const json_t *memory);

/* Whether this is a counter of which no count has been believed yet, also before a restart. */
bool values_lacks_count(const struct values *values, const struct field *field);

/* Reports whatever has been read since the last tick. */
void values_tick(struct values *values, usec_t now);

/* A command has read something back, so these are to be reported again. */
void values_report_info(struct values *values);
void values_report_settings(struct values *values);

/* A command has just written this code, or with a NULL field has reset every setting. */
void values_expect(struct values *values, const struct field *field, uint16_t code, usec_t now);
