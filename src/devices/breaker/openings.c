#include "devices/breaker/openings.h"

#include <string.h>

#define SECOND_LOOK (300 * MSEC)
#define FOLLOW_UP (3 * SECOND)
/* An opening is released after this long, if the log cannot be read or does not come to rest. */
#define UNREADABLE_PATIENCE (15 * SECOND)
#define RESTLESS_PATIENCE MINUTE

void openings_init(struct openings *openings)
{
    *openings = (struct openings){
        .look_at = NEVER, .looking_until = LONG_AGO, .follow_up_at = NEVER, .history_at = LONG_AGO};
}

void openings_look(struct openings *openings, usec_t until, usec_t now)
{
    openings->look_at = openings->looking_since = now;
    openings->looking_until = MAX(openings->looking_until, until);
    openings->follow_up_at = openings->looking_until + FOLLOW_UP;
}

static void drop_first(struct openings *openings)
{
    memmove(openings->held, openings->held + 1, --openings->count * sizeof *openings->held);
}

void openings_drop_seen_at(struct openings *openings, usec_t seen_at)
{
    if (openings->count > 0 && openings->held[0].seen_at == seen_at)
        drop_first(openings);
}

static void report_first(struct openings *openings, struct reporter *reporter)
{
    const struct switching *first = &openings->held[0];
    reporter_add_event(reporter, first->opens ? EVENT_OPENED : EVENT_CLOSED, first->wall)
        ->commanded = first->commanded;
    drop_first(openings);
}

static void report_closing(struct openings *openings, struct reporter *reporter)
{
    while (openings->count > 0 && !openings->held[0].opens)
        report_first(openings, reporter);
}

void openings_release(struct openings *openings, struct reporter *reporter)
{
    report_first(openings, reporter);
    report_closing(openings, reporter);
}

void openings_hold(struct openings *openings, struct switching switching, struct reporter *reporter)
{
    if (openings->count == COUNT_OF(openings->held))
        openings_release(openings, reporter);
    /* A look between two openings shows which of them a record belongs to. */
    if (openings->count > 0)
        openings->look_at = switching.seen_at;
    openings->held[openings->count++] = switching;
    report_closing(openings, reporter);
}

size_t openings_unexplained(const struct openings *openings)
{
    size_t count = 0;
    for (size_t i = 0; i < openings->count; i++)
        count += openings->held[i].opens && !openings->held[i].commanded;
    return count;
}

bool openings_any_flagged(const struct openings *openings)
{
    for (size_t i = 0; i < openings->count; i++)
        if (openings->held[i].flagged)
            return true;
    return false;
}

bool openings_may_be_history(const struct openings *openings, const struct switching *opening)
{
    return openings->history_at > MAX(opening->not_before - OPENING_GRACE, LONG_AGO);
}

/* 0 for what cannot be a trip. A flag that rose makes it certain. Without that, one that was closed
 * again before its record came is unlikely. So is one that was still closed well after it. */
static int likelihood(const struct openings *openings, size_t index, usec_t looked_at,
                      usec_t found_at)
{
    const struct switching *one = &openings->held[index];
    if (!one->opens || one->commanded || one->is_trip)
        return 0;
    if (one->not_before > found_at + OPENING_GRACE)
        return 1;
    bool passed_over = index + 1 < openings->count && one[1].seen_at <= looked_at;
    if (one->flagged)
        return openings_may_be_history(openings, one) ? 3 : 4;
    return passed_over ? 1 : one->shows_flag ? 4 : 2;
}

size_t openings_explain(struct openings *openings, size_t count, usec_t looked_at, usec_t found_at,
                        bool was_cleared)
{
    count = MIN(count, openings_unexplained(openings));
    for (size_t picked = 0; picked < count; picked++) {
        size_t best = 0;
        for (size_t i = 1; i < openings->count; i++) {
            int lead = likelihood(openings, i, looked_at, found_at) -
                       likelihood(openings, best, looked_at, found_at);
            /* The newest may still get its record, but a clearing takes those of the oldest. */
            if (lead > 0 || (lead == 0 && was_cleared))
                best = i;
        }
        openings->held[best].is_trip = true;
    }
    return count;
}

void openings_after_trip(struct openings *openings, struct reporter *reporter)
{
    drop_first(openings);
    report_closing(openings, reporter);
    if (openings->count == 0)
        openings->look_at = NEVER;
}

static void follow_up(struct openings *openings, struct log_reader *log, usec_t now)
{
    if (openings->follow_up_at == NEVER ||
        !log_reader_require(log, openings->follow_up_at, false, WORK_CHORE, now))
        return;
    bool outlasts_blank = openings->follow_up_at >= openings->looking_since + BLANK_TIME;
    openings->follow_up_at = outlasts_blank ? NEVER : now + FOLLOW_UP;
    unit_wake_at(log->unit, openings->follow_up_at);
}

bool openings_are_overdue(const struct openings *openings, struct unit *unit, usec_t now)
{
    for (const struct switching *one = openings->held; one < openings->held + openings->count;
         one++) {
        if (!one->flagged)
            continue;
        if (now < one->record_due)
            unit_wake_at(unit, one->record_due);
        return now >= one->record_due && unit_readiness(unit) == UNIT_SILENT;
    }
    return false;
}

/* An empty log looks the same when the controller is blank, so the deciding look needs proof. */
static bool require_look(const struct openings *openings, struct log_reader *log, bool decides,
                         usec_t now)
{
    return log_reader_require(log, openings->look_at, decides, WORK_TRIP, now) &&
           (!decides || log_record_count(&log->known) > 0 ||
            unit_require_proven_status(log->unit, log->header_taken + 1, WORK_TRIP, now));
}

bool openings_tick(struct openings *openings, struct log_reader *log, usec_t now)
{
    if (openings->look_at == NEVER) {
        follow_up(openings, log, now);
        return false;
    }
    const struct switching *first = &openings->held[0];
    usec_t due = openings->count ? first->record_due : openings->looking_until;
    usec_t give_up = MAX(due, unit_ready_since(log->unit)) +
                     (log->failures ? UNREADABLE_PATIENCE : RESTLESS_PATIENCE);
    bool is_last = openings->look_at >= due;
    unit_wake_at(log->unit, give_up);
    if (now < give_up && !require_look(openings, log, is_last && openings->count, now))
        return false;

    unit_wake_at(log->unit, now);
    if (now < give_up && !is_last) {
        /* A record is most likely soon, and each look costs wire time. */
        usec_t pause = MAX(SECOND_LOOK, 3 * (now - openings->looking_since) / 2);
        openings->look_at = MIN(now + pause, due);
    } else if (openings->count == 0) {
        openings->look_at = NEVER;
    }
    return openings->count > 0 && (is_last || now >= give_up);
}
