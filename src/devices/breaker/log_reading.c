#include "devices/breaker/log_reading.h"

#define REREAD_GAP (400 * MSEC)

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

bool log_reading_is_half_written(const struct log_reader *reader)
{
    const struct trip_log *log = &reader->reading.log;
    for (size_t i = 0; i < log->count; i++)
        if (reader->reading.change.is_new[i] && record_has_blank_detail(&log->records[i]))
            return true;
    bool gains_details =
        is_blank(reader->known.records[0].duration) && !is_blank(log->records[0].duration);
    bool first_sight = reader->reading.change.is_new[0] || reader->known.partial || gains_details;
    return first_sight && !trip_record_is_empty(&log->records[0]) &&
           (lacks_own_time(log) || has_stale_details(log));
}

void log_reading_take(struct log_reader *reader, const struct trip_log *log, bool is_whole,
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
    bool doubted = log_change_looks_blank(&change) || vanished;
    if (!doubted || !follows || log_change_looks_blank(&step))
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

usec_t log_reading_repeat_at(const struct log_reader *reader, usec_t now)
{
    const typeof(reader->reading) *reading = &reader->reading;
    bool doubted =
        reading->doubt.since != NEVER && reading->read_at < reading->doubt.since + BLANK_TIME;
    bool unfinished = log_reading_is_half_written(reader) &&
                      reading->read_at < reading->found_at + RECORD_WRITING_TIME;
    if (doubted || unfinished)
        return now + (doubted ? SECOND : REREAD_GAP);
    return reading->state == READING_SOUND ? NEVER : now;
}

bool log_reading_cut_short(struct log_reader *reader)
{
    typeof(reader->reading) *reading = &reader->reading;
    bool has_header =
        reading->state == READING_SOUND || (reading->state == READING_SINGLE && !reading->is_whole);
    if (!has_header || reading->doubt.since != NEVER)
        return false;
    if (log_reading_is_half_written(reader) || reading->state == READING_SINGLE)
        record_keep_header(&reading->log.records[0], !lacks_own_time(&reading->log));
    return true;
}

void log_reading_doubt_details(struct log_reader *reader, usec_t now)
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
}
