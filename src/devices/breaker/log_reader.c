#include "devices/breaker/log_reader.h"

#include "base/log.h"
#include "devices/breaker/log_reading.h"

#define UNREADABLE_RETRY (30 * SECOND)

enum {
    QUICK_RETRIES = 3,
    HEADERS_PER_THOROUGH_LOOK = 5
};

void log_reader_init(struct log_reader *reader, struct unit *unit)
{
    *reader = (struct log_reader){.unit = unit,
                                  .out_of_sight = true,
                                  .review_work = WORK_CHORE,
                                  .header_taken = LONG_AGO,
                                  .agreed_at = LONG_AGO,
                                  .whole_at = LONG_AGO,
                                  .details_doubted_until = LONG_AGO};
}

static const struct profile *profile_of(const struct log_reader *reader)
{
    return unit_config(reader->unit)->profile;
}

static void enter(struct log_reader *reader, enum log_state state, usec_t since)
{
    reader->state = state;
    reader->since = since;
    unit_wake_at(reader->unit, since);
    if (state == LOG_CURRENT)
        reader->reading.state = READING_NONE;
}

void log_reader_suspect(struct log_reader *reader, usec_t now)
{
    if (reader->state == LOG_CURRENT)
        enter(reader, reader->out_of_sight ? LOG_READING_WHOLE : LOG_READING_NEWEST, now);
}

static bool header_is_known(const struct log_reader *reader, size_t index)
{
    struct trip_record record;
    return trip_record_read_header(unit_image(reader->unit), index, &record) &&
           trip_record_same_header(&record, &reader->known.records[index]);
}

static void offer(struct log_reader *reader, usec_t now)
{
    log_reading_doubt_details(reader, now);
    enter(reader, LOG_HAS_NEWS, now);
}

/* Decides whether the reading is news, or has to be repeated. */
static void judge_reading(struct log_reader *reader, usec_t now)
{
    usec_t repeat_at = log_reading_repeat_at(reader, now);
    if (repeat_at == NEVER)
        offer(reader, now);
    else
        enter(reader, reader->state, repeat_at);
}

/* A breaker that trips may lose its supply at once. What was read by then must not wait for it. */
static void take_absence(struct log_reader *reader, usec_t now)
{
    if (reader->state != LOG_HAS_NEWS && log_reading_cut_short(reader))
        offer(reader, now);
    if (reader->state == LOG_HAS_NEWS && !log_change_looks_blank(&reader->reading.change))
        return;
    reader->state = reader->known.count ? LOG_CURRENT : LOG_UNSEEN;
    reader->reading.state = READING_NONE;
    reader->out_of_sight = true;
    reader->review_at = now;
    reader->review_work = WORK_CHORE;
    reader->failures = 0;
}

/* The states */

static void read_baseline(struct log_reader *reader, usec_t now)
{
    struct trip_log *log = &reader->reading.log;
    *log = (struct trip_log){.count = 1, .partial = true};
    if (!unit_require_read(reader->unit, GROUP_NEWEST_HEADER, LONG_AGO + 1, WORK_FOLLOW, now))
        return;
    if (!trip_record_read_header(unit_image(reader->unit), 0, &log->records[0])) {
        enter(reader, LOG_READING_WHOLE, now);
        return;
    }
    reader->reading.change = (struct log_change){.kind = LOG_SHIFTED};
    reader->reading.is_whole = false;
    reader->reading.read_at = unit_last_pass(reader->unit, GROUP_NEWEST_HEADER)->started;
    /* Then the look before that one is the baseline, and this one is news. */
    if (unit_opened_during_first_look(reader->unit)) {
        log->records[0] = (struct trip_record){0};
        reader->reading.read_at--;
    }
    enter(reader, LOG_HAS_NEWS, now);
}

/* The quick way: exactly one new record, with the one that we know right behind it. */
static void read_newest(struct log_reader *reader, usec_t now)
{
    const struct profile *profile = profile_of(reader);
    const struct last_pass *pass = unit_last_pass(reader->unit, GROUP_NEWEST_RECORD);
    if (!unit_require_identity(reader->unit, WORK_TRIP, now) ||
        !unit_require_read(reader->unit, GROUP_NEWEST_RECORD, reader->since, WORK_TRIP, now))
        return;
    struct trip_log log = reader->known;
    struct trip_record first, second;
    bool read = profile->record_count >= 2 && !pass->incomplete &&
                trip_record_read(unit_image(reader->unit), 0, &first) &&
                trip_record_read_header(unit_image(reader->unit), 1, &second);
    if (read && reader->reading.state == READING_NONE && header_is_known(reader, 0) &&
        (log.count < 2 ? !trip_record_same_time(&first, &second) : header_is_known(reader, 1))) {
        reader->header_taken = pass->started;
        enter(reader, LOG_CURRENT, now);
        return;
    }
    /* If the second header is read last and is still the old newest, no other trip came between.
     * With a clock that stands, though, it may be a new record that looks like ours. */
    const struct register_set *set = &profile->newest_record;
    bool in_order = pass->blocks == 1 || profile->registers[set->slots[set->count - 1]].address ==
                                             profile->records[1].address + RECORD_HEADER - 1;
    /* Only the details of the old newest can show that the new one still holds them. */
    const struct trip_record *before = &log.records[0];
    bool can_compare = trip_record_is_empty(before) ||
                       (before->currents[0].known && !before->doubts_currents) ||
                       !profile->records[0].has_currents;
    if (!read || !in_order || !can_compare || trip_record_is_empty(&first) ||
        !trip_record_same_header(&second, &log.records[0]) ||
        trip_record_same_time(&first, &second) || log_clock_stands(&log)) {
        enter(reader, LOG_READING_WHOLE, now);
        return;
    }
    log_push(&log, &first, profile->record_count);
    log_reading_take(reader, &log, false, pass->started, now);
    judge_reading(reader, now);
}

