/* What the status bits and the cause bits of a read-only breaker say. */
#pragma once

#include "profile/image.h"

enum {
    CAUSE_UNKNOWN = 0xFFFF
};

struct signals {
    bool has_position, closed;
    uint8_t tripped;      /* the valid bits of that row which are set */
    uint8_t tripped_void; /* its bits which are not valid */
    uint16_t word;        /* status_word, or else the register that holds the position */
};

/* The row "open" or "closed". */
const struct field *signals_position(const struct profile *profile);

struct signals signals_read(const struct image *image);

/* Sets a bit for each cause that shows: its code, modulo 32. False if none of them could be read.
 */
bool signals_causes(const struct image *image, uint32_t *shown);

/* The first of the profile's causes that shows and is not among `old`, or CAUSE_UNKNOWN. */
uint16_t signals_cause(const struct image *image, uint32_t old);
