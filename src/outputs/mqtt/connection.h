/* Keeps a session with the broker up: when to try, and on what terms. client.h and stream.h each
 * put their traffic on one.
 *
 * Only one attempt is under way in the process, since Paho's trace and its lookups do not say whose
 * they are. A connection that `yields` waits for the other's attempt, and gives its own up for it.
 */
#pragma once

#include "outputs/mqtt/dialer.h"

#define CONNECTION_FIRST_RETRY (250 * MSEC)

struct connection {
    const struct mqtt_config *config;
    bool yields;
    struct queue news;
    struct dialer dialer;

    struct session *session; /* NULL while down */
    unsigned number;         /* of the latest session */
    unsigned connects_sent;  /* CONNECT packets, other than that of an attempt under way */
    enum {
        CONNECTION_DOWN,
        CONNECTION_DIALING,
        CONNECTION_UP
    } state;
    usec_t attempt_at, retry_at, retry_delay;
    usec_t up_at; /* LONG_AGO before the first time */
};

/* A `polite` end lets the broker drop the will. */
void connection_init(struct connection *connection, const struct mqtt_config *config, bool yields);
void connection_finish(struct connection *connection, bool polite);

/* Whether a reload from one to the other can keep the connection. */
bool connection_config_equal(const struct mqtt_config *a, const struct mqtt_config *b);

/* When connection_attempt is to be called, or NEVER. */
usec_t connection_attempt_due(const struct connection *connection);

/* `will` may be NULL. After false, call connection_failed. */
bool connection_attempt(struct connection *connection, const struct session_will *will, usec_t now,
                        struct error *error);

/* Whether news from the queue is about the present session. */
bool connection_is_about(const struct connection *connection, const struct session_news *news);

/* For SESSION_UP. Returns false if it has hung up again, to try better terms. */
bool connection_got_in(struct connection *connection, usec_t now);

/* For an attempt that has failed. Returns why no terms got in, or NULL if more are to be tried. */
const char *connection_failed(struct connection *connection, const char *why,
                              enum connect_failure failure, usec_t now);

/* Ends a connection that is up. Another follows, ever later while they do not last. */
void connection_end(struct connection *connection, bool polite, usec_t now);
