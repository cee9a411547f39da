#include "outputs/mqtt/stream.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "outputs/mqtt/connection.h"
#include "outputs/mqtt/troubles.h"
#include "outputs/mqtt/window.h"

#define CHECK_INTERVAL SECOND
#define LEAVING_TIME SECOND
#define FIRST_RESUBSCRIBE SECOND
#define LAST_RESUBSCRIBE MINUTE

enum {
    NEWS_PER_RUN = 64,
    MOST_SUBSCRIPTIONS = 4,
    MOST_HANG_UPS = 2,
    /* QoS 0 gets no answer, so a probe follows every so many bytes. */
    PROBE_SPACING = 4096,
    MOST_UNREAD = 8 * PROBE_SPACING
};

struct subscription {
    char *filter;
    bool optional;
    enum mqtt_outcome outcome;
    int id;        /* of the packet that is under way, or -1 */
    usec_t ask_at; /* or NEVER */
    usec_t delay;
    unsigned hang_ups; /* in a row, while it was under way */
};

struct stream {
    struct mqtt_config config;
    struct stream_handlers handlers;
    void *context;
    struct connection connection;
    struct session_limits limits;
    struct window window;
    struct troubles troubles;
    struct subscription subscriptions[MOST_SUBSCRIPTIONS];
    size_t subscription_count;

    char *probe_filter;
    uint64_t probed, to_probe; /* bytes: where the last probe ends, and what the next must cover */
    usec_t probe_at, check_at;

    char *will_topic;
    struct bytes will;
    usec_t hang_up_at; /* NEVER, unless it is leaving */
    uint64_t will_end;
    bool closing;
};

struct stream *stream_create(struct mqtt_config config, const struct stream_handlers *handlers,
                             void *context)
{
    struct stream *stream = xcalloc(1, sizeof *stream);
    *stream = (struct stream){.config = config,
                              .handlers = *handlers,
                              .context = context,
                              .probe_filter = xasprintf("%s/bridge/none", config.base_topic),
                              .hang_up_at = NEVER};
    connection_init(&stream->connection, &stream->config, true);
    troubles_init(&stream->troubles);
    return stream;
}

void stream_destroy(struct stream *stream)
{
    connection_finish(&stream->connection, false);
    troubles_finish(&stream->troubles);
    for (size_t i = 0; i < stream->subscription_count; i++)
        free(stream->subscriptions[i].filter);
    free(stream->probe_filter);
    free(stream->will_topic);
    free(stream->will.data);
    free(stream);
}

bool stream_reconfigure(struct stream *stream, struct mqtt_config config)
{
    bool same = connection_config_equal(&stream->config, &config);
    if (same)
        stream->config = config;
    return same;
}

int stream_fd(const struct stream *stream)
{
    return stream->connection.news.fd;
}

bool stream_is_up(const struct stream *stream)
{
    return stream->connection.state == CONNECTION_UP && stream->hang_up_at == NEVER;
}

/* A connection that has gone is noticed by the next check. */
static void unsubscribe(struct stream *stream, const char *filter, usec_t now)
{
    int id;
    stream->probe_at = now + stream->limits.keep_alive;
    if (session_probe(stream->connection.session, filter, &id))
        window_sent(&stream->window, PACKET_PROBE, id, strlen(filter), now);
    stream->probed = stream->window.sent;
}

static usec_t probe_due(const struct stream *stream)
{
    const struct window *window = &stream->window;
    if (!window_has_room(window, PACKET_PROBE))
        return NEVER;
    if (stream->to_probe > stream->probed || window->sent - stream->probed >= PROBE_SPACING)
        return LONG_AGO;
    return MIN(stream->probe_at, window_probe_due(window));
}

static void probe_if_due(struct stream *stream, usec_t now)
{
    if (now >= probe_due(stream))
        unsubscribe(stream, stream->probe_filter, now);
}

uint64_t stream_ask_read(struct stream *stream)
{
    return stream->to_probe = stream->window.sent;
}

bool stream_has_read(const struct stream *stream, uint64_t mark)
{
    return stream->window.confirmed >= mark;
}

bool stream_has_room(const struct stream *stream, usec_t now)
{
    const struct window *window = &stream->window;
    return stream_is_up(stream) && window->sent - window->confirmed < MOST_UNREAD &&
           window_keeps_up(window, now);
}

