/* All that differs between families of devices. A family is a folder with one such table, and a
 * line in device.c. `family` is the state that the table's `create` returned. */
#pragma once

#include "devices/agenda.h"
#include "devices/report.h"

struct reporter;
struct unit;

/* What the status registers say. */
struct status {
    enum position position;
    bool tripped;   /* the device has a flag for that, and it is set */
    uint16_t word;  /* a breaker's status word */
    uint16_t fault; /* a breaker's fault flags, or a regulator's fault code */
};

enum trip_check {
    TRIPS_BEING_READ,
    TRIPS_AWAITING_RECORD, /* it may yet write one, or its whole log has to be read */
    TRIPS_UNREADABLE,
    TRIPS_KNOWN,
};

enum trip_reading {
    READ_NEWS_SO_FAR,
    READ_ANY_NEWS, /* and wait for every record that may still come */
    READ_WHOLE_LOG
};

struct driver {
    const char *phrases[3]; /* by position: "the breaker is open" */
    const char *switch_off; /* "an open" */

    struct status (*decode_status)(const struct image *image);
    /* Whether it is natural, with the rest as in `image`, that this measurement reads 0. */
    bool (*explains_zero)(const struct image *image, const struct field *field);

    /* The rest may be NULL. */

    /* Returns one allocation, which the caller frees. */
    void *(*create)(struct unit *unit, struct reporter *reporter);
    /* `memory` is what `save` wrote in this or an earlier release, or NULL. If `history_lost`, the
     * device may have a past that `memory` does not tell. */
    void (*restore)(void *family, const json_t *memory, bool history_lost);
    void (*save)(const void *family, json_t *memory);

    /* Looks at the unit, asks it for reads, and reports events. It runs after every reply. */
    void (*tick)(void *family, usec_t now);
    /* Without this, the device has no state. */
    void (*fill_state)(const void *family, struct device_state *state);
    /* Whether a command from `since` must not switch it on. `why` is for the result. A family that
     * can be switched on needs this. */
    bool (*is_locked_out)(const void *family, usec_t since, struct error *why);

    /* Frees what `family` points to. */
    void (*destroy)(void *family);
    /* After `restore`: see struct heritage. */
    void (*consider)(void *family, const json_t *candidates, bool is_guess);
    /* After `restore` at a reload: takes over what `old` was in the middle of. */
    void (*inherit)(void *family, const void *old);
    void (*fill_telemetry)(void *family, struct sample *telemetry);
    /* What it adds may follow from the settings. */
    void (*fill_info)(void *family, struct sample *info);
    /* TRIPS_KNOWN once every trip from before `since` has been announced. Call on every tick. */
    enum trip_check (*require_trips)(void *family, enum trip_reading reading, usec_t since,
                                     usec_t now);
    /* Its whole trip log, and when that was last checked. NULL while it may have changed. */
    const struct trip_log *(*current_log)(const void *family, usec_t *checked_at);
    /* When it last tripped in this run, or LONG_AGO. */
    usec_t (*tripped_at)(const void *family);
    /* Ends the lockout. Returns whether there was one. */
    bool (*acknowledge)(void *family);
};
