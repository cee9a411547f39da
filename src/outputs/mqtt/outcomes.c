/* What becomes of a request after it was sent. */
#include <string.h>

#include "outputs/mqtt/sender.h"

#define ECHO_TIME (2 * SECOND)
#define FIRST_RETRY_TIME (250 * MSEC)
#define RETRY_TIME (4 * SECOND)
#define REPEAT_TIME (10 * SECOND)

enum {
    LARGE_PAYLOAD = 4096
};

void outcomes_conclude(struct request *request, enum mqtt_outcome outcome)
{
    request->state = REQUEST_CONCLUDED;
    request->previous = request->outcome;
    request->outcome = outcome;
    request->needs_echo = false;
}

void outcomes_too_large(struct sender *sender, struct request *request, size_t size, size_t limit,
                        usec_t now)
{
    /* An old value must not stay. But to Home Assistant, an old config is better than none. */
    const char *base = sender->echo.base_topic;
    bool is_value = strncmp(request->topic, base, strlen(base)) == 0 && request->length > 0;
    int id;
    if (request->kind == REQUEST_RETAINED && is_value && request->outcome != MQTT_TOO_LARGE &&
        session_publish(sender->session, request->topic, "", false, sender->limits.retain, &id))
        sender_sent(sender, request->topic, PACKET_PUBLISH, id, strlen(request->topic), now);
    troubles_too_large(&sender->troubles, request->topic, size, limit);
    outcomes_conclude(request, MQTT_TOO_LARGE);
}

static void miss_echo(struct sender *sender, struct request *request, usec_t now)
{
    outcomes_conclude(request, echo_missed(&sender->echo, sender->requests, request->topic));
    troubles_no_echo(&sender->troubles, request, now);
    sender->missed_echo = true;
}

static void acknowledge(struct sender *sender, struct request *request, usec_t now)
{
    if (!request->needs_echo) {
        outcomes_conclude(request, MQTT_ACCEPTED);
    } else if (!echo_is_expected(&sender->echo, request->topic)) {
        miss_echo(sender, request, now);
    } else {
        request->state = REQUEST_AWAITING_ECHO;
        request->due = now + ECHO_TIME;
    }
}

static void refuse(struct sender *sender, struct request *request, const struct packet *packet,
                   int code, usec_t now)
{
    if (code == REASON_PACKET_TOO_LARGE) {
        outcomes_too_large(sender, request, packet->size, 0, now);
        return;
    }
    sender->over_quota |= code == REASON_QUOTA_EXCEEDED || code == REASON_RATE_TOO_HIGH;
    if (request->kind != REQUEST_ECHO_SUBSCRIPTION)
        troubles_refused(&sender->troubles, request, code, now);
    outcomes_conclude(request, MQTT_REFUSED);
}

void outcomes_answered(struct sender *sender, const struct packet *packet, int code, usec_t now)
{
    suspects_survived(&sender->suspects, packet);
    for (struct request *request = sender->requests; request; request = request->next) {
        if (request->state != REQUEST_SENT)
            continue;
        if (request->packet_id == packet->id && code != 0)
            refuse(sender, request, packet, code, now);
        else if (request->packet_id == packet->id ||
                 (request->packet_id < 0 && request->end < packet->end))
            acknowledge(sender, request, now);
    }
}

bool outcomes_receive(struct sender *sender, const struct mqtt_message *message)
{
    struct request *request;
    if (!echo_receive(&sender->echo, sender->requests, message, &request))
        return false;
    if (request)
        outcomes_conclude(request, MQTT_ACCEPTED);
    return true;
}

static void give_up_packet(struct sender *sender, const struct packet *packet, usec_t now)
{
    suspects_survived(&sender->suspects, packet);
    for (struct request *request = sender->requests; request; request = request->next) {
        if (request->state != REQUEST_SENT || request->packet_id != packet->id)
            continue;
        troubles_unanswered(&sender->troubles, request->topic, now);
        outcomes_conclude(request, MQTT_REFUSED);
        sender->over_quota = true;
    }
}

/* Large requests take turns, or a lasting refusal would fill the link. */
static void wake(struct sender *sender, struct request *request, usec_t now)
{
    if (request->length < LARGE_PAYLOAD || request->outcome == MQTT_PENDING) {
        request->state = REQUEST_WAITING;
    } else if (now >= sender->large_retry_at) {
        request->state = REQUEST_WAITING;
        sender->large_retry_at = now + REPEAT_TIME;
    } else {
        request->due = sender->large_retry_at;
    }
}

void outcomes_tick(struct sender *sender, usec_t now)
{
    for (struct packet packet; window_take_dropped(&sender->window, now, &packet);)
        give_up_packet(sender, &packet, now);
    for (struct request *request = sender->requests; request; request = request->next) {
        if (request->state == REQUEST_AWAITING_ECHO && now >= request->due)
            miss_echo(sender, request, now);
        else if (request->state == REQUEST_RESTING && now >= request->due)
            wake(sender, request, now);
    }
}

static void rest(struct sender *sender, struct request *request, usec_t now)
{
    usec_t wait = request->outcome == MQTT_UNVERIFIED ? REPEAT_TIME
                  : request->previous == MQTT_PENDING ? FIRST_RETRY_TIME
                                                      : RETRY_TIME;
    /* Its turn comes after that of the other large ones. */
    if (request->length >= LARGE_PAYLOAD)
        request = requests_add(&sender->requests, request->kind, request->topic, request->payload);
    request->state = REQUEST_RESTING;
    request->due = now + wait;
}

static void wake_all(struct sender *sender)
{
    for (struct request *request; (request = requests_in_state(sender->requests, REQUEST_RESTING));)
        request->state = REQUEST_WAITING;
}

void outcomes_report(struct sender *sender, const struct mqtt_handlers *handlers, void *context,
                     usec_t now)
{
    /* A handler may change the list. */
    for (struct request *at; (at = requests_in_state(sender->requests, REQUEST_CONCLUDED));) {
        const struct request ended = *at;
        AUTO_FREE char *topic = xstrdup(at->topic);
        bool recovered = ended.outcome == MQTT_ACCEPTED && ended.previous != MQTT_PENDING;
        if (ended.outcome == MQTT_ACCEPTED || ended.kind == REQUEST_TRACKED)
            requests_remove(&sender->requests, at);
        else
            rest(sender, at, now);
        if (recovered)
            wake_all(sender);

        if (ended.kind == REQUEST_TRACKED && handlers->delivered)
            handlers->delivered(context, ended.token, ended.outcome);
        if (ended.kind == REQUEST_RETAINED && handlers->retained)
            handlers->retained(context, topic);
        if (recovered && ended.kind == REQUEST_RETAINED && sender->missed_echo) {
            sender->missed_echo = false;
            if (handlers->recovered)
                handlers->recovered(context);
        }
    }
    troubles_tell(&sender->troubles, handlers->trouble, context);
}
