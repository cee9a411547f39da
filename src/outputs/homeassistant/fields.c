/* The entities that follow from a profile's rows: measurements, nameplate and settings. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "history/reading.h"
#include "outputs/homeassistant/entity.h"
#include "outputs/homeassistant/present.h"

#define SMALLEST_STEP (DECIMAL_ONE / 1000) /* Home Assistant's limit */

/* One row, with all that its entities have in common. */
struct row {
    struct message *message;
    const struct present *present;
    const struct field *field;
    struct entity entity;
    bool may_weaken; /* it may be switched off, or to alarm */
};

static json_t *named_value(const char *name)
{
    return name[strspn(name, "0123456789")] ? json_string(name)
                                            : json_integer(strtoll(name, NULL, 10));
}

static int strength(const char *mode)
{
    return text_equal(mode, "off") ? 0 : text_equal(mode, "alarm") ? 1 : 2;
}

static json_t *names_of(const struct field *field, int least_strength)
{
    json_t *names = json_array();
    for (size_t i = 0; field->values && i < field->value_count; i++)
        if (strength(field->values[i].name) >= least_strength)
            json_array_append_new(names, named_value(field->values[i].name));
    return names;
}

static int decimal_places(decimal_t value)
{
    struct decimal_text text = decimal_format(value);
    const char *point = strchr(text.text, '.');
    return point ? (int)strlen(point + 1) : 0;
}

static int places_of_float(const struct field *field)
{
    return text_equal(field->unit, "V") ? 1 : text_equal(field->unit, "kW") ? 3 : 2;
}

static json_t *sensor(const struct row *row)
{
    const struct field *field = row->field;
    struct entity entity = row->entity;
    if (field->values || field->type == TYPE_BCD48)
        entity.icon = field->values ? "mdi:format-list-bulleted" : "mdi:identifier";
    if (field->values)
        return entity_choice(row->message, "sensor", entity, names_of(field, 0));
    if (field->type == TYPE_BCD48)
        return entity_create(row->message, "sensor", entity);

    AUTO_FREE char *unless_off =
        xasprintf("%s if %s is number else None", entity.value, entity.value);
    if (field->off.given)
        entity.value = unless_off;
    json_t *json = entity_quantity(row->message, entity, field->unit, field_is_counter(field));
    if (text_equal(field->key, "power_factor") && (!field->unit || text_equal(field->unit, "%")) &&
        !field_is_counter(field))
        entity_set(json, "device_class", "power_factor");
    /* Without the current factor, which would make the message wait for the nameplate. */
    decimal_t step =
        field->scaled_by == BY_CURRENT_FACTOR ? field->scale : present_step(row->present, field);
    int places = field_is_float(field) ? places_of_float(field)
                                       : MAX(decimal_places(step), decimal_places(field->offset));
    json_object_set_new(json, "suggested_display_precision", json_integer(places));
    if (field->section != SECTION_MEASUREMENTS)
        json_object_del(json, "state_class");
    return json;
}

/* The present value is always among the options, or the select could not show it. */
static json_t *options_of(const struct row *row)
{
    const struct field *field = row->field;
    json_auto_t *value = present_value(row->present, field);
    json_t *options = names_of(field, row->may_weaken ? 0 : strength(json_string_value(value)));
    for (size_t i = 0; field->choices && i < field->choice_count; i++)
        json_array_append_new(options, json_decimal(field->choices[i]));
    if (field->off.given && row->may_weaken)
        json_array_append_new(options, json_string("off"));
    if (!json_is_null(value))
        json_array_append(options, value);
    if (json_array_size(options) > 0)
        return options;
    json_decref(options);
    return names_of(field, 0);
}

/* A value can arrive before the range that holds it, so the template checks the range too. */
static json_t *number(const struct row *row)
{
    struct bounds range = present_range(row->present, row->field);
    decimal_t step = MAX(present_step(row->present, row->field), SMALLEST_STEP);
    struct entity entity = row->entity;
    entity.value = NULL;
    json_t *json = entity_create(row->message, "number", entity);
    json_t *template = json_sprintf(
        "{%% set v = %s %%}{{ v if v is number and %s <= v <= %s else None }}", row->entity.value,
        decimal_format(range.min).text, decimal_format(range.max).text);
    json_object_update_new(json, json_pack("{so so so so ss}", "value_template", template, "min",
                                           json_decimal(range.min), "max", json_decimal(range.max),
                                           "step", json_decimal(step), "mode", "box"));
    entity_set(json, "unit_of_measurement", row->field->unit);
    return json;
}

