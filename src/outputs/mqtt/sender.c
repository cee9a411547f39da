#include "outputs/mqtt/sender.h"

#include <string.h>

#define STEP_ASIDE_POLL (50 * MSEC)
#define PASSING_LASTS SECOND

enum {
    /* Of requests that are not urgent: an urgent one has no more than these before it. */
    MOST_IN_FLIGHT = 8,
    SUBSCRIBE_HEADER = 8
};

void sender_init(struct sender *sender, const char *base_topic)
{
    *sender = (struct sender){0};
    echo_init(&sender->echo, base_topic);
    troubles_init(&sender->troubles);
}

void sender_finish(struct sender *sender)
{
    while (sender->requests)
        requests_remove(&sender->requests, sender->requests);
    suspects_finish(&sender->suspects);
    echo_finish(&sender->echo);
    troubles_finish(&sender->troubles);
}

void sender_connected(struct sender *sender, struct session *session,
                      const struct session_limits *limits, usec_t now)
{
    sender->session = session;
    sender->limits = *limits;
    sender->size_limit.announced = limits->packet_size;
    window_init(&sender->window, limits->receive_maximum, now);
    suspects_connected(&sender->suspects, now);
    troubles_limits(&sender->troubles, limits);
}

bool sender_disconnected(struct sender *sender, bool hung_up, usec_t now)
{
    struct blame blame = hung_up ? suspects_hung_up(&sender->suspects, now) : (struct blame){0};
    if (blame.given_up)
        troubles_hangs_up(&sender->troubles, blame.given_up, blame.is_filter);
    size_limit_connection_lost(&sender->size_limit, blame.size, sender->suspects.largest_taken,
                               now);
    echo_connection_lost(&sender->echo, hung_up ? sender->requests : NULL);
    sender->session = NULL;
    for (struct request *request = sender->requests, *next; request; request = next) {
        next = request->next;
        request->state = REQUEST_WAITING;
        request->outcome = MQTT_PENDING;
        request->needs_echo = false;
        if (request->kind != REQUEST_RETAINED || request->length > 0)
            requests_remove(&sender->requests, request);
    }
    return blame.has_one_topic;
}

void sender_broker_away(struct sender *sender)
{
    sender->size_limit = (struct size_limit){0};
    suspects_broker_away(&sender->suspects);
}

struct packet sender_sent(struct sender *sender, const char *topic, enum packet_kind kind, int id,
                          size_t size, usec_t now)
{
    struct packet packet = window_sent(&sender->window, kind, id, size, now);
    suspects_sent(&sender->suspects, topic, &packet);
    return packet;
}

static void mark_sent(struct sender *sender, struct request *request, enum packet_kind kind, int id,
                      size_t size, usec_t now)
{
    request->end = sender_sent(sender, request->topic, kind, id, size, now).end;
    request->state = REQUEST_SENT;
    request->packet_id = id;
    request->urgent = request_is_subscription(request);
}

static bool subscribe(struct sender *sender, struct request *request, usec_t now)
{
    /* At QoS 0 echoes take no room in the broker's queue for commands. */
    bool qos_1 = request->kind == REQUEST_SUBSCRIPTION && sender->limits.qos_1;
    int id;
    if (!window_has_room(&sender->window, PACKET_SUBSCRIBE) ||
        !session_subscribe(sender->session, request->topic, qos_1, &id))
        return false;
    mark_sent(sender, request, PACKET_SUBSCRIBE, id, SUBSCRIBE_HEADER + strlen(request->topic),
              now);
    return true;
}

static usec_t paced_time(const struct sender *sender, const struct request *request)
{
    return request->urgent && !sender->over_quota ? LONG_AGO : sender->paced_until - MQTT_BURST;
}

static bool may_publish(const struct sender *sender, const struct request *request, usec_t now)
{
    const struct window *window = &sender->window;
    bool in_turn =
        window_count(window, PACKET_PUBLISH) < MOST_IN_FLIGHT && window_keeps_up(window, now);
    return now >= paced_time(sender, request) && window_has_room(window, PACKET_PUBLISH) &&
           (request->urgent || in_turn);
}

static void step_aside(struct request *request, usec_t now)
{
    request->state = REQUEST_RESTING;
    request->due = now + STEP_ASIDE_POLL;
}

/* Unless the request may go, this does with it what the clearance says. */
static enum clearance ask_clearance(struct sender *sender, struct request *request, usec_t now)
{
    enum clearance clearance = suspects_clearance(&sender->suspects, request->topic, now);
    sender->awaits_answers = clearance == CLEARANCE_WAIT;
    if (clearance == CLEARANCE_GO || clearance == CLEARANCE_WAIT)
        return clearance;
    if (request->kind == REQUEST_PASSING)
        requests_remove(&sender->requests, request);
    else if (clearance == CLEARANCE_GIVEN_UP)
        outcomes_conclude(request, MQTT_REFUSED);
    else
        step_aside(request, now);
    return clearance;
}

/* Not every broker has a subscription in force before it has answered. Returns false if the
 * publication has to wait where it is. */
