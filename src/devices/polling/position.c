/* When a status that was read is believed. A sound frame can be the wrong one, so a change must be
 * read twice. And a status of 0, which means closed or stopped, is also what a blank controller
 * gives, so it needs proof. */
#include "base/text.h"
#include "devices/polling/parts.h"
#include "profile/trip_log.h"

/* A controller measures a current some time after it has begun to flow. */
#define CURRENT_SHOWS_WITHIN SECOND
/* The end of the time in which a change is expected is for seeing it, not for making it. */
#define USUAL_TIME_TO_SEE (3 * SECOND)

void position_init(struct position_watch *position)
{
    *position = (struct position_watch){.read_at = LONG_AGO,
                                        .wavered_at = LONG_AGO,
                                        .closing_until = LONG_AGO,
                                        .empty_look.at = LONG_AGO,
                                        .fault_may_end_until = LONG_AGO,
                                        .expected_until = {LONG_AGO, LONG_AGO, LONG_AGO},
                                        .asked_at = LONG_AGO,
                                        .demand = WORK_COUNT};
}

const struct status *unit_status(const struct unit *unit)
{
    return unit->position.has_status ? &unit->position.status : NULL;
}

bool unit_was_commanded(const struct unit *unit)
{
    return unit->position.commanded;
}

void unit_expect_position(struct unit *unit, enum position position, usec_t until)
{
    unit->position.expected_until[position] = until;
}

void unit_expect_no_fault(struct unit *unit, usec_t until)
{
    unit->position.fault_may_end_until = until;
    unit_expect_position(unit, POSITION_OFF, until);
}

void unit_recall_fault(struct unit *unit)
{
    unit->position.recalls_fault = true;
}

void unit_recall_log(struct unit *unit)
{
    unit->position.recalls_log = true;
}

void unit_note_closing(struct unit *unit, usec_t done_by)
{
    unit->position.closing_until = done_by;
}

usec_t unit_may_have_moved_at(const struct unit *unit)
{
    return MAX(unit->position.wavered_at, unit->position.closing_until);
}

bool unit_opened_during_first_look(const struct unit *unit)
{
    return unit->position.opened_during_first_look;
}

usec_t unit_status_asked_at(const struct unit *unit)
{
    return unit->position.asked_at;
}

usec_t unit_status_read_at(const struct unit *unit)
{
    return unit->position.read_at;
}

bool unit_has_status(const struct unit *unit, usec_t since)
{
    return unit->position.state == POSITION_STEADY && unit->position.read_at >= since;
}

bool unit_require_status(struct unit *unit, usec_t since, enum work work, usec_t now)
{
    if (unit_has_status(unit, since))
        return true;
    if (now < since)
        unit_wake_at(unit, since);
    else if (unit->position.state != POSITION_CHECKING)
        unit->position.demand = MIN(unit->position.demand, work);
    return false;
}

static bool same_meaning(const struct status *a, const struct status *b)
{
    return a->position == b->position && a->tripped == b->tripped && a->fault == b->fault;
}

static bool is_change(const struct position_watch *position, const struct status *status)
{
    return position->has_status &&
           (!same_meaning(status, &position->status) || status->word != position->status.word);
}

/* A read that was widened, or holds only a part of the status, changes the image unseen. */
bool unit_image_has_status(const struct unit *unit)
{
    const struct register_set *set = &unit->profile->sections[SECTION_STATUS];
    for (size_t i = 0; i < set->count; i++)
        if (!unit->reader.image.cells[set->slots[i]].known)
            return false;
    struct status status = unit->driver->decode_status(&unit->reader.image);
    return unit->position.state == POSITION_STEADY && !is_change(&unit->position, &status);
}

static bool status_is_zero(const struct unit *unit)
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

static bool shows_current(const struct unit *unit, const struct request *request)
{
    size_t first, end;
    profile_slots_in(unit->profile, request->address, request->count, &first, &end);
    for (size_t slot = first; slot < end; slot++)
        if (is_current(unit->profile->registers[slot].field) &&
            !image_is_blank(&unit->reader.image, slot))
            return true;
    return false;
}

/* By the last read of GROUP_LIVE. False if the unit gives no current at all. */
static bool is_unloaded(const struct unit *unit)
{
    const struct register_set *set = &unit->profile->live;
    for (size_t i = 0; i < set->count; i++) {
        const struct cell *cell = &unit->reader.image.cells[set->slots[i]];
        if (is_current(unit->profile->registers[set->slots[i]].field))
            return cell->known && cell->value == 0 &&
                   image_is_blank(&unit->reader.image, set->slots[i]) &&
                   !unit->position.candidate.showed_current;
    }
    return false;
}

