/* A breaker's long-delay stage: each pole sums its own I²t, and trips at the limit. */
#pragma once

#include "unit.h"

/* For the time up to `unit->now`, in which the load has not been changed. */
void thermal_advance(struct unit *unit, nsec_t elapsed);
