/* What outlives the daemon: events until the broker has them and as history afterwards, what each
 * device must remember, and the results of recent commands. These functions wait for the
 * disk, so the daemon uses them through store.h.
 *
 * A failing disk is logged and worked around, so writes here report no errors. */
#pragma once

#include "base/json.h"

enum {
    JOURNAL_MAX_WAITING = 100000, /* past it the oldest goes, unless that is a trip */
    JOURNAL_MAX_HISTORY = 10000,  /* delivered trips; as many other events again */
    JOURNAL_MAX_LEAD_UPS = 1000,  /* trips that keep their telemetry */
    JOURNAL_MAX_ANSWERS = 4096,
};

struct journal;

struct journal_event {
    int64_t seq;
    const char *device;
    const char *payload; /* JSON, as published */
    const char *lead_up; /* JSON: the telemetry before a trip, or NULL */
};

/* The strings last only for the call. Return false to stop. */
typedef bool journal_visitor(void *context, const struct journal_event *event);

/* NULL only if another daemon uses the directory. */
struct journal *journal_open(const char *directory, struct error *error);

/* For reading beside a running daemon. Sets `journal` to NULL if there is none yet. */
bool journal_open_readonly(const char *directory, struct journal **journal, struct error *error);

void journal_close(struct journal *journal);

/* Returns when to call again. */
usec_t journal_tick(struct journal *journal, usec_t now);

/* False while it lives only in memory. */
bool journal_is_on_disk(const struct journal *journal);

/* Whether trips and lockouts of earlier runs may be missing: the file has replaced a corrupt one,
 * now or earlier, or it could not be read. */
bool journal_history_lost(const struct journal *journal);

struct journal_entry {
    const char *device;
    const char *former_name; /* whose memory is to go, or NULL */
    const json_t *events;    /* an array */
    const json_t *memory;    /* NULL to keep what there is */
    const char *lead_up;     /* for the trips among the events, or NULL */
};

/* Stores the events for delivery, and the memory, all or nothing. Returns the first event's seq. */
int64_t journal_record(struct journal *journal, const struct journal_entry *given);
bool journal_is_trip(const json_t *event);

/* Visits the undelivered events after `seq`, oldest first. */
void journal_each_waiting(struct journal *journal, int64_t seq, journal_visitor *visit,
                          void *context);
void journal_delivered(struct journal *journal, int64_t seq);
int64_t journal_waiting_count(const struct journal *journal);

/* Visits the trips of `device`, or of all if it is NULL, newest first. False if reading failed. */
bool journal_each_trip(struct journal *journal, const char *device, journal_visitor *visit,
                       void *context);

/* Visits all trips after `seq`, delivered or not, oldest first. False if reading failed. */
bool journal_each_trip_after(struct journal *journal, int64_t seq, journal_visitor *visit,
                             void *context);

/* That of the newest event so far, or 0. */
int64_t journal_last_seq(const struct journal *journal);

/* Visits the latest trip of each breaker under each of its names, oldest first. */
void journal_each_last_trip(struct journal *journal, journal_visitor *visit, void *context);

/* Visits trips and regulators' faults, newest first. */
void journal_each_trip_or_fault(struct journal *journal, journal_visitor *visit, void *context);

/* Small texts by key. Setting a note to what it is already writes nothing. */
const char *journal_note(const struct journal *journal, const char *key);
void journal_set_note(struct journal *journal, const char *key, const char *value);

/* A new object with all notes. The devices' memories are among them. */
json_t *journal_notes(const struct journal *journal);

/* Does to such an object what journal_record does to the notes. Returns whether it has changed. */
bool notes_remember(json_t *notes, const struct journal_entry *entry);

/* A new object, from device names to their memory. */
json_t *notes_memories(json_t *notes);
json_t *notes_memory(const json_t *notes, const char *device);

/* Results by command id. A later one for the same key stands for the earlier. */
typedef void journal_answer_visitor(void *context, const char *key, usec_t wall,
                                    const char *result);
void journal_add_answer(struct journal *journal, const char *key, const char *result, bool synced);
void journal_each_answer(struct journal *journal, journal_answer_visitor *visit, void *context);