/* Whether this look is to settle which records are history, and has found none. */
static bool first_look_is_empty(const struct unit *unit)
{
    struct trip_record newest;
    return !unit->position.has_status && !unit->position.recalls_log &&
           unit->profile->record_count > 0 &&
           trip_record_read_header(&unit->reader.image, 0, &newest) &&
           trip_record_is_empty(&newest);
}

void position_take(struct unit *unit, const struct request *request, usec_t sent)
{
    struct position_watch *position = &unit->position;
    struct status status = unit->driver->decode_status(&unit->reader.image);
    bool trusted = position->state == POSITION_STEADY ||
                   (position->state == POSITION_CHECKING && !position->candidate.after_absence);
    if (trusted && !is_change(position, &status)) {
        if (position->state == POSITION_CHECKING)
            position->wavered_at = sent;
        position->state = POSITION_STEADY;
        position->read_at = sent;
        return;
    }
    if (position->state == POSITION_CHECKING && position->candidate.after_empty_look &&
        position->candidate.showed_current && position->candidate.status.position == POSITION_ON &&
        status.position == POSITION_OFF)
        position->opened_during_first_look = true;
    if (position->state != POSITION_CHECKING || !same_meaning(&status, &position->candidate.status))
        position->candidate =
            (typeof(position->candidate)){.after_absence = !trusted,
                                          .first_at = sent,
                                          .after_empty_look = first_look_is_empty(unit)};
    position->state = POSITION_CHECKING;
    position->candidate.status = status;
    position->candidate.is_zero = status_is_zero(unit);
    position->candidate.shows_current = shows_current(unit, request);
    position->candidate.showed_current |= position->candidate.shows_current;
    position->candidate.reads++;
    position->candidate.last_at = sent;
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
static bool require_introduction(struct unit *unit, usec_t now)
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

/* A breaker that closes with no current, and a regulator that stops or loses its fault, look just
 * like a status that alone is blank. Only a command that asked for it speaks for it. */
static bool lacks_evidence(const struct unit *unit)
{
    const struct position_watch *position = &unit->position;
    const struct status *status = &position->candidate.status;
    bool changed =
        position->has_status ? !same_meaning(status, &position->status) : position->recalls_fault;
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

/* Whether the candidate, a status of 0, is a true one. */
static bool require_true_zero(struct unit *unit, enum work work, usec_t now)
{
    struct position_watch *position = &unit->position;
    bool changed = is_change(position, &position->candidate.status);
    if (!changed && position->candidate.shows_current)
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
            readiness_doubt_status(unit, now);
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

static void accept_candidate(struct unit *unit, usec_t now)
{
    struct position_watch *position = &unit->position;
    enum position reached = position->candidate.status.position;
    if (!position->has_status || reached != position->status.position) {
        /* A bus that was held up shows the change late, but has not shown that it came late. */
        usec_t until = position->expected_until[reached];
        position->commanded = now <= until || (!position->candidate.after_absence &&
                                               position->read_at < until - USUAL_TIME_TO_SEE);
        position->expected_until[reached] = LONG_AGO;
        if (reached == POSITION_ON)
            position->closing_until = LONG_AGO;
    }
    position->state = POSITION_STEADY;
    position->has_status = true;
    position->status = position->candidate.status;
    position->read_at = position->candidate.last_at;
    readiness_take_status(unit, now);
}

void position_tick(struct unit *unit, usec_t now)
{
    struct position_watch *position = &unit->position;
    bool ready = unit->presence.readiness == UNIT_READY;
    enum work work = ready ? WORK_CONFIRM : WORK_TRIP;
    if (position->state != POSITION_CHECKING || (!ready && !require_introduction(unit, now)) ||
        (position->candidate.is_zero && !require_true_zero(unit, work, now)))
        return;
    /* The very first position goes without a second read, if the unit has given no trouble. */
    bool needs_second_read = is_change(position, &position->candidate.status) ||
                             position->candidate.last_at < unit->reader.any_late_reply_until;
    if (needs_second_read && position->candidate.reads < 2)
        position->demand = work;
    else
        accept_candidate(unit, now);
}
