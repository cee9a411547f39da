#include "devices/breaker/breaker.h"

#include "base/text.h"
#include "devices/breaker/parts.h"

static struct status decode_status(const struct image *image)
{
    return (struct status){.position = image_code(image, "open") ? POSITION_OFF : POSITION_ON,
                           .tripped = image_code(image, "trip_flag") != 0,
                           .word = image_code(image, "status_word"),
                           .fault = image_code(image, "fault_flags")};
}

static bool explains_zero(const struct image *image, const struct field *field)
{
    if (text_equal(field->unit, "V") || text_equal(field->unit, "Hz"))
        return false;
    return image_code(image, "open") ||
           (!text_equal(field->unit, "A") && !image_code(image, "current_l1") &&
            !image_code(image, "current_l2") && !image_code(image, "current_l3"));
}

static void *create(struct unit *unit, struct reporter *reporter)
{
    struct breaker *breaker = xcalloc(1, sizeof *breaker);
    *breaker = (struct breaker){.unit = unit,
                                .reporter = reporter,
                                .memory.epoch = random_id(),
                                .address = unit_address(unit),
                                .ready_since = LONG_AGO,
                                .back_since = LONG_AGO,
                                .opened_at = LONG_AGO,
                                .tripped_at = LONG_AGO,
                                .flag_rose_at = LONG_AGO,
                                .at_risk_since = NEVER,
                                .status_at = LONG_AGO,
                                .first_look = {.empty_since = NEVER, .doubted_until = LONG_AGO}};
    log_reader_init(&breaker->log, unit);
    openings_init(&breaker->openings);
    countdown_init(&breaker->countdown);
    alarms_init(&breaker->alarms);
    return breaker;
}

static void restore(void *family, const json_t *memory, bool history_lost)
{
    struct breaker *breaker = family;
    memory_restore(breaker, memory, history_lost);
    if (breaker->log.known.count > 0)
        unit_recall_log(breaker->unit);
    countdown_restore(&breaker->countdown, memory, clock_now());
    alarms_restore(&breaker->alarms, memory);
}

static void save(const void *family, json_t *memory)
{
    const struct breaker *breaker = family;
    memory_save(breaker, memory);
    countdown_save(&breaker->countdown, memory);
    alarms_save(&breaker->alarms, memory);
}

static void destroy(void *family)
{
    json_decref(((struct breaker *)family)->candidates);
}

static void consider(void *family, const json_t *candidates, bool is_guess)
{
    struct breaker *breaker = family;
    breaker->candidates = json_deep_copy(candidates);
    breaker->is_guess = is_guess;
}

static void inherit(void *family, const void *old)
{
    struct breaker *breaker = family, fresh = *breaker;
    *breaker = *(const struct breaker *)old;
    breaker->unit = breaker->log.unit = fresh.unit;
    breaker->reporter = fresh.reporter;
    breaker->candidates = fresh.candidates;
    breaker->is_guess = fresh.is_guess;
    breaker->log.review_at = MIN(breaker->log.review_at, LONG_AGO + 1);
}

static void take_opening(struct breaker *breaker, bool flagged, usec_t now)
{
    bool commanded = unit_was_commanded(breaker->unit) && !flagged;
    breaker->opened_at = now;
    /* The log of a controller that has just started may be blank, and an empty log always looks
     * so. A flag is worth a longer wait too. */
    bool is_empty = log_record_count(&breaker->log.known) == 0;
    usec_t due = commanded ? now
                 : flagged || is_empty
                     ? now + BLANK_TIME
                     : MAX(now + RECORD_GRACE, unit_blanks(breaker->unit)->starting_until);
    openings_hold(&breaker->openings,
                  (struct switching){.opens = true,
                                     .commanded = commanded,
                                     .flagged = flagged,
                                     .shows_flag = flagged || breaker->status.tripped,
                                     .wall = clock_wall(),
                                     .seen_at = now,
                                     .not_before = breaker->status_at,
                                     .record_due = due},
                  breaker->reporter);
    openings_look(&breaker->openings, due, now);
    if (!commanded)
        log_reader_suspect(&breaker->log, now);
}

