#include "site/host.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "engine/dice.h"
#include "engine/fibers.h"
#include "engine/story.h"
#include "judge/judge.h"
#include "seams/seams.h"

/* Time enough for a write to reach a disk that is not stalled. */
#define SAVING_TIME SECOND

/* Which name each breaker had, from each start or reload that changed one. */
static struct naming {
    usec_t since;
    int names[MAX_ACBS];
} namings[MAX_NAMES], loaded;
static int naming_count, next_name = MAX_ACBS;
static bool journal_is_doomed;

struct acb *host_acb_named(int name, usec_t time)
{
    int index = naming_count - 1;
    while (index > 0 && namings[index].since > time)
        index--;
    for (EACH_ACB(acb))
        if (namings[index].names[acb->index] == name)
            return acb;
    return NULL;
}

bool host_had_name(const struct acb *acb, int name, usec_t since)
{
    for (int i = 0; i < naming_count; i++)
        if (namings[i].since >= since - MSEC && namings[i].names[acb->index] == name)
            return true;
    return false;
}

static void print_device(FILE *out, const struct acb *acb)
{
    static const char *const permits[] = {"open",           "close", "settings",
                                          "protection_off", "clock", "comms"};
    fprintf(out,
            "  - {name: b%d, model: %s, address: %d, interval: %dms, status_interval: %dms, "
            "log_interval: %dms, settings_interval: %dms, arm: [%s], allow: [",
            acb->name_in_file, acb->na8 ? "na8" : "na1", acb->address_in_file,
            (int)(site.interval / MSEC), (int)(site.status_interval / MSEC),
            (int)(site.log_interval / MSEC), (int)(site.settings_interval / MSEC),
            acb->close_needs_arm ? "close" : "");
    for (size_t i = 0; i < COUNT_OF(permits); i++)
        if (acb->permits >> i & 1)
            fprintf(out, "%s, ", permits[i]);
    fputs("]}\n", out);
}

void host_adopt_config(void)
{
    bool changed = naming_count == 0;
    for (EACH_ACB(acb)) {
        if (acb->name == loaded.names[acb->index])
            continue;
        changed = true;
        acb->name = loaded.names[acb->index];
        host_check_sight(acb);
        acb->may_be_locked = true; /* in doubt, a name's lockout may stay with it too */
        acb_forget(acb);
    }
    loaded.since = sim_now;
    if (changed)
        namings[naming_count++] = loaded;
}

char *host_read_config(void)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    fputs("mqtt: {url: \"mqtt://localhost\", base_topic: site}\nstate_dir: state\nbuses:\n", out);
    for (int i = 0; i < site.wire_count; i++) {
        fprintf(out, "- port: /dev/null/bus%d\n  baud: %d\n  timeout: %dms\n  devices:\n", i,
                site.baud, (int)(site.timeout / MSEC));
        for (EACH_ACB(acb))
            if (acb->wire == &site.wires[i])
                print_device(out, acb);
    }
    fclose(out);
    for (EACH_ACB(acb))
        loaded.names[acb->index] = acb->name_in_file;
    if (site.daemon == DAEMON_STARTING)
        host_adopt_config();
    return text;
}

void host_ready(void)
{
    STORY(NULL, "the daemon is ready");
    site.daemon = DAEMON_RUNNING;
    site_trouble(NULL, sim_now);
}

void host_status(const char *status)
{
    site.online_for_systemd = (int)strtol(status, NULL, 10);
}

void host_reload(void *unused)
{
    if (site.daemon == DAEMON_DOWN)
        return;
    if (site.daemon != DAEMON_RUNNING) {
        site_trouble(NULL, sim_now + SECOND);
        timeline_after(SECOND, host_reload, unused);
        return;
    }
    STORY(NULL, "SIGHUP");
    site.daemon = DAEMON_RELOADING;
    site_trouble(NULL, sim_now);
    process_signal(SIGHUP);
}

static void edit_address(void *context)
{
    struct acb *acb = context;
    STORY(acb->label, "has address %d in the config", acb->address);
    acb->address_in_file = acb->address;
    acb->address_edited_at = sim_now;
    host_check_sight(acb);
    acb_forget(acb);
    host_reload(NULL);
}

void host_follow_address(struct acb *acb)
{
    usec_t delay = dice_between(SECOND, 8 * SECOND);
    STORY(acb->label, "moves to address %d", acb->address);
    acb->former_address = acb->address_in_file;
    acb->next_lie_at = MAX(acb->next_lie_at, sim_now + delay + 10 * SECOND);
    site_unreachable(acb, sim_now + delay + 10 * SECOND);
    timeline_after(delay, edit_address, acb);
}

