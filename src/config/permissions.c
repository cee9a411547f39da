/* A device's allow and arm: a list, or words with commas or spaces between them. */
#include <string.h>

#include "base/text.h"
#include "config/load.h"

static unsigned permissions_of(enum device_kind kind)
{
    unsigned set = 0;
    for (enum permission permission = 0; permission < PERMIT_COUNT; permission++)
        if (permission_fits(permission, kind))
            set |= PERMITS(permission);
    return set;
}

static bool refuse(const struct node *node, const char *key, const char *word,
                   enum device_kind kind, struct error *error)
{
    const char *fitting[PERMIT_COUNT + 1] = {0};
    size_t count = 0;
    for (enum permission permission = 0; permission < PERMIT_COUNT; permission++)
        if (permission_fits(permission, kind))
            fitting[count++] = permission_names[permission];
    return NODE_FAIL(node, error, "%s: \"%.40s\" is no permission of a %s%s: it takes %s", key,
                     word, kind_names[kind], text_suggest(fitting, word).text,
                     text_list(fitting).text);
}

static bool read_set(const struct node *map, const char *key, enum device_kind kind,
                     unsigned accepted, unsigned *out, struct error *error)
{
    const struct node *list = node_get(map, key);
    for (size_t i = 0; i < node_item_count(list); i++) {
        const char *text;
        if (!node_to_text(node_item(list, i), key, &text, error))
            return false;
        if (strcasecmp(text, "none") == 0 && node_item_count(list) == 1)
            break;
        AUTO_FREE char *words = xstrdup(text);
        char *rest = words;
        for (const char *word; (word = strtok_r(rest, ", ", &rest));) {
            int index = text_find(permission_names, word);
            if (index < 0 || !(accepted & PERMITS(index)))
                return refuse(node_item(list, i), key, word, kind, error);
            *out |= PERMITS(index);
        }
    }
    return true;
}

bool permissions_load(struct config *config, struct device_config *device, const struct node *map,
                      struct error *error)
{
    /* A regulator may share its allow with breakers. An arm that guards nothing is an error. */
    enum device_kind kind = device->profile->kind;
    unsigned fitting = device->profile->read_only ? ~0U : permissions_of(kind);
    if (!read_set(map, "allow", kind, fitting | permissions_of(KIND_BREAKER), &device->allow,
                  error) ||
        !read_set(map, "arm", kind, fitting, &device->arm, error))
        return false;
    if (device->profile->read_only) {
        if (device->allow | device->arm)
            config_warn(config, node_at(map, "allow"),
                        "allow and arm do nothing here: this model is only read");
        device->allow = device->arm = 0;
    }
    if (device->allow & ~fitting)
        config_warn(config, node_at(map, "allow"),
                    "open, close and clock do nothing on a regulator: it takes run and stop");
    device->allow &= fitting;

    if (device->arm & ~device->allow)
        config_warn(config, node_at(map, "arm"), "arm lists something that allow does not permit");
    if (device->allow & PERMITS(PERMIT_PROTECTION_OFF) &&
        !(device->allow & PERMITS(PERMIT_SETTINGS)))
        config_warn(config, node_at(map, "allow"), "protection_off does nothing without settings");
    return true;
}
