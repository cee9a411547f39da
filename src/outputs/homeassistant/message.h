/* One device's discovery message. It is written an entity at a time, since a regulator's would
 * take ten times the memory as one JSON tree. */
#pragma once

#include <stdio.h>

#include "outputs/view/view.h"

#define BRIDGE_NAME "bridge"

struct message {
    const struct config *config;
    const char *name; /* the device's, or BRIDGE_NAME */
    char *id;
    json_t *before;   /* key to platform, of the entities that Home Assistant has */
    json_t *entities; /* the same, of those that it should have */
    char *text;       /* after message_end */

    FILE *out;
    size_t size;
    bool has_component;
};

/* Different for every base topic and name, and of the characters that Home Assistant allows. */
char *message_id(const struct config *config, const char *name);

void message_init(struct message *message, const struct config *config, const char *name,
                  json_t *before);
void message_finish(struct message *message);

/* message_begin takes over the members for "device", and message_add the entity. */
void message_begin(struct message *message, json_t *device);
void message_add(struct message *message, const char *key, json_t *entity);

/* Makes the entity's id of the device's name and `words`. Otherwise message_add takes the key for
 * the words. Either way, the id does not depend on the name that people see. */
void message_suggest_id(const struct message *message, json_t *entity, const char *words);

/* Returns whether the message removes entities. If so, `entities` lists only those that it leaves,
 * and another message must follow. */
bool message_end(struct message *message);

/* One of the device's topics, as a JSON string. */
json_t *message_topic(const struct message *message, const char *leaf);

/* An availability list that asks only whether the gateway is online. */
json_t *message_gateway_availability(const struct message *message);

/* What goes between message_init and message_end: each is in the file of its name. */
void message_describe_device(struct message *message, const struct device_view *device);
void message_describe_bridge(struct message *message);
void message_describe_commands(struct message *message, const struct device_config *config);
void message_describe_findings(struct message *message, const struct device_config *device);
void message_describe_fields(struct message *message, const struct device_view *device);
