/* The rows of a profile's sections. */
#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "profile/load.h"

const char *const section_names[] = {"status", "measurements", "nameplate",
                                     "comms",  "settings",     NULL};

static const char *const row_keys[] = {
    "address",      "type",    "bits",      "scale",      "offset",   "scaled_by", "unit",
    "values",       "off",     "valid",     "unknown",    "writable", "range",     "range_of",
    "choices",      "below",   "not_above", "only_when",  "trend",    "everyday",  "protection",
    "large_frames", "at_most", "stricter",  "word_order", "function", "optional",  NULL};

/* In the order of the enum. */
static const char *const scaled_by_names[] = {"nothing", "current_factor", "current_scale",
                                              "voltage_scale", NULL};

/* Keys that payloads and requests use beside a profile's own. */
static const char *const taken_keys[] = {"time",  "load",  "id",    "expires",     "dry_run",
                                         "model", "units", "allow", "assumptions", NULL};

bool node_check_identifier(const struct node *node, struct error *error)
{
    size_t length = strspn(node->text, "abcdefghijklmnopqrstuvwxyz0123456789_");
    if (!islower((unsigned char)node->text[0]) || node->text[length] || length > 64)
        return NODE_FAIL(node, error, "\"%.70s\" must be up to 64 lower-case letters, digits and _",
                         node->text);
    return true;
}

bool read_bounds(const struct node *map, const char *key, struct bounds *out, struct error *error)
{
    const struct node *list = node_get(map, key);
    size_t count = node_item_count(list);
    if (!list)
        return true;
    if (count < 1 || count > 2)
        return NODE_FAIL(list, error, "%s must be [lowest, highest]", key);
    out->given = true;
    return node_to_decimal(node_item(list, 0), key, &out->min, error) &&
           node_to_decimal(node_item(list, count - 1), key, &out->max, error) &&
           (out->min <= out->max || NODE_FAIL(list, error, "%s must be [lowest, highest]", key));
}

/* One or two whole numbers up to `max`. One number stands for both. */
static bool read_pair(const struct node *row, const char *key, int max, int pair[2],
                      struct error *error)
{
    const struct node *list = node_get(row, key);
    size_t count = node_item_count(list);
    if (!list)
        return true;
    if (count < 1 || count > 2)
        return NODE_FAIL(list, error, "%s takes one or two numbers", key);
    return node_to_integer(node_item(list, 0), key, 0, max, &pair[0], error) &&
           node_to_integer(node_item(list, count - 1), key, 0, max, &pair[1], error);
}

bool read_function(const struct node *map, bool *input, struct error *error)
{
    int function = *input ? 4 : 3;
    if (!read_integer(map, "function", 3, 4, &function, error))
        return false;
    *input = function == 4;
    return true;
}

static bool load_place(struct field *field, const struct node *row, struct error *error)
{
    int address = 0, bits[2] = {0, 15}, off[2] = {-1, -1};
    if (!read_integer(row, "address", 0, 0xFFFF, &address, error) ||
        !read_function(row, &field->input, error) ||
        !read_flag(row, "optional", &field->optional, error) ||
        !read_pair(row, "bits", 15, bits, error) || !read_pair(row, "off", 0xFFFF, off, error))
        return false;
    field->address = (uint16_t)address;
    field->shift = (uint16_t)MIN(bits[0], bits[1]);
    field->mask = (uint16_t)(0xFFFF >> (15 - MAX(bits[0], bits[1]) + field->shift));
    field->off = (struct bounds){.given = off[0] >= 0,
                                 .min = MIN(off[0], off[1]) * DECIMAL_ONE,
                                 .max = MAX(off[0], off[1]) * DECIMAL_ONE};

    if (address + field_width(field) > 0x10000)
        return NODE_FAIL(row, error, "%s runs past address 0xFFFF", field->key);
    if (MAX(off[0], off[1]) > field->mask)
        return NODE_FAIL(node_at(row, "off"), error, "off does not fit the bits of %s", field->key);
    if (field->type != TYPE_UINT16 &&
        (field->mask != 0xFFFF || node_get(row, "values") || off[0] >= 0))
        return NODE_FAIL(row, error, "bits, values and off need the type uint16");
    return true;
}

