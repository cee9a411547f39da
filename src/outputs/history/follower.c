/* The jobs of the outbox's second reader. */
#include <stdlib.h>

#include "outputs/history/state.h"

struct page_job {
    struct history_job job;
    int64_t after;
    bool was_read;

    /* The main thread's while the job is out, other than the page. */
    struct summary_search answer;
    bool ended;
};

uint64_t history_additions(const struct history *history)
{
    return history->delivery.additions;
}

static void read_page(struct history_job *job)
{
    struct page_job *search = (struct page_job *)job;
    search->was_read = archive_read_page(job->archive, search->after, &search->answer.page);
}

static void free_if_unused(struct page_job *search)
{
    if (!search->ended || !search->answer.done)
        return;
    outbox_page_finish(&search->answer.page);
    free(search);
}

static void finish_page(struct history_job *job, struct history *history)
{
    struct page_job *search = (struct page_job *)job;
    (void)history;
    search->answer.done = true;
    search->answer.failed = !search->was_read;
    free_if_unused(search);
}

struct summary_search *history_search_after(struct history *history, int64_t after)
{
    if (!history_is_enabled(history) || history->storing.devices_changed)
        return NULL;
    struct page_job *search = xcalloc(1, sizeof *search);
    *search = (struct page_job){.job = {.work = read_page, .finish = finish_page}, .after = after};
    history_submit(history, &search->job);
    return &search->answer;
}

void history_end_search(struct summary_search *answer)
{
    struct page_job *search = (void *)((char *)answer - offsetof(struct page_job, answer));
    search->ended = true;
    free_if_unused(search);
}

struct places_job {
    struct history_job job;
    json_t *places;
};

static void write_places(struct history_job *job)
{
    archive_save_places(job->archive, ((struct places_job *)job)->places);
}

static void finish_places(struct history_job *job, struct history *history)
{
    (void)history;
    json_decref(((struct places_job *)job)->places);
    free(job);
}

void history_save_places(struct history *history, const json_t *places)
{
    struct places_job *save = xcalloc(1, sizeof *save);
    *save = (struct places_job){.job = {.work = write_places, .finish = finish_places},
                                .places = json_deep_copy(places)};
    history_submit(history, &save->job);
}
