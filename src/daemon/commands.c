/* From a command's topic to its bus, and from its result to the audit log and the broker. */
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "daemon/gateway.h"

/* An open that may be a little late is still better sent than refused. */
#define OPEN_PATIENCE (10 * SECOND)

static void publish_result(struct gateway *gateway, const char *device, const char *text,
                           bool repeat)
{
    json_auto_t *result = json_from_text(text);
    AUTO_FREE char *id = json_to_text(json_object_get(result, "id"));
    const char *command = json_text_at(result, "command"), *reason = json_text_at(result, "reason");
    bool confirmed = text_equal(json_text_at(result, "status"), "confirmed");
    log_at(confirmed ? LOG_NOTICE : LOG_WARNING, "audit: %s: %s, id %s%s: %s%s%s: %s", device,
           command ? command : "command", id, repeat ? " (repeated, not acted on)" : "",
           json_text_at(result, "status"), reason ? ", " : "", reason ? reason : "",
           json_text_at(result, "message"));
    outbox_add_result(&gateway->outbox, device, text);
}

void commands_conclude(struct gateway *gateway, const struct device_config *device,
                       const json_t *result)
{
    AUTO_FREE char *text = json_to_text(result);
    if (text_equal(json_text_at(result, "command"), command_names[COMMAND_REFRESH]) &&
        text_equal(json_text_at(result, "status"), "confirmed"))
        broker_publish_device(gateway, &gateway->view->devices[device->index]);
    publish_result(gateway, device->name, text, false);
    for (size_t i = answers_conclude(&gateway->answers, gateway->journal, device->name, result);
         i > 0; i--)
        publish_result(gateway, device->name, text, true);
}

static void refuse(struct gateway *gateway, const char *device, struct order *order,
                   enum verdict verdict, const char *why)
{
    json_auto_t *result = order_result(order, verdict, why);
    AUTO_FREE char *text = json_to_text(result);
    publish_result(gateway, device, text, false);
    order_destroy(order);
}

static void dispatch(struct gateway *gateway, struct order *order, usec_t held_up)
{
    const struct device_config *device = order->device;
    const char *earlier = NULL;
    enum recall recall = order->id ? answers_recall(&gateway->answers, device->name, order->id,
                                                    order->received, &earlier)
                                   : RECALL_NEW;
    if (recall != RECALL_NEW) {
        if (recall == RECALL_KNOWN)
            publish_result(gateway, device->name, earlier, true);
        order_destroy(order);
        return;
    }
    if (held_up >= (command_switches_off(order->command) ? OPEN_PATIENCE : ORDER_PATIENCE)) {
        json_auto_t *result = order_result(order, REFUSED_EXPIRED,
                                           "it came right after a stall of the network, the broker "
                                           "or the gateway, so it may be old: send it again if it "
                                           "is still wanted");
        commands_conclude(gateway, device, result);
        order_destroy(order);
        return;
    }
    /* An open does not wait for the disk: doing it again after a crash is harmless. */
    if (order->id && !command_switches_off(order->command)) {
        json_auto_t *result = order_result(order, VERDICT_UNCONFIRMED,
                                           "the gateway stopped while this command was under way");
        answers_prepare(gateway->journal, device->name, result);
    }
    bus_order(gateway->buses[device->bus - gateway->config->buses], order);
}

/* Splits what follows the device's name in a topic. */
static bool parse_inlet(const char *leaf, enum inlet *inlet, const char **key)
{
    static const char one_setting[] = "settings/set/";
    *key = strncmp(leaf, one_setting, strlen(one_setting)) == 0 ? leaf + strlen(one_setting) : NULL;
    *inlet = *key                          ? INLET_ONE_SETTING
             : text_equal(leaf, "command") ? INLET_COMMAND
                                           : INLET_SETTINGS;
    return *inlet != INLET_SETTINGS || text_equal(leaf, "settings/set");
}

bool commands_receive(struct gateway *gateway, const struct mqtt_message *message)
{
    const char *base = gateway->config->mqtt.base_topic, *key;
    if (strncmp(message->topic, base, strlen(base)) != 0 || message->topic[strlen(base)] != '/')
        return false;
    AUTO_FREE char *name = xstrdup(message->topic + strlen(base) + 1);
    char *leaf = strchr(name, '/');
    enum inlet inlet;
    if (!leaf || !parse_inlet(leaf + 1, &inlet, &key))
        return false;
    *leaf = '\0';
    /* This is how a retained command is deleted, and no command itself. */
    if ((message->retained && message->length == 0) || !text_is_printable(name))
        return true;

    struct error error;
    const struct device_config *device = config_device(gateway->config, name);
    struct order *order =
        order_create(device ? device : gateway->config->devices, COMMAND_COUNT, message->received);
    bool valid = order_parse(order, inlet, key, message->payload, message->length,
                             clock_wall() - (clock_now() - message->received), &error);
    if (message->retained)
        refuse(gateway, name, order, REFUSED_RETAINED,
               "a retained command may be old, so it is never carried out: send it without retain, "
               "and delete this one with an empty retained message");
    else if (!device)
        refuse(gateway, name, order, REFUSED_INVALID, "this gateway has no device of that name");
    else if (!valid)
        refuse(gateway, name, order, REFUSED_INVALID, error.message);
    else if (!gateway->buses)
        refuse(gateway, name, order, REFUSED_BUSY, "the gateway is stopping or reloading");
    else
        dispatch(gateway, order, message->held_up);
    return true;
}
