#include "outputs/sparkplug/primary_host.h"

#include "base/json.h"

char *primary_host_topic(const struct sparkplug_config *config)
{
    return config->primary_host ? xasprintf("spBv1.0/STATE/%s", config->primary_host) : NULL;
}

const char *primary_host_take(struct primary_host *host, const struct mqtt_message *message)
{
    json_auto_t *state = json_loads(message->payload, 0, NULL);
    const json_t *online = json_object_get(state, "online");
    const json_t *timestamp = json_object_get(state, "timestamp");
    if (!json_is_boolean(online) || !json_is_integer(timestamp))
        return "it is not JSON with \"online\" and \"timestamp\", as Sparkplug 3.0 has it";
    if (json_integer_value(timestamp) < host->timestamp)
        return "its timestamp is older than the last one";
    *host = (struct primary_host){json_is_true(online), json_integer_value(timestamp)};
    return NULL;
}
