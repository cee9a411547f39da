/* The inside of the store, for the store*.c files. */
#pragma once

#include "base/worker.h"
#include "store/store.h"

/* What every job brings back. */
struct journal_status {
    bool on_disk, history_lost;
    int64_t waiting, last_seq;
    usec_t tick_at;
};

struct store {
    struct worker *worker;
    struct journal *journal; /* the worker's, while any job is out */
    store_mark submitted, collected;
    struct journal_status status;

    json_t *notes, *last_trips; /* texts, by key and by the epoch of a breaker's memory */
    json_t *tripped_names;      /* a set */
    store_mark notes_mark;

    json_t *recent;        /* trips and faults that are on the disk, oldest first */
    int64_t last_sequence; /* that was given out */
    struct store_start start;

    /* The next few events to deliver. */
    struct {
        struct stored_event *first;
        size_t count;
        int64_t last_seq;   /* of the last that was put here since the rewind */
        bool complete;      /* the journal has none after those */
        bool passed;        /* any, since the rewind */
        store_mark reading; /* the read that is to bring more, or 0 */
    } next;
};

/* The first member of each kind of job. */
struct store_job {
    struct worker_job base;
    /* On the worker. */
    void (*work)(struct store_job *job, struct journal *journal);
    /* On the main thread, afterwards. It frees the job. */
    void (*finish)(struct store_job *job, struct store *store);
    struct journal *journal;
    struct journal_status status;
};

store_mark store_submit(struct store *store, struct store_job *job);

void store_events_init(struct store *store);
void store_events_finish(struct store *store);

/* Trips and faults get their number before they are written, and are added afterwards. */
void store_recent_init(struct store *store);
void store_recent_number(struct store *store, json_t *events);
void store_recent_add(struct store *store, const json_t *event);
