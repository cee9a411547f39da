/* One entry of a bus's devices. */
#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "config/load.h"

enum {
    MAX_NAME = 200,
    MAX_PROFILES = 64
};

/* A regulator with its communication test on cuts its output when it is not polled. */
#define LONGEST_REGULATOR_STATUS_INTERVAL (10 * SECOND)
#define LONGEST_INTERVAL (24 * HOUR)

static const char *const device_keys[] = {"name",
                                          "model",
                                          "address",
                                          "server_unit",
                                          "interval",
                                          "status_interval",
                                          "log_interval",
                                          "settings_interval",
                                          "priority",
                                          "allow",
                                          "arm",
                                          "current_factor",
                                          "current_scale",
                                          "voltage_scale",
                                          "overload_at",
                                          "overload_cleared_at",
                                          "fed_by",
                                          "fault_current",
                                          "approved_settings",
                                          NULL};

void device_config_init(struct device_config *device, const struct profile *profile)
{
    *device = (struct device_config){
        .name = profile->model,
        .profile = profile,
        .address = profile->default_address,
        .interval = 10 * SECOND,
        .status_interval = 250 * MSEC,
        .log_interval = MINUTE,
        .settings_interval = 5 * MINUTE,
        .scaling = {.current_scale = DECIMAL_ONE, .voltage_scale = DECIMAL_ONE},
        .overload_at = 100 * DECIMAL_ONE,
    };
}

