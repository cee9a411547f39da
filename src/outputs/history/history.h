/* The output that keeps the energy counters and the history. It comes first among the outputs: it
 * puts the estimates into the view, and the others draw on it through this header. All disk work is
 * done by a thread of its own, so nothing here waits. */
#pragma once

#include "base/worker.h"
#include "history/archive.h"
#include "outputs/output.h"

extern const struct output_type history_output;

/* False while summaries are kept only in memory. */
bool history_is_on_disk(const struct history *history);

/* The oldest summaries that the broker lacks. NULL if there are none, or if they have yet to be
 * read: then ask again in a later round. It is the same list until it is released. */
const struct entry_list *history_batch(struct history *history);

/* Its first `delivered` are done with. The others will be in the next batch. */
void history_release_batch(struct history *history, size_t delivered);

/* follower.c: for a second reader, as in history/archive.h. It is there while Sparkplug is on. */

/* A count that rises when summaries may have been stored. */
uint64_t history_additions(const struct history *history);

struct summary_search {
    bool done, failed;
    struct outbox_page page; /* once it is done */
};

/* NULL if the history is off or is taking in a new config. The answer comes in a later round. The
 * search may be ended at any time. */
struct summary_search *history_search_after(struct history *history, int64_t after);
void history_end_search(struct summary_search *answer);

void history_save_places(struct history *history, const json_t *places);

/* The first member of a job. */
struct history_job {
    struct worker_job base;
    void (*work)(struct history_job *job);                            /* on the history's thread */
    void (*finish)(struct history_job *job, struct history *history); /* then on the main thread */

    /* For `work`; set by history_submit. */
    struct archive *archive;
    struct data_file *energy_file;
};

/* Jobs run in order, so each must be short. */
void history_submit(struct history *history, struct history_job *job);
