/* The inside of a breaker, for the files of this folder. */
#pragma once

#include "devices/breaker/alarms.h"
#include "devices/breaker/countdown.h"
#include "devices/breaker/openings.h"

/* The flag, the opening and the record of one trip come within this time of each other. */
#define ONE_TRIP (3 * SECOND)

/* What the journal keeps, beside the known log. */
struct breaker_memory {
    struct trip_log before_clearing; /* while the log is empty: what it held */
    struct identity identity;        /* of the unit that the known log is from */
    int address;                     /* and where that was; 0 if in doubt */
    struct random_id epoch;          /* sets this memory's trip ids apart from any other's */
    int64_t trip_count;
    int64_t unread_records; /* of trips that the flag announced while the log could not be read */
    struct timestamp last_trip;
    bool locked_out, tripped, overloaded;
    enum trip_flag {
        FLAG_UNSEEN,
        FLAG_CLEAR,
        FLAG_SET,
        FLAG_WITHOUT_RECORD, /* it rose as the breaker opened, and no trip is announced yet */
        FLAG_EXPECTED,       /* a trip is announced, and it has not risen for that yet */
    } flag;
};

struct breaker {
    struct unit *unit;
    struct reporter *reporter;
    struct breaker_memory memory;
    struct log_reader log;
    struct openings openings;
    struct {
        usec_t empty_since;   /* only the first look, made then, has shown an empty log; or NEVER */
        usec_t doubted_until; /* if there were signs that the controller was starting */
    } first_look;
    struct countdown countdown;
    struct alarms alarms;
    usec_t at_risk_since; /* the first sample of the present overload, or NEVER */

    json_t *candidates; /* other memories that may be this unit's, by name; NULL once settled */
    bool is_guess;      /* and the config has changed, so that `memory` may well be another's */

    bool history_lost; /* records that we take for history may be trips that nobody has seen */
    bool was_watched;  /* by an earlier process, so a new record is a trip */
    bool has_status;
    struct status status; /* as last taken in */
    uint8_t address;      /* the same */
    usec_t ready_since;   /* the same */
    usec_t back_since;    /* its last return from being offline */
    usec_t first_status_at, opened_at, tripped_at, flag_rose_at;
    usec_t status_at;        /* the last read that showed `status` */
    bool opening_is_overdue; /* the last trip was announced while the position could not be read */
};

/* candidates.c */

/* Call with the log reader's news. Returns whether the breaker has taken another memory, and reads
 * its log again. */
bool candidates_settle(struct breaker *breaker, usec_t now);

/* Until then, a lockout that was stored under its name holds too. */
bool candidates_lock_out(const struct breaker *breaker);
void candidates_end_lockout(struct breaker *breaker);

/* first_look.c */

/* While the unit is ready. */
void first_look_tick(struct breaker *breaker, usec_t now);

/* Whether the log was only blank at the first look, so that the records of `fresh` are history. */
bool first_look_was_blank(const struct breaker *breaker, const struct trip_log *fresh, usec_t now);

/* lockout.c */

bool lockout_holds(const struct breaker *breaker);
void lockout_begin(struct breaker *breaker, usec_t now);
bool lockout_end(struct breaker *breaker);
void lockout_tick(struct breaker *breaker, usec_t now);

/* Takes in a change of the trip flag or of the position. Returns whether the flag shows a trip that
 * has no record yet. */
bool lockout_follow_flag(struct breaker *breaker, const struct status *before, usec_t now);

/* trips.c */

/* Deals with the log reader's news, as soon as the position that goes with it is known. */
void trips_take_news(struct breaker *breaker, usec_t now);

/* Reports the first opening, which has no record: as a trip if the flag has shown one. */
void trips_release_opening(struct breaker *breaker);

/* memory.c */

struct trip_log memory_known_log(const struct profile *profile, const json_t *stored);
void memory_restore(void *family, const json_t *stored, bool history_lost);
void memory_save(const void *family, json_t *out);

/* load.c */

/* While the unit is ready. */
void load_tick(struct breaker *breaker, usec_t now);
void load_fill_telemetry(struct breaker *breaker, struct sample *telemetry);
