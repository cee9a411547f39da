/* Format 1 of history.db and energy.db. A change here needs a higher version, and a migration with
 * a test. Times in the files are seconds since 1970, UTC. */
#pragma once

#include <stddef.h>

#include "history/summary.h"

struct file_format {
    const char *name; /* in state_dir */
    int version;
    int application_id;
    const char *settings; /* for each connection, before anything else */
    const char *schema;
};

extern const struct file_format history_format, energy_format;

/* Of the table `marks`. */
enum mark_kind {
    MARK_TRIP = 1,
    MARK_SWITCHING = 2
};

/* Keys of the table `notes`. */
#define NOTE_LAST_END "last_end"           /* of the summary that was stored last */
#define NOTE_PROVEN_OFFSET "proven_offset" /* these three: struct clock_record */
#define NOTE_ASSUMED_OFFSET "assumed_offset"
#define NOTE_ASSUMED_START "assumed_start"
#define NOTE_DAYS_UNTIL "days_until"         /* the days before it have been added up */
#define NOTE_DELIVERED "delivered/mqtt"      /* the last seq of the outbox that the broker has */
#define NOTE_FOLLOWER "delivered/sparkplug/" /* and the name of one of its places: a seq */
#define NOTE_TRIP "trip/"                    /* and a trip's id: the time of its mark */
#define NOTE_SCRATCH "scratch"               /* the number of the running daemon's scratch file */

/* The decimal places that are kept. */
enum {
    ENERGY_PLACES = 4
};
extern const int quantity_places[QUANTITY_COUNT];

/* The column `figures`. As a column each, they would take a third more room.
 *
 * It is a row of signed numbers, in the zigzag and base-128 code of Protocol Buffers:
 *   a set of bits: 0 estimated, 1 import, 2 export, 3 peak demand, 4 and up each quantity
 *   the milliseconds that were not seen
 * and then, for each bit that is set:
 *   import, export: the energy
 *   peak demand: its value, and the seconds from the start to its period
 *   a quantity: mean, mean less min, max less mean; for the load also the seconds to its max
 * Values count in their last decimal place. */
struct packed_figures {
    uint8_t size;
    uint8_t bytes[255];
};

struct packed_figures figures_pack(const struct summary *summary);

/* False if the bytes are damaged. */
bool figures_unpack(const void *bytes, size_t size, usec_t start, usec_t end,
                    struct summary *summary);
