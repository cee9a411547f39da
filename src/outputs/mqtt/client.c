#include "outputs/mqtt/client.h"

#include <stdlib.h>
#include <string.h>

#include "outputs/mqtt/connection.h"
#include "outputs/mqtt/sender.h"
#include "outputs/mqtt/stall.h"

#define CHECK_INTERVAL SECOND

enum {
    NEWS_PER_RUN = 64,
    PROBE_HEADER = 7
};

struct mqtt {
    struct connection connection;
    char *will, *probe_filter;
    struct mqtt_handlers handlers;
    void *context;
    struct sender sender;
    struct stall_guard stall;

    usec_t probe_at, check_at;
    bool alert;
    bool running; /* inside mqtt_run, which sends at its end what the handlers have asked for */
    int last_token;
};

struct mqtt *mqtt_create(const struct mqtt_config *config, const char *will,
                         const struct mqtt_handlers *handlers, void *context)
{
    struct mqtt *mqtt = xcalloc(1, sizeof *mqtt);
    *mqtt = (struct mqtt){.will = will ? xstrdup(will) : NULL,
                          .probe_filter = xasprintf("%s/bridge/none", config->base_topic),
                          .handlers = *handlers,
                          .context = context};
    connection_init(&mqtt->connection, config, false);
    sender_init(&mqtt->sender, config->base_topic);
    return mqtt;
}

void mqtt_destroy(struct mqtt *mqtt)
{
    if (!mqtt)
        return;
    bool will_is_needed = mqtt->will && mqtt_retained_outcome(mqtt, mqtt->will) != MQTT_ACCEPTED;
    connection_finish(&mqtt->connection, !will_is_needed);
    sender_finish(&mqtt->sender);
    free(mqtt->probe_filter);
    free(mqtt->will);
    free(mqtt);
}

bool mqtt_reconfigure(struct mqtt *mqtt, const struct mqtt_config *config)
{
    bool same = connection_config_equal(mqtt->connection.config, config);
    if (same)
        mqtt->connection.config = config;
    return same;
}

void mqtt_set_alert(struct mqtt *mqtt, bool alert)
{
    if (alert && !mqtt->alert) {
        mqtt->probe_at = clock_now();
        stall_assume_prompt(&mqtt->stall, mqtt->probe_at);
    }
    mqtt->alert = alert;
}

int mqtt_fd(const struct mqtt *mqtt)
{
    return mqtt->connection.news.fd;
}

bool mqtt_is_up(const struct mqtt *mqtt)
{
    return mqtt->connection.state == CONNECTION_UP;
}

bool mqtt_is_settled(const struct mqtt *mqtt)
{
    const struct request *request = mqtt_is_up(mqtt) ? mqtt->sender.requests : NULL;
    while (request && request->outcome != MQTT_PENDING && request->state == REQUEST_RESTING)
        request = request->next;
    return !request;
}

size_t mqtt_packet_limit(const struct mqtt *mqtt)
{
    return size_limit_at(&mqtt->sender.size_limit, clock_now());
}

static void lose_connection(struct mqtt *mqtt, const char *why, bool hung_up, usec_t now)
{
    if (sender_disconnected(&mqtt->sender, hung_up, now))
        mqtt->connection.retry_delay = CONNECTION_FIRST_RETRY;
    connection_end(&mqtt->connection, false, now);
    mqtt->handlers.down(mqtt->context, why);
}

static void fail_attempt(struct mqtt *mqtt, const char *why, enum connect_failure failure,
                         usec_t now)
{
    struct connection *connection = &mqtt->connection;
    const char *verdict = connection_failed(connection, why, failure, now);
    if (verdict && connection->dialer.failure == CONNECT_UNREACHABLE)
        sender_broker_away(&mqtt->sender);
    if (verdict)
        mqtt->handlers.down(mqtt->context, verdict);
    /* A broker that has not been seen yet and is plainly absent has not stalled. */
    if (connection->up_at == LONG_AGO && now - mqtt->stall.prompt_until < MQTT_STALL_TIME)
        stall_assume_prompt(&mqtt->stall, MAX(connection->retry_at, now));
}

