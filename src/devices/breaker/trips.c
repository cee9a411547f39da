/* What a believed reading of the log means: trips, history, a cleared log or another unit. When in
 * doubt it is a trip, since a false alarm is better than a lost one. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "devices/breaker/parts.h"

static const struct profile *profile_of(const struct breaker *breaker)
{
    return unit_config(breaker->unit)->profile;
}

/* The id follows from the memory and the record, so that a trip which is found again, because the
 * disk could not take it the first time, is found with the same id. */
static void add_trip(struct breaker *breaker, const struct trip_record *record, bool recovered,
                     bool overflowed)
{
    struct breaker_memory *memory = &breaker->memory;
    struct event *event = reporter_add_event(breaker->reporter, EVENT_TRIP, clock_wall());
    char header[32];
    snprintf(header, sizeof header, "%04X%04X%04X%04X", record->header[0], record->header[1],
             record->header[2], record->header[3]);
    snprintf(event->id, sizeof event->id, "%s-%" PRId64 "-%08" PRIx32, memory->epoch.text,
             ++memory->trip_count, text_hash(header));
    event->trip.record = *record;
    event->trip.current_factor = breaker->log.reading.current_factor;
    event->trip.recovered = recovered;
    event->trip.more_may_be_missing = overflowed;
    countdown_fill_trip(&breaker->countdown, breaker->unit, event);
    memory->last_trip = clock_format(event->wall);
}

static void report_list(struct breaker *breaker)
{
    bool may_be_blank = trip_record_is_empty(&breaker->log.known.records[0]) &&
                        breaker->log.whole_at < breaker->first_look.doubted_until;
    if (breaker->log.known.partial || may_be_blank || unit_readiness(breaker->unit) != UNIT_READY)
        return;
    struct trip_list *list = xcalloc(1, sizeof *list);
    *list = (struct trip_list){.count = breaker->memory.trip_count,
                               .last_time = breaker->memory.last_trip,
                               .log = breaker->log.known,
                               .current_factor = breaker->log.current_factor};
    reporter_add(breaker->reporter, (struct report){.kind = REPORT_TRIPS, .trips = list});
}

void trips_release_opening(struct breaker *breaker)
{
    if (!breaker->openings.held[0].flagged) {
        openings_release(&breaker->openings, breaker->reporter);
        return;
    }
    const struct trip_record no_record = {.doubts_duration = true};
    const struct switching *opening = &breaker->openings.held[0];
    /* If its record may have passed for history, no later one must be taken for it. */
    bool has_looked = breaker->log.agreed_at >= opening->seen_at + RECORD_GRACE ||
                      openings_may_be_history(&breaker->openings, opening);
    add_trip(breaker, &no_record, false, false);
    openings_after_trip(&breaker->openings, breaker->reporter);

    breaker->memory.unread_records += !has_looked;
    if (!openings_any_flagged(&breaker->openings))
        breaker->memory.flag = breaker->status.tripped ? FLAG_SET : FLAG_CLEAR;
    reporter_save(breaker->reporter);
    report_list(breaker);
}

/* Oldest first. The last ones stand for the openings that are held. */
static void announce(struct breaker *breaker, const struct trip_log *log,
                     const struct log_change *change, bool recovered, usec_t now)
{
    struct openings *openings = &breaker->openings;
    size_t left = change->new_count;
    bool was_cleared = change->kind == LOG_IRREGULAR && !change->in_common;
    /* A record behind one that was announced is too old for the openings that are held. */
    size_t newest = 0;
    while (newest < log->count && change->is_new[newest])
        newest++;
    size_t explained = openings_explain(openings, newest, breaker->log.agreed_at,
                                        breaker->log.reading.found_at, was_cleared);
    bool overflowed = left == profile_of(breaker)->record_count && left > 1;
    if (overflowed)
        log_warning("%s: all %zu trip records are new, so more trips may be missing",
                    unit_config(breaker->unit)->name, left);
    for (size_t i = log->count; i-- > 0;) {
        if (!change->is_new[i])
            continue;
        bool explains = left-- <= explained;
        while (explains && !openings->held[0].is_trip)
            trips_release_opening(breaker);
        add_trip(breaker, &log->records[i], recovered, overflowed);
        if (explains)
            openings_after_trip(openings, breaker->reporter);
    }
    bool is_open = breaker->status.position == POSITION_OFF;
    breaker->opening_is_overdue =
        !is_open && explained < newest && unit_readiness(breaker->unit) != UNIT_READY;
    breaker->memory.tripped =
        is_open && (breaker->memory.tripped || (newest > 0 && openings->count == 0) ||
                    (recovered && breaker->status.tripped));
    /* While the unit is away, or with no opening yet, the flag may still have to rise for it. */
    if (!openings_any_flagged(openings))
        breaker->memory.flag =
            breaker->status.tripped                                                ? FLAG_SET
            : explained && unit_readiness(breaker->unit) == UNIT_READY && !is_open ? FLAG_CLEAR
                                                                                   : FLAG_EXPECTED;
    lockout_begin(breaker, now);
}

