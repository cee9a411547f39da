/* A connection to the broker that keeps itself up, stays within the broker's limits, and sends
 * again what the broker has not taken. It never blocks for the network, and its handlers run inside
 * mqtt_run, on the caller's thread. */
#pragma once

#include "config/config.h"

/* A link that is this far behind has stalled. */
#define MQTT_STALL_TIME (2 * SECOND)

/* A stall's backlog has not ended until no message has come for this long. */
#define MQTT_QUIET_TIME (800 * MSEC)

/* Of messages in bulk: at most 90 in any second. AWS IoT Core discards what goes beyond 100. */
#define MQTT_PACE (SECOND / 70)
#define MQTT_BURST (19 * MQTT_PACE)

struct mqtt;

struct mqtt_message {
    const char *topic;
    const char *payload; /* with a NUL after it; cut off past 4 KiB */
    size_t length;       /* before that */
    bool retained;
    usec_t received;
    /* How long a stall of the link, or of this process, may have kept it back. While the backlog of
     * a stall may still be draining, its age is unknown and this is at least MQTT_STALL_TIME. */
    usec_t held_up;
};

/* What became of a publication. */
enum mqtt_outcome {
    MQTT_PENDING,
    MQTT_ACCEPTED,
    MQTT_UNVERIFIED, /* no error, from a broker that can report none and cannot be read back */
    MQTT_REFUSED,    /* or dropped, or not sent because the broker hangs up on its topic */
    MQTT_TOO_LARGE,
};

/* Only the first three are required. */
struct mqtt_handlers {
    void (*up)(void *context, bool version_5);
    void (*down)(void *context, const char *why); /* after a loss, and after each failed attempt */
    void (*trouble)(void *context, const char *what); /* a limit or a refusal; each is told once */
    void (*message)(void *context, const struct mqtt_message *message);
    void (*delivered)(void *context, int token, enum mqtt_outcome outcome);
    void (*retained)(void *context, const char *topic); /* mqtt_retained_outcome may have changed */
    /* The broker takes messages again after it dropped some in silence. What is not of the form
     * BASE/NAME/LEAF may have been dropped unnoticed, and so may what was MQTT_UNVERIFIED. */
    void (*recovered)(void *context);
};

/* `config` must outlive it. `will` is the topic that gets "offline" if we vanish, or NULL. */
struct mqtt *mqtt_create(const struct mqtt_config *config, const char *will,
                         const struct mqtt_handlers *handlers, void *context);

/* The broker publishes the will, unless it has accepted the latest payload of that topic. */
void mqtt_destroy(struct mqtt *mqtt);

/* Switches to `config` if that means the same connection. Otherwise it returns false. */
bool mqtt_reconfigure(struct mqtt *mqtt, const struct mqtt_config *config);

/* An alert client probes the broker every 0.7 s. Only that shows stalls: otherwise `held_up` is 0.
 * It also keeps Paho from sleeping for 100 ms, as it does after a second with nothing to read. */
void mqtt_set_alert(struct mqtt *mqtt, bool alert);

/* Call mqtt_run when mqtt_fd is readable, and at mqtt_due. Any call may bring that forward. */
void mqtt_run(struct mqtt *mqtt, usec_t now);
int mqtt_fd(const struct mqtt *mqtt);
usec_t mqtt_due(const struct mqtt *mqtt);

bool mqtt_is_up(const struct mqtt *mqtt);

/* Whether every publication and subscription has had an answer, good or bad. */
bool mqtt_is_settled(const struct mqtt *mqtt);

/* The size of the largest packet that the broker takes, as far as is known. Else SIZE_MAX. */
size_t mqtt_packet_limit(const struct mqtt *mqtt);

/* These do nothing while the connection is down. While it lasts, they are tried again until the
 * broker accepts. A retained payload replaces one for the same topic that is still waiting, and an
 * empty one is also tried on later connections. */
void mqtt_subscribe(struct mqtt *mqtt, const char *filter);
void mqtt_publish_retained(struct mqtt *mqtt, const char *topic, const char *payload);

/* Of the topic's latest payload. A failure stands until a payload is accepted. */
enum mqtt_outcome mqtt_retained_outcome(const struct mqtt *mqtt, const char *topic);

/* Retained messages are paced. This lets those that wait, and start with `prefix`, go first.
 * Deletions keep their place: Home Assistant must lose an entity before it loses its topic. */
void mqtt_hasten(struct mqtt *mqtt, const char *prefix);

/* QoS 0. It is dropped if the broker is not keeping up, rather than arrive stale. */
void mqtt_publish_passing(struct mqtt *mqtt, const char *topic, const char *payload);

/* QoS 1, tried once, ahead of all retained messages that were not hastened. Returns the token that
 * the `delivered` handler will get unless the connection ends, or -1. */
int mqtt_publish_tracked(struct mqtt *mqtt, const char *topic, const char *payload);