static void take_status(struct breaker *breaker, const struct status *after, usec_t now)
{
    struct status before = breaker->has_status ? breaker->status : (struct status){0};
    if (!breaker->has_status)
        breaker->first_status_at = now;
    breaker->status = *after;
    breaker->has_status = true;
    bool flagged = lockout_follow_flag(breaker, &before, now);
    bool opened = after->position == POSITION_OFF && before.position == POSITION_ON;
    if (opened && !flagged && breaker->opening_is_overdue && !unit_was_commanded(breaker->unit)) {
        breaker->memory.tripped = true;
        reporter_save(breaker->reporter);
    } else if (opened || flagged) {
        /* With the flag rising just behind the opening, that is held already. */
        struct openings *openings = &breaker->openings;
        const struct switching *last = &openings->held[MAX(openings->count, 1) - 1];
        if (!opened && openings->count > 0 && !last->flagged && now < last->seen_at + ONE_TRIP)
            openings->count--;
        take_opening(breaker, flagged, now);
    } else if (after->position == POSITION_ON && before.position == POSITION_OFF) {
        openings_hold(&breaker->openings,
                      (struct switching){.commanded = unit_was_commanded(breaker->unit),
                                         .wall = clock_wall(),
                                         .seen_at = now},
                      breaker->reporter);
    }
    if (before.position != POSITION_UNKNOWN && after->fault & ~before.fault) {
        openings_look(&breaker->openings, now + RECORD_GRACE, now);
        log_reader_suspect(&breaker->log, now);
    }
}

static void follow_identity(struct breaker *breaker, usec_t now)
{
    struct identity *known = &breaker->memory.identity, before = *known;
    const struct identity *read = unit_identity(breaker->unit);
    if (identity_differs(known, read)) {
        log_reader_require_whole(
            &breaker->log, unit_last_pass(breaker->unit, GROUP_NAMEPLATE)->started, WORK_TRIP, now);
    } else if (!breaker->log.out_of_sight && read->text[0]) {
        /* At the first look at the log, the nameplate may have been unread or blank. */
        identity_update(known, read);
        if (!text_equal(known->text, before.text))
            reporter_save(breaker->reporter);
    }
}

static void follow_unit(struct breaker *breaker, usec_t now)
{
    const struct status *status = unit_status(breaker->unit);
    usec_t starting_until = unit_blanks(breaker->unit)->starting_until;
    if ((breaker->has_status || starting_until > now) &&
        breaker->ready_since != unit_ready_since(breaker->unit))
        breaker->back_since = now;
    if (!breaker->has_status || status->position != breaker->status.position ||
        status->fault != breaker->status.fault || status->tripped != breaker->status.tripped)
        take_status(breaker, status, now);
    breaker->opening_is_overdue = false;
    breaker->status_at = MAX(breaker->status_at, unit_status_read_at(breaker->unit));
    if (breaker->address != unit_address(breaker->unit)) {
        breaker->memory.address = breaker->address = unit_address(breaker->unit);
        reporter_save(breaker->reporter);
    }
    if (breaker->ready_since != unit_ready_since(breaker->unit) && starting_until > now)
        breaker->openings.follow_up_at = MIN(breaker->openings.follow_up_at, starting_until);
    breaker->ready_since = unit_ready_since(breaker->unit);
    first_look_tick(breaker, now);
    follow_identity(breaker, now);
}

static void tick(void *family, usec_t now)
{
    struct breaker *breaker = family;
    bool ready = unit_readiness(breaker->unit) == UNIT_READY;
    bool has_log = unit_config(breaker->unit)->profile->record_count > 0;
    if (ready)
        follow_unit(breaker, now);
    if (has_log)
        log_reader_tick(&breaker->log, now);
    if (breaker->log.state == LOG_HAS_NEWS && candidates_settle(breaker, now) && ready)
        follow_unit(breaker, now);
    if (breaker->log.state == LOG_HAS_NEWS)
        trips_take_news(breaker, now);
    if (unit_readiness(breaker->unit) != UNIT_READY) {
        /* It may have lost its supply for good, and the flag is proof enough. */
        while (openings_are_overdue(&breaker->openings, breaker->unit, now))
            trips_release_opening(breaker);
        return;
    }
    while (has_log ? openings_tick(&breaker->openings, &breaker->log, now)
                   : breaker->openings.count > 0)
        trips_release_opening(breaker);
    lockout_tick(breaker, now);
    alarms_tick(&breaker->alarms, breaker->unit, now);
    load_tick(breaker, now);
    if (has_log && breaker->is_guess)
        log_reader_require_whole(&breaker->log, unit_blanks(breaker->unit)->starting_until,
                                 WORK_CHORE, now);
}

