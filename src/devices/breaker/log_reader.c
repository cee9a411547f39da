#include "devices/breaker/log_reader.h"

#include "base/log.h"

#define UNREADABLE_RETRY (30 * SECOND)
#define REREAD_GAP (400 * MSEC)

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

/* Judging a reading */

/* Whether the newest record has no time, or that of the one before, though the clock has run. */
static bool lacks_own_time(const struct trip_log *log)
{
    const struct trip_record *records = log->records;
    size_t count = log_record_count(log);
    if (!record_has_time(&records[0]))
        return count < 2 || record_has_time(&records[1]);
    return count >= 2 && trip_record_same_time(&records[0], &records[1]) &&
           (count < 4 || !trip_record_same_time(&records[1], &records[3]));
}

/* Whether the newest record may still hold the details of the one before. */
static bool has_stale_details(const struct trip_log *log)
{
    return log->count > 1 && record_same_currents(&log->records[0], &log->records[1]) &&
           log->records[0].duration == log->records[1].duration;
}

static bool has_half_written(const struct log_reader *reader)
{
    const struct trip_log *log = &reader->reading.log;
    for (size_t i = 0; i < log->count; i++)
        if (reader->reading.change.is_new[i] && record_has_blank_detail(&log->records[i]))
            return true;
    bool first_sight = reader->reading.change.is_new[0] || reader->known.partial;
    return first_sight && !trip_record_is_empty(&log->records[0]) &&
           (lacks_own_time(log) || has_stale_details(log));
}

static bool looks_blank(const struct log_change *change)
{
    return (change->kind == LOG_IRREGULAR && !change->all_replaced) || change->turned_blank;
}

/* Hands the reading over. A blank detail in it stays unknown until it has lasted. */
static void offer(struct log_reader *reader, usec_t now)
{
    typeof(reader->reading) *reading = &reader->reading;
    usec_t starting_until = unit_blanks(reader->unit)->starting_until;
    bool doubting = reading->read_at < MAX(reader->details_doubted_until, starting_until);
    for (size_t i = 0; i < reading->log.count; i++) {
        struct trip_record *record = &reading->log.records[i];
        bool first_sight =
            reading->change.is_new[i] || (reader->known.partial && reading->is_whole);
        if (trip_record_is_empty(record) || !(first_sight || doubting))
            continue;
        record->doubts_duration = is_blank(record->duration);
        record->doubts_currents = record_currents_are_blank(record) ||
                                  (record->duration == 0 && !reading->change.is_new[i]);
        if (record->doubts_duration || record->doubts_currents)
            reader->details_doubted_until =
                first_sight ? now + BLANK_TIME : MAX(reader->details_doubted_until, starting_until);
    }
    enter(reader, LOG_HAS_NEWS, now);
}

/* Takes in `log`, which was read from `read_at` until now. */
static void take_reading(struct log_reader *reader, const struct trip_log *log, bool is_whole,
                         usec_t read_at, usec_t now)
{
    typeof(reader->reading) *reading = &reader->reading;
    struct log_change change = log_compare(&reader->known, log, reader->all_announced);
    bool follows = reading->state != READING_NONE;
    bool repeated = follows && trip_log_equal(log, &reading->log);
    struct log_change step = follows ? log_compare(&reading->log, log, true) : change;
    if (!follows || change.new_count != reading->change.new_count || step.new_count > 0)
        reading->found_at = now;
    /* A log that was known to be empty looks the same when it is blank. */
    bool vanished = follows && log_record_count(log) == 0 &&
                    (log_record_count(&reading->log) > 0 || reading->doubt.since != NEVER);
    bool doubted = looks_blank(&change) || vanished;
    if (!doubted || !follows || looks_blank(&step))
        reading->doubt.since = NEVER;
    if (doubted)
        doubt_take(&reading->doubt, read_at > reading->read_at + BLANK_TIME, now);
    bool in_one_piece = !is_whole && unit_last_pass(reader->unit, GROUP_NEWEST_RECORD)->blocks == 1;
    reading->state = repeated || in_one_piece ? READING_SOUND : READING_SINGLE;
    reading->log = *log;
    reading->change = change;
    reading->is_whole = is_whole;
    reading->current_factor = unit_scaling(reader->unit)->current_factor;
    reading->read_at = read_at;
}

/* Decides whether the reading is news, or has to be repeated. */
static void judge_reading(struct log_reader *reader, usec_t now)
{
    typeof(reader->reading) *reading = &reader->reading;
    bool doubted =
        reading->doubt.since != NEVER && reading->read_at < reading->doubt.since + BLANK_TIME;
    bool unfinished =
        has_half_written(reader) && reading->read_at < reading->found_at + RECORD_WRITING_TIME;
    if (doubted || unfinished)
        enter(reader, reader->state, now + (doubted ? SECOND : REREAD_GAP));
    else if (reading->state == READING_SOUND)
        offer(reader, now);
    else
        enter(reader, reader->state, now);
}

/* A breaker that trips may lose its supply at once. What was read by then must not wait for it. */
static void take_absence(struct log_reader *reader, usec_t now)
{
    typeof(reader->reading) *reading = &reader->reading;
    bool has_header =
        reading->state == READING_SOUND || (reading->state == READING_SINGLE && !reading->is_whole);
    if (has_header && reading->doubt.since == NEVER && reader->state != LOG_HAS_NEWS) {
        struct trip_record *newest = &reading->log.records[0];
        if (has_half_written(reader) || reading->state == READING_SINGLE)
            record_keep_header(newest, !lacks_own_time(&reading->log));
        offer(reader, now);
    }
    if (reader->state == LOG_HAS_NEWS && !looks_blank(&reading->change))
        return;
    reader->state = reader->known.count ? LOG_CURRENT : LOG_UNSEEN;
    reading->state = READING_NONE;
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
    take_reading(reader, &log, false, pass->started, now);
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
    take_reading(reader, &log, true, pass->started, now);
    /* One read is enough if it shows what was known, or only fills in what lies behind a newest
     * record that is still in its place afterwards. */
    const struct log_change *change = &reader->reading.change;
    bool in_pieces = pass->blocks >= log.count;
    bool may_be_torn =
        in_pieces && pass->started < unit_ready_since(reader->unit) + RECORD_WRITING_TIME;
    bool fills_in = !may_be_torn && change->new_count == 0 && !looks_blank(change) &&
                    reader->known.partial && !has_half_written(reader) &&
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
