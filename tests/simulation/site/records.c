/* Trips, and the log of eight records. */
#include <stdio.h>
#include <string.h>

#include "engine/dice.h"
#include "engine/story.h"
#include "site/host.h"
#include "site/site.h"

const uint16_t record_addresses[] = {0x0200, 0x0214, 0x0228, 0x0231,
                                     0x023A, 0x0243, 0x024C, 0x0255};
const uint16_t duration_addresses[] = {0x0213, 0x0227, 0x0230, 0x0239,
                                       0x0242, 0x024B, 0x0254, 0x025D};

static void show_record(struct acb *acb, int slot, const struct trip *trip)
{
    uint16_t *record = &acb->registers[record_addresses[slot]];
    memcpy(record, trip->time, sizeof trip->time);
    record[3] = trip->cause;
    acb->registers[duration_addresses[slot]] = trip->duration;
    for (int i = 0; slot < 2 && i < 4; i++)
        record[slot == 0 && i >= 2 && acb->currents_as_printed ? 14 + i : 8 + i] =
            trip->currents[i];
}

static void show_log(struct acb *acb)
{
    static const struct trip empty;
    for (int slot = 0; slot < LOG_SLOTS; slot++)
        show_record(acb, slot, acb->log[slot] ? acb->log[slot] : &empty);
}

static void leave_log(const struct acb *acb, struct trip *trip)
{
    if (!trip || trip->duty != DUTY_ANNOUNCE || trip->announced_at != NEVER)
        return;
    usec_t in_view = sim_now - MAX(trip->shown_at, acb->trouble_until);
    if (in_view < site_patience() + 5 * site.log_interval)
        trip->duty = DUTY_LEFT_LOG;
}

static void push(struct acb *acb, struct trip *trip)
{
    const struct trip *next_to_go = acb->log[LOG_SLOTS - 2];
    acb->log_broken |= next_to_go && next_to_go->duty != DUTY_HISTORY &&
                       (next_to_go->announced_at == NEVER || next_to_go->announced_vaguely);
    trip->place_unsure =
        !acb->log[0] || (acb->log[0]->place_unsure && acb->log[0]->announced_at == NEVER &&
                         acb->log[0]->duty != DUTY_HISTORY);
    for (int slot = 1; slot < LOG_SLOTS && acb->log[slot - 1] && acb->log[slot]; slot++)
        trip->place_unsure |= strcmp(acb->log[slot]->time_text, acb->log[slot - 1]->time_text) == 0;
    leave_log(acb, acb->log[LOG_SLOTS - 1]);
    for (int slot = LOG_SLOTS - 1; slot > 0; slot--)
        acb->log[slot] = acb->log[slot - 1];
    if (acb->log[LOG_SLOTS - 1])
        acb->log[LOG_SLOTS - 1]->came_last_unread = !acb->log_known || acb->watched_since == NEVER;
    acb->log[0] = trip;
    trip->shown_at = sim_now;
    show_log(acb);
}

void acb_clear_log(struct acb *acb)
{
    for (int slot = 0; slot < LOG_SLOTS; slot++) {
        leave_log(acb, acb->log[slot]);
        acb->log[slot] = NULL;
    }
    show_log(acb);
    acb->cleared_unread = !acb->log_known;
    acb->log_known = false;
    acb->log_broken = true;
    acb->alike_left = 0;
    acb->history_lost_at = NEVER;
}

static uint16_t bcd_pair(int high, int low)
{
    return (high / 10 << 12) | (high % 10 << 8) | (low / 10 << 4) | low % 10;
}

static void stamp(const struct acb *acb, struct trip *trip, int month, int second)
{
    if (acb->clock == CLOCK_UNSET)
        return;
    second = acb->clock == CLOCK_STOPPED ? 4000 : second;
    month = acb->clock == CLOCK_STOPPED ? 1 : month;
    trip->time[0] = bcd_pair(26, month);
    trip->time[1] = bcd_pair(acb->clock_day, second / 3600);
    trip->time[2] = bcd_pair(second / 60 % 60, second % 60);
    snprintf(trip->time_text, sizeof trip->time_text, "2026-%02d-%02dT%02d:%02d:%02d", month,
             acb->clock_day, second / 3600, second / 60 % 60, second % 60);
}