static bool publish(struct stream *stream, const char *topic, struct bytes payload, bool qos_1)
{
    size_t size = session_publish_size(&stream->limits, topic, payload.size, qos_1);
    size_t limit = stream->limits.packet_size;
    int id;
    if (limit && size > limit) {
        troubles_too_large(&stream->troubles, topic, size, limit);
        return false;
    }
    if (session_publish_bytes(stream->connection.session, topic, payload, qos_1, false, &id))
        window_sent(&stream->window, PACKET_PUBLISH, id, size, clock_now());
    return true;
}

bool stream_publish(struct stream *stream, const char *topic, struct bytes payload)
{
    bool fits = publish(stream, topic, payload, false);
    probe_if_due(stream, clock_now());
    return fits;
}

static struct subscription *find_subscription(struct stream *stream, const char *filter)
{
    for (size_t i = 0; i < stream->subscription_count; i++)
        if (text_equal(stream->subscriptions[i].filter, filter))
            return &stream->subscriptions[i];
    return NULL;
}

static void forget(struct subscription *subscription)
{
    subscription->outcome = subscription->hang_ups < MOST_HANG_UPS ? MQTT_PENDING : MQTT_REFUSED;
    subscription->id = -1;
    subscription->ask_at = NEVER;
    subscription->delay = FIRST_RESUBSCRIBE;
}

static void ask(struct stream *stream, struct subscription *subscription, usec_t now)
{
    bool qos_1 = !subscription->optional && stream->limits.qos_1;
    subscription->ask_at = NEVER;
    if (session_subscribe(stream->connection.session, subscription->filter, qos_1,
                          &subscription->id))
        window_sent(&stream->window, PACKET_SUBSCRIBE, subscription->id,
                    strlen(subscription->filter), now);
}

enum mqtt_outcome stream_subscribe(struct stream *stream, const char *filter, bool optional)
{
    struct subscription *subscription = find_subscription(stream, filter);
    if (!subscription) {
        assert(stream->subscription_count < MOST_SUBSCRIPTIONS);
        subscription = &stream->subscriptions[stream->subscription_count++];
        *subscription = (struct subscription){.filter = xstrdup(filter), .optional = optional};
        forget(subscription);
    }
    if (stream_is_up(stream) && subscription->outcome == MQTT_PENDING && subscription->id < 0)
        ask(stream, subscription, clock_now());
    return subscription->outcome;
}

void stream_unsubscribe(struct stream *stream, const char *filter)
{
    struct subscription *subscription = find_subscription(stream, filter);
    if (!stream_is_up(stream) || !subscription || subscription->outcome != MQTT_ACCEPTED ||
        !window_has_room(&stream->window, PACKET_PROBE))
        return;
    unsubscribe(stream, filter, clock_now());
    forget(subscription);
}

/* `code` is 0, or the reason for a refusal. */
static void conclude(struct stream *stream, int id, int code, usec_t now)
{
    for (size_t i = 0; i < stream->subscription_count; i++) {
        struct subscription *subscription = &stream->subscriptions[i];
        if (subscription->id != id)
            continue;
        subscription->id = -1;
        subscription->hang_ups = 0;
        subscription->outcome = code ? MQTT_REFUSED : MQTT_ACCEPTED;
        if (!code)
            return;
        if (!subscription->optional && subscription->delay == FIRST_RESUBSCRIBE)
            troubles_subscription_refused(&stream->troubles, subscription->filter, code);
        subscription->ask_at = now + subscription->delay;
        subscription->delay = MIN(2 * subscription->delay, LAST_RESUBSCRIBE);
    }
}

void stream_restart(struct stream *stream, usec_t now)
{
    if (!stream_is_up(stream))
        return;
    publish(stream, stream->will_topic, stream->will, stream->limits.qos_1);
    stream->will_end = stream_ask_read(stream);
    stream->hang_up_at = now + LEAVING_TIME;
}

void stream_close(struct stream *stream, usec_t now)
{
    stream_restart(stream, now);
    stream->closing = true;
}

bool stream_is_closed(const struct stream *stream)
{
    return stream->closing && stream->connection.state != CONNECTION_UP;
}

static void hang_up(struct stream *stream, bool polite, usec_t now)
{
    connection_end(&stream->connection, polite, now);
    stream->hang_up_at = NEVER;
}

static void lose_connection(struct stream *stream, const char *why, usec_t now)
{
    bool is_news = stream_is_up(stream);
    for (size_t i = 0; i < stream->subscription_count; i++) {
        struct subscription *subscription = &stream->subscriptions[i];
        subscription->hang_ups += subscription->optional && subscription->id >= 0;
    }
    hang_up(stream, false, now);
    if (is_news)
        stream->handlers.down(stream->context, why);
}

