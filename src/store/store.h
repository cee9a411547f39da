/* The journal as the main thread uses it. All disk work is done by a thread of its own, so apart
 * from store_open, store_wait and store_close nothing here waits. Writes reach the disk in the
 * order of the calls. What is asked for often is kept in memory. */
#pragma once

#include "base/random.h"
#include "store/journal.h"

struct store;

/* Stands for one write. Later ones are higher, and 0 is always done. */
typedef uint64_t store_mark;

/* NULL if another daemon uses the directory. */
struct store *store_open(const char *directory, struct error *error);
void store_close(struct store *store);

/* Takes in one finished job, if there is one. Call it when store_fd is readable. */
bool store_collect(struct store *store);
int store_fd(const struct store *store);

/* Returns when to call again. */
usec_t store_tick(struct store *store, usec_t now);

bool store_is_done(const struct store *store, store_mark mark);

/* The mark of all that has been asked for so far. */
store_mark store_latest(const struct store *store);

/* Collects until `mark` is done. Returns false at the deadline. */
bool store_wait(struct store *store, store_mark mark, usec_t deadline);

/* As in journal.h, as of the last job that was collected. */
bool store_is_on_disk(const struct store *store);
bool store_history_lost(const struct store *store);
int64_t store_waiting_count(const struct store *store);
int64_t store_last_seq(const struct store *store);

/* Notes and memories read as they were last set, whether or not that is on the disk yet. */
const char *store_note(const struct store *store, const char *key);
void store_set_note(struct store *store, const char *key, const char *value);
bool store_has_saved_notes(const struct store *store);
json_t *store_memories(const struct store *store);

store_mark store_add_answer(struct store *store, const char *key, const char *result, bool synced);

/* Only right after store_open. */
void store_each_answer(struct store *store, journal_answer_visitor *visit, void *context);

/* store_events.c */

struct stored_event {
    struct stored_event *next;
    int64_t seq;
    char *device, *payload, *lead_up; /* as in struct journal_event */
};

/* Copies `entry`. Its events are offered for delivery once they are on the disk. */
store_mark store_record(struct store *store, const struct journal_entry *entry);

/* The payload of the device's latest trip, under whatever name it had then, or NULL. */
const char *store_last_trip(const struct store *store, const char *device);

/* Whether a trip with this id is of the breaker that has this name now. */
bool store_trip_is_of(const struct store *store, const char *id, const char *device);

/* Whether this name has stood for a breaker with a last trip, now or earlier. */
bool store_name_has_tripped(const struct store *store, const char *name);

/* The oldest undelivered event that has not been passed. NULL if there is none, or if it has yet
 * to be read: then ask again after store_collect. */
const struct stored_event *store_next_event(struct store *store);
void store_pass_event(struct store *store);

/* Offers the events again that were passed but not delivered. */
void store_rewind_events(struct store *store);
void store_delivered(struct store *store, int64_t seq);

struct trip_search {
    bool done, failed;
    struct stored_event *trip; /* NULL if there is none */
};

/* Looks for the device's latest trip with a seq below `before`. A later store_collect fills in the
 * answer. The search may be ended at any time before store_close. */
struct trip_search *store_search_trip(struct store *store, const char *device, int64_t before);
void store_end_search(struct trip_search *answer);

/* The same for a reader that keeps its own place: `trip` is then a list of the oldest trips of all
 * devices with a seq above `after`, `most` at most. */
struct trip_search *store_search_trips_after(struct store *store, int64_t after, size_t most);

/* store_recent.c: the latest trips and faults. store_record gives each a "sequence", which is
 * higher than all before it in the same series. A new journal begins a new series. */

const char *store_recent_series(const struct store *store);

/* A journal that was put back from a backup can give out numbers that clients have passed. So they
 * go back to `sequence`, the newest when it was opened, on seeing an `id` for the first time. */
struct store_start {
    struct random_id id;
    int64_t sequence;
};
const struct store_start *store_recent_start(const struct store *store);

/* That of the newest event, or 0. */
int64_t store_recent_sequence(const struct store *store);

/* Payloads, oldest first; NULL past the end. */
const char *store_recent_event(const struct store *store, size_t index);