/* A nameplate that differs is another unit's, unless its log goes on from ours. Without a serial
 * number, so is a log with nothing in common with ours, if it is at another address, or is older
 * than ours although it cannot have overflowed. */
static bool is_other_unit(const struct breaker *breaker, const struct trip_log *fresh,
                          const struct log_change *change)
{
    const struct identity *ours = &breaker->memory.identity, *theirs = unit_identity(breaker->unit);
    const struct trip_record *newest = &breaker->log.known.records[0];
    if (identity_has_serials(profile_of(breaker), ours, theirs))
        return identity_differs(ours, theirs);
    if (identity_differs(ours, theirs))
        return !change->in_common || !record_has_time(newest);
    size_t count = log_record_count(fresh);
    bool one_trip = count == 1 && (breaker->openings.count > 0 || trip_record_is_empty(newest));
    bool may_be_ours = breaker->memory.address == 0 && trip_record_is_empty(newest);
    if (change->in_common || count == 0 || one_trip || may_be_ours)
        return false;
    /* A reset may clear the log and start the clock again, in the year 2000. */
    struct timestamp time = trip_record_time(&fresh->records[0]);
    bool older =
        strcmp(time.text, "2001") > 0 && strcmp(time.text, trip_record_time(newest).text) < 0;
    return breaker->memory.address != unit_address(breaker->unit) ||
           (older && count < fresh->count &&
            (breaker->log.out_of_sight || !breaker->openings.count));
}

static void keep_newest(struct log_change *change, size_t most)
{
    change->new_count = 0;
    for (size_t i = 0; i < TRIP_LOG_MAX; i++) {
        change->is_new[i] = change->is_new[i] && i < most;
        change->new_count += change->is_new[i];
    }
}

/* A controller may show an empty log for long, and then its old one again. But a single record may
 * also be a new trip that looks the same. */
static void follow_clearing(struct breaker *breaker, const struct trip_log *fresh,
                            struct log_change *change)
{
    struct trip_log *before = &breaker->memory.before_clearing;
    if (log_record_count(fresh) == 0) {
        if (log_record_count(&breaker->log.known) == 0)
            return;
        log_notice("%s: the trip log was cleared", unit_config(breaker->unit)->name);
        *before = breaker->log.known;
        return;
    }
    if (log_record_count(before) > 1 ||
        (before->count > 1 && !breaker->openings.count && record_has_time(&before->records[0]))) {
        struct log_change since_then = log_compare(before, fresh, true);
        if (since_then.kind != LOG_IRREGULAR && since_then.new_count < change->new_count)
            *change = since_then;
    }
    before->count = 0;
}

/* Leaves in `change` only what is to be announced. Returns whether records were taken for history.
 */