static void fail_attempt(struct stream *stream, const char *why, enum connect_failure failure,
                         usec_t now)
{
    const char *verdict = connection_failed(&stream->connection, why, failure, now);
    if (!verdict)
        return;
    /* The broker may come back with another config. */
    for (size_t i = 0; i < stream->subscription_count; i++)
        stream->subscriptions[i].hang_ups = 0;
    stream->handlers.down(stream->context, verdict);
}

static void attempt(struct stream *stream, usec_t now)
{
    struct error error;
    struct session_will will =
        stream->handlers.will(stream->context, stream->connection.connects_sent);
    free(stream->will_topic);
    free(stream->will.data);
    stream->will_topic = xstrdup(will.topic);
    stream->will = (struct bytes){xcalloc(will.payload.size + 1, 1), will.payload.size};
    memcpy(stream->will.data, will.payload.data, will.payload.size);
    if (!connection_attempt(&stream->connection, &will, now, &error))
        fail_attempt(stream, error.message, CONNECT_FAILED, now);
}

static void come_up(struct stream *stream, const struct session_limits *limits, usec_t now)
{
    if (!connection_got_in(&stream->connection, now))
        return;
    stream->limits = *limits;
    stream->probed = stream->to_probe = 0;
    stream->probe_at = now + limits->keep_alive;
    stream->check_at = now;
    window_init(&stream->window, limits->receive_maximum, now);
    for (size_t i = 0; i < stream->subscription_count; i++)
        forget(&stream->subscriptions[i]);
    stream->handlers.up(stream->context);
}

static void take_news(struct stream *stream, const struct session_news *news, usec_t now)
{
    struct packet packet;
    switch (news->event) {
    case SESSION_UP:
        come_up(stream, &news->limits, now);
        break;
    case SESSION_DOWN:
        if (stream->connection.state == CONNECTION_UP)
            lose_connection(stream, news->text, now);
        else
            fail_attempt(stream, news->text, news->failure, now);
        break;
    case SESSION_MESSAGE:
        stream->window.heard_at = MAX(stream->window.heard_at, news->time);
        if (stream_is_up(stream)) {
            struct mqtt_message message = session_news_message(news);
            stream->handlers.message(stream->context, &message);
        }
        break;
    case SESSION_ANSWERED:
        if (window_answered(&stream->window, news->id, news->time, &packet))
            conclude(stream, news->id, news->code, now);
        break;
    }
}

static void keep_up(struct stream *stream, usec_t now)
{
    /* Under MQTT 5, Sparkplug allows no DISCONNECT that would cancel the will. */
    bool said_goodbye = stream->hang_up_at < NEVER && stream_has_read(stream, stream->will_end);
    if (said_goodbye || now >= stream->hang_up_at) {
        hang_up(stream, said_goodbye && !stream->limits.version_5, now);
        return;
    }
    probe_if_due(stream, now);
    if (now < stream->check_at || queue_length(&stream->connection.news) > 0)
        return;
    /* If this process stood still, the broker's answers may not have been read yet. */
    if (now - stream->check_at >= MQTT_STALL_TIME)
        stream->window.heard_at = now;
    stream->check_at = now + CHECK_INTERVAL;
    for (struct packet packet; window_take_dropped(&stream->window, now, &packet);)
        conclude(stream, packet.id, REASON_UNSPECIFIED, now);
    for (size_t i = 0; i < stream->subscription_count; i++)
        if (now >= stream->subscriptions[i].ask_at)
            ask(stream, &stream->subscriptions[i], now);
    if (!session_is_connected(stream->connection.session))
        lose_connection(stream, "the connection was lost", now);
    else if (now >= window_dead_at(&stream->window))
        lose_connection(stream, "the broker has stopped answering", now);
}

void stream_run(struct stream *stream, usec_t now)
{
    struct connection *connection = &stream->connection;
    struct session_news *news;
    for (int i = 0; i < NEWS_PER_RUN && (news = queue_pop(&connection->news)); i++) {
        if (connection_is_about(connection, news) && !stream_is_closed(stream))
            take_news(stream, news, now);
        session_news_destroy(news);
    }
    if (connection->state == CONNECTION_UP)
        keep_up(stream, now);
    else if (!stream->closing && now >= connection_attempt_due(connection))
        attempt(stream, now);
    if (!stream->closing)
        troubles_tell(&stream->troubles, stream->handlers.trouble, stream->context);
}

usec_t stream_due(const struct stream *stream)
{
    if (stream->connection.state != CONNECTION_UP)
        return connection_attempt_due(&stream->connection);
    usec_t probe_at = probe_due(stream);
    return MIN(probe_at, MIN(stream->check_at, stream->hang_up_at));
}
