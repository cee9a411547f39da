/* The inside of a unit, for the files of this folder. */
#pragma once

#include "devices/polling/unit.h"
#include "modbus/reader.h"

/* How soon what read blank is read again. */
#define BLANK_RETRY (500 * MSEC)

struct task {
    struct register_set set;
    struct pass pass;
    enum work demand; /* why a pass is wanted now; WORK_COUNT if it is not */
    usec_t demanded;  /* since when */
    usec_t planned;   /* the next regular pass */
    usec_t held_until;
    bool running, doubted; /* of the pass under way */
    usec_t started, started_wall;
    usec_t tried; /* when the last pass started that ended, believed or not */
    struct last_pass last;
};

struct presence {
    enum readiness readiness;
    bool port_down;
    bool last_read_failed; /* only the position is read until that works */
    unsigned misses;       /* position reads that failed in a row */
    usec_t ready_since, identity_stale_before;
    usec_t answered_at; /* any read; 0 before that */
};

struct coverage {
    unsigned failed_reads; /* of the nameplate and measurements, since any group's last good one */
    bool only_position;
};

struct position_watch {
    enum {
        POSITION_UNTRUSTED, /* the unit has been out of sight, so its next status must be checked */
        POSITION_STEADY,    /* the last read agreed with `status` */
        POSITION_CHECKING,  /* `candidate` has been read, and is not believed yet */
    } state;
    bool has_status, commanded;
    bool recalls_fault; /* it stood tripped or faulty when an earlier process saw it last */
    bool recalls_log;   /* its trip log is known from then */
    struct status status;
    usec_t read_at;       /* when the last read that showed `status` was sent */
    usec_t wavered_at;    /* another status was read, but went away before it was believed */
    usec_t closing_until; /* of a close that was written, and has not been seen to act */
    bool opened_during_first_look;
    struct {
        usec_t at, life_at; /* the latter is the first sign of life after it, or NEVER */
    } empty_look;
    struct {
        struct status status;
        bool after_empty_look; /* the very first look at the log came before, and found it empty */
        bool is_zero, after_absence;
        bool shows_current, showed_current; /* in its last read; in any */
        unsigned reads;
        usec_t first_at, last_at;
    } candidate;
    usec_t expected_until[3]; /* by position */
    usec_t fault_may_end_until;

    usec_t asked_at, held_until;
    enum work demand;
};

struct unit {
    const struct device_config *config;
    const struct profile *profile;
    const struct driver *driver;
    const struct timing *timing;
    uint8_t address;
    usec_t created, wake;
    bool paused, watched_closely;

    struct reader reader;
    struct blanks blanks;
    struct scaling scaling;
    struct identity identity;
    struct presence presence;
    struct coverage coverage;
    struct position_watch position;

    struct task tasks[GROUP_COUNT];
    enum group checking; /* what a check waits for in this tick; GROUP_COUNT for none */
    enum group asked;    /* of the request under way; GROUP_COUNT for the status */
    usec_t life_wanted_since;
    double measure_load, chore_load;
    usec_t loads_at;
};

/* readiness.c */

void readiness_take_answer(struct unit *unit, usec_t now);

/* It has answered a read of any registers. */
void readiness_take_values(struct unit *unit, usec_t now);

void readiness_take_miss(struct unit *unit, const struct reply *reply);

/* It answers, but not as a working controller does. */
void readiness_take_blank(struct unit *unit, usec_t now);

/* Its status is believed. */
void readiness_take_status(struct unit *unit, usec_t now);

/* Whether any register has read other than blank since `since`. If not, it looks for one. */
bool readiness_require_life(struct unit *unit, usec_t since, enum work work, usec_t now);

/* coverage.c */

void coverage_take_reply(struct unit *unit, enum group group, const struct request *request,
                         const struct reply *reply);

/* Why the unit goes offline: `otherwise`, unless it has been answering only for its position. */
const char *coverage_explain(const struct unit *unit, const char *otherwise);

/* A pass over the measurements has ended. */
void coverage_take_measurements(struct unit *unit);

/* position.c */

void position_init(struct position_watch *position);
void position_tick(struct unit *unit, usec_t now);

/* The image holds a status just read, by `request`. */
void position_take(struct unit *unit, const struct request *request, usec_t sent);

bool status_same_meaning(const struct status *a, const struct status *b);

/* Whether `status` differs in any bit from the believed one. */
bool position_is_change(const struct position_watch *position, const struct status *status);

/* zero_status.c */

/* As the image holds it. */
bool status_is_zero(const struct unit *unit);
bool reply_shows_current(const struct unit *unit, const struct request *request);

/* Whether the candidate, a status of 0, is a true one. */
bool require_true_zero(struct unit *unit, enum work work, usec_t now);

/* introduction.c */

/* Whether this look is to settle which records are history, and has found none. */
bool first_look_is_empty(const struct unit *unit);
bool require_introduction(struct unit *unit, usec_t now);

/* groups.c */

/* Drops every pass and every value, so that all is read again. */
void groups_restart(struct unit *unit, usec_t now);

/* As unit_require_read, but also while the unit is not ready. Nothing else is read meanwhile. */
bool groups_require_check(struct unit *unit, enum group group, usec_t since, enum work work,
                          usec_t now);

/* 0 for a group that is read only when something asks for it. */
usec_t group_interval(const struct unit *unit, enum group group);
void group_start(struct unit *unit, enum group group, usec_t now);
void group_finish(struct unit *unit, enum group group, usec_t now);

/* agenda.c */

/* The kind of work that `group` amounts to now, and from when. WORK_COUNT if it has to wait. */
enum work agenda_group_work(const struct unit *unit, enum group group, usec_t *due);

/* The same for the position. */
enum work agenda_status_work(const struct unit *unit, usec_t *due);
