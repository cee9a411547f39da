/* An energy counter. Dashboards book a fall as a reset, and the way back up as energy used, so a
 * count that cannot follow from the last one is unknown until it has lasted. */
#pragma once

#include "base/clock.h"
#include "base/decimal.h"

struct counter {
    bool is_wary; /* of a meter, which may show 0 for long while it starts */
    bool known, runs_backwards;
    decimal_t value; /* as last believed */
    usec_t value_at;
    decimal_t floor; /* an earlier value, for the journal: it shows a fall right after a restart */
    unsigned doubts; /* readings in a row that agree with each other, but not with `value` */
    decimal_t doubted;
    usec_t doubted_at, doubted_since;
};

/* Takes in a reading in kWh, and returns whether it is believed. */
bool counter_take(struct counter *counter, decimal_t reading, bool is_blank, usec_t now);

/* Returns whether the floor has moved. That is rare, as each move is a write to the disk. */
bool counter_move_floor(struct counter *counter);

void counter_restore(struct counter *counter, decimal_t floor);
