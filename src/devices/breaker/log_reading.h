/* Judges the log reader's `reading`, which may be torn, blank or half written. */
#pragma once

#include "devices/breaker/log_reader.h"

/* Takes in `log`, which was read from `read_at` until now. */
void log_reading_take(struct log_reader *reader, const struct trip_log *log, bool is_whole,
                      usec_t read_at, usec_t now);

bool log_reading_is_half_written(const struct log_reader *reader);

/* When the log has to be read again, or NEVER if the reading can be believed. */
usec_t log_reading_repeat_at(const struct log_reader *reader, usec_t now);

/* It cannot be read again. Drops what is unsure, and returns whether the rest can be believed. */
bool log_reading_cut_short(struct log_reader *reader);

/* Call once it is believed. A blank detail in it stays unknown until it has lasted. */
void log_reading_doubt_details(struct log_reader *reader, usec_t now);
