/* A breaker's measurements, all derived from its load, voltage and power factor. */
#pragma once

#include "unit.h"

void meter_init(struct unit *unit);
void meter_adopt_registers(struct unit *unit);
void meter_measure(struct unit *unit);
void meter_count_energy(struct unit *unit, nsec_t elapsed);
/* Writes `unit->energy` to the registers of an NA8. */
void meter_store_energy(struct unit *unit);