static void take_failure(struct log_reader *reader, usec_t now)
{
    reader->reading.state = READING_NONE;
    reader->failed_at = now;
    if (++reader->failures == QUICK_RETRIES)
        log_error("%s: the trip log cannot be read, so trips go unseen and close is refused",
                  unit_config(reader->unit)->name);
    if (reader->failures < QUICK_RETRIES)
        enter(reader, LOG_READING_WHOLE, now + 1);
    else
        enter(reader, LOG_UNREADABLE, now + UNREADABLE_RETRY);
}

static void read_whole(struct log_reader *reader, usec_t since, enum work work, usec_t now)
{
    const struct last_pass *pass = unit_last_pass(reader->unit, GROUP_LOG);
    struct trip_log log;
    if (!unit_require_identity(reader->unit, work, now) ||
        !unit_require_read(reader->unit, GROUP_LOG, since, work, now))
        return;
    if (pass->incomplete || !trip_log_read(unit_image(reader->unit), &log)) {
        take_failure(reader, now);
        return;
    }
    reader->failures = 0;
    if (reader->known.count == 0)
        reader->known = (struct trip_log){.records = {log.records[0]}, .count = 1, .partial = true};
    log_reading_take(reader, &log, true, pass->started, now);
    /* One read is enough if it shows what was known, or only fills in what lies behind a newest
     * record that is still in its place afterwards. */
    const struct log_change *change = &reader->reading.change;
    bool in_pieces = pass->blocks >= log.count;
    bool may_be_torn =
        in_pieces && pass->started < unit_ready_since(reader->unit) + RECORD_WRITING_TIME;
    bool fills_in = !may_be_torn && change->new_count == 0 && !log_change_looks_blank(change) &&
                    reader->known.partial && !log_reading_is_half_written(reader) &&
                    (trip_record_is_empty(&log.records[0]) ||
                     (record_has_time(&log.records[0]) && !log_clock_stands(&log)));
    if (change->kind == LOG_UNCHANGED && reader->reading.doubt.since == NEVER) {
        offer(reader, now);
    } else if (fills_in && reader->state == LOG_CURRENT) {
        reader->since = now;
    } else {
        /* A trip that hides behind the known header may be from the last absence. */
        if (work == WORK_CHORE && reader->whole_at < unit_ready_since(reader->unit) &&
            !reader->known.partial && header_is_known(reader, 0))
            reader->out_of_sight = true;
        reader->state = LOG_READING_WHOLE;
        judge_reading(reader, now);
    }
}

/* One record alone cannot show that the clock runs. */
static bool clock_may_stand(const struct trip_log *log)
{
    return log_clock_stands(log) || log_record_count(log) == 1;
}

/* A new trip can have the very header of the one before, if the clock is unset or has stopped. */
static bool require_no_lookalike(struct log_reader *reader, usec_t since, bool thorough,
                                 enum work work, usec_t now)
{
    const struct trip_log *known = &reader->known;
    size_t distinct = log_first_distinct(known);
    if (trip_record_is_empty(&known->records[0]) ||
        (known->partial && record_has_time(&known->records[0])))
        return true;
    if (distinct == known->count || (thorough && clock_may_stand(known)))
        return log_reader_require_whole(reader, since, work, now);
    unit_select_header(reader->unit, distinct);
    return unit_require_read(reader->unit, GROUP_FIRST_DISTINCT_HEADER, since, work, now);
}

/* Such reads cost wire time, so a clock that seems sound is doubted only now and then. */
static void follow_up_header(struct log_reader *reader, usec_t since, usec_t now)
{
    const struct trip_log *known = &reader->known;
    bool thorough =
        (++reader->headers + unit_config(reader->unit)->index) % HEADERS_PER_THOROUGH_LOOK == 0;
    if (reader->review_at == NEVER && (thorough || reader->has_tripped || log_clock_stands(known) ||
                                       !record_has_time(&known->records[0])))
        require_no_lookalike(reader, since, thorough, WORK_CHORE, now);
}

