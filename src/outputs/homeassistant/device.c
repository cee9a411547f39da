/* The entities that every breaker or regulator has, whatever its registers. Give a new one a key
 * with a hyphen, or it could take over the history of a row in a user's profile. */
#include "base/text.h"
#include "outputs/homeassistant/entity.h"

#define NEWEST_RECORD "(value_json.get('records') or [{}])[0]"

/* For the entities that show one key of the state as it is. */
static void add_flag(struct message *message, const char *key, struct entity entity,
                     const char *class)
{
    struct phrase value = entity_value(key);
    entity.leaf = "state";
    entity.value = value.text;
    message_add(message, key, entity_flag(message, entity, class));
}

static void add_code(struct message *message, const char *key)
{
    struct phrase name = entity_name(key), value = entity_value(key);
    struct entity entity = {.name = name.text,
                            .rank = RANK_DIAGNOSTIC,
                            .leaf = "state",
                            .value = value.text,
                            .icon = "mdi:numeric"};
    message_add(message, key, entity_create(message, "sensor", entity));
}

/* Appends the profile's causes to `names`, and returns that. */
static json_t *with_causes(json_t *names, const struct profile *profile)
{
    for (size_t i = 0; i < profile->cause_count; i++)
        json_array_append_new(names, json_string(profile->causes[i].name));
    json_array_append_new(names, json_string("unknown"));
    return names;
}

static void add_events(struct message *message, json_t *types)
{
    json_t *json = entity_create(message, "event",
                                 (struct entity){.name = "Event",
                                                 .leaf = "event",
                                                 .icon = "mdi:bell-outline",
                                                 .known_to_gateway = true});
    json_object_set_new(json, "event_types", types);
    message_add(message, "event", json);
}

/* From a retained topic, so these also show a trip that came while Home Assistant was away. */
static void add_trips(struct message *message, const struct profile *profile)
{
    struct entity entity = {.name = "Last trip",
                            .leaf = "trips",
                            .value = "'No trip' if value_json.get('records') == [] else "
                                     "(" NEWEST_RECORD ".get('description') or 'None')[:255]",
                            .icon = "mdi:flash-alert",
                            .known_to_gateway = true};
    message_add(message, "last-trip", entity_create(message, "sensor", entity));

    entity.name = "Last trip time";
    entity.value = "value_json.get('last_trip_time')";
    entity.icon = "mdi:clock-alert-outline";
    json_t *json = entity_create(message, "sensor", entity);
    entity_set(json, "device_class", "timestamp");
    message_add(message, "last_trip_time", json);

    entity.name = "Trip count";
    entity.value = "value_json.get('count')";
    entity.icon = "mdi:counter";
    message_add(message, "trip_count", entity_quantity(message, entity, NULL, true));

    entity.name = "Last trip code";
    entity.rank = RANK_HEALTH;
    entity.value = NEWEST_RECORD ".get('cause')";
    entity.icon = "mdi:code-tags";
    json = entity_choice(message, "sensor", entity, with_causes(json_array(), profile));
    json_object_set_new(json, "json_attributes_topic", message_topic(message, "trips"));
    entity_set(json, "json_attributes_template", "{{ " NEWEST_RECORD " | tojson }}");
    message_add(message, "last_trip_cause", json);
}

static void add_warnings(struct message *message)
{
    struct entity entity = {.name = "Time to trip",
                            .leaf = "telemetry",
                            .value = "value_json.get('time_to_trip')",
                            .icon = "mdi:timer-alert-outline"};
    json_t *json = entity_quantity(message, entity, "s", false);
    json_object_set_new(json, "json_attributes_topic", message_topic(message, "telemetry"));
    entity_set(json, "json_attributes_template",
               "{{ {'basis': value_json.get('time_to_trip_basis')} | tojson }}");
    message_add(message, "time-to-trip", json);

    entity =
        (struct entity){.name = "Alarms",
                        .leaf = "state",
                        .value = "None if value_json.get('alarms') is none else (value_json.alarms "
                                 "or ['no alarm']) | join(', ') | replace('_', ' ') | capitalize",
                        .icon = "mdi:alert-outline"};
    message_add(message, "alarms-text", entity_create(message, "sensor", entity));
}

/* Home Assistant cannot translate our states. So people get sensors with plain words, and the
 * states that automations compare stand under "Diagnostic". */
static void add_position(struct message *message)
{
    struct entity entity = {
        .name = "Status",
        .leaf = "state",
        .value =
            "'Tripped (power off)' if value_json.get('tripped') else {'open': 'Open (power off)', "
            "'closed': 'Closed (power on)'}.get(value_json.get('position'))",
        .icon = "mdi:transmission-tower"};
    message_add(message, "status-text", entity_create(message, "sensor", entity));

    entity.name = "Position";
    entity.rank = RANK_HEALTH;
    entity.value = "value_json.get('position')";
    message_add(message, "position",
                entity_choice(message, "sensor", entity, json_pack("[ss]", "open", "closed")));
    add_flag(message, "tripped", (struct entity){.name = "Trip alarm", .rank = RANK_HEALTH},
             "problem");
    add_code(message, "status_word");
}

