/* The steps of loading the config, for the files of this folder. */
#pragma once

#include "config/config.h"
#include "yaml/read.h"

bool mqtt_load(struct config *config, const struct node *map, struct error *error);
bool history_load(struct config *config, const struct node *root, struct error *error);
bool buses_load(struct config *config, const struct node *root, struct error *error);

/* After the broker and the buses. */
bool sparkplug_load(struct config *config, const struct node *root, struct error *error);

/* Appends one device to `bus`, which must have room for it. */
bool device_load(struct config *config, struct bus_config *bus, const struct node *map,
                 const char *profile_dir, struct error *error);

bool approved_load(struct device_config *device, const struct node *map, struct error *error);

/* Reads `fed_by` and `fault_current`, once all devices are there. */
bool feeds_load(struct config *config, const struct node *buses, struct error *error);

/* Reads `allow` and `arm`. */
bool permissions_load(struct config *config, struct device_config *device, const struct node *map,
                      struct error *error);

/* HOST, HOST:PORT or [IPv6]:PORT in the first `length` bytes of `text`. */
bool endpoint_parse(const char *text, size_t length, int default_port, struct endpoint *out,
                    struct error *error);

/* Like read_text, but a relative path starts at the config file's folder. */
bool read_path(struct config *config, const struct node *map, const char *key, const char **out,
               struct error *error);

/* Like read_text, for the fixed start of topics. */
bool read_topic(struct config *config, const struct node *map, const char *key, const char **out,
                struct error *error);

/* Warns of values that YAML reads otherwise than they were probably meant. */
void misreadings_warn(struct config *config, const struct node *root);

/* Adds to an error whose line holds a variable that variables are not filled in. */
void misreadings_explain(const struct documents *documents, struct error *error);

/* For mqtt_config.password_doubt. `value` may be NULL. */
const char *password_doubt(const struct node *value);

void config_warn(struct config *config, const struct node *node, const char *format, ...)
    PRINTF_LIKE(3, 4);
