/* Each event tells of one thing that happened, and gives its source. */
#include "engine/story.h"
#include "judge/judge.h"
#include "site/host.h"

/* An opening becomes `opened` no sooner than this, if the log cannot be read. */
#define WAIT_FOR_LOG (10 * SECOND)

static bool passes_for_opened(const struct move *move, usec_t seen_at)
{
    bool was_known = move->trip->announced_at != NEVER && move->trip->told_at < seen_at;
    return move->trip->duty != DUTY_ANNOUNCE || move->near_write || move->in_a_tangle ||
           (move->troubled && !was_known && sim_now >= move->at + WAIT_FOR_LOG);
}

static bool has_source(const struct move *move, bool by_command)
{
    if (by_command)
        return move->agent == BY_COMMAND || move->near_write;
    return move->agent != BY_COMMAND || move->troubled;
}

static const char *judge_switching(struct acb *acb, const struct payload *event, bool open)
{
    usec_t time = payload_time(event), horizon = site_horizon(acb, time);
    uint64_t id = payload_hash(payload_get(event, "id"));
    bool by_command = payload_is(payload_get(event, "source"), "command");
    const char *complaint = "`opened` or `closed`, but it did not move";
    struct move *match = NULL;
    for (int i = acb->move_count - 1; i > 0; i--)
        if (acb->moves[i].event_id == id || acb->moves[i].earlier_event_id == id)
            return NULL;
    /* The oldest that fits leaves the most for later events. A trip is the last resort. */
    for (int i = acb->move_count - 1; i > 0 && judge_move_end(acb, &acb->moves[i]) >= horizon;
         i--) {
        struct move *move = &acb->moves[i];
        if (move->open != open || move->at > time)
            continue;
        move->has_event = true;
        if (move->event_id && !move->event_in_doubt)
            continue;
        if (move->trip && !passes_for_opened(move, time))
            complaint = "`opened`, but it was a trip";
        else if (!has_source(move, by_command))
            complaint = "`opened` or `closed` has the wrong source";
        else if (!match || match->trip || !move->trip)
            match = move;
    }
    if (!match)
        return complaint;
    /* One that waited while two breakers exchanged their names may be the other's. */
    match->event_in_doubt = !match->event_id && host_had_name(acb, acb->name, time);
    match->earlier_event_id = match->event_id;
    match->event_id = id;
    sheet->counts.excuses[EXCUSE_OPENED] += match->trip != NULL;
    return NULL;
}

static bool was_asked_for(const struct acb *acb, int fact, int64_t value)
{
    for (EACH_RECENT_ORDER(order, acb))
        for (int i = 0; order->writes > 0 && i < order->key_count; i++)
            if (order->keys[i].fact == fact && order->keys[i].value == value)
                return true;
    return false;
}

static const char *judge_setting_change(struct acb *acb, const struct payload *event)
{
    int fact = 0;
    while (!payload_is(payload_get(event, "setting"), facts[fact].key))
        if (++fact == SETTINGS_END)
            return "`setting_changed` for no setting";
    usec_t time = payload_time(event), horizon = site_horizon(acb, time);
    uint64_t id = payload_hash(payload_get(event, "id"));
    int64_t before = payload_fact(payload_get(event, "old"), fact);
    int64_t after = payload_fact(payload_get(event, "new"), fact);
    for (int i = 0; i < acb->past[fact].count; i++)
        if (acb->past[fact].changes[i].event_id == id)
            return NULL;
    struct change *change = judge_held(acb, fact, after, horizon, time);
    while (change && change->event_id)
        change = judge_held(acb, fact, after, horizon, change->at - 1);
    /* A write may have restored, unknowingly, the value that the event tells of. */
    struct change *earlier = change ? judge_held(acb, fact, after, horizon, change->at - 1) : NULL;
    if (earlier && !earlier->event_id && earlier->agent == BY_PANEL &&
        change->agent == BY_COMMAND && payload_is(payload_get(event, "source"), "external"))
        change = earlier;
    if (!change || before == after || !judge_held(acb, fact, before, 0, change->at - 1))
        return "`setting_changed`, but it did not change so";
    change->event_id = id;

    bool true_source = payload_is(payload_get(event, "source"), "command")
                           ? change->agent == BY_COMMAND || was_asked_for(acb, fact, after)
                           : change->agent != BY_COMMAND || !was_asked_for(acb, fact, after) ||
                                 acb->trouble_until >= change->at;
    return true_source ? NULL : "`setting_changed` has the wrong source";
}

static const char *complaint_of(struct acb *acb, const struct payload *event)
{
    struct slice type = payload_get(event, "event_type");
    if (!acb)
        return "an event comes under a name that no breaker had";
    if (payload_is(type, "trip"))
        return judge_trip_event(acb, event);
    if (payload_is(type, "opened") || payload_is(type, "closed"))
        return judge_switching(acb, event, payload_is(type, "opened"));
    return payload_is(type, "setting_changed") ? judge_setting_change(acb, event) : NULL;
}

void judge_event(int name, const struct payload *event)
{
    /* One that waited through a change of names may bear any name that it had meanwhile. */
    struct acb *then = host_acb_named(name, payload_time(event) - MSEC);
    struct acb *now = host_acb_named(name, sim_now), *acb = then ? then : now;
    const char *complaint = complaint_of(acb, event);
    for (EACH_ACB(other))
        if (complaint && other != acb && host_had_name(other, name, payload_time(event)) &&
            !complaint_of(other, event))
            complaint = NULL;
    if (complaint)
        story_fail(payload_is(payload_get(event, "event_type"), "trip") ? RULE_TRIP : RULE_EVENT,
                   acb ? acb->label : NULL, complaint, NULL);
}

void judge_no_event_is_missing(struct acb *acb)
{
    for (int i = 1; i < acb->move_count; i++) {
        const struct move *move = &acb->moves[i];
        bool in_plain_view = !move->troubled && !move->murky && move->reads >= 3 &&
                             judge_move_end(acb, move) > move->at + 3 * SECOND + 4 * site.timeout;
        if (in_plain_view && !move->has_event &&
            (move->agent == BY_PANEL || move->agent == BY_COMMAND))
            story_fail(RULE_EVENT, acb->label, "no `%s` for its move at %.3f",
                       move->open ? "opened" : "closed", to_seconds(move->at));
    }
}
