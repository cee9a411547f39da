/* What must be read of a unit that is new or back, before its status is believed. */
#include "devices/polling/parts.h"
#include "profile/trip_log.h"

bool first_look_is_empty(const struct unit *unit)
{
    struct trip_record newest;
    return !unit->position.has_status && !unit->position.recalls_log &&
           unit->profile->record_count > 0 &&
           trip_record_read_header(&unit->reader.image, 0, &newest) &&
           trip_record_is_empty(&newest);
}

/* A blank controller shows an empty log too. So it must show one twice, and life in between. */
static bool require_true_emptiness(struct unit *unit, usec_t since, usec_t now)
{
    typeof(unit->position.empty_look) *look = &unit->position.empty_look;
    if (look->at < since)
        *look = (typeof(*look)){unit->tasks[GROUP_NEWEST_HEADER].last.started, NEVER};
    if (look->life_at == NEVER && !readiness_require_life(unit, look->at + 1, WORK_TRIP, now))
        return false;
    look->life_at = MIN(look->life_at, now);
    return groups_require_check(unit, GROUP_NEWEST_HEADER, look->life_at, WORK_TRIP, now);
}

/* A unit that is back may be another one. And the newest record is read before the first position,
 * so that a trip after that position is never taken for history. */
bool require_introduction(struct unit *unit, usec_t now)
{
    const struct last_pass *header = &unit->tasks[GROUP_NEWEST_HEADER].last;
    if (!profile_has_position(unit->profile) &&
        !readiness_require_life(unit, unit->position.candidate.first_at, WORK_TRIP, now))
        return false;
    if (unit->presence.readiness == UNIT_CHECKING &&
        !groups_require_check(unit, GROUP_NAMEPLATE, unit->presence.identity_stale_before,
                              WORK_TRIP, now))
        return false;
    usec_t since = unit->position.has_status ? unit->created : unit->presence.identity_stale_before;
    if (!groups_require_check(unit, GROUP_NEWEST_HEADER, since, WORK_TRIP, now))
        return false;
    if (first_look_is_empty(unit))
        return require_true_emptiness(unit, since, now);
    if (unit->position.candidate.last_at >= header->started)
        return true;
    unit->position.demand = WORK_TRIP;
    return false;
}
