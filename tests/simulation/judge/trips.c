/* Trip events, the published log, and the lockout. */
#include "engine/story.h"
#include "judge/judge.h"

struct record {
    int64_t cause, duration, currents[4];
    struct slice time;
};

static struct record record_of(const struct payload *payload)
{
    static const char *const currents[] = {"current_l1", "current_l2", "current_l3",
                                           "current_neutral"};
    struct record record = {.cause = payload_number(payload_get(payload, "cause_code")),
                            .duration = payload_number(payload_get(payload, "duration")),
                            .time = payload_get(payload, "breaker_time")};
    for (size_t i = 0; i < COUNT_OF(currents); i++)
        record.currents[i] = payload_number(payload_get(payload, currents[i]));
    return record;
}

/* Each value is the final one, or null. */
static bool describes(const struct record *record, const struct trip *trip)
{
    /* The fault bit may be all that is left of a trip. */
    if (record->cause == 0)
        return trip->had_fault_bit && (trip->duty != DUTY_ANNOUNCE || trip->troubled);
    if (record->cause != trip->cause * 1000 || trip->shown_at == NEVER)
        return false;
    if (record->duration != VALUE_NULL &&
        (trip->duration == 0xFFFF || record->duration != trip->duration * 10))
        return false;
    for (size_t i = 0; i < COUNT_OF(trip->currents); i++)
        if (record->currents[i] != VALUE_NULL &&
            record->currents[i] != trip->currents[i] * trip->factor * 1000)
            return false;
    return payload_is(record->time, "null") || payload_is(record->time, trip->time_text);
}

/* Nulls can make an event fit several trips. Then it is given to the one that needs it most. */
static int claim_of(const struct trip *trip)
{
    if (trip->announced_at != NEVER)
        return trip->announced_vaguely ? 3 : 1;
    if (trip->duty == DUTY_HISTORY)
        return 2;
    return trip->duty != DUTY_ANNOUNCE ? 4 : trip->duration == 0xFFFF ? 6 : 5;
}

/* Whether the gateway cannot know that it has announced this trip, as it lacked the record. */
static bool may_come_twice(const struct acb *acb, const struct trip *trip)
{
    return trip->announced_blindly ? acb->log_broken || acb->clock != CLOCK_RUNS ||
                                         trip->place_unsure || trip->duty == DUTY_UNWATCHED
                                   : trip->announced_vaguely && acb->log_broken;
}

static void take_twice(struct trip *trip)
{
    sheet->counts.excuses[EXCUSE_TWICE]++;
    trip->blind_event_id = trip->event_id;
}

/* An event with nulls does not say which trip it is for. So another may take it over. */
static void pass_on_vague_event(struct acb *acb, struct trip *from)
{
    struct trip *heir = NULL, *twice = NULL;
    for (struct trip *trip = acb->trips; trip < acb->trips + acb->trip_count; trip++) {
        if (trip == from || trip->duty == DUTY_HISTORY || trip->began_at > from->told_at ||
            (!from->announced_blindly && trip->cause != from->cause))
            continue;
        if (trip->announced_at == NEVER && (!heir || heir->duty != DUTY_ANNOUNCE))
            heir = trip;
        else if (trip->announced_blindly && !from->announced_blindly && may_come_twice(acb, trip))
            twice = trip;
    }
    if (!heir && twice)
        take_twice(heir = twice);
    if (!heir)
        return;
    heir->announced_at = from->announced_at;
    heir->told_at = from->told_at;
    heir->noticed_at = MIN(heir->noticed_at, from->noticed_at);
    heir->event_id = from->event_id;
    heir->announced_vaguely = from->announced_vaguely;
    heir->announced_without_currents = from->announced_without_currents;
    heir->announced_blindly = from->announced_blindly;
    from->announced_at = NEVER;
}

