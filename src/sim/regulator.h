/* The thyristor regulator. */
#pragma once

#include "unit.h"

/* Indexed by fault code. */
extern const char *const regulator_fault_names[];

void regulator_init(struct unit *unit);
void regulator_advance(struct unit *unit, nsec_t elapsed);
void regulator_measure(struct unit *unit);
bool regulator_accepts(const struct unit *unit, int reg, uint16_t value);
void regulator_write(struct unit *unit, int reg, uint16_t value);

bool regulator_is_running(const struct unit *unit);
/* It does not start while it has a fault. */
void regulator_switch(struct unit *unit, bool run);
int regulator_fault(const struct unit *unit);
/* Any code but 0 stops the output. */
void regulator_set_fault(struct unit *unit, int code);