static bool await_subscription(struct sender *sender, struct request *request,
                               struct request *subscription, usec_t now)
{
    if (subscription->state == REQUEST_RESTING) {
        step_aside(request, now);
        return true;
    }
    if (subscription->state != REQUEST_WAITING)
        return false;
    enum clearance clearance = ask_clearance(sender, subscription, now);
    return clearance == CLEARANCE_GO ? subscribe(sender, subscription, now)
                                     : clearance != CLEARANCE_WAIT;
}

static bool publish(struct sender *sender, struct request *request, usec_t now)
{
    const struct session_limits *limits = &sender->limits;
    size_t size =
        session_publish_size(&sender->limits, request->topic, request->length, limits->qos_1);
    size_t limit = size_limit_at(&sender->size_limit, now);
    if (size > limit) {
        outcomes_too_large(sender, request, size, limit, now);
        return true;
    }
    struct request *subscription = NULL;
    bool needs_echo =
        !(limits->version_5 && limits->qos_1) &&
        echo_subscribe(&sender->echo, &sender->requests, request->topic, &subscription);
    if (subscription && subscription->outcome == MQTT_PENDING)
        return await_subscription(sender, request, subscription, now);

    bool retain = request->kind == REQUEST_RETAINED && limits->retain;
    int id;
    if (!may_publish(sender, request, now) ||
        !session_publish(sender->session, request->topic, request->payload, limits->qos_1, retain,
                         &id))
        return false;
    /* A flood of urgent messages does not run up a debt. */
    sender->paced_until = MIN(MAX(sender->paced_until, now) + MQTT_PACE, now + SECOND);
    request->needs_echo = needs_echo;
    mark_sent(sender, request, PACKET_PUBLISH, id, size, now);
    return true;
}

static void pass_on(struct sender *sender, const char *topic, const char *payload, usec_t now)
{
    size_t size = session_publish_size(&sender->limits, topic, strlen(payload), false);
    size_t limit = size_limit_at(&sender->size_limit, now);
    int id;
    if (size > limit)
        troubles_too_large(&sender->troubles, topic, size, limit);
    else if (window_keeps_up(&sender->window, now) &&
             session_publish(sender->session, topic, payload, false, false, &id))
        sender_sent(sender, topic, PACKET_PUBLISH, id, size, now);
}

/* Returns false if the request stays first in line. */
static bool send_request(struct sender *sender, struct request *request, usec_t now)
{
    enum clearance clearance = ask_clearance(sender, request, now);
    if (clearance != CLEARANCE_GO)
        return clearance != CLEARANCE_WAIT;
    if (request->kind != REQUEST_PASSING)
        return (request_is_subscription(request) ? subscribe : publish)(sender, request, now);
    if (now < request->due)
        pass_on(sender, request->topic, request->payload, now);
    requests_remove(&sender->requests, request);
    return true;
}

void sender_feed(struct sender *sender, usec_t now)
{
    sender->fed_at = now;
    sender->awaits_answers = false;
    for (struct request *request; sender->session && (request = requests_next(sender->requests));)
        if (!send_request(sender, request, now))
            return;
}

void sender_send_passing(struct sender *sender, const char *topic, const char *payload, usec_t now)
{
    enum clearance clearance = suspects_clearance(&sender->suspects, topic, now);
    if (clearance == CLEARANCE_GO && !sender->awaits_answers &&
        !requests_find(sender->requests, REQUEST_PASSING, topic))
        pass_on(sender, topic, payload, now);
    else if (clearance == CLEARANCE_GO || clearance == CLEARANCE_WAIT)
        requests_add(&sender->requests, REQUEST_PASSING, topic, payload)->due = now + PASSING_LASTS;
}

/* At QoS 0, the answer to a later probe stands for the acknowledgement. */
usec_t sender_probe_due(const struct sender *sender)
{
    const struct window *window = &sender->window;
    uint64_t covered = window->count ? window->packets[window->count - 1].end : 0;
    for (const struct request *at = sender->requests; at && !sender->limits.qos_1; at = at->next)
        if (at->state == REQUEST_SENT && at->end > covered)
            return LONG_AGO;
    if ((sender->awaits_answers || suspects_one_is_under_way(&sender->suspects)) &&
        suspects_unanswered_end(&sender->suspects) > covered)
        return LONG_AGO;
    return window_probe_due(window);
}

usec_t sender_due(const struct sender *sender, usec_t now)
{
    const struct request *next = requests_next(sender->requests);
    usec_t due = json_array_size(sender->troubles.untold) ? now : window_drop_due(&sender->window);
    if (next && paced_time(sender, next) > sender->fed_at)
        due = MIN(due, paced_time(sender, next));
    for (const struct request *request = sender->requests; request; request = request->next) {
        if (request->state == REQUEST_CONCLUDED)
            return now;
        if (request->state == REQUEST_AWAITING_ECHO || request->state == REQUEST_RESTING)
            due = MIN(due, request->due);
    }
    return due;
}
