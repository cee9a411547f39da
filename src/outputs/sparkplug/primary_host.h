/* What a primary host's STATE messages say of it. No I/O. */
#pragma once

#include "outputs/mqtt/client.h"

/* All zeros is a host that has not been heard of. */
struct primary_host {
    bool online;
    int64_t timestamp; /* of the last state that counted */
};

/* The topic of its state for free(), or NULL if the config names no host. */
char *primary_host_topic(const struct sparkplug_config *config);

/* Returns NULL, or why the message does not count. */
const char *primary_host_take(struct primary_host *host, const struct mqtt_message *message);
