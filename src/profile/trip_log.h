/* A breaker's trip log, as its registers hold it. */
#pragma once

#include "profile/image.h"

enum {
    RECORD_CAUSE = 3
};

/* An empty slot is all zeros. */
struct trip_record {
    uint16_t header[RECORD_HEADER];
    uint16_t duration;
    struct cell currents[RECORD_CURRENTS]; /* no part of its identity: older slots have none */
    bool doubts_duration, doubts_currents; /* they read blank, and may not be written yet */
    bool uses_fallbacks;                   /* its last two currents are from their other place */
};

/* Newest first. */
struct trip_log {
    struct trip_record records[TRIP_LOG_MAX];
    size_t count; /* slots that are known, empty ones too */
    bool partial; /* only the first few are known, and perhaps not their durations */
};

/* These return false if a register that they need is unknown. */
bool trip_record_read_header(const struct image *image, size_t index, struct trip_record *record);
bool trip_record_read(const struct image *image, size_t index, struct trip_record *record);
bool trip_log_read(const struct image *image, struct trip_log *log);

bool trip_record_is_empty(const struct trip_record *record);
bool trip_record_same_header(const struct trip_record *a, const struct trip_record *b);
bool trip_record_same_time(const struct trip_record *a, const struct trip_record *b);

/* "2026-12-21T10:00:05", or an empty text if the registers are not a date. */
struct timestamp trip_record_time(const struct trip_record *record);

/* The fields that a trip event and an entry of `records` share. */
json_t *trip_record_decode(const struct trip_record *record, const struct profile *profile,
                           int current_factor);

/* The slots that are in use, as an array. */
json_t *trip_log_decode(const struct trip_log *log, const struct profile *profile,
                        int current_factor);

/* Equal to the last current. */
bool trip_log_equal(const struct trip_log *a, const struct trip_log *b);
