/* A breaker's position does not say why it opened. So an opening is held until the log has shown
 * whether it was a trip, and later switchings wait behind it. */
#pragma once

#include "devices/breaker/log_reader.h"
#include "devices/reporter.h"

/* How long after the opening a record may still be written. */
#define RECORD_GRACE (2 * SECOND)
/* How long after its record a trip's opening may still come. */
#define OPENING_GRACE (300 * MSEC)

struct switching {
    bool opens, commanded;
    bool flagged;    /* the trip flag rose with it, for a trip that is not announced yet */
    bool shows_flag; /* the flag was up, though perhaps for the trip before */
    bool is_trip;    /* a new record explains it */
    usec_t wall, seen_at;
    usec_t not_before; /* of an opening: the last read that did not show it */
    usec_t record_due; /* of an opening: with no record by then, it was no trip */
};

struct openings {
    struct switching held[16]; /* oldest first, and the first is an opening */
    size_t count;
    usec_t look_at; /* the next look at the log, or NEVER */
    usec_t looking_since, looking_until;
    usec_t follow_up_at; /* a few slow looks come afterwards, for a record that is very late */
    usec_t history_at;   /* when records were last taken for history */
};

void openings_init(struct openings *openings);

/* Looks at the log from now until `until`. */
void openings_look(struct openings *openings, usec_t until, usec_t now);

void openings_hold(struct openings *openings, struct switching switching,
                   struct reporter *reporter);

/* How many openings are held that no command accounts for. */
size_t openings_unexplained(const struct openings *openings);
bool openings_any_flagged(const struct openings *openings);

/* Whether its record, if it has one, may have been taken for history. */
bool openings_may_be_history(const struct openings *openings, const struct switching *opening);

/* Picks the openings that `count` new records most likely belong to, and returns how many it has
 * picked. The log had none of those records at `looked_at`, and all of them at `found_at`. */
size_t openings_explain(struct openings *openings, size_t count, usec_t looked_at, usec_t found_at,
                        bool was_cleared);

/* Call after reporting the trip that explains the first opening. Reports the closing behind it. */
void openings_after_trip(struct openings *openings, struct reporter *reporter);

/* Makes the looks that are due. Returns whether the first opening has turned out to have no record:
 * then it is for openings_release, unless it is flagged. */
bool openings_tick(struct openings *openings, struct log_reader *log, usec_t now);

/* While the unit is away: whether a flagged opening has waited long enough for its return. */
bool openings_are_overdue(const struct openings *openings, struct unit *unit, usec_t now);

void openings_release(struct openings *openings, struct reporter *reporter);

/* Forgets the first one, if it was seen at that time. */
void openings_drop_seen_at(struct openings *openings, usec_t seen_at);
