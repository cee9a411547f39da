/* An air circuit breaker, NA1 or NA8, in its place in the switchboard, with all that was ever true
 * of it. The unit in that place may be swapped. */
#pragma once

#include "engine/timeline.h"
#include "site/facts.h"

enum {
    LOG_SLOTS = 8,
    MAX_TRIPS = 1024,
    MAX_MOVES = 4096
};

enum agent {
    BY_PANEL,
    BY_COMMAND,
    BY_TRIP,
    BY_SWAP
};

/* From when a fact had a value. */
struct change {
    int64_t value;
    usec_t at;
    enum agent agent;
    uint64_t event_id;
};

struct trip {
    uint16_t time[3], cause, duration, currents[4]; /* the final record */
    char time_text[24];                             /* empty for an unset clock */
    int factor;
    bool alike; /* only its currents tell it from the one before */
    bool had_fault_bit;
    bool began_offline;
    bool place_unsure;     /* the log before it was empty, or had two records of the same second */
    bool troubled;         /* its record may be out of reach */
    bool came_last_unread; /* it reached the last slot before the gateway knew the log */
    bool announced_without_currents;
    bool announced_vaguely; /* without its duration */
    bool announced_blindly; /* without its record at all */
    usec_t began_at;
    usec_t shown_at;   /* when its record came */
    usec_t flagged_at; /* when the fault bit rose for it, if the gateway could see that */
    usec_t noticed_at; /* when the gateway first read either */
    usec_t announced_at, told_at;      /* when its event arrived, and the time in that event */
    uint64_t event_id, blind_event_id; /* the latter if it was announced twice */
    enum {
        DUTY_ANNOUNCE,
        DUTY_HISTORY,   /* it must not be announced */
        DUTY_UNWATCHED, /* with this and the rest, either is right */
        DUTY_LEFT_LOG,
        DUTY_LOOKALIKE,
    } duty;
    bool lockout_void; /* the unit or the journal is gone */
};

/* A change of position. */
struct move {
    usec_t at;
    bool open;
    enum agent agent;
    struct trip *trip;
    int reads;        /* of the status word, until the next move */
    bool murky;       /* whether it was a trip cannot be told */
    bool troubled;    /* there was trouble shortly before or after it */
    bool in_a_tangle; /* the log may not have been read between it and another opening */
    bool near_write;  /* the gateway wrote the same switching at about that time */
    bool event_in_doubt;
    bool has_event;                      /* an event of its direction followed it */
    uint64_t event_id, earlier_event_id; /* the latter if the first was in doubt */
};

/* What a controller can get wrong. */
enum part {
    PART_STATUS = 1 << 0,
    PART_MEASUREMENTS = 1 << 1,
    PART_NAMEPLATE = 1 << 2,
    PART_FRAME = 1 << 3,
    PART_RATING = 1 << 4,
    PART_SERIAL = 1 << 5,
    PART_SETTINGS = 1 << 6,
    PART_MODES = 1 << 7,
    PART_NEWEST_RECORD = 1 << 8,
    PART_OLDER_RECORDS = 1 << 9,
    PART_RECORD_DETAILS = 1 << 10,
    PART_ENERGY = 1 << 11, /* the low words */
    PART_EVERYTHING = 1 << 12,
    PART_CURRENT_L2 = 1 << 13,
    PART_CURRENTS = 1 << 14,
    PART_PHASE_VOLTAGES = 1 << 15,
    PART_POWERS = 1 << 16,
    PART_SERIAL_END = 1 << 17,
    PART_STAGES = 1 << 18, /* their thresholds and delays */
    PART_NEWEST_CAUSE = 1 << 19,
};

enum answer {
    ANSWER_GIVEN,
    ANSWER_REFUSAL,
    ANSWER_NONE
};

enum permit {
    MAY_OPEN = 1 << 0,
    MAY_CLOSE = 1 << 1,
    MAY_SET = 1 << 2,
    MAY_WEAKEN = 1 << 3,
    MAY_SET_CLOCK = 1 << 4,
    MAY_READDRESS = 1 << 5,
    MAY_ALL = (1 << 6) - 1
};

