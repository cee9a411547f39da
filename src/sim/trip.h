/* A breaker's trips and its log of eight records. */
#pragma once

#include "unit.h"

/* Indexed by cause code. */
extern const char *const cause_names[];

void trip_init_log(struct unit *unit);
void trip_adopt_registers(struct unit *unit);
void trip_clear_log(struct unit *unit);

/* A trip at the breaker's present time, with currents and a duration that suit the cause. */
struct trip trip_typical(struct unit *unit, int cause);
/* Trips now, or when `trip->on_read` says. Fails if too many are waiting already. */
bool trip_start(struct unit *unit, const struct trip *trip);
/* Prints the record as the registers hold it, after rounding. */
void trip_print(const struct unit *unit, const struct trip *trip, FILE *out);

void trip_advance(struct unit *unit);
/* To be called just before a read is answered. */
void trip_notice_read(struct unit *unit, int first, int count);
