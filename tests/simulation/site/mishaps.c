/* What happens at random during a storm: to each breaker, and to the site as a whole. */
#include "engine/dice.h"
#include "engine/story.h"
#include "seams/seams.h"
#include "site/host.h"
#include "site/operator.h"

static bool is_in_service(const struct acb *acb)
{
    return !site.calm && sim_now >= acb->absent_until;
}

static void work_breaker(void *context)
{
    struct acb *acb = context;
    bool idle = is_in_service(acb) && !acb->writing;
    if (idle && acb->open && !acb->moving) {
        if (acb->permits & MAY_CLOSE && dice_percent(25))
            operator_restore(acb);
        else
            acb_move(acb, false, BY_PANEL);
    } else if (idle && !acb->open && !acb->moving && dice_percent(8)) {
        acb_move(acb, true, BY_PANEL);
    } else if (idle && acb_may_trip(acb)) {
        acb_trip(acb);
    }
    /* The long rests let a wrong position show. */
    usec_t rest = dice_percent(6) ? dice_between(10 * SECOND, 30 * SECOND)
                                  : dice_between(200 * MSEC, 3500 * MSEC);
    timeline_after(rest, work_breaker, acb);
}

static void set_at_panel(struct acb *acb, int fact, uint16_t code)
{
    if (sim_now < acb->blank.until)
        return;
    acb_set(acb, fact, code, BY_PANEL);
    acb->panel_used_at = sim_now;
    acb->known[fact] = VALUE_NULL;
    STORY(acb->label, "%s is set to %s at the panel", facts[fact].key,
          fact_spell(fact, acb_value(acb, fact)).text);
}

void mishap_panel_mode(void *context)
{
    int mode = FIRST_STAGE + STAGE_FACTS * dice_below(6);
    set_at_panel(context, mode, (acb_code(context, mode) + 1 + dice_below(2)) % 3);
}

static void end_blackout(void *acb)
{
    acb_measure(acb);
}

/* Real zeros keep their distance from false ones, or neither could be told. */
static void really_fall_to_zero(struct acb *acb)
{
    if (sim_now < acb->next_lie_at)
        return;
    if (fault_strikes(FAULT_BLACKOUT, 40)) {
        usec_t length = dice_between(SECOND, 20 * SECOND);
        STORY(acb->label, "has no voltage for %.1f s", to_seconds(length));
        acb->blackout_until = sim_now + length;
        acb->known[VOLTAGE_L1] = VALUE_NULL;
        acb_measure(acb);
        site_unreachable(acb, acb->blackout_until);
        timeline_after(length, end_blackout, acb);
    } else if (!acb->writing && fault_strikes(FAULT_CLEARED_LOG, 50)) {
        STORY(acb->label, "has its log cleared");
        acb_clear_log(acb);
        acb_last_move(acb)->murky = true;
        site_unreachable(acb, sim_now);
    } else if (acb->na8 && fault_strikes(FAULT_ENERGY_RESET, 30)) {
        STORY(acb->label, "has its energy counters reset");
        acb_reset_energy(acb);
    } else {
        return;
    }
    acb->next_lie_at = MAX(sim_now, acb->blackout_until) + 10 * SECOND;
}

/* With two changes at once, nothing would be left to know a breaker by. */
static void change_identity(struct acb *acb)
{
    if (acb->identity_changed || acb->writing || acb->moving || sim_now < acb->next_lie_at)
        return;
    if (!operator_is_waiting(acb) && fault_strikes(FAULT_SWAP, 40)) {
        usec_t length = dice_between(13 * SECOND, 20 * SECOND);
        STORY(acb->label, "is swapped, which takes %.1f s", to_seconds(length));
        acb->identity_changed = acb->swapped = true;
        acb_install(acb, true);
        acb_forget(acb);
        acb->absent_until = acb->silent_until = sim_now + length;
        site_unreachable(acb, acb->silent_until);
    } else if (fault_strikes(FAULT_READDRESS, 40)) {
        acb->identity_changed = true;
        if (acb->permits & MAY_READDRESS && dice_percent(60)) {
            operator_readdress(acb, site.next_address++);
        } else {
            acb->address = site.next_address++;
            host_follow_address(acb);
        }
    }
}

/* Someone closes it onto a fault just before it answers again, and someone else sends a close. */
static void trip_before_return(void *context)
{
    struct acb *acb = context;
    if (!is_in_service(acb) || !acb->open || acb->moving || acb->writing)
        return;
    acb_move(acb, false, BY_PANEL);
    if (acb_may_trip(acb))
        acb_trip(acb);
    operator_restore(acb);
}

