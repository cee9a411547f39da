/* The payloads that come straight from registers: info, telemetry and settings. */
#include <math.h>

#include "device/state.h"

static bool in_force(const struct assumption *assumption, const struct scaling *scaling)
{
    if (assumption->when == ASSUMED_ON_DOUBLE_STEP)
        return scaling->current_factor == 2;
    return assumption->when == ASSUMED_ALWAYS || scaling->factor_guessed;
}

static json_t *permission_list(unsigned set)
{
    json_t *list = json_array();
    for (enum permission permission = 0; permission < PERMIT_COUNT; permission++)
        if (set & PERMITS(permission))
            json_array_append_new(list, json_string(permission_names[permission]));
    return list;
}

static json_t *unit_table(const struct profile *profile)
{
    json_t *units = json_object();
    for (size_t i = 0; i < profile->field_count; i++)
        if (profile->fields[i].unit)
            json_object_set_new(units, profile->fields[i].key,
                                json_string(profile->fields[i].unit));
    if (profile->kind == KIND_BREAKER)
        json_object_set_new(units, "load", json_string("%"));
    return units;
}

void values_report_info(struct device *device)
{
    const struct profile *profile = device->profile;
    const struct scaling *scaling = &device->scaling;
    if (device->tasks[GROUP_NAMEPLATE].fresh == LONG_AGO)
        return;

    json_t *info = json_pack("{ss ss sn sn sn sn sn sn}", "model", profile->model, "kind",
                             kind_names[profile->kind], "address", "frame_current", "rated_current",
                             "rated_voltage", "current_factor", "serial_number");
    image_decode(&device->reader.image, SECTION_NAMEPLATE, scaling, info);
    image_decode(&device->reader.image, SECTION_COMMS, scaling, info);
    json_object_set_new(info, "address", json_integer(device->address));
    if (profile->kind == KIND_BREAKER && scaling->current_factor)
        json_object_set_new(info, "current_factor", json_integer(scaling->current_factor));

    json_t *assumptions = json_array();
    for (size_t i = 0; i < profile->assumption_count; i++)
        if (in_force(&profile->assumptions[i], scaling))
            json_array_append_new(assumptions, json_string(profile->assumptions[i].key));
    json_object_update_new(info, json_pack("{so so so so}", "units", unit_table(profile), "allow",
                                           permission_list(device->config->allow), "arm",
                                           permission_list(device->config->arm), "assumptions",
                                           assumptions));
    device_report(device, TOPIC_INFO, info);
}

/* A controller that is starting may give 0 for a counter, and dashboards would book a reset. */
static void hide_zeroed_counters(struct device *device, json_t *telemetry)
{
    uint32_t bit = 1;
    for (size_t i = 0; i < device->profile->field_count; i++) {
        const struct field *field = &device->profile->fields[i];
        const json_t *value = json_object_get(telemetry, field->key);
        if (!field_is_counter(field) || !value)
            continue;
        if (json_number_value(value) != 0)
            device->counters_seen |= bit;
        else if (device->counters_seen & bit)
            json_object_set_new(telemetry, field->key, json_null());
        bit <<= 1;
    }
}

static json_t *value_of(const struct device *device, const char *key)
{
    const struct field *field = profile_field(device->profile, key);
    return field ? field_decode(field, &device->reader.image, &device->scaling) : json_null();
}

/* The highest phase current, in percent of what the long-delay protection allows. */
static json_t *load_of(const struct device *device, const json_t *telemetry)
{
    static const char *const phases[] = {"current_l1", "current_l2", "current_l3"};
    json_auto_t *setting = value_of(device, "long_delay_current");
    json_auto_t *rating = value_of(device, "rated_current");
    double limit = json_number_value(json_is_string(setting) ? rating : setting), highest = 0;
    for (size_t i = 0; i < COUNT_OF(phases); i++) {
        const json_t *current = json_object_get(telemetry, phases[i]);
        if (!json_is_number(current))
            return json_null();
        highest = fmax(highest, json_number_value(current));
    }
    return limit > 0 ? json_rounded(100 * highest / limit, 1) : json_null();
}

static void watch_load(struct device *device, const json_t *load)
{
    const struct device_config *config = device->config;
    double percent = json_number_value(load);
    bool overloaded = percent >= decimal_to_double(device->overloaded ? config->overload_cleared_at
                                                                      : config->overload_at);
    if (!json_is_number(load) || overloaded == device->overloaded)
        return;
    device->overloaded = overloaded;
    json_t *event =
        event_create(config, overloaded ? "overload" : "overload_cleared", device->measured_at);
    json_object_set_new(event, "load", json_real(percent));
    memory_save(device, json_pack("[o]", event));
}

void values_report_telemetry(struct device *device)
{
    json_t *telemetry = json_pack("{so}", "time", json_timestamp(device->measured_at));
    json_auto_t *load = NULL;
    image_decode(&device->reader.image, SECTION_MEASUREMENTS, &device->scaling, telemetry);
    hide_zeroed_counters(device, telemetry);
    if (device->profile->kind == KIND_BREAKER) {
        load = load_of(device, telemetry);
        json_object_set_new(telemetry, "load", json_deep_copy(load));
    }
    device_report(device, TOPIC_TELEMETRY, telemetry);
    watch_load(device, load);
}

static void report_change(struct device *device, const struct field *field)
{
    uint16_t before, after;
    if (!field_code(field, &device->reader.image, &after))
        return;
    const json_t *written = json_object_get(device->written, field->key);
    bool ours = written && json_integer_value(written) == after;
    if (!field_code(field, &device->known_settings, &before) || before == after)
        return;

    json_t *event = event_create(device->config, "setting_changed", clock_wall());
    json_object_update_new(
        event, json_pack("{ss so so ss}", "setting", field->key, "old",
                         field_decode(field, &device->known_settings, &device->scaling), "new",
                         field_decode(field, &device->reader.image, &device->scaling), "source",
                         ours || device->control.resetting ? "command" : "external"));
    device_report_event(device, event);
}

void values_report_settings(struct device *device)
{
    const struct profile *profile = device->profile;
    const struct register_set *set = &profile->sections[SECTION_SETTINGS];
    json_t *settings = json_object();
    image_decode(&device->reader.image, SECTION_SETTINGS, &device->scaling, settings);
    device_report(device, TOPIC_SETTINGS, settings);

    for (size_t i = 0; i < profile->field_count; i++)
        if (profile->fields[i].section == SECTION_SETTINGS)
            report_change(device, &profile->fields[i]);
    for (size_t i = 0; i < set->count; i++)
        if (device->reader.image.cells[set->slots[i]].known)
            device->known_settings.cells[set->slots[i]] = device->reader.image.cells[set->slots[i]];
    if (!device->control.job.order)
        json_object_clear(device->written);
}