static void attempt(struct mqtt *mqtt, usec_t now)
{
    struct error error;
    const struct session_will will = {mqtt->will, {"offline", strlen("offline")}, .retained = true};
    if (mqtt->connection.number == 0)
        stall_assume_prompt(&mqtt->stall, now);
    if (!connection_attempt(&mqtt->connection, mqtt->will ? &will : NULL, now, &error))
        fail_attempt(mqtt, error.message, CONNECT_FAILED, now);
}

static void come_up(struct mqtt *mqtt, const struct session_limits *limits, usec_t now)
{
    if (!connection_got_in(&mqtt->connection, now))
        return;
    mqtt->probe_at = mqtt->check_at = now;
    if (mqtt->alert)
        stall_connected(&mqtt->stall, now);
    sender_connected(&mqtt->sender, mqtt->connection.session, limits, now);
    mqtt->handlers.up(mqtt->context, limits->version_5);
}

static void take_message(struct mqtt *mqtt, const struct session_news *news)
{
    struct mqtt_message message = session_news_message(news);
    mqtt->sender.window.heard_at = MAX(mqtt->sender.window.heard_at, news->time);
    if (outcomes_receive(&mqtt->sender, &message) || !mqtt->handlers.message)
        return;
    if (mqtt->alert && stall_wants_probe_behind_message(&mqtt->stall))
        mqtt->probe_at = MIN(mqtt->probe_at, news->time + 1);
    message.held_up = mqtt->alert ? stall_message(&mqtt->stall, news->time) : 0;
    mqtt->handlers.message(mqtt->context, &message);
}

static void take_answer(struct mqtt *mqtt, const struct session_news *news)
{
    struct window *window = &mqtt->sender.window;
    struct packet packet;
    if (!window_answered(window, news->id, news->time, &packet))
        return;
    outcomes_answered(&mqtt->sender, &packet, news->code, news->time);
    if (packet.kind != PACKET_PROBE || !mqtt->alert)
        return;
    usec_t wanted_at = stall_probe_answered(&mqtt->stall, packet.sent_at, news->time,
                                            window_was_slow(window, &packet, news->time));
    mqtt->probe_at = MIN(mqtt->probe_at, wanted_at);
}

static void take_news(struct mqtt *mqtt, const struct session_news *news, usec_t now)
{
    switch (news->event) {
    case SESSION_UP:
        come_up(mqtt, &news->limits, now);
        break;
    case SESSION_DOWN:
        if (mqtt_is_up(mqtt))
            lose_connection(mqtt, news->text, true, now);
        else
            fail_attempt(mqtt, news->text, news->failure, now);
        break;
    case SESSION_MESSAGE:
        take_message(mqtt, news);
        break;
    case SESSION_ANSWERED:
        take_answer(mqtt, news);
        break;
    }
    if (mqtt_is_up(mqtt))
        outcomes_report(&mqtt->sender, &mqtt->handlers, mqtt->context, now);
}

static usec_t probe_interval(const struct mqtt *mqtt)
{
    return mqtt->alert ? PROBE_INTERVAL : mqtt->sender.limits.keep_alive;
}

static usec_t probe_due(const struct mqtt *mqtt)
{
    if (!window_has_room(&mqtt->sender.window, PACKET_PROBE))
        return NEVER;
    return MIN(probe_interval(mqtt) < NEVER ? mqtt->probe_at : NEVER,
               sender_probe_due(&mqtt->sender));
}

/* Returns false if the connection has gone. */
static bool probe_if_due(struct mqtt *mqtt, usec_t now)
{
    int id;
    if (now < probe_due(mqtt))
        return true;
    mqtt->probe_at = now + probe_interval(mqtt);
    if (!session_probe(mqtt->connection.session, mqtt->probe_filter, &id))
        return false;
    window_sent(&mqtt->sender.window, PACKET_PROBE, id, PROBE_HEADER + strlen(mqtt->probe_filter),
                now);
    return true;
}

