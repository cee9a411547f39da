/* A profile as a whole. */
#include "profile/load.h"

#include <string.h>

#include "base/text.h"

enum {
    MAX_CAUSES = 256
};

static const char *const root_keys[] = {
    "extends",     "kind",         "read_only",       "function",
    "word_order",  "longest_read", "read_alignment",  "manufacturer",
    "lookalikes",  "title",        "default_address", "single_step_frames",
    "assumptions", "reserved",     "status",          "measurements",
    "nameplate",   "comms",        "settings",        "commands",
    "trip_log",    "causes",       "curves",          "alarms",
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

static bool load_cause_bit(struct cause *cause, const struct node *row, struct error *error)
{
    int address = 0, bit = 0;
    if (!read_integer(row, "address", 0, 0xFFFF, &address, error) ||
        !read_integer(row, "bit", 0, 15, &bit, error))
        return false;
    cause->address = (uint16_t)address;
    cause->bit = (uint16_t)bit;
    return true;
}

static bool load_causes(struct profile *profile, const struct node *map, struct error *error)
{
    if (!map || !node_check_map(map, "causes", NULL, error))
        return !map;
    if (map->count > MAX_CAUSES)
        return NODE_FAIL(map, error, "over the limit of %d causes", MAX_CAUSES);
    const char *const *keys = profile->read_only ? NAMES("name", "description", "address", "bit")
                                                 : NAMES("name", "description");
    profile->causes = xcalloc(map->count, sizeof *profile->causes);
    for (size_t i = 0; i < map->count; i++) {
        struct cause *cause = &profile->causes[profile->cause_count++];
        const struct node *row = node_value(map, i);
        if (!node_to_integer(node_key(map, i), "a cause's code", 1, 0xFFFF, &cause->code, error) ||
            !node_check_map(row, "a cause", keys, error) ||
            !node_require(row, "a cause", keys, error) || !load_cause_bit(cause, row, error) ||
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

static bool refuse_keys(const struct node *root, const char *const *keys, const char *what,
                        struct error *error)
{
    for (; *keys; keys++)
        if (node_get(root, *keys))
            return NODE_FAIL(node_at(root, *keys), error, "%s has no %s: it is only read", what,
                             *keys);
    return true;
}

static bool load_kind(struct profile *profile, const struct node *root, struct error *error)
{
    int kind = KIND_BREAKER;
    if (!node_require(root, "a profile", NAMES("kind"), error) ||
        !read_choice(root, "kind", kind_names, &kind, error))
        return false;
    profile->kind = kind;
    profile->read_only = kind == KIND_METER;
    if (!read_flag(root, "read_only", &profile->read_only, error))
        return false;
    if (kind != KIND_BREAKER && profile->read_only != (kind == KIND_METER))
        return NODE_FAIL(node_at(root, "read_only"), error, "read_only is not for a %s",
                         kind_names[kind]);
    if (kind == KIND_METER)
        return refuse_keys(root, NAMES("status", "commands", "trip_log", "causes"), "a meter",
                           error);
    return node_require(root, "a profile", NAMES("status"), error) &&
           (!profile->read_only ||
            refuse_keys(root, NAMES("commands", "trip_log"), "a read_only breaker", error));
}

static bool load_read_limits(struct profile *profile, const struct node *root, struct error *error)
{
    profile->longest_read = MAX_READ;
    profile->read_alignment = 1;
    if (!read_integer(root, "longest_read", 1, MAX_READ, &profile->longest_read, error) ||
        !read_integer(root, "read_alignment", 1, 4, &profile->read_alignment, error))
        return false;
    if (profile->read_alignment == 3)
        return NODE_FAIL(node_at(root, "read_alignment"), error, "read_alignment is 1, 2 or 4");
    /* A write is checked by reading its one register. */
    return profile->read_alignment == 1 || profile->read_only ||
           NODE_FAIL(node_at(root, "read_alignment"), error,
                     "read_alignment is for a meter or a read_only breaker");
}

static bool check_required_rows(const struct profile *profile, const struct node *root,
                                struct error *error)
{
    const struct node *status = node_get(root, "status");
    const struct node *measurements = node_get(root, "measurements");
    if (profile->kind == KIND_METER)
        return (measurements && measurements->count > 0) ||
               NODE_FAIL(root, error, "a meter needs a row under \"measurements\"");
    if (profile->read_only)
        return signals_check(profile, status, error);
    if (profile->kind == KIND_BREAKER && node_get(status, "closed") && !node_get(status, "open"))
        return NODE_FAIL(status, error, "a status with \"closed\" needs \"read_only: true\"");
    return node_require(status, "status",
                        profile->kind == KIND_BREAKER ? NAMES("status_word", "open")
                                                      : NAMES("running", "fault_code"),
                        error);
}

static bool load_root(struct profile *profile, const struct node *root, struct error *error)
{
    if (!node_check_map(root, "a profile", root_keys, error) || !load_kind(profile, root, error) ||
        !load_read_limits(profile, root, error))
        return false;
    return read_text(root, "title", &profile->title, error) &&
           read_text(root, "lookalikes", &profile->lookalikes, error) &&
           read_text(root, "manufacturer", &profile->manufacturer, error) &&
           read_integer(root, "default_address", 1, 247, &profile->default_address, error) &&
           read_bounds(root, "single_step_frames", &profile->single_step_frames, error) &&
           load_assumptions(profile, node_get(root, "assumptions"), error) &&
           fields_load(profile, root, error) && check_required_rows(profile, root, error) &&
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

/* So that no profile can turn a built-in model that is only read into one that is written to. */
static bool keeps_read_only(const struct node *base, const struct node *root, struct error *error)
{
    if (!node_get(base, "read_only") && !text_equal(node_get(base, "kind")->text, "meter"))
        return true;
    for (const char *const *key = NAMES("kind", "read_only"); *key; key++) {
        const struct node *given = node_find_key(root, *key), *value = node_get(root, *key);
        const struct node *before = node_get(base, *key);
        if (given && before && !(value && text_equal(value->text, before->text)))
            return NODE_FAIL(given, error, "%s cannot be changed: this model is only read", *key);
    }
    return true;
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
    return base && keeps_read_only(base, root, error) ? documents_overlay(documents, base, root)
                                                      : NULL;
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