static void add_control(struct row row)
{
    const struct field *field = row.field;
    bool is_select = field->values || field->choices;
    AUTO_FREE char *leaf = xasprintf("settings/set/%s", field->key);
    AUTO_FREE char *key =
        xasprintf(field->section == SECTION_SETTINGS ? "%s" : "set_%s", field->key);
    struct phrase name = entity_name(key);
    row.entity.name = name.text;
    row.entity.rank = RANK_SETTING;
    json_t *control = is_select ? entity_choice(row.message, "select", row.entity, options_of(&row))
                                : number(&row);
    if (field->choices && field->unit)
        json_object_set_new(control, "name", json_sprintf("%s (%s)", name.text, field->unit));
    message_add(row.message, key, entity_control(row.message, control, leaf));
    if (is_select || !field->off.given || !row.may_weaken)
        return;

    /* Not a number such as 0, which a slip of the finger would send. */
    AUTO_FREE char *off_key = xasprintf("switch_off_%s", field->key);
    name = entity_name(off_key);
    json_t *button = entity_create(
        row.message, "button",
        (struct entity){.name = name.text, .rank = RANK_SETTING, .icon = "mdi:shield-off-outline"});
    entity_set(button, "payload_press", "off");
    message_add(row.message, off_key, entity_control(row.message, button, leaf));
}

/* A number cannot say "off", and is unknown then. This tells the two apart. */
static void add_off_flag(const struct row *row)
{
    struct entity entity = row->entity;
    AUTO_FREE char *key = xasprintf("%s_enabled", row->field->key);
    AUTO_FREE char *value =
        xasprintf("None if %s is none else %s != 'off'", entity.value, entity.value);
    struct phrase name = entity_name(key);
    entity.name = name.text;
    entity.value = value;
    message_add(row->message, key, entity_flag(row->message, entity, NULL));
}

static void add_field(struct message *message, const struct present *present,
                      const struct field *field, unsigned allow)
{
    /* The status has entities of its own, and a dashboard is no place to change the line. */
    static const char *const leaves[SECTION_COUNT] = {[SECTION_MEASUREMENTS] = "telemetry",
                                                      [SECTION_NAMEPLATE] = "info",
                                                      [SECTION_SETTINGS] = "settings"};
    if (!leaves[field->section])
        return;
    struct phrase name = entity_name(field->key), value = entity_value(field->key);
    enum rank rank = field->section == SECTION_MEASUREMENTS
                         ? (field->everyday ? RANK_EVERYDAY : RANK_EXTRA)
                         : (field->everyday ? RANK_HEALTH : RANK_DIAGNOSTIC);
    struct row row = {.message = message,
                      .present = present,
                      .field = field,
                      .entity = {.name = name.text,
                                 .rank = rank,
                                 .leaf = leaves[field->section],
                                 .value = value.text},
                      .may_weaken = !field->protection || allow & PERMITS(PERMIT_PROTECTION_OFF)};

    bool has_control = field->writable && allow & PERMITS(PERMIT_SETTINGS);
    if (!has_control || field->section != SECTION_SETTINGS)
        message_add(message, field->key, sensor(&row));
    if (has_control)
        add_control(row);
    if (field->off.given && !field->values)
        add_off_flag(&row);
}

static void add_estimate(struct message *message, const char *key)
{
    struct phrase name = entity_name(key), value = entity_value(key);
    struct entity entity = {.name = name.text, .leaf = "telemetry", .value = value.text};
    json_t *json = entity_quantity(message, entity, "kWh", true);
    json_object_set_new(json, "suggested_display_precision", json_integer(1));
    message_add(message, key, json);
}

void message_describe_fields(struct message *message, const struct device_view *device)
{
    const struct profile *profile = device->config->profile;
    CLEANUP(present_finish) struct present present;
    present_init(&present, device);
    for (size_t i = 0; i < profile->field_count; i++)
        add_field(message, &present, &profile->fields[i], device->config->allow);
    if (energy_source_of(profile) == ENERGY_FROM_POWER) {
        add_estimate(message, ESTIMATED_IMPORT);
        add_estimate(message, ESTIMATED_EXPORT);
    }
}
