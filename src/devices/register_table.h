/* A device's raw registers, each with the time until which it stands for the present. The table
 * points to no profile, so it outlasts a reload as it is. */
#pragma once

#include "base/clock.h"
#include "profile/profile.h"

struct table_entry {
    usec_t stale_at; /* LONG_AGO while it has no value that is believed */
    uint16_t address, value;
    bool input;        /* function 04 reads it; otherwise 03 */
    bool polled;       /* if not, it reads as a gap does */
    bool starts_block; /* no read may hold both this entry and the one before */
};

/* One allocation, with an entry for each slot of the profile. */
struct register_table {
    size_t count;
    struct table_entry entries[];
};

enum table_reading {
    TABLE_FRESH,
    TABLE_NOT_POLLED, /* the read leaves its block, or holds nothing but a gap */
    TABLE_STALE,
};

/* Starts with no values. */
struct register_table *register_table_create(const struct profile *profile);

/* NULL for NULL. */
struct register_table *register_table_copy(const struct register_table *table);

/* Fills `count` values, which are of use only if they are fresh. A gap reads as 0. */
enum table_reading register_table_read(const struct register_table *table, bool input,
                                       unsigned address, unsigned count, usec_t now,
                                       uint16_t *values);
