#include "base/log.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"

static bool to_journal;
static _Thread_local log_sink *thread_sink;
static _Thread_local void *thread_context;

void log_setup(void)
{
    /* The variable is inherited, so it counts only if it names our own standard error. */
    struct stat status;
    char ours[48];
    if (fstat(STDERR_FILENO, &status) < 0)
        return;
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    to_journal = text_equal(getenv("JOURNAL_STREAM"), ours);
}

void log_plain(int priority, const char *line)
{
    if (to_journal)
        fprintf(stderr, "<%d>%s\n", priority, line);
    else
        fprintf(stderr, "%s\n", line);
}

void log_at(int priority, const char *format, ...)
{
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    text_make_printable(line);

    if (thread_sink)
        thread_sink(thread_context, priority, line);
    else if (!to_journal && priority <= LOG_WARNING)
        fprintf(stderr, "%s: %s\n", priority == LOG_WARNING ? "warning" : "error", line);
    else
        log_plain(priority, line);
}

void log_divert(log_sink *sink, void *context)
{
    thread_sink = sink;
    thread_context = context;
}
