/* The steps of loading the config, for the files of this folder. */
#pragma once

#include "config/config.h"
#include "yaml/read.h"

bool mqtt_load(struct config *config, const struct node *map, struct error *error);
bool history_load(struct config *config, const struct node *root, struct error *error);
bool server_load(struct config *config, const struct node *root, struct error *error);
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

/* Reads `server_unit`. A clash is reported at `place`. */
bool server_unit_load(const struct config *config, struct device_config *device,
                      const struct node *map, const struct node *place, struct error *error);

/* HOST, HOST:PORT or [IPv6]:PORT in the first `length` bytes of `text`. */
bool endpoint_parse(const char *text, size_t length, int default_port, struct endpoint *out,
                    struct error *error);

/* False if its host is a name other than localhost. */
bool endpoint_address(const struct endpoint *endpoint, struct in6_addr *address);

/* Reads `listen`, which `map` must have: an address of this machine, a port, or both. */
bool read_listen(const struct node *map, int default_port, struct endpoint *out,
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