static void fall_silent(struct acb *acb)
{
    usec_t length = dice_between(100 * MSEC, dice_percent(70) ? 4 * SECOND : 30 * SECOND);
    STORY(acb->label, "is silent for %.1f s", to_seconds(length));
    acb->silent_until = MAX(acb->silent_until, sim_now + length);
    if (fault_enabled(FAULT_LATE_RECORD) && dice_percent(50))
        timeline_after(length - 50 * MSEC, trip_before_return, acb);
    site_unreachable(acb, acb->silent_until);
}

static void upset_breaker(void *context)
{
    struct acb *acb = context;
    timeline_after(dice_between(0, 10 * SECOND), upset_breaker, acb);
    if (!is_in_service(acb))
        return;
    int roll = dice_below(100);
    if (roll < 25) {
        acb_start_lie(acb);
    } else if (roll < 33) {
        really_fall_to_zero(acb);
    } else if (roll < 39) {
        change_identity(acb);
    } else if (roll < 47 && fault_strikes(FAULT_SILENCE, 100)) {
        fall_silent(acb);
    } else if (roll >= 47 && roll < 57 && fault_strikes(FAULT_PANEL_SETTING, 100)) {
        int fact = dice_below(SETTINGS_END);
        set_at_panel(acb, fact, acb_choose_code(acb, fact));
    } else if (roll >= 57 && roll < 61 && fault_strikes(FAULT_STUCK, 100)) {
        acb->stuck_until = sim_now + dice_between(2 * SECOND, 15 * SECOND);
        STORY(acb->label, "ignores remote control for %.1f s",
              to_seconds(acb->stuck_until - sim_now));
    } else if (roll == 61 && acb->clock == CLOCK_RUNS && fault_strikes(FAULT_DEAD_CLOCK, 100)) {
        STORY(acb->label, "has its clock set back");
        acb->clock_day = 1 + dice_below(9);
    } else if (roll >= 80) {
        acb_vary_load(acb);
    }
}

static void upset_wire(struct wire *wire)
{
    usec_t until = sim_now + dice_between(SECOND, 15 * SECOND);
    if (fault_strikes(FAULT_UNPLUG, 25)) {
        STORY(NULL, "bus %d is unplugged for %.1f s", (int)(wire - site.wires),
              to_seconds(until - sim_now));
        wire->unplugged_until = MAX(wire->unplugged_until, until);
    } else if (fault_enabled(FAULT_NOISE) || fault_enabled(FAULT_LATE_REPLY)) {
        wire->noisy_until = until;
        wire->noise_percent = (int)dice_between(4, 30);
        STORY(NULL, "bus %d is noisy for %.1f s", (int)(wire - site.wires),
              to_seconds(until - sim_now));
        until += MAX(5 * site.timeout, 2 * SECOND);
    } else {
        return;
    }
    for (EACH_ACB(acb))
        if (acb->wire == wire)
            site_unreachable(acb, until);
}

static void upset_site(void *unused)
{
    timeline_after(dice_between(0, 24 * SECOND), upset_site, unused);
    if (site.calm)
        return;
    int roll = dice_below(100);
    usec_t length = dice_between(500 * MSEC, 15 * SECOND);
    if (roll < 30) {
        upset_wire(&site.wires[dice_below(site.wire_count)]);
    } else if (roll < 70) {
        host_mishap();
    } else if (roll < 85 && fault_strikes(FAULT_DISK_STALL, 100)) {
        STORY(NULL, "the disk stalls for %.1f s", to_seconds(length));
        if (sim_now > site.disk_stalled_until + SECOND)
            site.disk_stalled_from = sim_now;
        site.disk_stalled_until = MAX(site.disk_stalled_until, sim_now + length);
        vdisk_stall(site.disk_stalled_until);
        site_trouble(NULL, site.disk_stalled_until);
    } else if (roll >= 85 && fault_strikes(FAULT_BROKER_OUTAGE, 100)) {
        STORY(NULL, "the broker is away for %.1f s", to_seconds(length));
        fake_broker_outage(length);
        site_trouble(NULL, sim_now + length);
    }
}

void mishaps_start(void)
{
    for (EACH_ACB(acb)) {
        timeline_after(dice_between(0, (acb->open ? 30 : 8) * SECOND), work_breaker, acb);
        timeline_after(dice_between(0, 10 * SECOND), upset_breaker, acb);
    }
    timeline_after(dice_between(0, 24 * SECOND), upset_site, NULL);
}