static bool load_scale(struct field *field, const struct node *row, struct error *error)
{
    const struct node *by = node_get(row, "scaled_by");
    const char *name = "nothing";
    if (by && by->kind != NODE_LIST && !node_to_text(by, "scaled_by", &name, error))
        return false;
    if (!read_decimal(row, "scale", &field->scale, error) ||
        !read_decimal(row, "offset", &field->offset, error) ||
        !read_bounds(row, "valid", &field->valid, error))
        return false;
    field->scaled_by = MAX(text_find(scaled_by_names, name), BY_NOTHING);
    if (field->scale <= 0 || field->scale > 100000 * DECIMAL_ONE)
        return NODE_FAIL(node_at(row, "scale"), error, "scale must be from 0.000001 to 100000");
    /* The config's scales have the other three decimals. */
    if (field->scale % 1000 != 0 && field->scaled_by > BY_CURRENT_FACTOR)
        return NODE_FAIL(node_at(row, "scale"), error, "with %s, scale has three decimals at most",
                         name);
    return true;
}

static bool load_lists(struct field *field, const struct node *row, struct error *error)
{
    const struct node *values = node_get(row, "values"), *choices = node_get(row, "choices");
    if (!node_check_map(values, "values", NULL, error))
        return false;
    field->value_count = values ? values->count : 0;
    field->choice_count = node_item_count(choices);
    if (MAX(field->value_count, field->choice_count) > FIELD_MAX_LIST)
        return NODE_FAIL(row, error, "%s is over the limit of %d values or choices", field->key,
                         FIELD_MAX_LIST);

    field->values = values ? xcalloc(field->value_count, sizeof *field->values) : NULL;
    for (size_t i = 0; values && i < field->value_count; i++) {
        int code;
        if (!node_to_integer(node_key(values, i), "a code", 0, field->mask, &code, error) ||
            !node_to_text(node_value(values, i), "a value", &field->values[i].name, error))
            return false;
        field->values[i].code = (uint16_t)code;
    }
    field->choices = choices ? xcalloc(field->choice_count, sizeof *field->choices) : NULL;
    for (size_t i = 0; choices && i < field->choice_count; i++)
        if (!node_to_decimal(node_item(choices, i), "choices", &field->choices[i], error))
            return false;
    return true;
}

static bool load_write_rules(const struct profile *profile, struct field *field,
                             const struct node *row, struct error *error)
{
    const struct node *large = node_get(row, "large_frames");
    int stricter = 0;
    if (!read_bounds(row, "range", &field->range, error) ||
        !read_decimal(row, "at_most", &field->at_most, error) ||
        !read_choice(row, "stricter", NAMES("lower", "higher"), &stricter, error) ||
        !read_flag(row, "protection", &field->protection, error) ||
        !node_check_map(large, "large_frames", NAMES("above", "range"), error) ||
        (large && !node_require(large, "large_frames", NAMES("above", "range"), error)) ||
        !read_decimal(large, "above", &field->large_frame, error) ||
        !read_bounds(large, "range", &field->large_range, error))
        return false;
    field->higher_is_stricter = stricter;
    if (node_get(row, "at_most") && field->at_most <= 0)
        return NODE_FAIL(node_at(row, "at_most"), error, "at_most must be above 0");
    if (field->range.given && field->choices)
        return NODE_FAIL(row, error, "%s has both range and choices: set one to null", field->key);

    /* Nothing is written unchecked: without a range, a setting is only read. */
    bool checked =
        field_width(field) == 1 && (field->range.given || field->choices || field->values);
    bool only_read = profile->read_only || field->input;
    field->writable = checked && !only_read && field->section >= SECTION_COMMS;
    if (!read_flag(row, "writable", &field->writable, error))
        return false;
    if (field->writable && only_read)
        return NODE_FAIL(row, error, "%s cannot be writable: %s is never written to", field->key,
                         profile->read_only ? "a meter or a read_only breaker"
                                            : "a register of function 4");
    if (field->writable && (!checked || field->section == SECTION_STATUS))
        return NODE_FAIL(row, error,
                         "to be writable, %s must be one register outside status, with range, "
                         "choices or values",
                         field->key);
    return true;
}