static void keep_up(struct mqtt *mqtt, usec_t now)
{
    struct sender *sender = &mqtt->sender;
    bool connected = probe_if_due(mqtt, now);
    if (now >= mqtt->check_at) {
        /* If this process stood still, the broker's answers may not have been read yet. */
        if (now - mqtt->check_at >= MQTT_STALL_TIME)
            sender->window.heard_at = now;
        connected = connected && session_is_connected(mqtt->connection.session);
        mqtt->check_at = now + CHECK_INTERVAL;
    }
    if (queue_length(&mqtt->connection.news) == 0) {
        if (!connected || now >= window_dead_at(&sender->window)) {
            lose_connection(
                mqtt, connected ? "the broker has stopped answering" : "the connection was lost",
                !connected, now);
            return;
        }
        outcomes_tick(sender, now);
    }
    outcomes_report(sender, &mqtt->handlers, mqtt->context, now);
    sender_feed(sender, now);
}

void mqtt_run(struct mqtt *mqtt, usec_t now)
{
    struct session_news *news;
    mqtt->running = true;
    for (int i = 0; i < NEWS_PER_RUN && (news = queue_pop(&mqtt->connection.news)); i++) {
        if (connection_is_about(&mqtt->connection, news))
            take_news(mqtt, news, now);
        session_news_destroy(news);
    }
    /* The news may have taken a while, and a probe must not bear an earlier time than theirs. */
    now = clock_now();
    if (now >= connection_attempt_due(&mqtt->connection))
        attempt(mqtt, now);
    else if (mqtt_is_up(mqtt))
        keep_up(mqtt, now);
    mqtt->running = false;
}

usec_t mqtt_due(const struct mqtt *mqtt)
{
    if (!mqtt_is_up(mqtt))
        return connection_attempt_due(&mqtt->connection);
    usec_t sender_at = sender_due(&mqtt->sender, clock_now()), probe_at = probe_due(mqtt);
    return MIN(MIN(sender_at, probe_at), mqtt->check_at);
}

static void feed(struct mqtt *mqtt)
{
    if (!mqtt->running)
        sender_feed(&mqtt->sender, clock_now());
}

void mqtt_subscribe(struct mqtt *mqtt, const char *filter)
{
    if (mqtt_is_up(mqtt))
        requests_add(&mqtt->sender.requests, REQUEST_SUBSCRIPTION, filter, "");
    feed(mqtt);
}

void mqtt_publish_retained(struct mqtt *mqtt, const char *topic, const char *payload)
{
    if (mqtt_is_up(mqtt))
        requests_add(&mqtt->sender.requests, REQUEST_RETAINED, topic, payload);
    feed(mqtt);
}

enum mqtt_outcome mqtt_retained_outcome(const struct mqtt *mqtt, const char *topic)
{
    const struct request *request = requests_find(mqtt->sender.requests, REQUEST_RETAINED, topic);
    return request ? request->outcome : MQTT_ACCEPTED;
}

void mqtt_hasten(struct mqtt *mqtt, const char *prefix)
{
    size_t length = strlen(prefix);
    for (struct request *request = mqtt->sender.requests; request; request = request->next)
        if (request->state == REQUEST_WAITING && request->length > 0 &&
            strncmp(request->topic, prefix, length) == 0)
            request->urgent = true;
    feed(mqtt);
}

void mqtt_publish_passing(struct mqtt *mqtt, const char *topic, const char *payload)
{
    if (mqtt_is_up(mqtt))
        sender_send_passing(&mqtt->sender, topic, payload, clock_now());
    feed(mqtt);
}

int mqtt_publish_tracked(struct mqtt *mqtt, const char *topic, const char *payload)
{
    if (!mqtt_is_up(mqtt))
        return -1;
    mqtt->last_token = mqtt->last_token % UINT16_MAX + 1;
    requests_add(&mqtt->sender.requests, REQUEST_TRACKED, topic, payload)->token = mqtt->last_token;
    feed(mqtt);
    return mqtt->last_token;
}
