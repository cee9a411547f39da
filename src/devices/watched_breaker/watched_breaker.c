/* A trip is the rise of a tripped bit. The bits stay up until someone resets the breaker, so the
 * journal keeps which of them are accounted for, in the same write as the event. It keeps the same
 * of the cause bits, which may outlast the reset. */
#include "devices/watched_breaker/watched_breaker.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "devices/meter/meter.h"
#include "devices/polling/unit.h"
#include "devices/reporter.h"
#include "profile/signals.h"

/* The opening, the tripped bits and the cause bit of one trip come within this time. */
#define ONE_TRIP (2 * SECOND)
#define CAUSE_RETRY (400 * MSEC)

enum {
    KEPT_TRIPS = 8
};

/* What the journal keeps. */
struct memory {
    bool is_known;  /* an earlier status has been seen, so a bit that is up is news */
    uint8_t raised; /* the tripped bits that are accounted for */
    bool reclosed;  /* it has been closed since, with those still up */
    bool tripped;   /* it is open because of a trip */
    bool owes_trip; /* one is seen, and waits for its cause */
    bool owed_is_recovered;
    uint32_t old_causes;    /* those that showed at the last look, as signals_causes gives them */
    bool knows_causes;      /* no trip's cause has yet to show, so any other is news */
    struct random_id epoch; /* sets this memory's trip ids apart from any other's */
    int64_t count;
    struct timestamp last_trip;
    uint16_t causes[KEPT_TRIPS]; /* newest first; 0 for none */
};

struct watched {
    struct unit *unit;
    struct reporter *reporter;
    struct memory memory;
    enum position position; /* the last that was known */
    bool in_sight;          /* its tripped bits were valid at the last tick */
    usec_t tripped_at, tripped_wall, cause_due;
    usec_t opened_at, opened_wall; /* of an opening that may yet prove a trip; NEVER for none */
    usec_t checked_since; /* it closed or came into sight; NEVER once the causes are read */
    bool has_listed;
};

static struct status decode_status(const struct image *image)
{
    struct signals signals = signals_read(image);
    return (struct status){.position = !signals.has_position ? POSITION_UNKNOWN
                                       : signals.closed      ? POSITION_ON
                                                             : POSITION_OFF,
                           .tripped = signals.tripped,
                           .word = signals.word,
                           .fault = (uint16_t)(signals.tripped | signals.tripped_void << 8)};
}

static bool explains_zero(const struct image *image, const struct field *field)
{
    bool is_open = decode_status(image).position == POSITION_OFF;
    return is_open || meter_explains_zero(image, field);
}

static void *create(struct unit *unit, struct reporter *reporter)
{
    struct watched *watched = xcalloc(1, sizeof *watched);
    *watched = (struct watched){.unit = unit,
                                .reporter = reporter,
                                .memory.epoch = random_id(),
                                .tripped_at = LONG_AGO,
                                .cause_due = LONG_AGO,
                                .opened_at = NEVER,
                                .checked_since = NEVER};
    return watched;
}

static void save(const void *family, json_t *out)
{
    const struct memory *memory = &((const struct watched *)family)->memory;
    json_t *causes = json_array();
    for (size_t i = 0; i < KEPT_TRIPS && memory->causes[i]; i++)
        json_array_append_new(causes, json_integer(memory->causes[i]));
    json_object_set_new(out, "signals",
                        json_pack("{sb si sb sb sb ss sI ss so sI sb}", "known", memory->is_known,
                                  "raised", memory->raised, "reclosed", memory->reclosed, "tripped",
                                  memory->tripped, "owes_trip", memory->owes_trip, "epoch",
                                  memory->epoch.text, "count", (json_int_t)memory->count,
                                  "last_trip", memory->last_trip.text, "causes", causes,
                                  "old_causes", (json_int_t)memory->old_causes, "knows_causes",
                                  memory->knows_causes));
}

static void restore(void *family, const json_t *whole, bool history_lost)
{
    struct watched *watched = family;
    struct memory *memory = &watched->memory;
    const json_t *stored = json_object_get(whole, "signals");
    const char *epoch = json_text_at(stored, "epoch"), *last = json_text_at(stored, "last_trip");
    /* With its past lost, a bit that is up may be a trip that nobody has seen. */
    memory->is_known = json_is_true(json_object_get(stored, "known")) || history_lost;
    memory->raised = (uint8_t)json_integer_value(json_object_get(stored, "raised"));
    memory->reclosed = json_is_true(json_object_get(stored, "reclosed"));
    memory->tripped = json_is_true(json_object_get(stored, "tripped"));
    memory->owes_trip = json_is_true(json_object_get(stored, "owes_trip"));
    memory->owed_is_recovered = true;
    memory->old_causes = (uint32_t)json_integer_value(json_object_get(stored, "old_causes"));
    memory->knows_causes = json_is_true(json_object_get(stored, "knows_causes"));
    memory->count = json_integer_value(json_object_get(stored, "count"));
    if (epoch)
        snprintf(memory->epoch.text, sizeof memory->epoch.text, "%s", epoch);
    snprintf(memory->last_trip.text, sizeof memory->last_trip.text, "%s", last ? last : "");
    for (size_t i = 0; i < KEPT_TRIPS; i++)
        memory->causes[i] =
            (uint16_t)json_integer_value(json_array_get(json_object_get(stored, "causes"), i));
    if (memory->raised)
        unit_recall_fault(watched->unit);
}

