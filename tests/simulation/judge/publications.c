/* Positions, measurements and settings: each was true, and in the end each is. */
#include <stdlib.h>
#include <string.h>

#include "engine/story.h"
#include "judge/judge.h"
#include "site/host.h"

struct state {
    bool present, open, tripped, locked_out;
};

/* What a client has for each name. */
static struct retained {
    bool online;
    struct state state;
    int64_t values[FACT_COUNT];
    int record_count;
    usec_t measured_at;
} retained[MAX_NAMES];

/* What was last said of each breaker. It may be said again after it has ceased to be true. */
static struct said {
    struct state state;
    int move; /* the earliest that the position can stem from */
    int64_t values[FACT_COUNT];
    bool has_value[FACT_COUNT];
} said[MAX_ACBS];

struct change *judge_held(const struct acb *acb, int fact, int64_t value, usec_t from, usec_t to)
{
    for (int i = acb->past[fact].count - 1; i >= 0; i--) {
        struct change *change = &acb->past[fact].changes[i];
        if (change->at <= to && change->value == value)
            return change;
        if (change->at < from)
            break;
    }
    return NULL;
}

usec_t judge_move_end(const struct acb *acb, const struct move *move)
{
    return move == acb_last_move(acb) ? NEVER : move[1].at;
}

bool judge_was_in_position(const struct acb *acb, bool open, usec_t from, usec_t to)
{
    for (int i = acb->move_count - 1; i >= 0 && judge_move_end(acb, &acb->moves[i]) > from; i--)
        if (acb->moves[i].at <= to && acb->moves[i].open == open)
            return true;
    return false;
}

static void take_facts(struct acb *acb, const struct payload *payload, int first, int end)
{
    bool measured = first == NAMEPLATE_END;
    struct said *last = &said[acb->index];
    /* Telemetry bears the time of its first read. */
    usec_t time = measured ? payload_time(payload) : sim_now;
    usec_t from = site_horizon(acb, time) - (measured ? site.interval : 0);
    for (int fact = first; fact < end; fact++) {
        int64_t value = payload_fact(payload_get(payload, facts[fact].key), fact);
        retained[acb->name].values[fact] = value;
        if (value == VALUE_NULL)
            continue;
        bool repeated = !measured && last->has_value[fact] && last->values[fact] == value;
        if (!repeated && !judge_held(acb, fact, value, from, sim_now))
            story_fail(RULE_VALUE, acb->label,
                       fact >= ACTIVE_ENERGY  ? "the counter %s was never %s of late"
                       : measured             ? "the measurement %s was never %s of late"
                       : fact >= SETTINGS_END ? "the nameplate's %s was never %s of late"
                                              : "the setting %s was never %s of late",
                       facts[fact].key, fact_spell(fact, value).text);
        last->has_value[fact] = true;
        last->values[fact] = value;
        if (sim_now >= acb->absent_until && (time >= acb->blackout_until || !measured))
            acb->known[fact] = value;
    }
    if (measured)
        retained[acb->name].measured_at = time;
}

/* The published positions must follow the true ones in order, though they may skip some. */
static void follow_position(const struct acb *acb, bool open, usec_t time)
{
    int *index = &said[acb->index].move;
    usec_t horizon = site_horizon(acb, time);
    while (*index < acb->move_count &&
           (acb->moves[*index].open != open || judge_move_end(acb, &acb->moves[*index]) < horizon))
        ++*index;
    if (*index == acb->move_count || acb->moves[*index].at > time)
        story_fail(RULE_VALUE, acb->label, "it is published as %s, which it was not",
                   open ? "open" : "closed");
}

static bool may_have_tripped(const struct acb *acb, usec_t time)
{
    usec_t horizon = site_horizon(acb, time);
    for (int i = acb->move_count - 1; i >= 0 && judge_move_end(acb, &acb->moves[i]) >= horizon; i--)
        if (acb->moves[i].open && (acb->moves[i].agent == BY_TRIP || acb->moves[i].murky))
            return true;
    return acb->writing;
}

static void take_state(struct acb *acb, const struct payload *payload)
{
    struct state *last = &said[acb->index].state;
    struct slice position = payload_get(payload, "position");
    usec_t time = payload_time(payload);
    struct state state = {.present = !payload_is(position, "null"),
                          .open = payload_is(position, "open"),
                          .tripped = payload_is(payload_get(payload, "tripped"), "true"),
                          .locked_out = payload_is(payload_get(payload, "locked_out"), "true")};
    retained[acb->name].state = state;
    if (!state.present)
        return;
    int64_t word = payload_number(payload_get(payload, "status_word"));
    if (word != VALUE_NULL && word != (state.open ? 32000 : 0) &&
        !(acb->na8 && state.open && word == 48000))
        story_fail(RULE_VALUE, acb->label,
                   "a status_word is published that it never had in that position");
    if (!last->present || state.open != last->open)
        follow_position(acb, state.open, time);
    if (state.tripped && !last->tripped && !(state.open && may_have_tripped(acb, time)))
        story_fail(RULE_VALUE, acb->label, "it is published as tripped, which it was not");
    if (state.locked_out && !last->locked_out && !acb->may_be_locked)
        story_fail(RULE_VALUE, acb->label, "it is locked out without a trip");
    *last = state;
}

