/* A reader's place in a list of records that grows at its end. No I/O.
 *
 * One place stands for most devices. A device falls behind it, with a place of its own, when
 *   held:    a record of it could not be sent, so its later ones wait too;
 *   doubted: a record was sent, but may have been refused. It goes again once the device is heard.
 * The list is read in passes. Each starts at the lowest place, and goes on with new records. */
#pragma once

#include "base/json.h"

struct bookmark {
    json_t *places; /* seqs by name: this is what is stored */
    json_t *passed; /* the names of places that this pass has left behind */
};

/* New places, at `seq` for all. */
json_t *bookmark_places_at(int64_t seq);

/* Lowers those that are beyond `last_seq`. */
void bookmark_limit_places(json_t *places, int64_t last_seq);

/* Starts from a copy of `places`. Returns the seq after which to read. */
int64_t bookmark_begin_pass(struct bookmark *bookmark, const json_t *places);
void bookmark_finish(struct bookmark *bookmark);

enum reach {
    REACH_NONE,    /* nothing can be sent for the device now */
    REACH_UNHEARD, /* the broker has not shown that it takes the device's messages */
    REACH_HEARD,
};

/* Moves past a record of the device `key`. Returns whether it is to be sent. */
bool bookmark_advance(struct bookmark *bookmark, const char *key, int64_t seq, enum reach reach);

/* For a record of this pass that was sent. */
void bookmark_doubt(struct bookmark *bookmark, const char *key, int64_t seq);

/* The pass has reached the end for now. Doubts further back than `doubt_span` seqs are given up. */
void bookmark_catch_up(struct bookmark *bookmark, int64_t doubt_span);

bool bookmark_has_doubts(const struct bookmark *bookmark);