/* Trips that the gateway has not announced may now pass for history. */
static void lose_sight(struct acb *acb)
{
    acb->watched_since = NEVER;
    acb_last_move(acb)->murky = true;
    for (int i = 0; i < acb->trip_count; i++)
        if (acb->trips[i].duty == DUTY_ANNOUNCE && acb->trips[i].announced_at == NEVER)
            acb->trips[i].duty = DUTY_UNWATCHED;
}

void host_check_sight(struct acb *acb)
{
    bool looks_moved = (acb->identity_changed && !acb->swapped) || acb->clock_day != 10;
    if (looks_moved && acb->log_broken && !acb->na8)
        lose_sight(acb);
}

static void lose_journal(void)
{
    STORY(NULL, "the journal is corrupt");
    vdisk_corrupt();
    operator_forget_ids();
    for (EACH_ACB(acb)) {
        lose_sight(acb);
        for (int i = 0; i < acb->trip_count; i++)
            acb->trips[i].lockout_void = true;
        acb->history_lost_at = acb->open && acb->log[0] ? sim_now : NEVER;
        acb->may_be_locked = true;
    }
}

void host_start(void *unused)
{
    (void)unused;
    if (journal_is_doomed)
        lose_journal();
    journal_is_doomed = false;
    STORY(NULL, "the daemon starts");
    site.daemon = DAEMON_STARTING;
    site.started_at = sim_now;
    for (EACH_ACB(acb)) {
        acb_forget(acb);
        acb->misses_in_a_row = 0;
        acb_lie_at_start(acb);
    }
    process_start();
}

static void go_down(bool power_cut)
{
    usec_t length = dice_between(100 * MSEC, dice_percent(70) ? 4 * SECOND : 25 * SECOND);
    fibers_abandon();
    fake_broker_forget_client();
    vdisk_release(power_cut);
    if (power_cut)
        scratch_lose_all();
    judge_process_end();
    for (EACH_ACB(acb)) {
        /* The next process finds a new record and an open breaker, whatever has opened it. */
        acb_last_move(acb)->murky |= !acb_last_move(acb)->trip && acb_has_unannounced_trip(acb);
        /* Nor could it know that a close is still under way. */
        if (acb->moving)
            length = MAX(length, 3 * SECOND);
        usec_t saved_at = MAX(acb->watched_since, site.disk_stalled_until) + SAVING_TIME;
        if (acb->watched_since != NEVER && sim_now < saved_at &&
            acb->watched_since > site.disk_stalled_from - SAVING_TIME)
            lose_sight(acb);
    }
    site.daemon = DAEMON_DOWN;
    site_unreachable(NULL, sim_now + length);
    timeline_after(length, host_start, NULL);
}

void host_stopped(void *unused)
{
    (void)unused;
    if (site.daemon != DAEMON_STOPPING)
        story_fail(RULE_RUNS, NULL, "the daemon stopped unasked");
    STORY(NULL, "the daemon has stopped");
    go_down(false);
}

void host_cut_power(void *unused)
{
    (void)unused;
    if (site.daemon == DAEMON_DOWN)
        return;
    STORY(NULL, "the gateway's power is cut");
    go_down(true);
}

/* Gives a breaker a new name, or exchanges the names of two. */
static bool rename_in_file(void)
{
    struct acb *one = &site.acbs[dice_below(site.acb_count)];
    struct acb *other = dice_percent(50) ? &site.acbs[dice_below(site.acb_count)] : one;
    if (one->identity_changed || other->identity_changed || operator_has_mail_on_its_way() ||
        !fault_strikes(FAULT_RENAME, 50))
        return false;
    one->identity_changed = other->identity_changed = true;
    one->name_in_file = other == one ? next_name++ : other->name;
    if (other != one)
        other->name_in_file = one->name;
    STORY(NULL, "in the config, %s is now b%d and %s is b%d", one->label, one->name_in_file,
          other->label, other->name_in_file);
    return true;
}

void host_mishap(void)
{
    bool running = site.daemon == DAEMON_RUNNING;
    if (site.daemon == DAEMON_DOWN)
        return;
    bool renamed = running && rename_in_file();
    if (fault_strikes(FAULT_KILL, 20)) {
        STORY(NULL, "SIGKILL");
        go_down(false);
    } else if (fault_strikes(FAULT_POWER_CUT, 15)) {
        host_cut_power(NULL);
    } else if (running && fault_strikes(FAULT_CORRUPT_JOURNAL, 10)) {
        journal_is_doomed = true;
        host_cut_power(NULL);
    } else if (running && fault_strikes(FAULT_RESTART, 20)) {
        STORY(NULL, "SIGTERM");
        site.daemon = DAEMON_STOPPING;
        site_unreachable(NULL, sim_now);
        judge_stop_request();
        process_signal(SIGTERM);
    } else if (renamed || (running && fault_strikes(FAULT_RELOAD, 100))) {
        host_reload(NULL);
    }
}
