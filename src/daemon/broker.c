/* What the gateway publishes, apart from events and results, and how it comes and goes. */
#include "daemon/broker.h"

#include <stdio.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "daemon/gateway.h"

#define GOODBYE_TIME (2 * SECOND)
#define ANNOUNCED_NOTE "announced"

static char *topic_of(const struct gateway *gateway, const char *name, const char *leaf)
{
    return xasprintf("%s/%s/%s", gateway->config->mqtt.base_topic, name, leaf);
}

static void publish_availability(struct gateway *gateway, const char *name, const char *payload)
{
    AUTO_FREE char *topic = topic_of(gateway, name, "availability");
    mqtt_publish_retained(gateway->mqtt, topic, payload);
}

void broker_publish(struct gateway *gateway, const struct device_view *device, enum topic which)
{
    if (!device->latest[which])
        return;
    AUTO_FREE char *topic = topic_of(gateway, device->config->name, topic_names[which]);
    if (which == TOPIC_TELEMETRY)
        mqtt_publish_passing(gateway->mqtt, topic, device->latest[which]);
    else
        mqtt_publish_retained(gateway->mqtt, topic, device->latest[which]);
}

void broker_publish_device(struct gateway *gateway, const struct device_view *device)
{
    for (enum topic topic = 0; topic < TOPIC_TELEMETRY; topic++)
        broker_publish(gateway, device, topic);
}

void broker_publish_stats(struct gateway *gateway)
{
    /* The buses' stats are text already, and parsing a large site's would double our memory. */
    json_auto_t *head =
        json_pack("{so ss sI sI sb}", "time", json_timestamp(clock_wall()), "version", VERSION,
                  "uptime", (json_int_t)((clock_now() - gateway->view->started) / SECOND),
                  "events_waiting", (json_int_t)journal_waiting_count(gateway->journal),
                  "journal_on_disk", journal_is_on_disk(gateway->journal));
    AUTO_FREE char *head_text = json_to_text(head);
    AUTO_FREE char *topic = topic_of(gateway, "bridge", "stats");
    AUTO_FREE char *payload = NULL;
    size_t size;
    FILE *out = open_memstream(&payload, &size);
    if (!out)
        return;
    const char *separator = "";
    fprintf(out, "%.*s,\"buses\":[", (int)strlen(head_text) - 1, head_text);
    for (size_t i = 0; i < gateway->config->bus_count; i++) {
        if (gateway->view->bus_stats[i]) {
            fprintf(out, "%s%s", separator, gateway->view->bus_stats[i]);
            separator = ",";
        }
    }
    fputs("]}", out);
    if (fclose(out) == 0)
        mqtt_publish_passing(gateway->mqtt, topic, payload);
}

usec_t broker_tick(struct gateway *gateway, usec_t now)
{
    if (now >= gateway->stats_at) {
        broker_publish_stats(gateway);
        gateway->stats_at = NEVER;
    }
    return gateway->stats_at;
}

/* A device that has left the config must not leave its last position behind. */
static void clear_departed(struct gateway *gateway)
{
    const struct config *config = gateway->config;
    json_auto_t *before = json_from_text(journal_note(gateway->journal, ANNOUNCED_NOTE));
    json_auto_t *present = json_object();
    for (size_t i = 0; i < config->device_count; i++) {
        AUTO_FREE char *prefix = topic_of(gateway, config->devices[i].name, "");
        json_object_set_new(present, prefix, json_true());
    }
    const char *prefix;
    const json_t *unused;
    json_object_foreach (before, prefix, unused) {
        for (enum topic which = 0; which < TOPIC_TELEMETRY && !json_object_get(present, prefix);
             which++) {
            AUTO_FREE char *topic = xasprintf("%s%s", prefix, topic_names[which]);
            mqtt_publish_retained(gateway->mqtt, topic, "");
        }
    }
    AUTO_FREE char *note = json_to_text(present);
    journal_set_note(gateway->journal, ANNOUNCED_NOTE, note);
}

void broker_announce(struct gateway *gateway)
{
    const struct config *config = gateway->config;
    unsigned allowed = 0;
    if (!mqtt_is_up(gateway->mqtt))
        return;
    for (size_t i = 0; i < config->device_count; i++) {
        broker_publish_device(gateway, &gateway->view->devices[i]);
        allowed |= config->devices[i].allow;
    }
    clear_departed(gateway);
    publish_availability(gateway, "bridge", "online");
    mqtt_set_alert(gateway->mqtt, allowed & (PERMITS(PERMIT_OPEN) | PERMITS(PERMIT_STOP)));
}

static void on_up(void *context, bool version_5)
{
    struct gateway *gateway = context;
    AUTO_FREE char *commands = topic_of(gateway, "+", "command");
    AUTO_FREE char *settings = topic_of(gateway, "+", "settings/set/#");
    log_notice("connected to the broker %s with MQTT %s", gateway->config->mqtt.url,
               version_5 ? "5" : "3.1.1");
    if (!version_5)
        log_warning("under MQTT 3.1.1, a retained command that arrives live cannot be told from a "
                    "fresh one");
    gateway->broker_complaint.message[0] = '\0';
    gateway->view->broker_connected = true;
    mqtt_subscribe(gateway->mqtt, commands);
    mqtt_subscribe(gateway->mqtt, settings);
    broker_announce(gateway);
}

static void on_down(void *context, const char *why)
{
    struct gateway *gateway = context;
    if (!text_equal(why, gateway->broker_complaint.message))
        log_error("no connection to the broker %s: %s; trying again", gateway->config->mqtt.url,
                  why);
    error_format(&gateway->broker_complaint, "%s", why);
    gateway->view->broker_connected = false;
    outbox_rewind(&gateway->outbox);
}

static void on_message(void *context, const struct mqtt_message *message)
{
    commands_receive(context, message);
}

static void on_delivered(void *context, int token, bool accepted)
{
    struct gateway *gateway = context;
    outbox_delivered(&gateway->outbox, gateway->journal, token, accepted);
}

void broker_connect(struct gateway *gateway)
{
    static const struct mqtt_handlers handlers = {
        .up = on_up, .down = on_down, .message = on_message, .delivered = on_delivered};
    AUTO_FREE char *will = topic_of(gateway, "bridge", "availability");
    gateway->mqtt = mqtt_create(&gateway->config->mqtt, will, &handlers, gateway);
}

static void flush(struct gateway *gateway, usec_t give_up)
{
    while (mqtt_is_up(gateway->mqtt) && clock_now() < give_up) {
        mqtt_run(gateway->mqtt, clock_now());
        outbox_send(&gateway->outbox, gateway->mqtt, gateway->journal,
                    gateway->config->mqtt.base_topic, clock_now());
        if (gateway->outbox.flying_count == 0 && mqtt_is_settled(gateway->mqtt))
            return;
        clock_wait_readable(mqtt_fd(gateway->mqtt), clock_now() + 5 * MSEC);
    }
}

void broker_disconnect(struct gateway *gateway)
{
    flush(gateway, clock_now() + GOODBYE_TIME);
    for (size_t i = 0; i < gateway->config->device_count; i++)
        publish_availability(gateway, gateway->config->devices[i].name, "offline");
    publish_availability(gateway, "bridge", "offline");
    flush(gateway, clock_now() + GOODBYE_TIME / 2);
    mqtt_destroy(gateway->mqtt);
    gateway->mqtt = NULL;
    gateway->view->broker_connected = false;
    outbox_rewind(&gateway->outbox);
}
