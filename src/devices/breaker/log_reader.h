/* Reads a breaker's trip log until it has a reading that can be believed. Short reads find a single
 * new record quickly. Anything else takes the whole log, which needs several frames: a trip may
 * shift it between any two, so it must read the same twice. */
#pragma once

#include "devices/breaker/log_compare.h"
#include "devices/polling/unit.h"

/* A record's duration and currents may follow its cause this much later. */
#define RECORD_WRITING_TIME (2500 * MSEC)

enum log_state {
    LOG_UNSEEN,         /* nothing is known: what the first look finds is history */
    LOG_CURRENT,        /* as known. The newest header is read now and then */
    LOG_READING_NEWEST, /* there may be a new record */
    LOG_READING_WHOLE,  /* it has changed in some other way */
    LOG_HAS_NEWS,       /* `reading` can be believed, and waits for log_reader_accept */
    LOG_UNREADABLE,
};

struct log_reader {
    struct unit *unit;
    enum log_state state;
    struct trip_log known;
    int current_factor; /* for `known`; 0 if that was not read in this run */
    bool all_announced; /* no known record is history */
    bool out_of_sight;  /* the log has not been read since the breaker was last offline */
    bool has_tripped;   /* in this run */

    usec_t since;     /* the read that this state waits for begins at or after this */
    usec_t review_at; /* while current: the whole log is to be read from then on, or NEVER */
    enum work review_work;
    usec_t header_taken;        /* the last read of the newest header that was looked at */
    usec_t agreed_at, whole_at; /* the last reads that agreed with `known`: any, and of it all */
    usec_t details_doubted_until, failed_at;
    unsigned headers, failures;

    struct {
        enum {
            READING_NONE,
            READING_SINGLE, /* read once, in several frames */
            READING_SOUND,  /* not torn. But it may still be blank or half written */
        } state;
        struct trip_log log;
        struct log_change change;
        bool is_whole;
        int current_factor;
        usec_t read_at;
        usec_t found_at; /* when its newest record was first seen */
        struct doubt doubt;
    } reading;
};

void log_reader_init(struct log_reader *reader, struct unit *unit);
void log_reader_tick(struct log_reader *reader, usec_t now);

/* A record is likely, so it is read at once. */
void log_reader_suspect(struct log_reader *reader, usec_t now);

/* Whether every record written before `since` is in `known`. If not, it asks for the reads. With a
 * clock that stands, only a `thorough` look is sure. Call on every tick while the need lasts. */
bool log_reader_require(struct log_reader *reader, usec_t since, bool thorough, enum work work,
                        usec_t now);

/* The same by a read of the whole log. */
bool log_reader_require_whole(struct log_reader *reader, usec_t since, enum work work, usec_t now);

/* In LOG_HAS_NEWS: the reading has been dealt with, and is what is known from now on. */
void log_reader_accept(struct log_reader *reader, usec_t now);
