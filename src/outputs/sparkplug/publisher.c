#include "outputs/sparkplug/publisher.h"

#include <stdlib.h>

char *publisher_topic(const struct publisher *publisher, const char *type, const char *device)
{
    return xasprintf("spBv1.0/%s/%s/%s%s%s", publisher->group, type, publisher->node,
                     device ? "/" : "", device ? device : "");
}

bool publisher_send(struct publisher *publisher, const char *type, const char *device,
                    const struct contents *contents, struct bytes *copy)
{
    AUTO_FREE char *topic = publisher_topic(publisher, type, device);
    struct bytes payload = codec_encode(contents, publisher->seq, clock_wall());
    bool sent = stream_publish(publisher->stream, topic, payload);
    publisher->seq += sent;
    if (copy)
        *copy = payload;
    else
        free(payload.data);
    return sent;
}

/* Room comes with an answer from the broker, which wakes the caller. */
bool publisher_has_turn(const struct publisher *publisher, usec_t now, usec_t *due)
{
    if (!stream_has_room(publisher->stream, now))
        return false;
    if (now < publisher->paced_until - MQTT_BURST) {
        *due = MIN(*due, publisher->paced_until - MQTT_BURST);
        return false;
    }
    return true;
}

void publisher_spend_turn(struct publisher *publisher, usec_t now)
{
    publisher->paced_until = MAX(publisher->paced_until, now) + MQTT_PACE;
}
