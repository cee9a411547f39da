/* The store's thread, notes and answers. */
#include <assert.h>
#include <stdlib.h>

#include "base/text.h"
#include "store/store_state.h"

struct text_job {
    struct store_job job;
    char *key, *value;
    bool synced;
};

static struct journal_status status_of(struct journal *journal)
{
    usec_t tick_at = journal_tick(journal, clock_now());
    return (struct journal_status){.on_disk = journal_is_on_disk(journal),
                                   .history_lost = journal_history_lost(journal),
                                   .waiting = journal_waiting_count(journal),
                                   .last_seq = journal_last_seq(journal),
                                   .tick_at = tick_at};
}

struct store *store_open(const char *directory, struct error *error)
{
    struct journal *journal = journal_open(directory, error);
    struct worker *worker = journal ? worker_start("store", error) : NULL;
    if (!worker) {
        journal_close(journal);
        return NULL;
    }
    struct store *store = xcalloc(1, sizeof *store);
    *store = (struct store){.worker = worker,
                            .journal = journal,
                            .status = status_of(journal),
                            .notes = journal_notes(journal)};
    store_events_init(store);
    return store;
}

void store_close(struct store *store)
{
    store_wait(store, store->submitted, NEVER);
    worker_stop(store->worker);
    journal_close(store->journal);
    store_events_finish(store);
    json_decref(store->notes);
    free(store);
}

static void run(struct worker_job *base)
{
    struct store_job *job = (struct store_job *)base;
    if (job->work)
        job->work(job, job->journal);
    job->status = status_of(job->journal);
}

store_mark store_submit(struct store *store, struct store_job *job)
{
    job->base.run = run;
    job->journal = store->journal;
    worker_submit(store->worker, &job->base);
    return ++store->submitted;
}

bool store_collect(struct store *store)
{
    struct store_job *job = worker_collect(store->worker);
    if (!job)
        return false;
    store->collected++;
    store->status = job->status;
    job->finish(job, store);
    return true;
}

int store_fd(const struct store *store)
{
    return worker_fd(store->worker);
}

bool store_is_done(const struct store *store, store_mark mark)
{
    return store->collected >= mark;
}

store_mark store_latest(const struct store *store)
{
    return store->submitted;
}

bool store_wait(struct store *store, store_mark mark, usec_t deadline)
{
    while (!store_is_done(store, mark) && clock_now() < deadline)
        if (!store_collect(store))
            clock_wait_readable(store_fd(store), MIN(deadline, clock_now() + MINUTE));
    return store_is_done(store, mark);
}

bool store_is_on_disk(const struct store *store)
{
    return store->status.on_disk;
}

bool store_history_lost(const struct store *store)
{
    return store->status.history_lost;
}

int64_t store_waiting_count(const struct store *store)
{
    return store->status.waiting;
}

int64_t store_last_seq(const struct store *store)
{
    return store->status.last_seq;
}

static void free_text_job(struct store_job *job, struct store *store)
{
    struct text_job *text = (struct text_job *)job;
    (void)store;
    free(text->key);
    free(text->value);
    free(text);
}

/* Takes over the job's texts. */
static store_mark submit_text(struct store *store, struct text_job job)
{
    struct text_job *copy = xcalloc(1, sizeof *copy);
    *copy = job;
    copy->job.finish = free_text_job;
    return store_submit(store, &copy->job);
}

usec_t store_tick(struct store *store, usec_t now)
{
    /* Every job ticks the journal, so an empty one will do. */
    if (now >= store->status.tick_at) {
        store->status.tick_at = NEVER;
        submit_text(store, (struct text_job){0});
    }
    return store->status.tick_at;
}

const char *store_note(const struct store *store, const char *key)
{
    return json_text_at(store->notes, key);
}

static void write_note(struct store_job *job, struct journal *journal)
{
    const struct text_job *note = (struct text_job *)job;
    journal_set_note(journal, note->key, note->value);
}

void store_set_note(struct store *store, const char *key, const char *value)
{
    if (text_equal(store_note(store, key), value))
        return;
    json_object_set_new(store->notes, key, json_string(value));
    store->notes_mark = submit_text(
        store,
        (struct text_job){.job.work = write_note, .key = xstrdup(key), .value = xstrdup(value)});
}

bool store_has_saved_notes(const struct store *store)
{
    return store_is_done(store, store->notes_mark);
}

json_t *store_memories(const struct store *store)
{
    return notes_memories(store->notes);
}

static void write_answer(struct store_job *job, struct journal *journal)
{
    const struct text_job *answer = (struct text_job *)job;
    journal_add_answer(journal, answer->key, answer->value, answer->synced);
}

store_mark store_add_answer(struct store *store, const char *key, const char *result, bool synced)
{
    return submit_text(store, (struct text_job){.job.work = write_answer,
                                                .key = xstrdup(key),
                                                .value = xstrdup(result),
                                                .synced = synced});
}

void store_each_answer(struct store *store, journal_answer_visitor *visit, void *context)
{
    assert(store->submitted == 0);
    journal_each_answer(store->journal, visit, context);
}