const char *judge_trip_event(struct acb *acb, const struct payload *event)
{
    struct record record = record_of(event);
    uint64_t id = payload_hash(payload_get(event, "id"));
    struct trip *match = NULL;
    for (struct trip *trip = acb->trips; trip < acb->trips + acb->trip_count; trip++) {
        if (trip->event_id == id && !trip->announced_vaguely && !describes(&record, trip))
            return "two trips have the same id";
        if (trip->event_id == id || trip->blind_event_id == id)
            return NULL;
        if (trip->began_at <= payload_time(event) + MSEC && describes(&record, trip) &&
            (!match || claim_of(trip) > claim_of(match) ||
             (claim_of(trip) == 4 && claim_of(match) == 4)))
            match = trip;
    }
    if (record.cause == 0 && (!match || match->announced_at != NEVER))
        return "a trip is announced without a record, though none is missing";
    if (!match)
        return "a trip is announced with values that no trip ended up with";
    if (match->announced_vaguely || (match->alike && match->announced_without_currents))
        pass_on_vague_event(acb, match);
    /* Its cause was all that the gateway knew of it, and seven trips cannot be told from eight. */
    bool has_last_place = match->came_last_unread && acb->clock != CLOCK_RUNS;
    bool is_forgotten = has_last_place && match->lockout_void;
    if (match->announced_at != NEVER && !may_come_twice(acb, match) && !is_forgotten)
        return "a trip is announced again under a new id";
    if (match->announced_at != NEVER)
        take_twice(match);
    if (match->duty == DUTY_HISTORY && has_last_place)
        sheet->counts.excuses[EXCUSE_LAST_PLACE]++;
    else if (match->duty == DUTY_HISTORY)
        return "a record from before the gateway's time is announced";
    sheet->counts.excuses[EXCUSE_HISTORY] += match->duty == DUTY_LOOKALIKE;
    match->announced_at = sim_now;
    match->told_at = payload_time(event) + MSEC;
    match->noticed_at = MIN(match->noticed_at, payload_time(event));
    match->event_id = id;
    match->announced_blindly = record.cause == 0;
    match->announced_vaguely = record.duration == VALUE_NULL;
    match->announced_without_currents = record.currents[0] == VALUE_NULL;
    return NULL;
}

static bool is_some_trip(const struct acb *acb, const struct record *record)
{
    for (int i = acb->trip_count - 1; i >= 0; i--)
        if (describes(record, &acb->trips[i]))
            return true;
    return false;
}

int judge_trip_list(struct acb *acb, const struct payload *list)
{
    struct payload records, fields;
    payload_split(payload_get(list, "records").at, &records);
    bool is_this_unit = !acb->swap_unseen;
    for (int i = 0; i < records.count; i++) {
        payload_split(records.values[i].at, &fields);
        struct record record = record_of(&fields);
        if (!is_some_trip(acb, &record))
            story_fail(RULE_VALUE, acb->label,
                       "`trips` lists values that no trip ended up with: %.*s",
                       records.values[i].length, records.values[i].at);
        if (i == 0 && acb->log[0] && record.duration != VALUE_NULL &&
            describes(&record, acb->log[0]))
            is_this_unit = acb->log_known = true;
    }
    if (is_this_unit) {
        acb->swap_unseen = false;
        acb->watched_since = MIN(acb->watched_since, sim_now);
    }
    return records.count;
}

void judge_no_trip_is_missing(const struct acb *acb)
{
    for (const struct trip *trip = acb->trips; trip < acb->trips + acb->trip_count; trip++)
        if (trip->duty == DUTY_ANNOUNCE && trip->announced_at == NEVER)
            story_fail(RULE_TRIP, acb->label,
                       trip->alike ? "the alike trip of %.3f is lost" : "the trip of %.3f is lost",
                       to_seconds(trip->shown_at));
}

void judge_count_missed_trips(const struct acb *acb)
{
    for (const struct trip *trip = acb->trips; trip < acb->trips + acb->trip_count; trip++) {
        sheet->counts.excuses[EXCUSE_UNWATCHED] +=
            trip->announced_at == NEVER && trip->duty == DUTY_UNWATCHED;
        sheet->counts.excuses[EXCUSE_LEFT_LOG] +=
            trip->announced_at == NEVER && trip->duty == DUTY_LEFT_LOG;
    }
}

static usec_t last_acknowledge(const struct acb *acb)
{
    const struct book *book = &books[acb->index];
    for (int i = book->count - 1; i >= 0; i--) {
        const struct order *order = &book->orders[i];
        if (order->verb == VERB_ACKNOWLEDGE && order->right < RIGHT_NONE &&
            order->status != STATUS_REFUSED)
            return order->arrived_at;
    }
    return LONG_AGO;
}

const char *judge_lockout(const struct acb *acb, usec_t shown_by)
{
    usec_t acknowledged_at = last_acknowledge(acb);
    if (acb->history_lost_at != NEVER && acknowledged_at < acb->history_lost_at)
        return "the loss of the journal";
    for (int i = acb->trip_count - 1; i >= 0; i--) {
        const struct trip *trip = &acb->trips[i];
        if (trip->lockout_void || trip->noticed_at <= acknowledged_at)
            continue;
        if (trip->announced_at != NEVER && !trip->announced_blindly)
            return "an announced trip";
        if (trip->duty == DUTY_ANNOUNCE && !trip->announced_blindly && trip->shown_at <= shown_by)
            return "a trip in the log";
        if (trip == acb_last_move(acb)->trip && trip->flagged_at <= shown_by)
            return "a trip that the fault bit shows";
    }
    return NULL;
}
