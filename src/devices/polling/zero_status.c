/* A status of 0 means closed or stopped. It is also what a blank controller gives, so it needs
 * proof. */
#include "base/text.h"
#include "devices/polling/parts.h"

/* A controller measures a current some time after it has begun to flow. */
#define CURRENT_SHOWS_WITHIN SECOND

bool status_is_zero(const struct unit *unit)
{
    const struct register_set *set = &unit->profile->sections[SECTION_STATUS];
    for (size_t i = 0; i < set->count; i++)
        if (unit->reader.image.cells[set->slots[i]].value != 0)
            return false;
    return set->count > 0;
}

static bool is_current(const struct field *field)
{
    return field && field->section == SECTION_MEASUREMENTS && text_equal(field->unit, "A");
}

bool reply_shows_current(const struct unit *unit, const struct request *request)
{
    size_t first, end;
    profile_slots_in(unit->profile, request->address, request->count, &first, &end);
    for (size_t slot = first; slot < end; slot++)
        if (is_current(unit->profile->registers[slot].field) &&
            !image_is_blank(&unit->reader.image, slot))
            return true;
    return false;
}

/* The slot of the current in GROUP_LIVE, or -1. */
static int live_current(const struct unit *unit)
{
    const struct register_set *set = &unit->profile->live;
    for (size_t i = 0; i < set->count; i++)
        if (is_current(unit->profile->registers[set->slots[i]].field))
            return (int)set->slots[i];
    return -1;
}

/* False if the unit gives no current at all. */
static bool current_reads_zero(const struct unit *unit)
{
    const struct image *image = &unit->reader.image;
    int slot = live_current(unit);
    return slot >= 0 && image->cells[slot].known && image->cells[slot].value == 0 &&
           image_is_blank(image, (size_t)slot);
}

static bool is_unloaded(const struct unit *unit)
{
    return current_reads_zero(unit) && !unit->position.candidate.showed_current;
}

bool unit_status_may_be_blank(const struct unit *unit)
{
    return status_is_zero(unit) && unit->position.status.position == POSITION_ON &&
           current_reads_zero(unit);
}

usec_t unit_unloaded_since(const struct unit *unit)
{
    return current_reads_zero(unit)
               ? blanks_steady_since(&unit->blanks,
                                     unit->profile->registers[live_current(unit)].address)
               : NEVER;
}

/* A blank controller shows itself by its nameplate, by the lack of any life, or by the values
 * beside its status. Those are read last, since a blank may end at any moment. */
static bool require_proof(struct unit *unit, usec_t since, enum work work, usec_t now)
{
    if (!groups_require_check(unit, GROUP_NAMEPLATE, since, work, now) ||
        !readiness_require_life(unit, since, work, now))
        return false;
    usec_t after = MAX(unit->tasks[GROUP_NAMEPLATE].last.started, unit->tasks[GROUP_COMMS].tried);
    return groups_require_check(unit, GROUP_LIVE, MAX(since, after), work, now);
}

bool unit_require_proven_status(struct unit *unit, usec_t since, enum work work, usec_t now)
{
    return unit_require_status(unit, since, work, now) &&
           (!status_is_zero(unit) || require_proof(unit, since, work, now));
}

/* At its very first start a breaker is not kept waiting: until its first status is believed, a trip
 * could pass for history. */
static bool may_have_changed_before_start(const struct position_watch *position)
{
    return position->recalls_fault || (position->candidate.status.position == POSITION_ON
                                           ? position->recalls_log
                                           : position->candidate.showed_current);
}

/* A breaker that closes with no current, and a regulator that stops or loses its fault, look just
 * like a status that alone is blank. Only a command that asked for it speaks for it. */
static bool lacks_evidence(const struct unit *unit)
{
    const struct position_watch *position = &unit->position;
    const struct status *status = &position->candidate.status;
    bool changed = position->has_status ? !status_same_meaning(status, &position->status)
                                        : may_have_changed_before_start(position);
    /* Where 0 means open, the current that has ceased speaks for it. */
    bool has_opened = profile_has_signals(unit->profile) && position->has_status &&
                      position->status.position == POSITION_ON &&
                      status->position == POSITION_OFF && is_unloaded(unit);
    bool had_fault = position->has_status ? position->status.fault != 0 : position->recalls_fault;
    usec_t expected_until = had_fault && status->position == POSITION_OFF
                                ? position->fault_may_end_until
                                : position->expected_until[status->position];
    return changed && !has_opened && position->candidate.first_at > expected_until &&
           (status->position == POSITION_OFF || is_unloaded(unit));
}

/* A soft stop looks like a stop that was ignored while the status reads blank. */
static bool stops_under_load(const struct unit *unit)
{
    const struct position_watch *position = &unit->position;
    return position->has_status && position->status.position == POSITION_ON &&
           position->candidate.status.position == POSITION_OFF &&
           position->candidate.shows_current &&
           position->candidate.first_at <= position->expected_until[POSITION_OFF] &&
           position->candidate.last_at < position->candidate.first_at + BLANK_TIME;
}

bool require_true_zero(struct unit *unit, enum work work, usec_t now)
{
    struct position_watch *position = &unit->position;
    bool changed = position_is_change(position, &position->candidate.status);
    if (!changed && position->candidate.shows_current &&
        position->candidate.status.position == POSITION_ON)
        return true;
    if (!require_proof(unit, position->candidate.first_at, work, now)) {
        if (unit->tasks[GROUP_LIVE].tried >
            MAX(unit->tasks[GROUP_LIVE].last.started, position->candidate.first_at))
            readiness_take_blank(unit, now);
        return false;
    }
    if (!unit_is_offline(unit) && lacks_evidence(unit)) {
        usec_t second_look = position->candidate.first_at + CURRENT_SHOWS_WITHIN;
        if (groups_require_check(unit, GROUP_LIVE, second_look, work, now))
            unit_doubt_status(unit, now);
        return false;
    }
    if (stops_under_load(unit)) {
        position->demand = work;
        position->held_until = position->candidate.last_at + BLANK_RETRY;
        return false;
    }
    /* After a restart the status alone may be blank, and then only time can tell. */
    bool suspect = position->candidate.after_absence && (changed || unit_is_offline(unit));
    if (!suspect || position->candidate.last_at >= unit->blanks.starting_until)
        return true;
    if (unit->presence.readiness == UNIT_READY)
        readiness_take_blank(unit, now);
    position->demand = WORK_TRIP;
    position->held_until =
        MIN(position->candidate.last_at + BLANK_RETRY, unit->blanks.starting_until);
    return false;
}
