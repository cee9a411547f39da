/* The records of the very first look at a log are history. But a blank log looks empty, and its old
 * records then look like new trips. They are taken for history only on good evidence. */
#include "base/text.h"
#include "devices/breaker/parts.h"

static bool seems_to_be_starting(const struct breaker *breaker)
{
    const struct unit *unit = breaker->unit;
    uint16_t word = 0;
    image_get(unit_image(unit), unit_config(unit)->profile->records[0].address, &word);
    const struct trip_log *read = &breaker->log.reading.log;
    bool has_gap = trip_record_is_empty(&read->records[0]) && log_record_count(read) > 0;
    return unit_blanks(unit)->starting_until > breaker->first_look.empty_since ||
           word == UINT16_MAX || identity_is_partial(unit_identity(unit)) || has_gap;
}

/* In an absence, it may have tripped and been closed again. */
static bool is_in_sight_since_then(const struct breaker *breaker)
{
    return breaker->first_look.empty_since != NEVER &&
           breaker->first_look.empty_since >= unit_ready_since(breaker->unit);
}

void first_look_tick(struct breaker *breaker, usec_t now)
{
    typeof(breaker->first_look) *look = &breaker->first_look;
    struct log_reader *log = &breaker->log;
    if (is_in_sight_since_then(breaker) && seems_to_be_starting(breaker))
        look->doubted_until = look->empty_since + BLANK_TIME;
    if (look->doubted_until > log->whole_at &&
        log_reader_require(log, look->doubted_until, false, WORK_TRIP, now))
        log_reader_require_whole(log, look->doubted_until, WORK_CHORE, now);
    usec_t sure_from = MAX(unit_blanks(breaker->unit)->starting_until, look->doubted_until);
    if (log->state == LOG_CURRENT && log->header_taken >= MAX(sure_from, breaker->ready_since))
        look->empty_since = NEVER;
}

static usec_t record_wall(const struct trip_record *record)
{
    usec_t wall;
    struct phrase text = {""};
    text_append(text.text, sizeof text.text, "%sZ", trip_record_time(record).text);
    return clock_parse(text.text, &wall) ? wall : NEVER;
}

bool first_look_was_blank(const struct breaker *breaker, const struct trip_log *fresh, usec_t now)
{
    size_t count = log_record_count(fresh);
    /* One record alone may be the first trip of its life. */
    if (breaker->first_look.empty_since == NEVER || count < 2)
        return false;
    if (breaker->first_look.doubted_until != LONG_AGO && is_in_sight_since_then(breaker) &&
        unit_readiness(breaker->unit) == UNIT_READY)
        return true;
    /* Records that are hours apart have not all been written since. */
    usec_t newest = record_wall(&fresh->records[0]),
           oldest = record_wall(&fresh->records[count - 1]);
    return newest != NEVER && oldest != NEVER &&
           newest - oldest > now - breaker->first_look.empty_since + HOUR;
}
