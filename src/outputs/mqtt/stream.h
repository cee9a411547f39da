/* A second connection to the broker, for binary messages of QoS 0 that must keep their order. None
 * is queued, dropped or sent again here: the caller asks whether there is room. Like client.h it
 * never blocks for the network, and its handlers run inside stream_run. */
#pragma once

#include "outputs/mqtt/client.h"
#include "outputs/mqtt/session.h"

struct stream;

struct stream_handlers {
    /* Before each attempt. It is copied. `connects` counts the CONNECT packets so far. */
    struct session_will (*will)(void *context, unsigned connects);
    void (*up)(void *context);
    void (*down)(void *context, const char *why); /* after a loss, and after failed attempts */
    void (*trouble)(void *context, const char *what);
    void (*message)(void *context, const struct mqtt_message *message);
};

/* The strings of `config` must last until it is replaced, or until stream_close. */
struct stream *stream_create(struct mqtt_config config, const struct stream_handlers *handlers,
                             void *context);
void stream_destroy(struct stream *stream);

/* Switches to `config` if that means the same connection. Otherwise it returns false. */
bool stream_reconfigure(struct stream *stream, struct mqtt_config config);

/* Call it when stream_fd is readable, and at stream_due. Any call may bring that forward. */
void stream_run(struct stream *stream, usec_t now);
int stream_fd(const struct stream *stream);
usec_t stream_due(const struct stream *stream);

bool stream_is_up(const struct stream *stream);

/* Publishes the will, hangs up within a second, and connects again. It is not up from now on. */
void stream_restart(struct stream *stream, usec_t now);

/* The same for good. No handler is called after it. */
void stream_close(struct stream *stream, usec_t now);
bool stream_is_closed(const struct stream *stream);

/* Asks for a subscription on this connection, and returns how that stands. A refused one is tried
 * again now and then. An `optional` one has QoS 0, and is given up if the broker hangs up on it. */
enum mqtt_outcome stream_subscribe(struct stream *stream, const char *filter, bool optional);
void stream_unsubscribe(struct stream *stream, const char *filter);

/* Whether the link keeps up, so that a message would not arrive stale. */
bool stream_has_room(const struct stream *stream, usec_t now);

/* Returns false if it is too large for the broker. */
bool stream_publish(struct stream *stream, const char *topic, struct bytes payload);

/* Makes the broker show that it has read all so far, which is not to say that it has accepted it.
 * Returns a mark for stream_has_read. Marks count for one connection. */
uint64_t stream_ask_read(struct stream *stream);
bool stream_has_read(const struct stream *stream, uint64_t mark);
