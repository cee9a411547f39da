/* Tells the user what the broker refuses or limits: once, however often it happens. */
#pragma once

#include "base/json.h"
#include "outputs/mqtt/requests.h"
#include "outputs/mqtt/session.h"

struct troubles {
    json_t *seen;   /* for each kind of trouble, until when it is no news */
    json_t *untold; /* sentences */
};

void troubles_init(struct troubles *troubles);
void troubles_finish(struct troubles *troubles);

void troubles_limits(struct troubles *troubles, const struct session_limits *limits);

/* `code` is the reason in the broker's answer. */
void troubles_refused(struct troubles *troubles, const struct request *request, int code,
                      usec_t now);
void troubles_subscription_refused(struct troubles *troubles, const char *filter, int code);
void troubles_unanswered(struct troubles *troubles, const char *topic, usec_t now);
void troubles_no_echo(struct troubles *troubles, const struct request *request, usec_t now);
void troubles_hangs_up(struct troubles *troubles, const char *topic, bool is_filter);

/* `limit` is 0 if it is not known. */
void troubles_too_large(struct troubles *troubles, const char *topic, size_t size, size_t limit);

/* Hands what is new to the `trouble` handler. */
void troubles_tell(struct troubles *troubles, void (*handler)(void *context, const char *what),
                   void *context);