/* No two trips of a site have the same duration or currents, unless they are made alike later. */
static struct trip *add_trip(struct acb *acb)
{
    static int serial;
    static const uint16_t causes[] = {1, 1, 1, 2, 2, 3, 3, 4, 7, 11, 17};
    struct trip *trip = &acb->trips[acb->trip_count++];
    serial++;
    *trip =
        (struct trip){.cause = DICE_PICK(causes),
                      .duration = 1 + serial * 37 % 60000,
                      .currents = {1000 + serial, 6000 + serial, 11000 + serial, 10 + serial % 90},
                      .factor = acb->factor,
                      .troubled = sim_now < acb->unreachable_until + site_patience(),
                      .began_offline = acb->misses_in_a_row > 4,
                      .began_at = sim_now,
                      .shown_at = NEVER,
                      .flagged_at = NEVER,
                      .noticed_at = NEVER,
                      .announced_at = NEVER};
    return trip;
}

void acb_invent_history(struct acb *acb, int count, int duty)
{
    for (int i = 0; i < count; i++) {
        struct trip *trip = add_trip(acb);
        trip->duty = duty;
        stamp(acb, trip, 2, 60 * acb->trip_count);
        push(acb, trip);
    }
}

static int count_unannounced(const struct acb *acb)
{
    int count = acb->writing && acb->writing->shown_at == NEVER;
    for (int slot = 0; slot < LOG_SLOTS && acb->log[slot]; slot++)
        count += acb->log[slot]->duty == DUTY_ANNOUNCE && acb->log[slot]->announced_at == NEVER;
    return count;
}

bool acb_has_unannounced_trip(const struct acb *acb)
{
    const struct trip *last = acb->trip_count > 0 ? &acb->trips[acb->trip_count - 1] : NULL;
    return last && last->duty != DUTY_HISTORY && last->announced_at == NEVER;
}

bool acb_may_trip(const struct acb *acb)
{
    const struct trip *newest = acb->log[0];
    bool waits = newest && (newest->alike || acb->alike_left > 0) &&
                 newest->duty == DUTY_ANNOUNCE && newest->announced_at == NEVER;
    return !acb->open && !acb->writing && !waits && acb->trip_count < MAX_TRIPS - LOG_SLOTS &&
           (count_unannounced(acb) < LOG_SLOTS - 1 || fault_enabled(FAULT_OVERFLOW));
}

static void reclose(void *context)
{
    struct acb *acb = context;
    if (acb->open && !acb->moving && !acb->writing && sim_now >= acb->absent_until)
        acb_move(acb, false, BY_PANEL);
}

static void finish_trip(struct acb *acb)
{
    acb->writing = NULL;
    if (acb->recloses)
        timeline_after(dice_between(5 * MSEC, 100 * MSEC), reclose, acb);
}

static void complete_record(void *context)
{
    struct acb *acb = context;
    STORY(acb->label, "completes the record");
    show_log(acb);
    finish_trip(acb);
}

static void open_contacts(void *context)
{
    struct acb *acb = context;
    struct trip *trip = &acb->trips[acb->trip_count - 1];
    if (acb->open) {
        acb_last_move(acb)->murky = true;
        return;
    }
    acb_move(acb, true, BY_TRIP);
    acb_last_move(acb)->trip = trip;
    trip->had_fault_bit = acb->na8;
    if (acb->na8 && acb->reads_without_fault >= 3)
        trip->flagged_at = sim_now;
    acb->reads_without_fault = 0;
}

static void open_after_record(void *context)
{
    open_contacts(context);
    finish_trip(context);
}

/* Shows the newest record with zeros or the previous record's values in place of some of its own.
 */