static void inherit(void *family, const void *old)
{
    struct watched *watched = family, fresh = *watched;
    *watched = *(const struct watched *)old;
    watched->unit = fresh.unit;
    watched->reporter = fresh.reporter;
}

static struct trip_record record_of(uint16_t cause)
{
    return (struct trip_record){.header[RECORD_CAUSE] = cause, .duration = 0xFFFF};
}

static void report_list(struct watched *watched)
{
    const struct memory *memory = &watched->memory;
    struct trip_list *list = xcalloc(1, sizeof *list);
    *list = (struct trip_list){
        .count = memory->count, .last_time = memory->last_trip, .log.count = KEPT_TRIPS};
    for (size_t i = 0; i < KEPT_TRIPS; i++)
        list->log.records[i] = record_of(memory->causes[i]);
    reporter_add(watched->reporter, (struct report){.kind = REPORT_TRIPS, .trips = list});
    watched->has_listed = true;
}

/* The id follows from the memory, so that a trip which is found again, because the disk could not
 * take it the first time, is found with the same id. */
static void announce_trip(struct watched *watched, uint16_t cause)
{
    struct memory *memory = &watched->memory;
    struct event *event = reporter_add_event(watched->reporter, EVENT_TRIP, watched->tripped_wall);
    snprintf(event->id, sizeof event->id, "%s-%" PRId64, memory->epoch.text, ++memory->count);
    event->trip.record = record_of(cause);
    event->trip.recovered = memory->owed_is_recovered;
    memory->last_trip = clock_format(event->wall);
    memmove(memory->causes + 1, memory->causes, sizeof memory->causes - sizeof *memory->causes);
    memory->causes[0] = cause;
    memory->owes_trip = memory->knows_causes = false;
    reporter_save(watched->reporter);
    report_list(watched);
}

static void time_trip(struct watched *watched, usec_t now)
{
    watched->tripped_at = watched->cause_due = now;
    watched->tripped_wall = clock_wall();
}

static void begin_trip(struct watched *watched, bool recovered, usec_t now)
{
    struct memory *memory = &watched->memory;
    if (memory->owes_trip)
        announce_trip(watched, CAUSE_UNKNOWN);
    memory->owes_trip = memory->tripped = true;
    memory->owed_is_recovered = recovered;
    memory->reclosed = false;
    watched->opened_at = watched->checked_since = NEVER;
    time_trip(watched, now);
    reporter_save(watched->reporter);
}

static bool require_cause(struct watched *watched, usec_t since, usec_t now)
{
    return unit_readiness(watched->unit) == UNIT_READY &&
           unit_require_read(watched->unit, GROUP_LOG, since, WORK_TRIP, now);
}

static void remember_causes(struct watched *watched, bool known, uint32_t shown)
{
    struct memory *memory = &watched->memory;
    if (known != memory->knows_causes || shown != memory->old_causes)
        reporter_save(watched->reporter);
    memory->knows_causes = known;
    memory->old_causes = shown;
}

/* The cause may show a moment after the trip, but the trip does not wait long for it. An old cause
 * that still shows counts only if no new one comes. */
static void settle_trip(struct watched *watched, usec_t now)
{
    const struct image *image = unit_image(watched->unit);
    uint32_t shown;
    bool is_read = require_cause(watched, watched->cause_due, now);
    bool has_causes = signals_causes(image, &shown) &&
                      unit_last_pass(watched->unit, GROUP_LOG)->started >= watched->tripped_at;
    bool is_new = has_causes && (shown & ~watched->memory.old_causes);
    if (is_new || (is_read && !has_causes) || now >= watched->tripped_at + ONE_TRIP) {
        uint32_t old = is_new ? watched->memory.old_causes : 0;
        announce_trip(watched, has_causes ? signals_cause(image, old) : CAUSE_UNKNOWN);
        remember_causes(watched, is_new, has_causes ? shown : watched->memory.old_causes);
        return;
    }
    if (is_read)
        watched->cause_due = now + CAUSE_RETRY;
    unit_wake_at(watched->unit, watched->tripped_at + ONE_TRIP);
    if (watched->cause_due > now)
        unit_wake_at(watched->unit, watched->cause_due);
}

