#include <stdlib.h>

#include "base/log.h"
#include "outputs/history/state.h"

/* How long a summary may wait for others, to share one write. */
#define LONGEST_SUMMARY_WAIT (45 * SECOND)

/* A switching is stored at once, since the gateway's own supply may be next. But a position that
 * flaps must not wear out the card. */
#define SWITCHING_COST MINUTE
#define SWITCHING_BURST (10 * SWITCHING_COST)

static void add_bounded(struct entry_list *list, struct entry entry)
{
    if (list->count == ARCHIVE_MAX_UNSTORED * 4)
        entry_list_drop_first(list, ARCHIVE_MAX_UNSTORED);
    entry_list_add(list, entry);
}

static usec_t wait_for_switching(struct history *history, usec_t now)
{
    usec_t *spent_until = &history->storing.spent_until;
    if (*spent_until - now >= SWITCHING_BURST)
        return SWITCHING_COST;
    *spent_until = MAX(*spent_until, now) + SWITCHING_COST;
    return 0;
}

static void add_dated(struct history *history, struct entry entry, usec_t now)
{
    usec_t wait = entry.mark == MARK_TRIP ? 0
                  : entry.mark            ? wait_for_switching(history, now)
                               : MIN(history->timetable.period / 2, LONGEST_SUMMARY_WAIT);
    add_bounded(&history->storing.dated, entry);
    history->storing.has_summaries = history->storing.has_summaries || !entry.mark;
    history->storing.due = MIN(history->storing.due, now + wait);
    history->due = now;
}

void storing_add_summary(struct track *track, const struct summary *period, enum clock_trust trust)
{
    struct history *history = track->history;
    if (!history_is_enabled(history) || trust == TRUST_NONE)
        return;
    struct entry entry = {.device = xstrdup(history->known.keys[track->id].name),
                          .summary = *period};
    if (trust_allows_dates(trust)) {
        track->finished = *period;
        add_dated(history, entry, clock_now());
    } else {
        add_bounded(&history->storing.held, entry);
    }
}

void storing_add_mark(struct history *history, struct entry mark, usec_t at)
{
    mark.summary.start = at;
    add_bounded(&history->storing.undated, mark);
    history->due = at;
}

static void release(struct history *history, struct entry_list *list, usec_t shift, usec_t now)
{
    for (size_t i = 0; i < list->count; i++) {
        list->entries[i].summary.start += shift;
        add_dated(history, list->entries[i], now);
    }
    free(list->entries);
    *list = (struct entry_list){0};
}

void storing_follow_clock(struct history *history, struct clock_news news, usec_t now)
{
    typeof(history->storing) *storing = &history->storing;
    if (storing->held.count > 0 && (news.jumped || history->dating.trust == TRUST_NONE)) {
        log_warning("the clock was wrong, so the %zu summaries that it dated are dropped",
                    storing->held.count);
        entry_list_drop_first(&storing->held, storing->held.count);
    }
    if (news.correction.by && history_is_enabled(history)) {
        log_warning("NTP shows that the clock was wrong by %.0f s: the history since %s is moved",
                    to_seconds(-news.correction.by), clock_format(news.correction.span.start).text);
        entry_list_correct(&storing->dated, news.correction);
        storing->correction = news.correction;
        storing->due = history->due = now;
    }
    if (trust_allows_dates(history->dating.trust)) {
        release(history, &storing->held, 0, now);
        release(history, &storing->undated, history->timetable.offset, now);
    }
}

void storing_follow_config(struct history *history, const struct key_list *before, usec_t now)
{
    struct entry_list *lists[] = {&history->storing.dated, &history->storing.held,
                                  &history->storing.undated, &history->delivery.batch};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        entry_list_rename(lists[i], before, &history->present);
    if (!history_is_enabled(history))
        storing_finish(history);
    history->storing.devices_changed = true;
    history->storing.due = now;
}

struct store_job {
    struct history_job job;
    bool devices_changed, followed;
    struct key_list devices;
    struct entry_list entries;
    struct correction correction;
    struct clock_record clock;
    usec_t proven_time, keep;

    bool had_news, stored, untidy;
    struct clock_record record; /* as it was before */
};

static void store(struct history_job *base)
{
    struct store_job *job = (struct store_job *)base;
    job->record = archive_clock_record(base->archive);
    archive_set_followed(base->archive, job->followed);
    if (job->devices_changed)
        archive_set_devices(base->archive, &job->devices);
    if (job->correction.by)
        archive_correct(base->archive, job->correction);
    job->had_news = job->entries.count > 0;
    archive_add(base->archive, &job->entries);
    job->stored = archive_store(base->archive, job->clock);
    /* Also on a full disk, where deleting makes room. */
    job->untidy = archive_tidy(base->archive, job->keep, job->proven_time);
}

static void finish_store(struct history_job *base, struct history *history)
{
    struct store_job *job = (struct store_job *)base;
    usec_t again = job->untidy ? 0 : job->stored ? NEVER : RETRY_INTERVAL;
    bool was_failing = history->storing.failed;
    history->storing.under_way = false;
    history->storing.failed = !job->stored;
    history->storing.due = MIN(history->storing.due, clock_now() + again);
    if (!history->dating.has_record) {
        dating_restore(&history->dating, job->record);
        for (size_t id = 0; job->record.last_end <= clock_wall() && id < history->known.count; id++)
            integrator_start_after(&history->tracks[id]->integrator, job->record.last_end);
    }
    if (job->had_news || (job->stored && was_failing))
        delivery_note_stored(history);
    key_list_finish(&job->devices);
    free(job);
}

static void begin_store(struct history *history)
{
    typeof(history->storing) *storing = &history->storing;
    bool is_proven = history->dating.trust == TRUST_PROVEN;
    struct store_job *job = xcalloc(1, sizeof *job);
    *job = (struct store_job){.job = {.work = store, .finish = finish_store},
                              .devices_changed = storing->devices_changed,
                              .followed = history->view->config->sparkplug.enabled,
                              .entries = storing->dated,
                              .correction = storing->correction,
                              .clock = history->dating.record,
                              .proven_time = is_proven ? clock_now() + history->dating.offset : 0,
                              .keep = history->view->config->history.keep};
    if (storing->devices_changed)
        job->devices = key_list_copy(&history->present);
    *storing = (typeof(*storing)){.held = storing->held,
                                  .undated = storing->undated,
                                  .failed = storing->failed,
                                  .spent_until = storing->spent_until,
                                  .under_way = true,
                                  .due = NEVER};
    history_submit(history, &job->job);
}

usec_t storing_tick(struct history *history, bool period_ending, usec_t now)
{
    typeof(history->storing) *storing = &history->storing;
    if (storing->under_way || !history_is_enabled(history) || history->known.count == 0)
        return NEVER;
    if (now < storing->due && (!storing->has_summaries || period_ending))
        return storing->due;
    if (storing->has_summaries)
        counters_save_with_summaries(history, now);
    begin_store(history);
    return NEVER;
}

void storing_finish(struct history *history)
{
    entry_list_drop_first(&history->storing.dated, history->storing.dated.count);
    entry_list_drop_first(&history->storing.held, history->storing.held.count);
    entry_list_drop_first(&history->storing.undated, history->storing.undated.count);
    history->storing.has_summaries = false;
}

bool history_is_on_disk(const struct history *history)
{
    return !history->storing.failed;
}