static bool sort_out_history(struct breaker *breaker, const struct trip_log *fresh,
                             struct log_change *change, usec_t now)
{
    struct breaker_memory *memory = &breaker->memory;
    if (breaker->log.known.count == 0) {
        breaker->first_look.empty_since = trip_record_is_empty(&fresh->records[0]) ? now : NEVER;
        return true;
    }
    if (is_other_unit(breaker, fresh, change)) {
        log_notice("%s: this is another unit; the records in its trip log count as history",
                   unit_config(breaker->unit)->name);
        keep_newest(change, 0);
        memory->tripped = breaker->status.tripped && breaker->status.position == POSITION_OFF;
        memory->flag = breaker->status.tripped ? FLAG_SET : FLAG_CLEAR;
        memory->before_clearing.count = 0;
        breaker->history_lost = true;
        return true;
    }
    /* A record that explains an opening is a trip even so. */
    if (first_look_was_blank(breaker, fresh, now)) {
        keep_newest(change, openings_unexplained(&breaker->openings));
        return true;
    }
    follow_clearing(breaker, fresh, change);
    /* The oldest are those that the flag has announced, if the log surely shows every trip. */
    if (memory->unread_records > 0 && change->kind == LOG_SHIFTED && change->in_common &&
        !log_newest_has_lookalike(&breaker->log.known))
        keep_newest(change, MAX((int64_t)change->new_count - memory->unread_records, 0));
    return false;
}

/* News may be another unit's, or a blank one's. And the opening that goes with a trip must be seen
 * before the trip is announced: else it may be closed again in answer, and never be seen. */
static bool require_context(struct breaker *breaker, usec_t now)
{
    typeof(breaker->log.reading) *reading = &breaker->log.reading;
    bool has_opening =
        openings_unexplained(&breaker->openings) >= MAX(reading->change.new_count, 1);
    bool proves_unit = reading->change.kind != LOG_IRREGULAR &&
                       (reading->change.in_common || has_opening || !reading->change.new_count);
    bool nameplate_is_blank = identity_is_partial(unit_identity(breaker->unit)) &&
                              !identity_is_partial(&breaker->memory.identity);
    usec_t since =
        MAX(reading->read_at,
            nameplate_is_blank ? unit_ready_since(breaker->unit) + BLANK_TIME : LONG_AGO);
    if (!proves_unit && !unit_require_read(breaker->unit, GROUP_NAMEPLATE, since, WORK_TRIP, now))
        return false;
    if (reading->change.new_count == 0 || (has_opening && breaker->status.position == POSITION_OFF))
        return true;
    if (!unit_require_status(breaker->unit, reading->read_at, WORK_CONFIRM, now))
        return false;
    if (breaker->status.position == POSITION_OFF)
        return true;
    if (!unit_require_proven_status(breaker->unit, reading->found_at + OPENING_GRACE, WORK_CONFIRM,
                                    now))
        return false;
    /* If it came back with no load, its status has only just outlasted a blank. */
    bool is_tested = breaker->log.out_of_sight &&
                     unit_unloaded_since(breaker->unit) < unit_ready_since(breaker->unit);
    if (is_tested || !unit_status_may_be_blank(breaker->unit))
        return true;
    unit_doubt_status(breaker->unit, now);
    unit_wake_at(breaker->unit, now);
    return false;
}

void trips_take_news(struct breaker *breaker, usec_t now)
{
    struct log_reader *reader = &breaker->log;
    struct breaker_memory *memory = &breaker->memory;
    const struct trip_log *fresh = &reader->reading.log;
    struct log_change change = reader->reading.change;
    if (unit_readiness(breaker->unit) == UNIT_READY && !require_context(breaker, now))
        return;

    bool is_history = sort_out_history(breaker, fresh, &change, now);
    if (is_history && breaker->history_lost && log_record_count(fresh) > 0 &&
        breaker->status.position == POSITION_OFF)
        lockout_begin(breaker, now);
    if (change.new_count > 0)
        announce(breaker, fresh, &change, reader->out_of_sight, now);
    bool has_clock = record_has_time(&fresh->records[0]) && !log_clock_stands(fresh);
    if (log_record_count(fresh) > 0 && (is_history || (reader->known.partial && !has_clock)))
        breaker->openings.history_at = now;
    memory->unread_records = 0;
    if (reader->reading.change.new_count > 0)
        breaker->first_look.empty_since = NEVER;
    if (reader->reading.is_whole || !memory->identity.text[0])
        identity_update(&memory->identity, unit_identity(breaker->unit));
    memory->address = unit_address(breaker->unit);
    log_reader_accept(reader, now);
    reader->all_announced = (size_t)memory->trip_count >= log_record_count(&reader->known);
    reporter_save(breaker->reporter);
    report_list(breaker);
}