/* MODEL.yaml in the profile folder comes before the built-in model. */
static bool find_profile(struct config *config, const struct node *node, const char *profile_dir,
                         const struct profile **out, struct error *error)
{
    const char *written;
    if (!node_to_text(node, "model", &written, error))
        return false;
    AUTO_FREE char *model = xstrdup(written);
    for (char *letter = model; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    for (size_t i = 0; i < config->profile_count; i++) {
        *out = config->profiles[i];
        if (strcmp((*out)->model, model) == 0)
            return true;
    }

    if (strchr(model, '/') || strstr(model, ".yaml"))
        return NODE_FAIL(node, error, "model is a name, not a path: \"mine\" loads %s/mine.yaml",
                         profile_dir);
    AUTO_FREE char *as_written = xasprintf("%s/%s.yaml", profile_dir, written);
    AUTO_FREE char *path =
        xasprintf("%s/%s.yaml", profile_dir, file_exists(as_written) ? written : model);
    bool from_file = file_exists(path) || errno == EACCES;
    if (!from_file && text_find(builtin_models, model) < 0)
        return NODE_FAIL(node, error, "unknown model \"%.40s\"%s: it is not %s, and there is no %s",
                         written, text_suggest(builtin_models, model).text,
                         text_list(builtin_models).text, path);
    if (config->profile_count == MAX_PROFILES)
        return NODE_FAIL(node, error, "over the limit of %d models", MAX_PROFILES);

    struct profile *profile = profile_load(model, from_file ? path : NULL, error);
    if (!profile)
        return false;
    config->profiles =
        xreallocarray(config->profiles, config->profile_count + 1, sizeof(struct profile *));
    *out = config->profiles[config->profile_count++] = profile;
    return true;
}

/* Where to report a clash: at the value, unless that was merged in from an anchor further up. */
static const struct node *place_of(const struct node *map, const char *key)
{
    const struct node *value = node_at(map, key);
    return value->line < map->line ? map : value;
}

static bool load_identity(struct config *config, struct device_config *device,
                          const struct node *map, struct error *error)
{
    if (!read_text(map, "name", &device->name, error) ||
        !read_integer(map, "address", 1, 247, &device->address, error))
        return false;
    const struct node *name = place_of(map, "name");
    if (strpbrk(device->name, "/+#"))
        return NODE_FAIL(name, error, "name must not hold / + or #, since it goes into topics");
    if (strcmp(device->name, "bridge") == 0)
        return NODE_FAIL(name, error,
                         "the name \"bridge\" is reserved for the gateway's own topics");
    if (strlen(device->name) > MAX_NAME)
        return NODE_FAIL(name, error, "name is over the limit of %d bytes", MAX_NAME);

    const struct device_config *twin = config_device(config, device->name);
    if (twin)
        return NODE_FAIL(name, error,
                         "duplicate name \"%s\": it is already used for address %d on %s",
                         device->name, twin->address, twin->bus->line.port);
    for (twin = device->bus->devices; twin < device; twin++)
        if (twin->address == device->address)
            return NODE_FAIL(place_of(map, "address"), error,
                             "duplicate address %d%s: \"%s\" on this bus already has it",
                             device->address, node_get(map, "address") ? "" : " (the default)",
                             twin->name);
    return true;
}

static bool load_intervals(struct config *config, struct device_config *device,
                           const struct node *map, struct error *error)
{
    int priority = 0;
    if (!read_duration(map, "interval", 10 * MSEC, LONGEST_INTERVAL, &device->interval, error) ||
        !read_duration(map, "status_interval", MSEC, HOUR, &device->status_interval, error) ||
        !read_duration(map, "log_interval", 10 * MSEC, LONGEST_INTERVAL, &device->log_interval,
                       error) ||
        !read_duration(map, "settings_interval", 10 * MSEC, LONGEST_INTERVAL,
                       &device->settings_interval, error) ||
        !read_choice(map, "priority", NAMES("normal", "high"), &priority, error))
        return false;
    device->high_priority = priority == 1;
    if (device->profile->kind == KIND_REGULATOR &&
        device->status_interval > LONGEST_REGULATOR_STATUS_INTERVAL) {
        device->status_interval = LONGEST_REGULATOR_STATUS_INTERVAL;
        config_warn(
            config, node_at(map, "status_interval"),
            "status_interval is shortened to 10s: an unpolled regulator may cut its output");
    }
    return true;
}

static bool read_scale(const struct node *map, const char *key, decimal_t *out, struct error *error)
{
    if (!read_decimal(map, key, out, error))
        return false;
    return (*out > 0 && *out <= 1000 * DECIMAL_ONE && *out % 1000 == 0) ||
           NODE_FAIL(node_at(map, key), error,
                     "%s must be from 0.001 to 1000, with three decimals at most", key);
}

static bool read_percent(const struct node *map, const char *key, decimal_t *out,
                         struct error *error)
{
    const char *text = NULL, *rest;
    if (!read_text(map, key, &text, error))
        return false;
    if (text && !decimal_parse(text, out, &rest, error))
        return node_blame(node_at(map, key), key, error);
    return !text ||
           ((!*rest || text_equal(rest, "%")) && *out >= DECIMAL_ONE &&
            *out <= 1000 * DECIMAL_ONE) ||
           NODE_FAIL(node_at(map, key), error, "%s must be a percentage from 1 to 1000, not %.40s",
                     key, text);
}

static bool check_read_only(const struct profile *profile, const struct node *map,
                            struct error *error)
{
    for (const char *const *key = NAMES("current_factor", "current_scale", "voltage_scale",
                                        "overload_at", "overload_cleared_at");
         *key; key++)
        if (node_get(map, *key))
            return NODE_FAIL(node_at(map, *key), error,
                             "%s is not for %s, which is only read: it has no load, and its scales "
                             "are in its profile",
                             *key, profile->title);
    return true;
}

static bool load_scaling(struct device_config *device, const struct node *map, struct error *error)
{
    /* A key that would do nothing leaves the user believing in a correction. */
    if (device->profile->read_only && !check_read_only(device->profile, map, error))
        return false;
    bool breaker = device->profile->kind == KIND_BREAKER;
    const char *const *foreign =
        breaker ? NAMES("current_scale", "voltage_scale")
                : NAMES("current_factor", "overload_at", "overload_cleared_at");
    for (; *foreign; foreign++)
        if (node_get(map, *foreign))
            return NODE_FAIL(node_at(map, *foreign), error, "%s is not for a %s", *foreign,
                             kind_names[device->profile->kind]);

    if (!read_integer(map, "current_factor", 1, 2, &device->scaling.current_factor, error) ||
        !read_scale(map, "current_scale", &device->scaling.current_scale, error) ||
        !read_scale(map, "voltage_scale", &device->scaling.voltage_scale, error) ||
        !read_percent(map, "overload_at", &device->overload_at, error))
        return false;
    device->overload_cleared_at = device->overload_at / 10 * 9;
    if (!read_percent(map, "overload_cleared_at", &device->overload_cleared_at, error))
        return false;
    return device->overload_cleared_at < device->overload_at ||
           NODE_FAIL(node_at(map, "overload_cleared_at"), error,
                     "overload_cleared_at must be below overload_at");
}

bool device_load(struct config *config, struct bus_config *bus, const struct node *map,
                 const char *profile_dir, struct error *error)
{
    const struct profile *profile = NULL;
    if (!node_check_map(map, "a device", device_keys, error) ||
        !node_require(map, "a device", NAMES("name", "model"), error) ||
        !find_profile(config, node_get(map, "model"), profile_dir, &profile, error))
        return false;

    struct device_config *device = &config->devices[config->device_count];
    device_config_init(device, profile);
    device->bus = bus;
    device->index = config->device_count;
    if (!load_identity(config, device, map, error) || !load_intervals(config, device, map, error) ||
        !permissions_load(config, device, map, error) || !load_scaling(device, map, error) ||
        !approved_load(device, map, error))
        return false;
    const char *unit_key = node_get(map, "server_unit") ? "server_unit" : "address";
    if (!server_unit_load(config, device, map, place_of(map, unit_key), error))
        return false;
    json_object_set_new(config->names, device->name, json_integer((json_int_t)device->index));
    config->device_count++;
    bus->device_count++;
    return true;
}
