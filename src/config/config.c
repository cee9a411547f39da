/* The top level of the config file. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "config/load.h"

enum {
    DEFAULT_HTTP_PORT = 9717,
    MAX_WARNINGS = 100,
    MAX_TOPIC = 256
};

void config_warn(struct config *config, const struct node *node, const char *format, ...)
{
    char text[512];
    if (config->warning_count == MAX_WARNINGS)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    config->warnings = xreallocarray(config->warnings, config->warning_count + 1, sizeof(char *));
    config->warnings[config->warning_count++] =
        documents_keep(&config->documents, xasprintf("%s:%u: %s", node->file, node->line, text));
}

bool read_path(struct config *config, const struct node *map, const char *key, const char **out,
               struct error *error)
{
    const char *path = NULL;
    if (!read_text(map, key, &path, error))
        return false;
    if (path)
        *out = documents_keep(&config->documents, file_resolve(config->path, path));
    return true;
}

bool read_topic(struct config *config, const struct node *map, const char *key, const char **out,
                struct error *error)
{
    if (!read_text(map, key, out, error))
        return false;
    size_t length = strlen(*out);
    while (length > 0 && (*out)[length - 1] == '/')
        length--;
    if (strpbrk(*out, "+#") || **out == '$' || length == 0 || length > MAX_TOPIC)
        return NODE_FAIL(node_at(map, key), error,
                         "%s must be 1 to %d bytes, hold no + or #, and not start with $", key,
                         MAX_TOPIC);
    *out = documents_keep(&config->documents, xstrndup(*out, length));
    return true;
}

static bool load_homeassistant(struct config *config, const struct node *root, struct error *error)
{
    const struct node *map = node_get(root, "homeassistant");
    config->homeassistant.discovery = node_find_key(root, "homeassistant");
    config->homeassistant.prefix = "homeassistant";
    if (map && map->kind == NODE_SCALAR && !strchr(map->text, ':'))
        return read_flag(root, "homeassistant", &config->homeassistant.discovery, error);
    return node_check_map(map, "homeassistant", NAMES("discovery", "discovery_prefix"), error) &&
           read_flag(map, "discovery", &config->homeassistant.discovery, error) &&
           read_topic(config, map, "discovery_prefix", &config->homeassistant.prefix, error);
}

static bool load_http(struct config *config, const struct node *map, struct error *error)
{
    config->http.enabled = node_get(map, "listen");
    return node_check_map(map, "http", NAMES("listen"), error) &&
           (!config->http.enabled ||
            read_listen(map, DEFAULT_HTTP_PORT, &config->http.listen, error));
}

static bool holds_anchors(const struct node *value)
{
    bool found = value->aliased;
    for (size_t i = 0; i < (value->kind == NODE_MAP ? 2 : 1) * value->count; i++)
        found = found || value->items[i]->aliased;
    return found;
}

/* Anchors need a place: a key that starts with "x-", or any other that is no slip of the pen. */
static bool check_sections(const struct node *root, struct error *error)
{
    static const char *const sections[] = {
        "mqtt",      "homeassistant", "http",  "history",   "modbus_server",
        "state_dir", "profile_dir",   "buses", "sparkplug", NULL};
    if (!node_check_map(root, "the config", NULL, error))
        return false;
    for (size_t i = 0; i < root->count; i++) {
        const struct node *key = node_key(root, i);
        bool spare =
            strncmp(key->text, "x-", 2) == 0 ||
            (holds_anchors(node_value(root, i)) && !text_suggest(sections, key->text).text[0]);
        if (!spare && !node_check_key(key, "the config", sections, error))
            return false;
    }
    return true;
}

static bool load_root(struct config *config, const struct node *root, struct error *error)
{
    /* systemd joins several directories with colons. */
    const char *from_systemd = getenv("STATE_DIRECTORY");
    config->state_dir = "/var/lib/breaker2mqtt";
    if (from_systemd && *from_systemd)
        config->state_dir =
            documents_keep(&config->documents, xstrndup(from_systemd, strcspn(from_systemd, ":")));

    return check_sections(root, error) &&
           (node_get(root, "mqtt") ||
            NODE_FAIL(root, error, "the config needs \"mqtt\", with the broker's \"url\"")) &&
           mqtt_load(config, node_get(root, "mqtt"), error) &&
           load_homeassistant(config, root, error) &&
           load_http(config, node_get(root, "http"), error) && history_load(config, root, error) &&
           server_load(config, root, error) &&
           read_path(config, root, "state_dir", &config->state_dir, error) &&
           buses_load(config, root, error) && sparkplug_load(config, root, error);
}

static struct config *build(const char *path, const struct documents *documents,
                            const struct node *root, struct error *error)
{
    struct config *config = xcalloc(1, sizeof *config);
    config->documents = *documents;
    config->path = documents_keep(&config->documents, xstrdup(path));
    config->names = json_object();
    if (root && load_root(config, root, error)) {
        misreadings_warn(config, root);
        return config;
    }
    misreadings_explain(&config->documents, error);
    config_destroy(config);
    return NULL;
}

struct config *config_load(const char *path, struct error *error)
{
    struct documents documents = {0};
    return build(path, &documents, documents_load(&documents, path, error), error);
}

struct config *config_parse(const char *path, const char *text, size_t length, struct error *error)
{
    struct documents documents = {0};
    return build(path, &documents, documents_parse(&documents, path, text, length, error), error);
}

void config_destroy(struct config *config)
{
    if (!config)
        return;
    for (size_t i = 0; i < config->profile_count; i++)
        profile_destroy(config->profiles[i]);
    for (size_t i = 0; i < config->device_count; i++)
        json_decref(config->devices[i].approved);
    free(config->profiles);
    free(config->devices);
    free(config->buses);
    free(config->warnings);
    json_decref(config->names);
    documents_finish(&config->documents);
    free(config);
}

const struct device_config *config_device(const struct config *config, const char *name)
{
    const json_t *index = json_object_get(config->names, name);
    return index ? &config->devices[json_integer_value(index)] : NULL;
}
