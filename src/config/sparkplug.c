/* The section `sparkplug`. */
#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "config/load.h"

enum {
    MAX_ID = 200
};

static bool read_id(const struct node *map, const char *key, const char **out, struct error *error)
{
    if (!read_text(map, key, out, error))
        return false;
    if (*out && strpbrk(*out, "/+#"))
        return NODE_FAIL(node_at(map, key), error,
                         "%s must not hold / + or #, since it goes into topics", key);
    return !*out || strlen(*out) <= MAX_ID ||
           NODE_FAIL(node_at(map, key), error, "%s is over the limit of %d bytes", key, MAX_ID);
}

static bool load_client_id(struct config *config, const struct node *map, struct error *error)
{
    const char **id = &config->sparkplug.client_id;
    *id = documents_keep(&config->documents, xasprintf("%s-sparkplug", config->mqtt.client_id));
    if (!read_text(map, "client_id", id, error))
        return false;
    if (strlen(*id) > UINT16_MAX)
        return NODE_FAIL(node_at(map, "client_id"), error,
                         "client_id is over the limit of %d bytes", UINT16_MAX);
    return !text_equal(*id, config->mqtt.client_id) ||
           NODE_FAIL(node_at(map, "client_id"), error,
                     "client_id must differ from that of mqtt: Sparkplug has its own connection");
}

static void warn_of_like_names(struct config *config, const struct node *place)
{
    json_auto_t *seen = json_object();
    for (size_t i = 0; i < config->device_count; i++) {
        const char *name = config->devices[i].name;
        AUTO_FREE char *lower = xstrdup(name);
        for (char *letter = lower; *letter; letter++)
            *letter = (char)tolower((unsigned char)*letter);
        if (json_text_at(seen, lower))
            config_warn(config, place,
                        "the names \"%s\" and \"%s\" differ only in capitals: a Sparkplug host may "
                        "take them for one device",
                        json_text_at(seen, lower), name);
        json_object_set_new(seen, lower, json_string(name));
    }
}

bool sparkplug_load(struct config *config, const struct node *root, struct error *error)
{
    struct sparkplug_config *sparkplug = &config->sparkplug;
    const struct node *key = node_find_key(root, "sparkplug"), *map = node_get(root, "sparkplug");
    bool is_flag = map && map->kind == NODE_SCALAR && !strchr(map->text, ':');
    sparkplug->enabled = key;
    if (is_flag && !read_flag(root, "sparkplug", &sparkplug->enabled, error))
        return false;
    if (!sparkplug->enabled)
        return true;
    if (!map || is_flag)
        return NODE_FAIL(key, error, "sparkplug needs \"group\" and \"node\"");
    if (!node_check_map(map, "sparkplug", NAMES("group", "node", "primary_host", "client_id"),
                        error) ||
        !node_require(map, "sparkplug", NAMES("group", "node"), error) ||
        !read_id(map, "group", &sparkplug->group, error) ||
        !read_id(map, "node", &sparkplug->node, error) ||
        !read_id(map, "primary_host", &sparkplug->primary_host, error))
        return false;
    if (text_equal(sparkplug->group, "STATE"))
        return NODE_FAIL(node_at(map, "group"), error,
                         "the group \"STATE\" is reserved for the topics of Sparkplug hosts");
    warn_of_like_names(config, key);
    return load_client_id(config, map, error);
}
