#include "outputs/sparkplug/node.h"

#include <stdlib.h>

#include "base/log.h"
#include "base/text.h"
#include "outputs/sparkplug/backlog.h"
#include "outputs/sparkplug/primary_host.h"

#define BD_SEQ_NOTE "sparkplug/bdseq"

/* At a start, most devices have answered within this time. */
#define START_PATIENCE (2 * SECOND)

/* A few of each come at once, and then one in every such time. */
#define REBIRTH_COST (5 * SECOND)
#define NOTE_COST MINUTE

enum {
    BURST = 3,
    FEED_COUNT = 2
};

static const struct metric bd_seq_metric = {.name = "bdSeq", .type = METRIC_INT64};
static const struct metric rebirth_metric = {.name = REBIRTH_METRIC, .type = METRIC_BOOLEAN};

struct edge_node {
    const struct output_host *host;
    struct publisher publisher;
    struct members members;
    struct echoes echoes;
    struct backlog backlogs[FEED_COUNT]; /* trips first */
    enum {
        NODE_UNBORN,     /* it waits for the broker, its subscriptions or the primary host */
        NODE_BIRTH_DUE,  /* NBIRTH is next */
        NODE_BEING_BORN, /* DBIRTHs are next */
        NODE_ALIVE,
        NODE_CLOSING
    } phase;
    usec_t patient_until;

    char *command_topic, *death_topic;
    char *state_topic; /* NULL without a primary host */
    struct primary_host primary_host;

    uint8_t first_bd_seq, bd_seq;
    struct bytes will;
    bool rebirth_asked;
    usec_t rebirths_spent_until, notes_spent_until;
    struct error complaint; /* the last one logged */
};

/* Takes one from an allowance, unless that is used up. */
static bool spend(usec_t *spent_until, usec_t cost, usec_t now)
{
    if (*spent_until - now > (BURST - 1) * cost)
        return false;
    *spent_until = MAX(*spent_until, now) + cost;
    return true;
}

static void complain(struct edge_node *node, int priority, const char *what, const char *why)
{
    struct error complaint;
    error_format(&complaint, "%s: %s", what, why);
    if (!text_equal(complaint.message, node->complaint.message))
        log_at(priority, "Sparkplug: %s", complaint.message);
    node->complaint = complaint;
}

static struct session_will make_will(void *context, unsigned connects)
{
    struct edge_node *node = context;
    CLEANUP(contents_finish) struct contents death = {.wall = clock_wall()};
    node->bd_seq = (uint8_t)(node->first_bd_seq + connects);
    contents_add(&death, &bd_seq_metric, json_integer(node->bd_seq));
    free(node->will.data);
    node->will = codec_encode(&death, -1, death.wall);
    return (struct session_will){.topic = node->death_topic, .payload = node->will};
}

static void note_bd_seq(struct edge_node *node)
{
    AUTO_FREE char *text = xasprintf("%u", node->bd_seq);
    store_set_note(node->host->store, BD_SEQ_NOTE, text);
}

static void rewind_backlogs(struct edge_node *node)
{
    for (size_t i = 0; i < FEED_COUNT; i++)
        backlog_rewind(&node->backlogs[i]);
}

static void end_life(struct edge_node *node)
{
    node->phase = NODE_UNBORN;
    node->primary_host.online = false;
    rewind_backlogs(node);
}

static void on_up(void *context)
{
    struct edge_node *node = context;
    /* A connection that flaps must not wear out the card. */
    if (spend(&node->notes_spent_until, NOTE_COST, clock_now()))
        note_bd_seq(node);
    echoes_reset(&node->echoes);
    node->complaint.message[0] = '\0';
    if (node->state_topic)
        log_notice("Sparkplug: connected, and waiting for the primary host on %s",
                   node->state_topic);
}

static void on_down(void *context, const char *why)
{
    complain(context, LOG_ERR, "no connection to the broker", why);
    end_life(context);
}

static void on_trouble(void *context, const char *what)
{
    (void)context;
    log_warning("Sparkplug: %s", what);
}

static void take_state(struct edge_node *node, const struct mqtt_message *message)
{
    const char *flaw = primary_host_take(&node->primary_host, message);
    if (flaw) {
        complain(node, LOG_WARNING, "a state of the primary host is ignored", flaw);
    } else if (!node->primary_host.online && node->phase != NODE_UNBORN) {
        log_warning("Sparkplug: the primary host is offline");
        stream_restart(node->publisher.stream, clock_now());
        end_life(node);
    }
}

