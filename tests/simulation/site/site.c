#include "site/site.h"

#include "engine/dice.h"
#include "engine/fibers.h"
#include "engine/story.h"
#include "judge/judge.h"
#include "site/host.h"

/* Trouble that returns within this time is the same spell. */
#define AFTERMATH (20 * SECOND)
#define LONGEST_SPELL (2 * MINUTE)
#define LONGEST_WAIT_FOR_CALM (10 * MINUTE)

struct site site;

static int storms_left;
static usec_t calm_since;
static bool finished;

struct acb *site_acb_at(const struct wire *wire, int address)
{
    for (EACH_ACB(acb))
        if (acb->wire == wire && (acb->address == address || acb->former_address == address))
            return acb;
    return NULL;
}

usec_t site_patience(void)
{
    return 10 * SECOND + 10 * site.timeout + 4 * site.status_interval;
}

void site_trouble(struct acb *only, usec_t until)
{
    for (EACH_ACB(acb)) {
        if (only && acb != only)
            continue;
        if (sim_now > acb->trouble_until + AFTERMATH)
            acb->trouble_from = sim_now;
        acb->trouble_until = MAX(acb->trouble_until, until);
        for (int i = acb->move_count - 1; i >= 0 && acb->moves[i].at > sim_now - site_patience();
             i--)
            acb->moves[i].troubled = true;
    }
}

static void mark_unreachable(struct acb *acb, usec_t until)
{
    acb->unreachable_until = MAX(acb->unreachable_until, until);
    for (int i = MAX(acb->trip_count - LOG_SLOTS, 0); i < acb->trip_count; i++)
        acb->trips[i].troubled |= acb->trips[i].announced_at == NEVER;
}

void site_unreachable(struct acb *only, usec_t until)
{
    site_trouble(only, until);
    for (EACH_ACB(acb))
        if (!only || acb == only)
            mark_unreachable(acb, until);
}

usec_t site_horizon(const struct acb *acb, usec_t time)
{
    bool troubled = time < acb->trouble_until + AFTERMATH;
    return (troubled ? CLAMP(acb->trouble_from, time - LONGEST_SPELL, time) : time) -
           site_patience();
}

static void choose_timing(void)
{
    static const int bauds[] = {9600, 9600, 19200, 38400};
    static const usec_t status_intervals[] = {250 * MSEC, 250 * MSEC, 500 * MSEC, 500 * MSEC,
                                              SECOND};
    site.baud = DICE_PICK(bauds);
    site.timeout = fault_strikes(FAULT_LONG_TIMEOUT, 60) ? 1500 * MSEC : 200 * MSEC;
    site.status_interval = DICE_PICK(status_intervals);
    site.interval = dice_percent(fault_enabled(FAULT_ENERGY_DIP) ? 30 : 10) ? 3 * SECOND : MINUTE;
    site.log_interval = dice_between(4, 10) * SECOND;
    site.settings_interval = dice_percent(10) ? 5 * SECOND : 30 * SECOND;
}

static void start_tripped(struct acb *acb)
{
    acb_invent_history(acb, 1, DUTY_HISTORY);
    acb_move(acb, true, BY_TRIP);
    acb_last_move(acb)->trip = acb->log[0];
    acb_last_move(acb)->murky = false;
    acb->log[0]->flagged_at = 0;
    acb->may_be_locked = true;
}

static void build_acb(struct acb *acb)
{
    acb->index = acb->name = acb->name_in_file = (int)(acb - site.acbs);
    acb->label[0] = (char)('A' + acb->index);
    acb->wire = &site.wires[acb->index % site.wire_count];
    acb->address = acb->address_in_file = site.next_address++;
    acb->na8 = dice_percent(50);
    acb->permits = fault_strikes(FAULT_FEW_PERMISSIONS, 60) ? dice_bits() & MAY_ALL : MAY_ALL;
    if (!(acb->permits & MAY_SET))
        acb->permits &= ~MAY_WEAKEN;
    acb->close_needs_arm = acb->permits & MAY_CLOSE && fault_strikes(FAULT_ARM, 50);
    acb->unlisted = fault_strikes(FAULT_GAPS, 60) ? ANSWER_REFUSAL + dice_below(2) : ANSWER_GIVEN;
    acb->currents_as_printed = dice_percent(30);
    acb->trips = xcalloc(MAX_TRIPS, sizeof *acb->trips);
    acb->moves = xcalloc(MAX_MOVES, sizeof *acb->moves);
    acb->switch_written_at[0] = acb->switch_written_at[1] = acb->panel_used_at = LONG_AGO;
    acb_install(acb, false);
    if (acb->na8 && fault_strikes(FAULT_STARTS_TRIPPED, 70))
        start_tripped(acb);
}

static void begin_storm(void *unused);

static void await_calm(void *unused)
{
    usec_t quiet_since = calm_since;
    for (EACH_ACB(acb))
        quiet_since = MAX(quiet_since, MAX(acb->trouble_until, acb->stuck_until));
    usec_t needed = site_patience() + MAX(2 * site.settings_interval, 5 * site.log_interval);
    if (sim_now > calm_since + LONGEST_WAIT_FOR_CALM)
        story_fail(RULE_RUNS, NULL, "the daemon does not settle");
    if (site.daemon != DAEMON_RUNNING || sim_now < quiet_since + needed) {
        timeline_after(MAX(quiet_since + needed - sim_now, SECOND), await_calm, unused);
        return;
    }
    STORY(NULL, "the gateway should have caught up");
    for (EACH_ACB(acb)) {
        judge_calm(acb);
        operator_try_out(acb);
    }
    timeline_after((4 * site.acb_count + 6) * SECOND, begin_storm, NULL);
}

static void end_storm(void *unused)
{
    STORY(NULL, "calm");
    site.calm = true;
    calm_since = sim_now;
    await_calm(unused);
}

static void begin_storm(void *unused)
{
    for (EACH_ACB(acb)) {
        judge_all_answered(acb);
        acb->identity_changed = acb->swapped = false;
        if (site.calm && acb->permits & MAY_CLOSE)
            acb->may_be_locked = false;
    }
    site.calm = false;
    finished = storms_left-- == 0;
    timeline_after(dice_between(30 * SECOND, 6 * MINUTE), end_storm, unused);
}

static void look_around(void *unused)
{
    for (EACH_ACB(acb)) {
        /* One that is found closed after an absence must first outlast a blank. */
        usec_t proven_at = acb->open ? LONG_AGO : acb->absent_until + 7 * SECOND;
        usec_t since = MAX(MAX(acb->trouble_until, acb_last_move(acb)->at), proven_at);
        if (site.daemon == DAEMON_RUNNING && sim_now > since + site_patience())
            judge_steady(acb);
    }
    timeline_after(SECOND, look_around, unused);
}

void site_run(void)
{
    site.acb_count = (int)dice_between(2, MAX_ACBS);
    site.wire_count = dice_percent(25) ? 2 : 1;
    site.next_address = 3;
    choose_timing();
    STORY(NULL, "%d baud, timeout %.1f s, status_interval %.2f s, log_interval %.0f s", site.baud,
          to_seconds(site.timeout), to_seconds(site.status_interval),
          to_seconds(site.log_interval));
    for (EACH_ACB(acb))
        build_acb(acb);
    storms_left = (int)dice_between(1, 3);
    host_start(NULL);
    mishaps_start();
    operator_start();
    begin_storm(NULL);
    look_around(NULL);
    fibers_run(&finished);
    for (EACH_ACB(acb))
        judge_count_missed_trips(acb);
}