static void release_opening(struct watched *watched)
{
    reporter_add_event(watched->reporter, EVENT_OPENED, watched->opened_wall);
    watched->opened_at = NEVER;
}

static void follow_bits(struct watched *watched, const struct status *status, usec_t now)
{
    struct memory *memory = &watched->memory;
    const struct field *field = profile_field(unit_config(watched->unit)->profile, "tripped");
    uint8_t up = (uint8_t)status->fault, invalid = (uint8_t)(status->fault >> 8);
    bool in_sight = !field || invalid != field->mask, was_away = !watched->in_sight;
    watched->in_sight = in_sight;
    if (!in_sight)
        return;
    /* A bit that is not valid has not been seen to fall. */
    uint8_t raised = up | (memory->raised & invalid);
    bool opened_again = up && memory->reclosed && status->position == POSITION_OFF;
    if (was_away)
        watched->checked_since = now;
    if (!memory->is_known)
        memory->tripped = up;
    else if ((up && !memory->raised) || opened_again)
        begin_trip(watched, was_away, now);
    if (!memory->is_known || raised != memory->raised)
        reporter_save(watched->reporter);
    memory->is_known = true;
    memory->raised = raised;
    memory->reclosed = memory->reclosed && raised;
}

static void follow_position(struct watched *watched, enum position position, usec_t now)
{
    struct memory *memory = &watched->memory;
    bool in_trip = memory->owes_trip || (memory->tripped && now < watched->tripped_at + ONE_TRIP);
    if (position == POSITION_OFF && watched->position == POSITION_ON && !in_trip) {
        watched->opened_at = now;
        watched->opened_wall = clock_wall();
    } else if (position == POSITION_ON && watched->position == POSITION_OFF) {
        if (memory->owes_trip)
            announce_trip(watched, CAUSE_UNKNOWN);
        if (watched->opened_at != NEVER)
            release_opening(watched);
        reporter_add_event(watched->reporter, EVENT_CLOSED, clock_wall());
        watched->checked_since = now;
        in_trip = false;
    }
    if (position != POSITION_UNKNOWN)
        watched->position = position;
    if (position == POSITION_ON && !in_trip &&
        (memory->tripped || (memory->raised && !memory->reclosed))) {
        memory->tripped = false;
        memory->reclosed = memory->raised;
        reporter_save(watched->reporter);
    }
}

/* A new cause shows a trip that was reset unseen, or that another has followed. A later status must
 * first rule out that it is one which happens just now. */
static void check_causes(struct watched *watched, usec_t now)
{
    const struct memory *memory = &watched->memory;
    uint32_t shown;
    if (!require_cause(watched, watched->checked_since, now))
        return;
    bool is_read = signals_causes(unit_image(watched->unit), &shown);
    bool is_new = memory->knows_causes && (shown & ~memory->old_causes);
    usec_t read_at = unit_last_pass(watched->unit, GROUP_LOG)->started;
    if (is_new && !unit_require_status(watched->unit, read_at + ONE_TRIP, WORK_TRIP, now))
        return;
    watched->checked_since = NEVER;
    /* The trip unit of an open breaker may have no supply, and so show no cause. */
    if (is_new)
        begin_trip(watched, true, now);
    else if (is_read && (shown || watched->position == POSITION_ON))
        remember_causes(watched, true, shown);
}

static void tick(void *family, usec_t now)
{
    struct watched *watched = family;
    if (watched->memory.owes_trip && watched->tripped_at == LONG_AGO)
        time_trip(watched, now);
    if (unit_readiness(watched->unit) == UNIT_READY) {
        const struct status *status = unit_status(watched->unit);
        follow_bits(watched, status, now);
        follow_position(watched, status->position, now);
        if (watched->in_sight && watched->checked_since != NEVER && !watched->memory.owes_trip)
            check_causes(watched, now);
        if (!watched->has_listed)
            report_list(watched);
    } else {
        watched->in_sight = false;
    }
    if (watched->memory.owes_trip)
        settle_trip(watched, now);
    if (watched->opened_at != NEVER && now >= watched->opened_at + ONE_TRIP)
        release_opening(watched);
    else if (watched->opened_at != NEVER)
        unit_wake_at(watched->unit, watched->opened_at + ONE_TRIP);
}

static void fill_state(const void *family, struct device_state *state)
{
    const struct watched *watched = family;
    state->status_word = unit_status(watched->unit)->word;
    state->tripped = watched->memory.tripped && state->position != POSITION_ON;
}

const struct driver watched_breaker_driver = {
    .decode_status = decode_status,
    .explains_zero = explains_zero,
    .create = create,
    .restore = restore,
    .save = save,
    .tick = tick,
    .fill_state = fill_state,
    .inherit = inherit,
};
