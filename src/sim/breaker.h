/* NA1 and NA8 breakers: nameplate, settings and the mechanism. */
#pragma once

#include "unit.h"

void breaker_init(struct unit *unit);
/* Takes nameplate, load and counters from registers that a dump has filled. */
void breaker_adopt_registers(struct unit *unit);
void breaker_advance(struct unit *unit, nsec_t elapsed);
/* Returns an outcome. */
int breaker_write(struct unit *unit, int reg, uint16_t value);

bool breaker_is_open(const struct unit *unit);
void breaker_open(struct unit *unit, bool tripped);
void breaker_close(struct unit *unit);
/* As breaker_close(), but trips again at once if the unit has a fault to close onto. */
void breaker_try_close(struct unit *unit);