static void take_echo(struct edge_node *node, size_t device, const struct mqtt_message *message)
{
    for (size_t i = 0; i < FEED_COUNT; i++)
        backlog_hear(&node->backlogs[i], message);
    if (!echoes_hear(&node->echoes, device))
        return;
    node->phase = NODE_BIRTH_DUE;
    rewind_backlogs(node);
}

static void on_message(void *context, const struct mqtt_message *message)
{
    struct edge_node *node = context;
    size_t device = echoes_device_of(&node->echoes, message->topic);
    if (text_equal(message->topic, node->state_topic)) {
        if (message->length > 0)
            take_state(node, message);
        return;
    }
    if (node->phase == NODE_UNBORN || message->retained)
        return;
    if (device != SIZE_MAX)
        take_echo(node, device, message);
    else if (text_equal(message->topic, node->command_topic) &&
             message->length <= MQTT_KEPT_PAYLOAD &&
             codec_asks_for_rebirth(message->payload, message->length))
        node->rebirth_asked = true;
}

static struct mqtt_config connection_of(const struct config *config)
{
    struct mqtt_config mqtt = config->mqtt;
    mqtt.client_id = config->sparkplug.client_id;
    return mqtt;
}

struct edge_node *edge_node_create(const struct output_host *host, const struct view *view)
{
    static const struct stream_handlers handlers = {.will = make_will,
                                                    .up = on_up,
                                                    .down = on_down,
                                                    .trouble = on_trouble,
                                                    .message = on_message};
    const struct sparkplug_config *config = &view->config->sparkplug;
    const char *last_bd_seq = store_note(host->store, BD_SEQ_NOTE);
    struct edge_node *node = xcalloc(1, sizeof *node);
    *node = (struct edge_node){
        .host = host,
        .publisher = {.stream = stream_create(connection_of(view->config), &handlers, node),
                      .group = xstrdup(config->group),
                      .node = xstrdup(config->node)},
        .patient_until = clock_now() + START_PATIENCE,
        .state_topic = primary_host_topic(config),
        .first_bd_seq = last_bd_seq ? (uint8_t)(strtoul(last_bd_seq, NULL, 10) + 1) : 0,
        .rebirths_spent_until = LONG_AGO,
        .notes_spent_until = LONG_AGO};
    node->command_topic = publisher_topic(&node->publisher, "NCMD", NULL);
    node->death_topic = publisher_topic(&node->publisher, "NDEATH", NULL);
    members_init(&node->members, &node->publisher, host->store, view);
    echoes_init(&node->echoes, &node->members);
    backlog_init(&node->backlogs[0], &trip_feed, host, &node->echoes);
    backlog_init(&node->backlogs[1], &summary_feed, host, &node->echoes);
    return node;
}

void edge_node_destroy(struct edge_node *node)
{
    stream_destroy(node->publisher.stream);
    for (size_t i = 0; i < FEED_COUNT; i++)
        backlog_finish(&node->backlogs[i]);
    echoes_finish(&node->echoes);
    members_finish(&node->members);
    free(node->publisher.group);
    free(node->publisher.node);
    free(node->command_topic);
    free(node->death_topic);
    free(node->state_topic);
    free(node->will.data);
    free(node);
}

bool edge_node_follow(struct edge_node *node, const struct view *view)
{
    const struct sparkplug_config *config = &view->config->sparkplug;
    AUTO_FREE char *state_topic = primary_host_topic(config);
    if (node->phase == NODE_CLOSING || !config->enabled ||
        !text_equal(config->group, node->publisher.group) ||
        !text_equal(config->node, node->publisher.node) ||
        !text_equal(state_topic, node->state_topic) ||
        !stream_reconfigure(node->publisher.stream, connection_of(view->config)))
        return false;
    if (!members_follow(&node->members, view, node->phase >= NODE_BEING_BORN)) {
        for (size_t i = 0; i < FEED_COUNT; i++)
            backlog_follow(&node->backlogs[i], view->config);
        return true;
    }
    echoes_reset(&node->echoes);
    rewind_backlogs(node);
    if (node->phase != NODE_UNBORN)
        node->phase = NODE_BIRTH_DUE;
    return true;
}

