/* Which device feeds which. A device may name one that comes later, so this follows all buses. */
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "config/load.h"

enum {
    MAX_LEVELS = 100,
    LEAST_FAULT_CURRENT = 500, /* so that "25", meant as kiloamperes, is refused */
};

typedef bool feed_step(const struct config *config, struct device_config *device,
                       const struct node *map, struct error *error);

static bool refuse_name(const struct config *config, const struct node *node, const char *name,
                        struct error *error)
{
    AUTO_FREE const char **names = xcalloc(config->device_count + 1, sizeof(char *));
    for (size_t i = 0; i < config->device_count; i++)
        names[i] = config->devices[i].name;
    return NODE_FAIL(node, error, "fed_by: there is no device \"%.200s\"%s", name,
                     text_suggest(names, name).text);
}

static bool find_feeder(const struct config *config, struct device_config *device,
                        const struct node *map, struct error *error)
{
    const char *name = NULL;
    if (!read_text(map, "fed_by", &name, error))
        return false;
    device->fed_by = name ? config_device(config, name) : NULL;
    return !name || device->fed_by || refuse_name(config, node_at(map, "fed_by"), name, error);
}

static bool check_circle(const struct config *config, struct device_config *device,
                         const struct node *map, struct error *error)
{
    const struct device_config *at = device->fed_by;
    (void)config;
    for (int level = 1; at && at != device && level < MAX_LEVELS; level++)
        at = at->fed_by;
    if (at != device)
        return true;
    struct phrase circle = {""};
    do {
        at = at->fed_by;
        text_append(circle.text, sizeof circle.text, "%s is fed by \"%s\"",
                    circle.text[0] ? ", which" : "", at->name);
    } while (at != device);
    text_make_printable(circle.text);
    return NODE_FAIL(node_at(map, "fed_by"), error, "fed_by goes round in a circle: \"%s\"%s",
                     device->name, circle.text);
}

static bool check_depth(const struct config *config, struct device_config *device,
                        const struct node *map, struct error *error)
{
    const struct device_config *at = device;
    (void)config;
    for (int level = 0; at && level < MAX_LEVELS; level++)
        at = at->fed_by;
    return !at || NODE_FAIL(node_at(map, "fed_by"), error,
                            "fed_by is over the limit of %d levels, or goes round in a circle",
                            MAX_LEVELS);
}

static bool load_fault_current(const struct config *config, struct device_config *device,
                               const struct node *map, struct error *error)
{
    const struct node *node = node_at(map, "fault_current");
    const char *text = NULL, *unit;
    decimal_t number;
    (void)config;
    if (!read_text(map, "fault_current", &text, error))
        return false;
    if (!text)
        return true;
    if (!decimal_parse(text, &number, &unit, error))
        return node_blame(node, "fault_current", error);
    bool kilo = strcasecmp(unit, "kA") == 0;
    double amperes = decimal_to_double(number) * (kilo ? 1000 : 1);
    if ((!kilo && *unit && strcasecmp(unit, "A") != 0) || amperes < LEAST_FAULT_CURRENT ||
        amperes > MOST_FAULT_CURRENT)
        return NODE_FAIL(node, error,
                         "fault_current must be from %d A to %d kA, as in 25kA, not %.40s",
                         LEAST_FAULT_CURRENT, MOST_FAULT_CURRENT / 1000, text);
    device->fault_current = (int)(amperes + 0.001);
    return device_upstream(device) ||
           NODE_FAIL(node, error, "fault_current is only for a breaker that is fed_by a breaker");
}

bool feeds_load(struct config *config, const struct node *buses, struct error *error)
{
    static feed_step *const steps[] = {find_feeder, check_circle, check_depth, load_fault_current};
    for (size_t step = 0; step < COUNT_OF(steps); step++) {
        for (size_t i = 0; i < config->device_count; i++) {
            struct device_config *device = &config->devices[i];
            const struct node *bus = node_item(buses, (size_t)(device->bus - config->buses));
            const struct node *map =
                node_item(node_get(bus, "devices"), (size_t)(device - device->bus->devices));
            if (!steps[step](config, device, map, error))
                return false;
        }
    }
    return true;
}

const struct device_config *device_next_breaker(const struct device_config *device)
{
    if (device->profile->kind != KIND_BREAKER)
        return NULL;
    for (const struct device_config *at = device->fed_by; at && at->profile->kind != KIND_REGULATOR;
         at = at->fed_by)
        if (at->profile->kind == KIND_BREAKER)
            return at;
    return NULL;
}

const struct device_config *device_upstream(const struct device_config *device)
{
    const struct device_config *next = device_next_breaker(device), *at = next;
    while (at && !profile_has_phase_settings(at->profile))
        at = device_next_breaker(at);
    return at ? at : next;
}
