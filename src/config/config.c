/* The top level of the config file. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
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

bool node_blame(const struct node *node, const char *what, struct error *error)
{
    error_prepend(error, "%s:%u: %s: ", node->file, node->line, what);
    return false;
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

bool read_topic(const struct node *map, const char *key, const char **out, struct error *error)
{
    if (!read_text(map, key, out, error))
        return false;
    size_t length = strlen(*out);
    if (strpbrk(*out, "+#") || **out == '$' || (*out)[length - 1] == '/' || length > MAX_TOPIC)
        return NODE_FAIL(node_at(map, key), error,
                         "%s must not hold + or #, start with $, end with / or be over %d bytes",
                         key, MAX_TOPIC);
    return true;
}

static bool load_homeassistant(struct config *config, const struct node *map, struct error *error)
{
    config->homeassistant.discovery = map != NULL;
    config->homeassistant.prefix = "homeassistant";
    return node_check_map(map, "homeassistant", NAMES("discovery", "discovery_prefix"), error) &&
           read_flag(map, "discovery", &config->homeassistant.discovery, error) &&
           read_topic(map, "discovery_prefix", &config->homeassistant.prefix, error);
}

static bool load_http(struct config *config, const struct node *map, struct error *error)
{
    const char *listen = NULL;
    if (!node_check_map(map, "http", NAMES("listen"), error) ||
        !read_text(map, "listen", &listen, error))
        return false;
    if (!listen)
        return true;
    /* A bare port listens on this machine alone. */
    bool bare_port = !listen[strspn(listen, "0123456789")];
    AUTO_FREE char *address = xasprintf("%s%s", bare_port ? "127.0.0.1:" : "", listen);
    config->http.enabled = true;
    return endpoint_parse(address, strlen(address), DEFAULT_HTTP_PORT, &config->http.listen,
                          error) ||
           node_blame(node_at(map, "listen"), "listen", error);
}

static bool load_root(struct config *config, const struct node *root, struct error *error)
{
    /* systemd joins several directories with colons. */
    const char *from_systemd = getenv("STATE_DIRECTORY");
    config->state_dir = "/var/lib/breaker2mqtt";
    if (from_systemd && *from_systemd)
        config->state_dir =
            documents_keep(&config->documents, xstrndup(from_systemd, strcspn(from_systemd, ":")));

    return node_check_map(
               root, "the config",
               NAMES("mqtt", "homeassistant", "http", "state_dir", "profile_dir", "buses"),
               error) &&
           (node_get(root, "mqtt") ||
            NODE_FAIL(root, error, "the config needs \"mqtt\", with the broker's \"url\"")) &&
           mqtt_load(config, node_get(root, "mqtt"), error) &&
           load_homeassistant(config, node_get(root, "homeassistant"), error) &&
           load_http(config, node_get(root, "http"), error) &&
           read_path(config, root, "state_dir", &config->state_dir, error) &&
           buses_load(config, root, error);
}

static struct config *build(const char *path, const struct documents *documents,
                            const struct node *root, struct error *error)
{
    struct config *config = xcalloc(1, sizeof *config);
    config->documents = *documents;
    config->path = documents_keep(&config->documents, xstrdup(path));
    config->names = json_object();
    if (root && load_root(config, root, error))
        return config;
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
