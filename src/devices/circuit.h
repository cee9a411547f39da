/* What the measurements of one sample say together: which phases carry load, and which have lost
 * their voltage. That tells a true 0 from a blank one. No state. */
#pragma once

#include "devices/report.h"

enum quantity {
    QUANTITY_CURRENT,
    QUANTITY_RESIDUAL_CURRENT, /* neutral or earth */
    QUANTITY_POWER,            /* active or apparent */
    QUANTITY_REACTIVE_POWER,
    QUANTITY_POWER_FACTOR,
    QUANTITY_UNBALANCE, /* of the currents */
    QUANTITY_VOLTAGE,
    QUANTITY_FREQUENCY,
    QUANTITY_OTHER,
    QUANTITY_COUNT
};

/* A field, as its unit and key describe it. */
struct measurement {
    const struct field *field;
    size_t slot;
    enum quantity quantity;
    unsigned phases; /* a bit for each of L1, L2 and L3; all three for a total */
};

enum level {
    LEVEL_ZERO,
    LEVEL_ALL_ONES, /* and yet a number, such as -1 */
    LEVEL_SMALL,    /* such a value may come and go */
    LEVEL_LARGE,
    LEVEL_UNKNOWN
};

struct circuit {
    unsigned loaded, lost; /* phases */
    bool is_live, is_unbalanced;
    double highest[QUANTITY_COUNT];
};

/* Returns false for what is no measured quantity, such as a counter or a mode. */
bool measurement_of(const struct profile *profile, const struct field *field,
                    struct measurement *measurement);

struct circuit circuit_of(const struct measurement *measurements, size_t count,
                          const struct sample *sample);

enum level circuit_level(const struct circuit *circuit, const struct measurement *measurement,
                         const struct sample *sample);

/* A load that is switched off, a lost phase and a blackout are true zeros. */
bool circuit_explains_zero(const struct circuit *circuit, const struct measurement *measurement);

/* A balanced load needs no neutral, and a power factor of 1 no reactive power. That is no proof. */
bool circuit_suggests_zero(const struct circuit *circuit, const struct measurement *measurement);