static void take_device_topic(struct acb *acb, const char *leaf, const struct payload *payload)
{
    if (strcmp(leaf, "state") == 0)
        take_state(acb, payload);
    else if (strcmp(leaf, "trips") == 0)
        retained[acb->name].record_count = judge_trip_list(acb, payload);
    else if (strcmp(leaf, "settings") == 0)
        take_facts(acb, payload, 0, SETTINGS_END);
    else if (strcmp(leaf, "info") == 0)
        take_facts(acb, payload, SETTINGS_END, NAMEPLATE_END);
    else if (strcmp(leaf, "telemetry") == 0)
        take_facts(acb, payload, NAMEPLATE_END, FACT_COUNT);
}

void judge_publication(const char *topic, const char *text)
{
    char *leaf;
    struct payload payload;
    sheet->counts.publications++;
    topic += strlen("site/");
    int name = (int)strtol(topic + 1, &leaf, 10);
    if (*leaf++ != '/')
        return;
    struct acb *acb = host_acb_named(name, sim_now);
    bool is_event = strcmp(leaf, "event") == 0, is_result = strcmp(leaf, "result") == 0;
    if (story_detail == STORY_ALL || is_event || is_result || strlen(text) < 150)
        STORY(acb ? acb->label : NULL, "< %s %s", topic, text);
    else
        STORY(acb ? acb->label : NULL, "< %s", topic);

    if (strcmp(leaf, "availability") == 0) {
        retained[name].online = strcmp(text, "online") == 0;
        return;
    }
    payload_split(*text ? text : "{}", &payload);
    if (is_event)
        judge_event(name, &payload);
    else if (is_result)
        judge_result(name, &payload);
    else if (acb && *text)
        take_device_topic(acb, leaf, &payload);
    else if (strcmp(leaf, "state") == 0)
        retained[name].state.present = false;
}

void judge_steady(struct acb *acb)
{
    const struct retained *shown = &retained[acb->name];
    const struct move *move = acb_last_move(acb);
    bool tripped = move->agent == BY_TRIP;
    bool trip_is_clear =
        !move->trip || move->trip->duty == DUTY_ANNOUNCE || move->trip->flagged_at != NEVER;
    if (!shown->online)
        story_fail(RULE_CONVERGES, acb->label, "it answers, but stays offline");
    if (!shown->state.present || shown->state.open != acb->open)
        story_fail(RULE_CONVERGES, acb->label, "its position stays wrong");
    if (!move->murky && trip_is_clear && shown->state.tripped != tripped)
        story_fail(RULE_CONVERGES, acb->label,
                   tripped ? "`tripped` stays false after a trip"
                           : "`tripped` stays true after an opening that was no trip");
}

static void judge_calm_lockout(const struct acb *acb)
{
    bool shown = retained[acb->name].state.locked_out;
    const struct move *move = acb_last_move(acb);
    if (acb->permits & MAY_CLOSE) {
        const char *reason = judge_lockout(acb, sim_now);
        if (reason && !shown)
            story_fail(RULE_CONVERGES, acb->label, "`locked_out` stays false after %s", reason);
    } else if (!acb->open && shown) {
        story_fail(RULE_CONVERGES, acb->label,
                   "it is closed and cannot be acknowledged, but stays locked out");
    } else if (move->trip && move->trip->announced_at != NEVER && !move->trip->lockout_void &&
               !move->murky && !shown) {
        story_fail(RULE_CONVERGES, acb->label, "it stands tripped, but is not locked out");
    }
}

void judge_calm(struct acb *acb)
{
    const struct retained *shown = &retained[acb->name];
    judge_no_trip_is_missing(acb);
    judge_steady(acb);
    judge_calm_lockout(acb);
    judge_no_event_is_missing(acb);
    judge_all_answered(acb);
    if (site.online_for_systemd != site.acb_count)
        story_fail(RULE_CONVERGES, acb->label, "systemd is told that only %d are online",
                   site.online_for_systemd);
    if (MAX(shown->measured_at, acb->trouble_until) < sim_now - 2 * site.interval - site_patience())
        story_fail(RULE_CONVERGES, acb->label, "its telemetry has stopped");
    /* A long interval may not have come round since the storm. */
    int end = site.interval < 10 * SECOND ? FACT_COUNT : NAMEPLATE_END;
    for (int fact = 0; fact < end; fact++)
        if (shown->values[fact] != acb_value(acb, fact))
            story_fail(RULE_CONVERGES, acb->label, "%s stays %s, but is %s", facts[fact].key,
                       fact_spell(fact, shown->values[fact]).text,
                       fact_spell(fact, acb_value(acb, fact)).text);
    int count = 0;
    while (count < LOG_SLOTS && acb->log[count])
        count++;
    if (shown->record_count != count)
        story_fail(RULE_CONVERGES, acb->label, "`trips` keeps %d records, but the log has %d",
                   shown->record_count, count);
    acb->swap_unseen = acb->log_broken = false;
    acb->watched_since = MIN(acb->watched_since, sim_now - MINUTE);
}
