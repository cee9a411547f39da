/* A profile as a whole. */
#include "profile/load.h"

#include <string.h>

#include "base/text.h"

enum {
    MAX_CAUSES = 256
};

static const char *const root_keys[] = {"extends",
                                        "kind",
                                        "manufacturer",
                                        "title",
                                        "default_address",
                                        "single_step_frames",
                                        "assumptions",
                                        "reserved",
                                        "status",
                                        "measurements",
                                        "nameplate",
                                        "comms",
                                        "settings",
                                        "commands",
                                        "trip_log",
                                        "causes",
                                        "curves",
                                        "alarms",
                                        NULL};

bool read_addresses(const struct node *map, const char *key, size_t least, size_t most,
                    uint16_t *out, size_t *count, struct error *error)
{
    const struct node *list = node_get(map, key);
    *count = node_item_count(list);
    if (list && (*count < least || *count > most))
        return NODE_FAIL(list, error, "%s takes %s%zu of them here", key,
                         least < most ? "up to " : "exactly ", most);
    for (size_t i = 0; i < *count; i++) {
        int address;
        if (!node_to_integer(node_item(list, i), key, 0, 0xFFFF - RECORD_HEADER, &address, error))
            return false;
        out[i] = (uint16_t)address;
    }
    return true;
}

static bool load_record(struct record_layout *record, const struct node *row, struct error *error)
{
    size_t one, currents, fallbacks;
    if (!node_check_map(row, "a trip record",
                        NAMES("address", "duration", "currents", "currents_fallback"), error) ||
        !node_require(row, "a trip record", NAMES("address", "duration"), error) ||
        !read_addresses(row, "address", 1, 1, &record->address, &one, error) ||
        !read_addresses(row, "duration", 1, 1, &record->duration, &one, error) ||
        !read_addresses(row, "currents", RECORD_CURRENTS, RECORD_CURRENTS, record->currents,
                        &currents, error) ||
        !read_addresses(row, "currents_fallback", RECORD_FALLBACKS, RECORD_FALLBACKS,
                        record->fallbacks, &fallbacks, error))
        return false;
    record->has_currents = currents > 0;
    record->has_fallbacks = currents > 0 && fallbacks > 0;
    return true;
}

static bool load_trip_log(struct profile *profile, const struct node *list, struct error *error)
{
    size_t count = node_item_count(list);
    if (count > 0 && profile->kind != KIND_BREAKER)
        return NODE_FAIL(list, error, "only a breaker has a trip_log");
    if (count > TRIP_LOG_MAX)
        return NODE_FAIL(list, error, "over the limit of %d trip records", TRIP_LOG_MAX);
    for (; profile->record_count < count; profile->record_count++)
        if (!load_record(&profile->records[profile->record_count],
                         node_item(list, profile->record_count), error))
            return false;
    return true;
}

static bool load_causes(struct profile *profile, const struct node *map, struct error *error)
{
    if (!map || !node_check_map(map, "causes", NULL, error))
        return !map;
    if (map->count > MAX_CAUSES)
        return NODE_FAIL(map, error, "over the limit of %d causes", MAX_CAUSES);
    profile->causes = xcalloc(map->count, sizeof *profile->causes);
    for (size_t i = 0; i < map->count; i++) {
        struct cause *cause = &profile->causes[profile->cause_count++];
        const struct node *row = node_value(map, i);
        if (!node_to_integer(node_key(map, i), "a cause's code", 1, 0xFFFF, &cause->code, error) ||
            !node_check_map(row, "a cause", NAMES("name", "description"), error) ||
            !node_require(row, "a cause", NAMES("name", "description"), error) ||
            !read_text(row, "name", &cause->name, error) ||
            !node_check_identifier(node_get(row, "name"), error) ||
            !read_text(row, "description", &cause->description, error))
            return false;
    }
    return true;
}

