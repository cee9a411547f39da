/* When a status that was read is believed. A sound frame can be the wrong one, so a change must be
 * read twice. */
#include "devices/polling/parts.h"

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

bool status_same_meaning(const struct status *a, const struct status *b)
{
    return a->position == b->position && a->tripped == b->tripped && a->fault == b->fault;
}

bool position_is_change(const struct position_watch *position, const struct status *status)
{
    return position->has_status && (!status_same_meaning(status, &position->status) ||
                                    status->word != position->status.word);
}

/* A read that was widened, or holds only a part of the status, changes the image unseen. */
bool unit_image_has_status(const struct unit *unit)
{
    const struct register_set *set = &unit->profile->sections[SECTION_STATUS];
    for (size_t i = 0; i < set->count; i++)
        if (!unit->reader.image.cells[set->slots[i]].known)
            return false;
    struct status status = unit->driver->decode_status(&unit->reader.image);
    return unit->position.state == POSITION_STEADY && !position_is_change(&unit->position, &status);
}

void position_take(struct unit *unit, const struct request *request, usec_t sent)
{
    struct position_watch *position = &unit->position;
    struct status status = unit->driver->decode_status(&unit->reader.image);
    bool trusted = position->state == POSITION_STEADY ||
                   (position->state == POSITION_CHECKING && !position->candidate.after_absence);
    if (trusted && !position_is_change(position, &status)) {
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
    if (position->state != POSITION_CHECKING ||
        !status_same_meaning(&status, &position->candidate.status))
        position->candidate =
            (typeof(position->candidate)){.after_absence = !trusted,
                                          .first_at = sent,
                                          .after_empty_look = first_look_is_empty(unit)};
    position->state = POSITION_CHECKING;
    position->candidate.status = status;
    position->candidate.is_zero = status_is_zero(unit);
    position->candidate.shows_current = reply_shows_current(unit, request);
    position->candidate.showed_current |= position->candidate.shows_current;
    position->candidate.reads++;
    position->candidate.last_at = sent;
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
    bool needs_second_read = position_is_change(position, &position->candidate.status) ||
                             position->candidate.last_at < unit->reader.any_late_reply_until;
    if (needs_second_read && position->candidate.reads < 2)
        position->demand = work;
    else
        accept_candidate(unit, now);
}
