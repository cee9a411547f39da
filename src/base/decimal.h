/* Exact decimal numbers, counted in millionths: 1.14 s must be 57 ticks of 0.02 s, not 56.99. */
#pragma once

#include <stdint.h>

#include "base/error.h"

typedef int64_t decimal_t;

#define DECIMAL_ONE INT64_C(1000000)

struct decimal_text {
    char text[32];
};

/* Reads the number that `text` starts with, and leaves in `rest` what follows it, less spaces.
 * Refuses commas, which separate thousands in some countries and decimals in others. */
bool decimal_parse(const char *text, decimal_t *value, const char **rest, struct error *error);

/* Rounds towards zero, and saturates far beyond anything that a register holds. */
decimal_t decimal_multiply(decimal_t a, decimal_t b);

/* The shortest exact form: "0.4", "1200". */
struct decimal_text decimal_format(decimal_t value);

static inline double decimal_to_double(decimal_t value)
{
    return (double)value / (double)DECIMAL_ONE;
}