static void fill_state(const void *family, struct device_state *state)
{
    const struct breaker *breaker = family;
    state->status_word = unit_status(breaker->unit)->word;
    state->tripped = breaker->memory.tripped && state->position == POSITION_OFF;
    state->locked_out = lockout_holds(breaker);
    state->alarms = breaker->alarms.raised;
}

static void fill_telemetry(void *family, struct sample *telemetry)
{
    struct breaker *breaker = family;
    load_fill_telemetry(breaker, telemetry);
    alarms_take(&breaker->alarms, breaker->unit, telemetry, breaker->reporter);
}

static void fill_info(void *family, struct sample *info)
{
    struct breaker *breaker = family;
    countdown_fill_info(&breaker->countdown, breaker->unit, info);
}

/* A close from before a trip must not slip through behind that trip's acknowledge. */
static bool is_locked_out(const void *family, usec_t since, struct error *why)
{
    const struct breaker *breaker = family;
    error_format(why,
                 "the breaker has tripped: find the cause, send \"acknowledge\", and then close");
    return lockout_holds(breaker) || breaker->tripped_at > since;
}

/* By when the log must show any trip that may have happened so far. */
static usec_t last_record_due(const struct breaker *breaker)
{
    /* Unseen or half seen, it may have been closed, and have tripped a moment ago. */
    usec_t unseen = MAX(breaker->back_since, unit_may_have_moved_at(breaker->unit));
    /* And a trip may have met our open. */
    usec_t due = MAX(unseen, breaker->opened_at) + RECORD_GRACE;
    due = MAX(due, breaker->first_look.doubted_until);
    if (log_record_count(&breaker->log.known) > 0)
        return due;
    /* An empty log may be a blank one. Then the time before this process counts too. */
    unseen = MAX(unseen, breaker->was_watched ? breaker->first_status_at : LONG_AGO);
    return MAX(due, unseen + BLANK_TIME);
}

static enum trip_check require_trips(void *family, enum trip_reading reading, usec_t since,
                                     usec_t now)
{
    struct breaker *breaker = family;
    if (unit_config(breaker->unit)->profile->record_count == 0)
        return TRIPS_KNOWN;
    if (breaker->log.state == LOG_UNREADABLE && breaker->log.failed_at >= since)
        return TRIPS_UNREADABLE;
    if (reading == READ_ANY_NEWS && breaker->openings.look_at != NEVER)
        return TRIPS_AWAITING_RECORD;
    usec_t record_due = last_record_due(breaker);
    if (reading == READ_ANY_NEWS && since < record_due)
        return log_reader_require(&breaker->log, record_due, true, WORK_COMMAND, now)
                   ? TRIPS_KNOWN
                   : TRIPS_AWAITING_RECORD;
    bool known = reading == READ_WHOLE_LOG || breaker->is_guess
                     ? log_reader_require_whole(&breaker->log, since, WORK_COMMAND, now)
                     : log_reader_require(&breaker->log, since, true, WORK_COMMAND, now);
    bool takes_long = breaker->log.reading.state != READING_NONE || breaker->log.review_at != NEVER;
    return known ? TRIPS_KNOWN : takes_long ? TRIPS_AWAITING_RECORD : TRIPS_BEING_READ;
}

static const struct trip_log *current_log(const void *family, usec_t *checked_at)
{
    const struct log_reader *log = &((const struct breaker *)family)->log;
    *checked_at = log->header_taken;
    return log->state == LOG_CURRENT && !log->out_of_sight && !log->known.partial &&
                   log->whole_at != LONG_AGO
               ? &log->known
               : NULL;
}

static usec_t tripped_at(const void *family)
{
    return ((const struct breaker *)family)->tripped_at;
}

static bool acknowledge(void *family)
{
    return lockout_end(family);
}

const struct driver breaker_driver = {
    .phrases = {[POSITION_UNKNOWN] = "the breaker's position is unknown",
                [POSITION_OFF] = "the breaker is open",
                [POSITION_ON] = "the breaker is closed"},
    .switch_off = "an open",
    .decode_status = decode_status,
    .explains_zero = explains_zero,
    .create = create,
    .restore = restore,
    .save = save,
    .tick = tick,
    .fill_state = fill_state,
    .is_locked_out = is_locked_out,
    .destroy = destroy,
    .consider = consider,
    .inherit = inherit,
    .fill_telemetry = fill_telemetry,
    .fill_info = fill_info,
    .require_trips = require_trips,
    .current_log = current_log,
    .tripped_at = tripped_at,
    .acknowledge = acknowledge,
};
