/* Log lines on standard error, with priorities when the systemd journal reads them. */
#pragma once

#include <syslog.h>

#include "base/memory.h"

#define log_error(...) log_at(LOG_ERR, __VA_ARGS__)
#define log_warning(...) log_at(LOG_WARNING, __VA_ARGS__)
#define log_notice(...) log_at(LOG_NOTICE, __VA_ARGS__)
#define log_info(...) log_at(LOG_INFO, __VA_ARGS__)

typedef void log_sink(void *context, int priority, const char *line);

/* Call once, before any thread starts. */
void log_setup(void);

/* Always writes one line, whatever text the arguments hold. */
void log_at(int priority, const char *format, ...) PRINTF_LIKE(2, 3);

/* Hands the calling thread's lines to `sink`, for a thread that must not wait on the log. */
void log_divert(log_sink *sink, void *context);

/* Without "error: " before it, for a line that starts with FILE:LINE. */
void log_plain(int priority, const char *line);
