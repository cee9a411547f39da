/* What is new in a trip log. Clocks may be unset, stopped or changed, so logs are compared by how
 * far their records have shifted, and not by their times. */
#pragma once

#include "profile/trip_log.h"

struct log_change {
    enum {
        LOG_UNCHANGED,
        LOG_SHIFTED,   /* the known records lie behind any new ones, perhaps with details mended */
        LOG_IRREGULAR, /* it was cleared, has overflowed, is another unit's, or reads blank */
    } kind;
    bool is_new[TRIP_LOG_MAX];
    size_t new_count;
    bool in_common;    /* it still holds a known record */
    bool turned_blank; /* a known record has lost a detail, or a new one has no cause */
    bool all_replaced; /* each slot has a new record, and no part of it can be a blank */
};

/* `known` may hold only the first few slots. `all_announced` says that none of it is history. */
struct log_change log_compare(const struct trip_log *known, const struct trip_log *fresh,
                              bool all_announced);

/* Whether registers that are blank could account for it. */
bool log_change_looks_blank(const struct log_change *change);

/* Whether `known` has records, and `fresh` holds them behind any new ones, alike in each detail. */
bool log_goes_on_from(const struct trip_log *known, const struct trip_log *fresh);

size_t log_record_count(const struct trip_log *log);

/* Adds a newest record, as a breaker with `capacity` slots does. */
void log_push(struct trip_log *log, const struct trip_record *record, size_t capacity);

/* Whether the newest two records bear one time. Then new records may repeat old ones in any
 * pattern, and only the whole log is sure to show them. */
bool log_clock_stands(const struct trip_log *log);

/* Whether an older record is like the newest. Then a shift may hide as many records as lie between.
 */
bool log_newest_has_lookalike(const struct trip_log *log);

/* The first slot whose header differs from the newest: a new trip changes the one or the other.
 * It is log->count if all are alike. */
size_t log_first_distinct(const struct trip_log *log);

bool record_has_time(const struct trip_record *record);
bool record_currents_are_blank(const struct trip_record *record);

/* Whether its duration or its currents are blank. */
bool record_has_blank_detail(const struct trip_record *record);

/* Leaves only its cause, and perhaps its time. */
void record_keep_header(struct trip_record *record, bool with_time);

/* Whether both hold currents, and the same ones. */
bool record_same_currents(const struct trip_record *a, const struct trip_record *b);