struct acb {
    char label[2];
    int index;
    struct wire *wire;
    bool na8;

    /* In the config */
    int name, name_in_file, address_in_file;
    usec_t address_edited_at;
    unsigned permits;
    bool close_needs_arm;

    /* The unit */
    int address, former_address, factor;
    uint16_t registers[REGISTER_END];
    uint16_t readings[FACT_COUNT]; /* the measurements while it is closed and live */
    enum answer unlisted;
    bool currents_as_printed; /* record 1 has L3 and neutral at 0x0210 */
    enum {
        CLOCK_RUNS,
        CLOCK_STOPPED,
        CLOCK_UNSET
    } clock;
    int clock_day;
    struct trip *log[LOG_SLOTS];
    struct trip *writing; /* its record is not complete yet */
    int alike_left;
    bool recloses;

    /* The mechanism */
    bool open, moving, deaf_while_closing;
    usec_t travel, arrives_at, stuck_until;
    usec_t close_ordered_at; /* when the command for the last close frame arrived */

    /* Faults */
    usec_t silent_until, blackout_until, absent_until, next_lie_at;
    int missed_status_reads; /* since the last lie began */
    int misses_in_a_row;
    struct {
        unsigned parts;
        uint16_t fill;
        bool ignores_writes;
        usec_t until;
    } blank;
    bool identity_changed, swapped; /* since the last calm */

    /* Trouble is whatever may delay or hide the truth. A spell goes on over short pauses. */
    usec_t trouble_from, trouble_until;
    usec_t unreachable_until; /* trouble that can defeat a command */

    /* The past */
    struct {
        struct change *changes;
        int count;
    } past[FACT_COUNT];
    struct trip *trips;
    struct move *moves;
    int trip_count, move_count;
    usec_t switch_written_at[2]; /* by whether it opens */
    usec_t panel_used_at;

    /* What the gateway knows */
    usec_t watched_since;    /* its first look at this unit's log; NEVER before */
    usec_t history_lost_at;  /* it has been open with records since the journal was lost */
    int reads_without_fault; /* since the last trip */
    bool log_broken;         /* since the last calm it was cleared, or has overflowed */
    bool log_known, cleared_unread, swap_unseen, may_be_locked;
    int64_t known[FACT_COUNT]; /* as published by this process */
};

/* unit.c */

/* Puts a new unit in its place, with a past of its own. */
void acb_install(struct acb *acb, bool swap);

int64_t acb_value(const struct acb *acb, int fact);
uint16_t acb_code(const struct acb *acb, int fact);
uint16_t acb_choose_code(const struct acb *acb, int fact);
void acb_set(struct acb *acb, int fact, uint16_t code, enum agent agent);
void acb_measure(struct acb *acb);
void acb_vary_load(struct acb *acb);
void acb_reset_energy(struct acb *acb);

/* registers.c */

enum answer acb_read(struct acb *acb, int address, int count, uint16_t *values);
enum answer acb_write(struct acb *acb, int address, uint16_t value);

/* mechanism.c */

struct move *acb_last_move(const struct acb *acb);
void acb_move(struct acb *acb, bool open, enum agent agent);
void acb_operate(struct acb *acb, bool open);

/* records.c */

/* Where a slot's time and cause, and its duration, are. */
extern const uint16_t record_addresses[LOG_SLOTS], duration_addresses[LOG_SLOTS];

bool acb_may_trip(const struct acb *acb);
void acb_trip(struct acb *acb);
void acb_invent_history(struct acb *acb, int count, int duty);
void acb_clear_log(struct acb *acb);
bool acb_has_unannounced_trip(const struct acb *acb);

/* lies.c */

void acb_start_lie(struct acb *acb);

/* Its controller starts together with the gateway. */
void acb_lie_at_start(struct acb *acb);

/* A trip upsets its controller, so that it goes on reading closed. */
void acb_lie_at_trip(struct acb *acb);

/* The gateway starts afresh, so lies that only its memory could expose end. */
void acb_forget(struct acb *acb);