static void add_breaker(struct message *message, const struct profile *profile)
{
    add_position(message);
    if (profile_has_signals(profile)) {
        add_trips(message, profile);
        add_events(message, json_pack("[ssss]", "trip", "opened", "closed", "setting_changed"));
        return;
    }
    struct entity entity = {
        .name = "Lockout",
        .leaf = "state",
        .value = "{True: 'Locked out', False: 'Not locked out'}.get(value_json.get('locked_out'))",
        .icon = "mdi:shield-lock-outline",
        .known_to_gateway = true};
    message_add(message, "lockout-text", entity_create(message, "sensor", entity));

    entity =
        (struct entity){.name = "Lockout alarm", .rank = RANK_HEALTH, .known_to_gateway = true};
    add_flag(message, "locked_out", entity, "problem");

    entity = (struct entity){.name = "Load",
                             .leaf = "telemetry",
                             .value = "value_json.get('load')",
                             .icon = "mdi:gauge"};
    message_add(message, "load", entity_quantity(message, entity, "%", false));
    add_warnings(message);
    if (profile->record_count > 0)
        add_trips(message, profile);
    add_events(message, json_pack("[ssssssss]", "trip", "opened", "closed", "setting_changed",
                                  "overload", "overload_cleared", "alarm", "alarm_cleared"));
}

static void add_fault_description(struct message *message, const struct profile *profile)
{
    json_auto_t *words = json_pack("{ss ss}", "no_fault", "No fault", "unknown", "Unknown fault");
    for (size_t i = 0; i < profile->cause_count; i++)
        entity_set(words, profile->causes[i].name, profile->causes[i].description);
    AUTO_FREE char *table = json_to_text(words);
    AUTO_FREE char *value = xasprintf("%s.get(value_json.get('fault'), 'None')[:255]", table);
    struct entity entity = {
        .name = "Fault", .leaf = "state", .value = value, .icon = "mdi:alert-outline"};
    message_add(message, "fault-text", entity_create(message, "sensor", entity));
}

static void add_regulator(struct message *message, const struct profile *profile)
{
    add_flag(message, "running", (struct entity){.name = "Output"}, "running");
    add_fault_description(message, profile);

    struct entity entity = {.name = "Fault name",
                            .rank = RANK_HEALTH,
                            .leaf = "state",
                            .value = "value_json.get('fault')",
                            .icon = "mdi:code-tags"};
    message_add(message, "fault",
                entity_choice(message, "sensor", entity,
                              with_causes(json_pack("[s]", "no_fault"), profile)));
    entity.name = "Fault alarm";
    entity.value =
        "None if value_json.get('fault') is none else value_json.get('fault') != 'no_fault'";
    entity.icon = NULL;
    message_add(message, "faulted", entity_flag(message, entity, "problem"));
    add_code(message, "fault_code");
    add_events(message, json_pack("[sss]", "fault", "fault_cleared", "setting_changed"));
}

static void add_meter(struct message *message, const struct profile *profile)
{
    if (profile->sections[SECTION_SETTINGS].count > 0)
        add_events(message, json_pack("[s]", "setting_changed"));
}

static void (*const add_family[])(struct message *message, const struct profile *profile) = {
    [KIND_BREAKER] = add_breaker,
    [KIND_REGULATOR] = add_regulator,
    [KIND_METER] = add_meter,
};

static void add_connection(struct message *message)
{
    struct entity entity = {.name = "Connection",
                            .rank = RANK_HEALTH,
                            .leaf = "availability",
                            .value = "value == 'online'",
                            .known_to_gateway = true};
    message_add(message, "is-online", entity_flag(message, entity, "connectivity"));
}

void message_describe_device(struct message *message, const struct device_view *device)
{
    const struct profile *profile = device->config->profile;
    const struct field *serial_field = profile_field(profile, "serial_number");
    json_auto_t *serial =
        serial_field && device->info
            ? field_decode(serial_field, &device->info->image, &device->info->scaling)
            : NULL;
    message_begin(message,
                  json_pack("{ss ss* ss* ss*}", "name", device->config->name, "model",
                            profile->title, "manufacturer", profile->manufacturer, "serial_number",
                            json_is_integer(serial) ? json_describe(serial).text
                                                    : json_string_value(serial)));
    add_family[profile->kind](message, profile);
    add_connection(message);
    message_describe_findings(message, device->config);
    message_describe_commands(message, device->config);
    message_describe_fields(message, device);
}
