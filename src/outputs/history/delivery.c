#include <stdlib.h>

#include "outputs/history/state.h"

struct batch_job {
    struct history_job job;
    size_t delivered;
    struct entry_list batch;
};

static void submit(struct history *history, struct batch_job job)
{
    struct batch_job *copy = xcalloc(1, sizeof *copy);
    *copy = job;
    history_submit(history, &copy->job);
}

static void read_batch(struct history_job *job)
{
    archive_next_batch(job->archive, &((struct batch_job *)job)->batch);
}

static void finish_read(struct history_job *job, struct history *history)
{
    history->delivery.batch = ((struct batch_job *)job)->batch;
    history->delivery.state = history->delivery.batch.count > 0 ? BATCH_AT_HAND
                              : history->delivery.more_stored   ? BATCH_STORED
                                                                : BATCH_NONE;
    free(job);
}

const struct entry_list *history_batch(struct history *history)
{
    if (!history_is_enabled(history) || !history->dating.has_record)
        return NULL;
    if (history->delivery.state == BATCH_STORED) {
        history->delivery.state = BATCH_READING;
        history->delivery.more_stored = false;
        submit(history, (struct batch_job){.job = {.work = read_batch, .finish = finish_read}});
    }
    return history->delivery.state == BATCH_AT_HAND ? &history->delivery.batch : NULL;
}

static void write_delivery(struct history_job *job)
{
    archive_delivered(job->archive, ((struct batch_job *)job)->delivered);
}

static void finish_delivery(struct history_job *job, struct history *history)
{
    (void)history;
    free(job);
}

void history_release_batch(struct history *history, size_t delivered)
{
    if (history->delivery.state != BATCH_AT_HAND)
        return;
    entry_list_drop_first(&history->delivery.batch, history->delivery.batch.count);
    history->delivery.state = BATCH_STORED;
    if (delivered > 0)
        submit(history,
               (struct batch_job){.job = {.work = write_delivery, .finish = finish_delivery},
                                  .delivered = delivered});
}

void delivery_note_stored(struct history *history)
{
    history->delivery.additions++;
    history->delivery.more_stored = true;
    if (history->delivery.state == BATCH_NONE)
        history->delivery.state = BATCH_STORED;
}