void edge_node_take(struct edge_node *node, const struct report *report)
{
    usec_t now = clock_now();
    if (node->phase == NODE_CLOSING)
        return;
    members_take(&node->members, report, now);
    /* By the next tick, another state may have taken its place. */
    if (report->kind == REPORT_STATE && node->phase == NODE_ALIVE &&
        node->members.devices[report->device->index].life == LIFE_BORN &&
        stream_has_room(node->publisher.stream, now))
        members_send_part(&node->members, report->device->index, PART_STATE, now);
}

int edge_node_fd(const struct edge_node *node)
{
    return stream_fd(node->publisher.stream);
}

/* A refused subscription to NCMD does not keep the values from the hosts. */
static bool may_be_born(struct edge_node *node, usec_t now, usec_t *due)
{
    struct stream *stream = node->publisher.stream;
    bool takes_commands = stream_subscribe(stream, node->command_topic, false) != MQTT_PENDING;
    if (node->state_topic)
        stream_subscribe(stream, node->state_topic, false);
    if (!echoes_are_ready(&node->echoes, now) || !takes_commands ||
        (node->state_topic && !node->primary_host.online))
        return false;
    if (now >= node->patient_until || members_is_complete(&node->members))
        return true;
    *due = MIN(*due, node->patient_until);
    return false;
}

static bool send_birth(struct edge_node *node)
{
    CLEANUP(contents_finish) struct contents birth = {.wall = clock_wall(), .is_birth = true};
    contents_add(&birth, &bd_seq_metric, json_integer(node->bd_seq));
    contents_add(&birth, &rebirth_metric, json_false());
    node->publisher.seq = 0;
    node->rebirth_asked = false;
    members_forget_births(&node->members);
    return publisher_send(&node->publisher, "NBIRTH", NULL, &birth, NULL);
}

/* Data goes on while a rebirth has to wait, or a storm of requests would keep trips back. */
static void consider_rebirth(struct edge_node *node, usec_t now, usec_t *due)
{
    if (spend(&node->rebirths_spent_until, REBIRTH_COST, now))
        node->phase = NODE_BIRTH_DUE;
    else
        *due = MIN(*due, node->rebirths_spent_until - (BURST - 1) * REBIRTH_COST);
}

static void send_data(struct edge_node *node, usec_t now, usec_t *due)
{
    bool has_doubts = false;
    backlog_tick(&node->backlogs[0], now, due);
    members_end_visits(&node->members);
    members_send_changes(&node->members, now, due);
    if (node->members.view->config->history.enabled)
        backlog_tick(&node->backlogs[1], now, due);
    for (size_t i = 0; i < FEED_COUNT; i++)
        has_doubts = has_doubts || bookmark_has_doubts(&node->backlogs[i].bookmark);
    echoes_tick(&node->echoes, has_doubts, now, due);
}

static void live(struct edge_node *node, usec_t now, usec_t *due)
{
    if (node->phase == NODE_UNBORN && may_be_born(node, now, due)) {
        log_notice("Sparkplug: the edge node %s/%s is online", node->publisher.group,
                   node->publisher.node);
        node->phase = NODE_BIRTH_DUE;
    }
    if (node->phase == NODE_ALIVE && node->rebirth_asked)
        consider_rebirth(node, now, due);
    if (node->phase == NODE_BIRTH_DUE && echoes_are_ready(&node->echoes, now) &&
        stream_has_room(node->publisher.stream, now) && send_birth(node))
        node->phase = NODE_BEING_BORN;
    if (node->phase >= NODE_BEING_BORN && members_send_births(&node->members, now, due))
        node->phase = NODE_ALIVE;
    if (node->phase == NODE_ALIVE)
        send_data(node, now, due);
}

usec_t edge_node_tick(struct edge_node *node, usec_t now)
{
    usec_t due = NEVER;
    stream_run(node->publisher.stream, now);
    if (stream_is_up(node->publisher.stream))
        live(node, now, &due);
    usec_t stream_at = stream_due(node->publisher.stream);
    return MIN(due, stream_at);
}

bool edge_node_is_busy(const struct edge_node *node)
{
    return node->phase == NODE_ALIVE && (backlog_is_busy(&node->backlogs[0]) ||
                                         node->backlogs[1].state == BACKLOG_AWAITING_ECHOES);
}

void edge_node_close(struct edge_node *node)
{
    if (node->phase == NODE_CLOSING)
        return;
    if (stream_is_up(node->publisher.stream))
        note_bd_seq(node);
    stream_close(node->publisher.stream, clock_now());
    node->phase = NODE_CLOSING;
}

bool edge_node_is_closed(const struct edge_node *node)
{
    return stream_is_closed(node->publisher.stream);
}