static bool load_field(struct profile *profile, const struct node *root, enum section section,
                       size_t index, struct error *error)
{
    const struct node *rows = node_get(root, section_names[section]);
    const struct node *key = node_key(rows, index), *row = node_value(rows, index);
    if (!node_check_identifier(key, error))
        return false;
    if (profile_field(profile, key->text) || text_find(taken_keys, key->text) >= 0)
        return NODE_FAIL(key, error, "the key \"%s\" is already in use", key->text);

    struct field *field = &profile->fields[profile->field_count++];
    *field = (struct field){.key = key->text, .section = section, .scale = DECIMAL_ONE};
    return node_check_map(row, key->text, row_keys, error) &&
           node_require(row, key->text, NAMES("address"), error) &&
           read_function(root, &field->input, error) &&
           number_load(profile, field, root, row, error) && load_place(field, row, error) &&
           load_scale(field, row, error) && load_lists(field, row, error) &&
           load_write_rules(profile, field, row, error) &&
           read_flag(row, "everyday", &field->everyday, error) &&
           read_flag(row, "trend", &field->trend, error);
}

static bool resolve(const struct profile *profile, const struct node *name,
                    const struct field **out, struct error *error)
{
    const char *key;
    if (!name)
        return true;
    if (!node_to_text(name, "a reference", &key, error))
        return false;
    *out = profile_field(profile, key);
    if (!*out || ((*out)->section != SECTION_SETTINGS && (*out)->section != SECTION_NAMEPLATE))
        return NODE_FAIL(name, error, "there is no setting or nameplate value \"%.64s\"", key);
    return true;
}

static bool link_field(const struct profile *profile, struct field *field, const struct node *row,
                       struct error *error)
{
    const struct node *below = node_get(row, "below"), *when = node_get(row, "only_when");
    if (node_item_count(below) > FIELD_MAX_ABOVE)
        return NODE_FAIL(below, error, "below takes at most %d keys", FIELD_MAX_ABOVE);
    for (size_t i = 0; i < node_item_count(below); i++)
        if (!resolve(profile, node_item(below, i), &field->below[i], error))
            return false;
    if (when && (when->kind != NODE_MAP || when->count != 1))
        return NODE_FAIL(when, error, "only_when takes one \"key: value\"");
    if (when && (!resolve(profile, node_key(when, 0), &field->only_when, error) ||
                 !node_to_text(node_value(when, 0), "only_when", &field->only_when_value, error)))
        return false;
    const struct node *by = node_get(row, "scaled_by");
    if (by && (by->kind == NODE_LIST || text_find(scaled_by_names, text_trim(by->text)) < 0) &&
        !ratios_link(profile, field, by, error))
        return false;
    return resolve(profile, node_get(row, "range_of"), &field->range_of, error) &&
           resolve(profile, node_get(row, "not_above"), &field->not_above, error);
}

bool fields_load(struct profile *profile, const struct node *root, struct error *error)
{
    size_t total = 0;
    for (enum section section = 0; section < SECTION_COUNT; section++) {
        const struct node *rows = node_get(root, section_names[section]);
        if (!node_check_map(rows, section_names[section], NULL, error))
            return false;
        total += rows ? rows->count : 0;
    }
    if (total > PROFILE_MAX_REGISTERS)
        return NODE_FAIL(root, error, "over the limit of %d fields", PROFILE_MAX_REGISTERS);

    profile->fields = xcalloc(total, sizeof *profile->fields);
    for (enum section section = 0; section < SECTION_COUNT; section++) {
        const struct node *rows = node_get(root, section_names[section]);
        for (size_t i = 0; rows && i < rows->count; i++)
            if (!load_field(profile, root, section, i, error))
                return false;
    }
    for (size_t i = 0; i < profile->field_count; i++) {
        struct field *field = &profile->fields[i];
        const struct node *row =
            node_get(node_get(root, section_names[field->section]), field->key);
        if (!link_field(profile, field, row, error))
            return false;
    }
    return true;
}
