/* One attempt at a connection to the broker, and the connection if it succeeds. Paho keeps unsent
 * messages over a reconnect, which would make them stale, so every attempt has a client of its own.
 * What Paho's threads have to say arrives as items in a queue. */
#pragma once

#include "base/queue.h"
#include "outputs/mqtt/client.h"

struct bytes {
    void *data;
    size_t size;
};

struct session_will {
    const char *topic;
    struct bytes payload;
    bool retained; /* where the terms allow it */
};

enum session_event {
    SESSION_UP,       /* with `limits` */
    SESSION_DOWN,     /* `text` says why */
    SESSION_MESSAGE,  /* `text` is the topic */
    SESSION_ANSWERED, /* the packet `id`; `code` is 0, or the reason for a refusal */
};

/* Reason codes of MQTT 5. */
enum {
    REASON_UNSPECIFIED = 0x80,
    REASON_NOT_AUTHORIZED = 0x87,
    REASON_PACKET_TOO_LARGE = 0x95,
    REASON_RATE_TOO_HIGH = 0x96,
    REASON_QUOTA_EXCEEDED = 0x97,
};

/* Why a connection was not made, as far as the next attempt goes. */
enum connect_failure {
    CONNECT_FAILED,
    CONNECT_UNREACHABLE,
    CONNECT_VERSION_REFUSED,
    CONNECT_RETAIN_REFUSED,
    CONNECT_QOS_REFUSED,
    CONNECT_HUNG_UP,
    CONNECT_CUT_SHORT /* by Paho, for an error of the socket that had the same number before */
};

/* What an attempt asks for. */
struct session_terms {
    bool version_5;
    bool retain, qos_1; /* of the will */
    unsigned address;   /* which of the broker's */
};

/* What the connection allows. */
struct session_limits {
    bool version_5, retain, qos_1;
    size_t packet_size; /* or 0 */
    unsigned receive_maximum;
    usec_t keep_alive; /* NEVER, unless the broker wants a packet more often than Paho sends one */
};

struct session_news {
    struct queue_item item;
    enum session_event event;
    unsigned session; /* the number of the session that it is about */
    usec_t time;
    char *text;
    int id, code;
    struct session_limits limits;
    enum connect_failure failure;
    char *payload; /* cut off past MQTT_KEPT_PAYLOAD */
    size_t length; /* before that */
    bool retained;
};

enum {
    MQTT_KEPT_PAYLOAD = 4096
};

struct session;

/* Call before the first session. */
void session_setup(void);

/* Starts connecting, or returns NULL. `will` may be NULL. */
struct session *session_start(const struct mqtt_config *config, const struct session_will *will,
                              struct session_terms terms, unsigned number, struct queue *news,
                              struct error *error);

/* A `polite` end lets the broker drop the will. */
void session_destroy(struct session *session, bool polite);
void session_news_destroy(struct session_news *news);

/* Of SESSION_MESSAGE. It points into `news`. */
struct mqtt_message session_news_message(const struct session_news *news);

/* The broker's address in digits, for free(), or NULL. */
char *session_peer(const struct session *session);

/* Paho can drop a connection without any news. */
bool session_is_connected(const struct session *session);

/* These return false if the connection has gone. `id` is what the answer will bear, or -1 for a
 * publication of QoS 0. */
bool session_subscribe(struct session *session, const char *filter, bool qos_1, int *id);
bool session_publish(struct session *session, const char *topic, const char *payload, bool qos_1,
                     bool retain, int *id);
bool session_publish_bytes(struct session *session, const char *topic, struct bytes payload,
                           bool qos_1, bool retain, int *id);

/* Of the whole packet. */
size_t session_publish_size(const struct session_limits *limits, const char *topic, size_t length,
                            bool qos_1);

/* Makes the broker answer, with no effect: it unsubscribes from `filter`, which we do not have. */
bool session_probe(struct session *session, const char *filter, int *id);
