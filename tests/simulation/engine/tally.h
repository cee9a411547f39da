/* The kinds of fault, the rules and the excuses, and how often a run met each. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* clang-format off */
#define FAULTS(X) \
    X(BLANK, "blank")                   /* every register reads 0 or 0xFFFF */ \
    X(PARTLY_BLANK, "partly_blank") \
    X(ENERGY_DIP, "energy_dip")         /* the counters read low for a moment */ \
    X(ENERGY_RESET, "energy_reset") \
    X(BLACKOUT, "blackout") \
    X(LATE_RECORD, "late_record")       /* or a little early */ \
    X(HALF_RECORD, "half_record") \
    X(STALE_TIME, "stale_time")         /* a half record has the time of the one before */ \
    X(LONG_TRIP, "long_trip")           /* its duration reads 0xFFFF */ \
    X(DEAD_CLOCK, "dead_clock")         /* unset, stopped or set back */ \
    X(ALIKE_RECORDS, "alike_records") \
    X(HIDDEN_TRIP, "hidden_trip")       /* reclosed between two polls */ \
    X(ONTO_FAULT, "onto_fault")         /* it trips as it closes */ \
    X(OVERFLOW, "overflow")             /* more unseen trips than the log holds */ \
    X(CLEARED_LOG, "cleared_log") \
    X(STARTS_TRIPPED, "starts_tripped") \
    X(SWAP, "swap") \
    X(READDRESS, "readdress") \
    X(SLOW_MECHANISM, "slow_mechanism") \
    X(STUCK, "stuck")                   /* remote control is off */ \
    X(PANEL_SETTING, "panel_setting") \
    X(PANEL_RACE, "panel_race")         /* in the middle of a request */ \
    X(MANY_SETTINGS, "many_settings")   /* in one request */ \
    X(CLOSE_OPEN, "close_open")         /* one right after the other */ \
    X(REPEATED_ID, "repeated_id") \
    X(REUSED_ID, "reused_id")           /* for a different request */ \
    X(BAD_COMMAND, "bad_command")       /* retained, expired, held up, junk, out of range */ \
    X(FEW_PERMISSIONS, "few_permissions") \
    X(ARM, "arm") \
    X(SILENCE, "silence") \
    X(LONG_TIMEOUT, "long_timeout") \
    X(NOISE, "noise")                   /* lost and damaged frames, and exceptions */ \
    X(LATE_REPLY, "late_reply") \
    X(GAPS, "gaps")                     /* unlisted registers cannot be read */ \
    X(UNPLUG, "unplug") \
    X(BROKER_OUTAGE, "broker_outage") \
    X(DISK_STALL, "disk_stall") \
    X(RELOAD, "reload") \
    X(RENAME, "rename") \
    X(RESTART, "restart") \
    X(KILL, "kill") \
    X(POWER_CUT, "power_cut") \
    X(CORRUPT_JOURNAL, "corrupt_journal")

#define RULES(X) \
    X(WRITE, "no write without a fresh, permitted command that names it") \
    X(LOCKOUT, "no close onto an unacknowledged trip") \
    X(PROTECTION, "no state between writes protects less than the old and the new") \
    X(OPEN, "a permitted open reaches the breaker") \
    X(RESULT, "each command has one true result") \
    X(VALUE, "every published value was true") \
    X(EVENT, "every event is true") \
    X(TRIP, "every trip is announced under one id, and none is invented") \
    X(CONVERGES, "a calm site is published as it is, and obeys") \
    X(RUNS, "the daemon keeps running")

#define EXCUSES(X) \
    X(UNWATCHED, "trips missed before the first look was on the disk, or with a lost journal") \
    X(LEFT_LOG, "trips missed because they left the log too soon") \
    X(HISTORY, "old records announced for an NA1 swapped for its like") \
    X(LAST_PLACE, "old records announced from the last place, with no clock and no earlier look") \
    X(TWICE, "trips announced without their record, and again from a log with no sure order") \
    X(OPENED, "trips announced as `opened` while their record could not be read") \
    X(FRESH_TRIP, "closes onto a trip that was too fresh to show") \
    X(PANEL, "writes that undid a change at the panel of a moment before") \
    X(NO_RESULT, "results that ended with the process")

#define AS_FAULT(symbol, name) FAULT_##symbol,
#define AS_RULE(symbol, name) RULE_##symbol,
#define AS_EXCUSE(symbol, name) EXCUSE_##symbol,
enum fault { FAULTS(AS_FAULT) FAULT_COUNT };
enum rule { RULES(AS_RULE) RULE_COUNT };
enum excuse { EXCUSES(AS_EXCUSE) EXCUSE_COUNT };
/* clang-format on */

extern const char *const fault_words[], *const rule_texts[], *const excuse_texts[];

struct counts {
    int64_t trips, commands, frames, writes, publications, seconds;
    int64_t faults[FAULT_COUNT], excuses[EXCUSE_COUNT];
};

/* What a run leaves for the process that forked it. */
struct verdict_sheet {
    struct counts counts;
    enum rule rule;
    const char *complaint; /* the format of the failure's message, or NULL */
};

extern struct verdict_sheet *sheet;
extern uint64_t faults_enabled;

bool fault_enabled(enum fault fault);

/* Whether a fault is enabled and, with this chance, happens now. If so, it is counted. */
bool fault_strikes(enum fault fault, int percent);

void tally_add(struct counts *total, const struct counts *counts);
void tally_print(const struct counts *counts);