static void show_half(struct acb *acb)
{
    static const struct trip zeros;
    const struct trip *filler = acb->log[1] && dice_percent(50) ? acb->log[1] : &zeros;
    /* Behind the header of its twin of the same second, the last record may be unknown yet. */
    if (acb->clock == CLOCK_RUNS && acb->log[1] && acb->log[2] &&
        acb->log[1]->cause == acb->log[2]->cause &&
        strcmp(acb->log[1]->time_text, acb->log[2]->time_text) == 0)
        filler = &zeros;
    struct trip half = *acb->log[0];
    bool lacks_time = dice_percent(25);
    if (lacks_time) {
        filler = filler != &zeros && fault_strikes(FAULT_STALE_TIME, 100) ? filler : &zeros;
        memcpy(half.time, filler->time, sizeof half.time);
    } else {
        half.duration = filler->duration;
        memcpy(half.currents, filler->currents, sizeof half.currents);
    }
    show_record(acb, 0, &half);
    STORY(acb->label, "but %s for its %s", filler == &zeros ? "zeros" : "the last record's values",
          lacks_time ? "time" : "duration and currents");
}

static void log_record(struct acb *acb)
{
    struct trip *trip = acb->writing;
    if (acb->log[LOG_SLOTS - 1] && count_unannounced(acb) > LOG_SLOTS)
        sheet->counts.faults[FAULT_OVERFLOW]++;
    /* With no date, it can pass for a cleared record of which only the cause was ever read. */
    bool passes_for_old = !acb->log[0] && acb->cleared_unread && acb->clock != CLOCK_RUNS;
    if (acb->watched_since == NEVER || passes_for_old)
        trip->duty = DUTY_UNWATCHED;
    push(acb, trip);
    host_check_sight(acb);
    STORY(acb->label, "logs cause %d, duration %.2f, current_l1 %d, time \"%s\"%s", trip->cause,
          trip->duration / 100.0, trip->currents[0] * trip->factor, trip->time_text,
          trip->duty == DUTY_UNWATCHED ? ", unwatched" : "");
}

static void write_record(void *context)
{
    struct acb *acb = context;
    log_record(acb);
    if (!acb->writing->alike && fault_strikes(FAULT_HALF_RECORD, 40)) {
        show_half(acb);
        timeline_after(dice_between(50 * MSEC, 2 * SECOND), complete_record, acb);
    } else {
        finish_trip(acb);
    }
}

static void describe(struct acb *acb, struct trip *trip)
{
    const struct trip *before = acb->log[0];
    stamp(acb, trip, 3, (int)((START_OF_RUN + sim_now) / SECOND));
    if (!before || before->announced_at == NEVER || acb->watched_since == NEVER)
        acb->alike_left = 0;
    if (acb->alike_left > 0) {
        acb->alike_left--;
        trip->alike = fault_strikes(FAULT_ALIKE_RECORDS, 100);
        trip->cause = before->cause;
        trip->duration = before->duration;
    } else if (acb->clock == CLOCK_UNSET && fault_enabled(FAULT_ALIKE_RECORDS) && dice_percent(8)) {
        acb->alike_left = 10;
    } else if (acb->clock == CLOCK_RUNS && before && sim_now > before->shown_at + SECOND &&
               fault_strikes(FAULT_LONG_TRIP, 10)) {
        trip->duration = 0xFFFF;
    }
}

void acb_trip(struct acb *acb)
{
    sheet->counts.trips++;
    acb_lie_at_trip(acb);
    acb->writing = add_trip(acb);
    describe(acb, acb->writing);
    acb->may_be_locked = true;
    acb->recloses = fault_strikes(FAULT_HIDDEN_TRIP, 25);
    if (!fault_strikes(FAULT_LATE_RECORD, 50)) {
        open_contacts(acb);
        write_record(acb);
    } else if (dice_percent(75)) {
        open_contacts(acb);
        timeline_after(dice_between(10 * MSEC, 1800 * MSEC), write_record, acb);
    } else {
        log_record(acb);
        timeline_after(dice_between(10 * MSEC, 200 * MSEC), open_after_record, acb);
    }
}
