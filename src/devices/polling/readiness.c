/* Whether a unit is there, and ready to be believed. */
#include "base/log.h"
#include "devices/polling/parts.h"

/* A unit that was not asked for this long may be another one by now. */
#define TIME_FOR_A_SWAP (12 * SECOND)

enum {
    MISSES_OF_A_RESTART = 2, /* one is noise; with more, the controller may have started anew */
    MISSES_UNTIL_OFFLINE = 3
};

enum readiness unit_readiness(const struct unit *unit)
{
    return unit->presence.readiness;
}

bool unit_is_offline(const struct unit *unit)
{
    return unit->presence.readiness == UNIT_SILENT || unit->presence.readiness == UNIT_CHECKING;
}

usec_t unit_ready_since(const struct unit *unit)
{
    return unit->presence.ready_since;
}

bool unit_has_port(const struct unit *unit)
{
    return !unit->presence.port_down;
}

static void go_offline(struct unit *unit, enum readiness readiness, const char *why, usec_t now)
{
    if (!unit_is_offline(unit))
        log_warning("%s: offline: %s", unit->config->name, why);
    unit->presence.readiness = readiness;
    unit->position.state = POSITION_UNTRUSTED;
    groups_restart(unit, now);
}

void unit_set_port(struct unit *unit, bool usable, usec_t now)
{
    unit->presence.port_down = !usable;
    if (!usable)
        go_offline(unit, UNIT_SILENT, "its port is not available", now);
    unit->presence.misses = 0;
    unit->position.asked_at = LONG_AGO;
}

static struct error explain_miss(const struct unit *unit, const struct reply *reply)
{
    struct error why;
    bool lacks_status = reply->exception <= EXCEPTION_BAD_VALUE;
    if (reply->outcome == OUTCOME_TIMEOUT && reply->exception)
        error_format(&why, "no reply from address %u, with exception %02X (%s)", unit->address,
                     reply->exception, exception_name(reply->exception));
    else if (reply->outcome == OUTCOME_TIMEOUT)
        error_format(&why, "no reply from address %u", unit->address);
    else if (reply->outcome == OUTCOME_EXCEPTION && lacks_status)
        error_format(&why,
                     "address %u refuses to give its %s, with exception %02X (%s): is it a %s?",
                     unit->address, profile_has_position(unit->profile) ? "status" : "measurements",
                     reply->exception, exception_name(reply->exception), unit->profile->title);
    else if (reply->outcome == OUTCOME_EXCEPTION)
        error_format(&why, "address %u answers with exception %02X (%s)", unit->address,
                     reply->exception, exception_name(reply->exception));
    else
        error_format(&why, "no usable reply from address %u (error kind: %s)", unit->address,
                     outcome_names[reply->outcome]);
    return why;
}

void readiness_take_miss(struct unit *unit, const struct reply *reply)
{
    struct presence *presence = &unit->presence;
    presence->identity_stale_before = reply->ended;
    presence->misses += presence->misses < UINT16_MAX;
    if (presence->misses >= MISSES_OF_A_RESTART)
        unit->position.state = POSITION_UNTRUSTED;
    if (presence->misses >= MISSES_UNTIL_OFFLINE && presence->readiness != UNIT_SILENT)
        go_offline(unit, UNIT_SILENT, coverage_explain(unit, explain_miss(unit, reply).message),
                   reply->ended);
}

void readiness_take_values(struct unit *unit, usec_t now)
{
    struct presence *presence = &unit->presence;
    if (presence->answered_at && now - presence->answered_at > TIME_FOR_A_SWAP &&
        unit->asked != GROUP_NAMEPLATE) {
        presence->identity_stale_before = now;
        /* A pass that was begun before would mix the registers of two units. But on a bus so slow
         * that this is only its next turn, passes must go on, or none would ever end. */
        for (enum group group = 0; presence->misses > 0 && group < GROUP_COUNT; group++)
            unit->tasks[group].running &= unit->tasks[group].started > now - TIME_FOR_A_SWAP;
    }
    presence->answered_at = now;
}

void readiness_take_answer(struct unit *unit, usec_t now)
{
    struct presence *presence = &unit->presence;
    if (presence->readiness == UNIT_SILENT || presence->misses >= MISSES_OF_A_RESTART) {
        blanks_interrupt(&unit->blanks);
        unit->blanks.starting_until = now + BLANK_TIME;
    }
    if (presence->readiness == UNIT_SILENT)
        go_offline(unit, UNIT_CHECKING, "it is being checked", now);
    presence->misses = 0;
}

static void begin_checking(struct unit *unit, const char *why, usec_t now)
{
    if (unit->presence.readiness != UNIT_CHECKING)
        unit->blanks.starting_until = MAX(unit->blanks.starting_until, now + BLANK_TIME);
    go_offline(unit, UNIT_CHECKING, why, now);
    unit->life_wanted_since = now;
    unit->position.held_until = now + BLANK_RETRY;
    for (enum group group = 0; group < GROUP_COUNT; group++)
        unit->tasks[group].held_until = now + BLANK_RETRY;
    unit_wake_at(unit, now + BLANK_RETRY);
}

void readiness_take_blank(struct unit *unit, usec_t now)
{
    begin_checking(unit,
                   coverage_explain(unit, "its registers read blank, as while a controller starts"),
                   now);
}

void unit_doubt_status(struct unit *unit, usec_t now)
{
    begin_checking(unit,
                   "its status reads 0, and the current does not bear that out; it is believed if "
                   "it lasts 7 s",
                   now);
}

void readiness_take_status(struct unit *unit, usec_t now)
{
    if (unit->presence.readiness == UNIT_READY)
        return;
    if (unit_is_offline(unit))
        log_notice("%s: online again", unit->config->name);
    unit->presence.readiness = UNIT_READY;
    unit->presence.ready_since = now;
}

bool readiness_require_life(struct unit *unit, usec_t since, enum work work, usec_t now)
{
    /* Offline, it may be the nameplate that is blank for good. */
    const enum group places[] = {unit_is_offline(unit) ? GROUP_LIVE : GROUP_NAMEPLATE, GROUP_COMMS,
                                 GROUP_LIVE};
    if (unit->blanks.life_at >= since)
        return true;
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        const struct task *task = &unit->tasks[places[i]];
        if (task->set.count > 0 && task->tried < since)
            return groups_require_check(unit, places[i], since, work, now);
    }
    readiness_take_blank(unit, now);
    return false;
}