static bool load_assumptions(struct profile *profile, const struct node *map, struct error *error)
{
    if (!map || !node_check_map(map, "assumptions", NULL, error))
        return !map;
    profile->assumptions = xcalloc(map->count, sizeof *profile->assumptions);
    for (size_t i = 0; i < map->count; i++) {
        struct assumption *assumption = &profile->assumptions[profile->assumption_count++];
        const struct node *row = node_value(map, i);
        int when = ASSUMED_ALWAYS;
        assumption->key = node_key(map, i)->text;
        if (!node_check_identifier(node_key(map, i), error) ||
            (row->kind == NODE_MAP &&
             !node_check_map(row, "an assumption", NAMES("text", "when"), error)) ||
            !node_to_text(node_at(row, "text"), assumption->key, &assumption->text, error) ||
            !read_choice(row, "when", NAMES("always", "double_step", "factor_guessed"), &when,
                         error))
            return false;
        assumption->when = when;
    }
    return true;
}

static bool load_root(struct profile *profile, const struct node *root, struct error *error)
{
    int kind = KIND_BREAKER;
    if (!node_check_map(root, "a profile", root_keys, error) ||
        !node_require(root, "a profile", NAMES("kind", "status"), error) ||
        !read_choice(root, "kind", kind_names, &kind, error))
        return false;
    profile->kind = kind;
    const char *const *status_keys =
        kind == KIND_BREAKER ? NAMES("status_word", "open") : NAMES("running", "fault_code");

    return read_text(root, "title", &profile->title, error) &&
           read_text(root, "manufacturer", &profile->manufacturer, error) &&
           read_integer(root, "default_address", 1, 247, &profile->default_address, error) &&
           read_bounds(root, "single_step_frames", &profile->single_step_frames, error) &&
           load_assumptions(profile, node_get(root, "assumptions"), error) &&
           fields_load(profile, root, error) &&
           node_require(node_get(root, "status"), "status", status_keys, error) &&
           commands_load(profile, root, error) &&
           load_trip_log(profile, node_get(root, "trip_log"), error) &&
           load_causes(profile, node_get(root, "causes"), error) &&
           curves_load(profile, root, error) && alarms_load(profile, root, error) &&
           registers_load(profile, root, error);
}

static struct node *parse_builtin(struct documents *documents, const char *model,
                                  struct error *error)
{
    AUTO_FREE char *name = xasprintf("built-in %s.yaml", model);
    const char *text = builtin_profile_text(model);
    if (!text) {
        error_format(error, "there is no built-in model \"%.40s\"", model);
        return NULL;
    }
    return documents_parse(documents, name, text, strlen(text), error);
}

/* Lays `root` over the built-in profile that it extends, if any. */
static struct node *extend(struct documents *documents, struct node *root, struct error *error)
{
    int base_index = -1;
    if (!root || !read_choice(root, "extends", builtin_models, &base_index, error))
        return NULL;
    if (base_index < 0)
        return root;
    struct node *base =
        extend(documents, parse_builtin(documents, builtin_models[base_index], error), error);
    return base ? documents_overlay(documents, base, root) : NULL;
}

static struct profile *build(const char *model, struct documents *documents, struct node *root,
                             struct error *error)
{
    struct profile *profile = xcalloc(1, sizeof *profile);
    profile->model = profile->title = documents_keep(documents, xstrdup(model));
    profile->default_address = 1;
    root = extend(documents, root, error);
    profile->documents = *documents;
    if (root && load_root(profile, root, error))
        return profile;
    profile_destroy(profile);
    return NULL;
}

struct profile *profile_load(const char *model, const char *path, struct error *error)
{
    struct documents documents = {0};
    struct node *root =
        path ? documents_load(&documents, path, error) : parse_builtin(&documents, model, error);
    return build(model, &documents, root, error);
}

struct profile *profile_parse(const char *model, const char *name, const char *text, size_t length,
                              struct error *error)
{
    struct documents documents = {0};
    return build(model, &documents, documents_parse(&documents, name, text, length, error), error);
}
