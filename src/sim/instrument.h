/* The devices that are only read: energy meters, and Schneider's breaker. Each is a table. */
#pragma once

#include "unit.h"

static inline bool is_instrument(const struct unit *unit)
{
    return unit->plate.model >= MODEL_DTSU666;
}

void instrument_init(struct unit *unit);
void instrument_advance(struct unit *unit, nsec_t elapsed);
void instrument_measure(struct unit *unit);
/* Whether it takes a read of this function and shape. Returns an outcome. */
int instrument_check_read(const struct unit *unit, int function, int first, int count);

/* Of the breaker. It stays tripped until it is opened or closed, which resets it. */
bool instrument_is_open(const struct unit *unit);
void instrument_switch(struct unit *unit, bool closed);
/* `cause` is one of cause_names. One that it has no bit for is like the push-to-trip button. */
void instrument_trip(struct unit *unit, const char *cause);
