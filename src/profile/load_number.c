/* The keys of a row that say which number its registers hold. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "profile/load.h"

/* In the order of the enum, and then two that also give the word order. */
static const char *const type_names[] = {
    "uint16",  "int16", "uint32",        "int32",           "uint64",           "int64", "float32",
    "float64", "bcd48", "minutes_hours", "int64_low_first", "int64_high_first", NULL};

static const struct synonym type_synonyms[] = {
    {"float", TYPE_FLOAT32}, {"double", TYPE_FLOAT64}, {0}};

static const char *const order_names[] = {"high_first", "low_first", NULL};

static const char *const energy_units[] = {"Wh",    "kWh", "MWh",  "varh", "kvarh",
                                           "Mvarh", "VAh", "kVAh", "MVAh", NULL};

static const char *const usual_units[] = {"V",  "A",   "Hz", "W",   "kW",    "var",  "kvar",
                                          "VA", "kVA", "Wh", "kWh", "kvarh", "kVAh", NULL};

static bool load_type(struct field *field, const struct node *root, const struct node *row,
                      struct error *error)
{
    int type = TYPE_UINT16, order = ORDER_THAT_FITS;
    if (!read_synonym(row, "type", type_names, type_synonyms, &type, error) ||
        !read_choice(root, "word_order", order_names, &order, error) ||
        !read_choice(row, "word_order", order_names, &order, error))
        return false;
    bool has_own_order = type > TYPE_FLOAT64 || type < TYPE_UINT32;
    if (has_own_order && node_get(row, "word_order"))
        return NODE_FAIL(node_at(row, "word_order"), error, "the type %s takes no word_order",
                         type_names[type]);
    if (type > TYPE_MINUTES_HOURS) {
        order = type == TYPE_MINUTES_HOURS + 1 ? ORDER_LOW_FIRST : ORDER_HIGH_FIRST;
        type = TYPE_INT64;
    } else if (has_own_order || (order == ORDER_THAT_FITS && type != TYPE_INT64)) {
        order = ORDER_HIGH_FIRST;
    }
    field->type = type;
    field->word_order = order;
    return true;
}

/* The bits in which the field's type holds `number`. False if it cannot. */
static bool bits_of(const struct field *field, const char *number, uint64_t *bits)
{
    uint64_t all = UINT64_MAX >> (64 - 16 * field_width(field));
    char *end;
    errno = 0;
    if (strncasecmp(number, "0x", 2) == 0) {
        *bits = strtoull(number, &end, 16);
    } else if (field->type == TYPE_FLOAT32) {
        uint32_t single;
        memcpy(&single, &(float){strtof(number, &end)}, sizeof single);
        *bits = single;
    } else if (field->type == TYPE_FLOAT64) {
        memcpy(bits, &(double){strtod(number, &end)}, sizeof *bits);
    } else if (*number == '-') {
        int64_t negative = strtoll(number, &end, 10);
        *bits = (uint64_t)negative & all;
        if (negative < -(int64_t)(all / 2) - 1)
            return false;
    } else {
        *bits = strtoull(number, &end, 10);
    }
    return !errno && !*end && *bits <= all;
}

static bool load_unknown(struct field *field, const struct node *list, struct error *error)
{
    size_t count = node_item_count(list);
    if (list && (count < 1 || count > COUNT_OF(field->unknown)))
        return NODE_FAIL(list, error, "unknown takes one or two numbers");
    for (; field->unknown_count < count; field->unknown_count++) {
        const struct node *item = node_item(list, field->unknown_count);
        uint64_t *bits = &field->unknown[field->unknown_count];
        const char *text;
        int code;
        if (field_width(field) == 1) {
            if (!node_to_integer(item, "unknown", field->type == TYPE_INT16 ? INT16_MIN : 0, 0xFFFF,
                                 &code, error))
                return false;
            *bits = (uint16_t)code;
        } else if (!node_to_text(item, "unknown", &text, error)) {
            return false;
        } else if (!bits_of(field, text, bits)) {
            return NODE_FAIL(item, error, "unknown: the type %s cannot hold \"%.40s\"",
                             type_names[field->type], text);
        }
    }
    return true;
}

static bool is_counter(const struct profile *profile, const struct field *field)
{
    bool is_energy = field->unit && text_find(energy_units, field->unit) >= 0;
    if (profile->read_only)
        return is_energy;
    return field->type == TYPE_INT64 || (is_energy && field_has_word_order(field));
}

bool number_load(const struct profile *profile, struct field *field, const struct node *root,
                 const struct node *row, struct error *error)
{
    if (!load_type(field, root, row, error) ||
        !load_unknown(field, node_get(row, "unknown"), error) ||
        !read_text(row, "unit", &field->unit, error))
        return false;
    /* The history and Home Assistant go by the unit, so "KWH" must not pass for an unknown one. */
    int usual = profile->read_only && field->unit ? text_find(usual_units, field->unit) : -1;
    if (usual >= 0)
        field->unit = usual_units[usual];
    field->counter = is_counter(profile, field);
    return true;
}

bool ratios_link(const struct profile *profile, struct field *field, const struct node *list,
                 struct error *error)
{
    if (node_item_count(list) > FIELD_MAX_RATIOS)
        return NODE_FAIL(list, error, "scaled_by takes at most %d keys", FIELD_MAX_RATIOS);
    for (size_t i = 0; i < node_item_count(list); i++) {
        const struct node *name = node_item(list, i);
        const char *key;
        if (!node_to_text(name, "scaled_by", &key, error))
            return false;
        const struct field *ratio = field->ratios[i] = profile_field(profile, key);
        if (!ratio || ratio->section != SECTION_NAMEPLATE)
            return NODE_FAIL(name, error,
                             "scaled_by must be a key under nameplate, or current_factor, "
                             "current_scale or voltage_scale, not \"%.64s\"",
                             key);
        if (field->section != SECTION_MEASUREMENTS || field->writable)
            return NODE_FAIL(name, error, "only a measurement that is not writable takes a ratio");
        if (ratio->values || ratio->type == TYPE_BCD48 || ratio->scaled_by != BY_NOTHING)
            return NODE_FAIL(name, error, "%s must be a plain number to be a ratio", key);
    }
    return true;
}
