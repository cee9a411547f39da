/* `tripped` and `locked_out`, and the trip flag that some breakers have in their status. */
#include "devices/breaker/parts.h"

bool lockout_holds(const struct breaker *breaker)
{
    return breaker->memory.locked_out || candidates_lock_out(breaker);
}

void lockout_begin(struct breaker *breaker, usec_t now)
{
    breaker->memory.locked_out = true;
    breaker->tripped_at = now;
    reporter_save(breaker->reporter);
}

bool lockout_end(struct breaker *breaker)
{
    bool was_locked = lockout_holds(breaker);
    candidates_end_lockout(breaker);
    breaker->memory.locked_out = false;
    if (was_locked)
        reporter_save(breaker->reporter);
    return was_locked;
}

void lockout_tick(struct breaker *breaker, usec_t now)
{
    struct breaker_memory *memory = &breaker->memory;
    if (memory->flag == FLAG_EXPECTED
            ? unit_has_status(breaker->unit, breaker->tripped_at + ONE_TRIP)
            : memory->flag == FLAG_WITHOUT_RECORD && !openings_any_flagged(&breaker->openings)) {
        memory->flag = breaker->status.tripped ? FLAG_SET : FLAG_CLEAR;
        reporter_save(breaker->reporter);
    }
    if (breaker->status.position != POSITION_ON)
        return;

    if (memory->tripped) {
        memory->tripped = false;
        reporter_save(breaker->reporter);
    }
    /* Where nobody may close or acknowledge, closing it on site is the acknowledgement. */
    if (lockout_holds(breaker) && !(unit_config(breaker->unit)->allow & PERMITS(PERMIT_CLOSE)) &&
        unit_require_status(breaker->unit, breaker->tripped_at + 1, WORK_FOLLOW, now))
        lockout_end(breaker);
}

bool lockout_follow_flag(struct breaker *breaker, const struct status *before, usec_t now)
{
    struct breaker_memory *memory = &breaker->memory;
    const struct status *status = &breaker->status;
    enum trip_flag was = memory->flag;
    bool is_open = status->position == POSITION_OFF,
         is_first = before->position == POSITION_UNKNOWN;
    bool was_down = is_first ? was == FLAG_CLEAR : !before->tripped;
    if (status->tripped && was_down && was != FLAG_EXPECTED)
        breaker->flag_rose_at = now;
    if (was != FLAG_WITHOUT_RECORD && (was != FLAG_EXPECTED || status->tripped))
        memory->flag = status->tripped ? FLAG_SET : FLAG_CLEAR;

    /* While it was out of sight, it has been reset, and perhaps closed and opened again. */
    if (before->tripped && !status->tripped && breaker->back_since == now) {
        memory->tripped = false;
        reporter_save(breaker->reporter);
    }

    /* After a restart, the wait for the record begins again. */
    bool lacks_record = is_first && was == FLAG_WITHOUT_RECORD;
    /* A flag that was up long before a command opened the breaker is from an earlier trip. */
    bool has_risen = now - breaker->flag_rose_at <= ONE_TRIP;
    bool by_command = before->position == POSITION_ON && unit_was_commanded(breaker->unit);
    if (status->tripped && is_open && !memory->tripped &&
        (has_risen || (before->position != POSITION_OFF && !by_command))) {
        lacks_record = lacks_record || has_risen;
        breaker->flag_rose_at = LONG_AGO;
        memory->tripped = true;
        lockout_begin(breaker, now);
    } else if (is_open && breaker->flag_rose_at == now) {
        /* It was closed unseen after the last trip, and has tripped again. */
        breaker->flag_rose_at = LONG_AGO;
        lockout_begin(breaker, now);
    }
    if (lacks_record)
        memory->flag = FLAG_WITHOUT_RECORD;
    if (memory->flag != was)
        reporter_save(breaker->reporter);
    return lacks_record;
}