/* Without a time, only its details can tell the first known record from a new one. */
static void complete_baseline(struct log_reader *reader, usec_t now)
{
    struct trip_record *known = &reader->known.records[0], record;
    if (reader->known.count == 1 && reader->known.partial && !trip_record_is_empty(known) &&
        !record_has_time(known) && !known->currents[0].known &&
        unit_require_read(reader->unit, GROUP_NEWEST_RECORD, unit_ready_since(reader->unit),
                          WORK_FOLLOW, now) &&
        trip_record_read(unit_image(reader->unit), 0, &record) &&
        trip_record_same_header(&record, known))
        *known = record;
}

static void watch(struct log_reader *reader, usec_t now)
{
    usec_t header = unit_last_pass(reader->unit, GROUP_NEWEST_HEADER)->started;
    usec_t distinct = unit_last_pass(reader->unit, GROUP_FIRST_DISTINCT_HEADER)->started;
    complete_baseline(reader, now);
    if (header > reader->header_taken) {
        reader->header_taken = header;
        if (!header_is_known(reader, 0)) {
            reader->reading.state = READING_NONE;
            log_reader_suspect(reader, now);
            return;
        }
        /* With a clock that stands, trips from the absence can hide behind this header. */
        if (reader->out_of_sight && !reader->known.partial && log_clock_stands(&reader->known))
            reader->review_work = WORK_TRIP;
        reader->out_of_sight = reader->out_of_sight && reader->review_work == WORK_TRIP;
        follow_up_header(reader, header, now);
    }
    if (distinct > reader->since && distinct > reader->whole_at &&
        !header_is_known(reader,
                         MIN(log_first_distinct(&reader->known), reader->known.count - 1))) {
        enter(reader, LOG_READING_WHOLE, now);
    } else if (reader->reading.state == READING_SINGLE) {
        if (unit_require_read(reader->unit, GROUP_NEWEST_HEADER, reader->since, WORK_FOLLOW, now))
            offer(reader, now);
    } else if (reader->review_at != NEVER) {
        read_whole(reader, reader->review_at, reader->review_work, now);
    }
}

void log_reader_tick(struct log_reader *reader, usec_t now)
{
    if (unit_readiness(reader->unit) != UNIT_READY)
        take_absence(reader, now);
    else if (reader->state == LOG_UNSEEN)
        read_baseline(reader, now);
    else if (reader->state == LOG_CURRENT)
        watch(reader, now);
    else if (reader->state == LOG_READING_NEWEST)
        read_newest(reader, now);
    else if (reader->state != LOG_HAS_NEWS)
        read_whole(reader, reader->since, reader->state == LOG_UNREADABLE ? WORK_CHORE : WORK_TRIP,
                   now);
}

/* Whoever waits for a log that could not be read has it tried again sooner. */
static bool is_current(struct log_reader *reader, enum work work, usec_t now)
{
    if (reader->state == LOG_UNREADABLE && work < WORK_CHORE)
        enter(reader, LOG_READING_WHOLE, MAX(now, reader->failed_at + SECOND));
    return reader->state == LOG_CURRENT;
}

bool log_reader_require_whole(struct log_reader *reader, usec_t since, enum work work, usec_t now)
{
    if (!is_current(reader, work, now))
        return false;
    if (reader->whole_at >= since)
        return true;
    if (now < since) {
        unit_wake_at(reader->unit, since);
    } else if (reader->review_at > now || reader->review_at < since || work < reader->review_work) {
        reader->review_work = MIN(reader->review_work, work);
        reader->review_at = now;
        unit_wake_at(reader->unit, now);
    }
    return false;
}

bool log_reader_require(struct log_reader *reader, usec_t since, bool thorough, enum work work,
                        usec_t now)
{
    if (!is_current(reader, work, now))
        return false;
    if (reader->whole_at >= since)
        return true;
    if (reader->header_taken < since) {
        unit_require_read(reader->unit, GROUP_NEWEST_HEADER, since, work, now);
        return false;
    }
    if (!require_no_lookalike(reader, since, thorough, work, now) || reader->out_of_sight)
        return false;
    reader->agreed_at = MAX(reader->agreed_at, since);
    return true;
}

void log_reader_accept(struct log_reader *reader, usec_t now)
{
    typeof(reader->reading) *reading = &reader->reading;
    reader->known = reading->log;
    reader->header_taken = MAX(reader->header_taken, reading->read_at);
    reader->agreed_at = MAX(reader->agreed_at, reading->read_at);
    reader->current_factor = reading->current_factor;
    reader->has_tripped = reader->has_tripped || reading->change.new_count > 0;
    if (reading->is_whole)
        reader->whole_at = reading->read_at;
    reader->out_of_sight = false;
    reader->review_work = WORK_CHORE;
    reader->review_at = reader->details_doubted_until > reading->read_at
                            ? reader->details_doubted_until
                        : reading->is_whole ? NEVER
                                            : now;
    enter(reader, LOG_CURRENT, now);
}
