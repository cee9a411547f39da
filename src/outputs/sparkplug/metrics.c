#include "outputs/sparkplug/metrics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "history/columns.h"
#include "history/reading.h"
#include "outputs/view/kinds.h"
#include "outputs/view/payload.h"

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

/* A payload with every key, from blank values, or NULL if the device never has one. */
static json_t *blank_payload(const struct device_config *device, enum part part)
{
    const struct profile *profile = device->profile;
    struct sample sample = {.load = NAN};
    CLEANUP(image_finish) struct image image;
    image_init(&image, profile);
    sample.image = image;
    struct device_view view = {.config = device,
                               .state = &(struct device_state){.position = POSITION_ON},
                               .info = &sample,
                               .settings = &sample,
                               .telemetry = &sample};
    switch (part) {
    case PART_STATE:
        return traits_of(profile)->state ? view_payload(&view, TOPIC_STATE) : NULL;
    case PART_LAST_TRIP:
        return profile->kind == KIND_BREAKER
                   ? payload_event(device,
                                   &(struct event){.type = EVENT_TRIP,
                                                   .trip.predicted = traits_of(profile)->has_load})
                   : NULL;
    case PART_TELEMETRY:
        return view_payload(&view, TOPIC_TELEMETRY);
    case PART_SETTINGS:
        return view_payload(&view, TOPIC_SETTINGS);
    case PART_INFO:
        return view_payload(&view, TOPIC_INFO);
    default: {
        struct summary empty = summary_empty(0, SECOND);
        AUTO_FREE char *text = summary_payload("", "", &empty);
        return profile_has_history(profile) ? json_from_text(text) : NULL;
    }
    }
}

static enum metric_type type_of_field(const struct field *field)
{
    for (size_t i = 0; i < field->value_count; i++) {
        const char *name = field->values[i].name;
        if (name[strspn(name, "0123456789")])
            return METRIC_STRING;
    }
    return field->type == TYPE_BCD48 ? METRIC_STRING : METRIC_DOUBLE;
}

/* Every quantity is a Double, since whether it is whole can depend on the breaker's frame. */
static enum metric_type type_of_key(const char *key, const json_t *blank)
{
    usec_t wall;
    if (json_is_string(blank) && clock_parse(json_string_value(blank), &wall))
        return METRIC_DATE_TIME;
    if (json_is_string(blank) || json_is_array(blank) || text_equal(key, "breaker_time"))
        return METRIC_STRING;
    if (json_is_boolean(blank))
        return METRIC_BOOLEAN;
    return ends_with(key, "_code") || ends_with(key, "_word") ? METRIC_INT64 : METRIC_DOUBLE;
}

/* The keys of trips and summaries are the same for all models. */
static const char *unit_of_record_key(const char *key)
{
    static const char *const units[][2] = {{"current_", "A"},        {"voltage_", "V"},
                                           {"active_power_", "kW"},  {"load_", "%"},
                                           {"duration", "s"},        {"predicted_duration", "s"},
                                           {"import_energy", "kWh"}, {"export_energy", "kWh"}};
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (starts_with(key, units[i][0]))
            return units[i][1];
    return NULL;
}

static void metric_finish(struct metric *metric)
{
    free(metric->name);
    free(metric->unit);
    free(metric->key);
}

/* Takes over its strings. Of two with one name, the first stays. */
static void add(struct metric_table *table, struct metric metric)
{
    for (size_t i = 0; i < table->count; i++) {
        if (text_equal(table->metrics[i].name, metric.name)) {
            metric_finish(&metric);
            return;
        }
    }
    table->metrics = xreallocarray(table->metrics, table->count + 1, sizeof metric);
    table->metrics[table->count++] = metric;
    table->has_part[metric.part] = true;
}

static void add_key(struct metric_table *table, const struct profile *profile, enum part part,
                    const char *key, const json_t *blank, const json_t *units)
{
    static const char *const folders[PART_COUNT] = {
        [PART_LAST_TRIP] = "last_trip/", [PART_SUMMARY] = "summary/"};
    const char *folder = folders[part];
    const struct field *field = folder || part == PART_STATE ? NULL : profile_field(profile, key);
    const char *const *left_out = folder ? (const char *const[]){"device", "event_type", NULL}
                                         : (const char *const[]){"time", NULL};
    /* The info also has the gateway's own lists, and nulls for what a model lacks. */
    bool is_no_value = json_is_null(blank) || json_is_array(blank) || json_is_object(blank);
    if (text_find(left_out, key) >= 0 || (part == PART_INFO && !field && is_no_value))
        return;

    const char *unit = folder ? unit_of_record_key(key) : json_text_at(units, key);
    enum metric_type type = field ? type_of_field(field) : type_of_key(key, blank);
    add(table, (struct metric){.name = xasprintf("%s%s", folder ? folder : "", key),
                               .unit = unit ? xstrdup(unit) : NULL,
                               .type = type,
                               .part = part,
                               .key = xstrdup(key)});
    if (field && field->off.given && type == METRIC_DOUBLE)
        add(table, (struct metric){.name = xasprintf("%s_off", key),
                                   .type = METRIC_BOOLEAN,
                                   .part = part,
                                   .key = xstrdup(key),
                                   .tells_off = true});
}

void metric_table_init(struct metric_table *table, const struct device_config *device,
                       bool has_summaries)
{
    json_auto_t *info = blank_payload(device, PART_INFO);
    *table = (struct metric_table){0};
    for (enum part part = 0; part < PART_COUNT; part++) {
        json_auto_t *blank =
            part != PART_SUMMARY || has_summaries ? blank_payload(device, part) : NULL;
        const char *key;
        const json_t *value;
        json_object_foreach (blank, key, value)
            add_key(table, device->profile, part, key, value, json_object_get(info, "units"));
    }
}

void metric_table_finish(struct metric_table *table)
{
    for (size_t i = 0; i < table->count; i++)
        metric_finish(&table->metrics[i]);
    free(table->metrics);
}

bool metric_table_equal(const struct metric_table *a, const struct metric_table *b)
{
    for (size_t i = 0; a->count == b->count && i < a->count; i++) {
        const struct metric *one = &a->metrics[i], *other = &b->metrics[i];
        if (!text_equal(one->name, other->name) || !text_equal(one->unit, other->unit) ||
            one->type != other->type || one->part != other->part)
            return false;
    }
    return a->count == b->count;
}

/* A list becomes its items, with commas between them. */
static json_t *as_text(const json_t *value)
{
    char text[512] = "";
    if (!json_is_array(value))
        return json_string(json_describe(value).text);
    for (size_t i = 0; i < json_array_size(value); i++)
        text_append(text, sizeof text, "%s%s", i ? "," : "",
                    json_describe(json_array_get(value, i)).text);
    return json_string(text);
}

json_t *metric_value(const struct metric *metric, const json_t *payload)
{
    json_t *value = json_object_get(payload, metric->key);
    usec_t wall;
    if (!value || json_is_null(value))
        return json_null();
    if (metric->tells_off)
        return json_boolean(text_equal(json_string_value(value), "off"));
    switch (metric->type) {
    case METRIC_INT64:
        return json_is_integer(value) ? json_incref(value) : json_null();
    case METRIC_DOUBLE:
        return json_is_number(value) ? json_real(json_number_value(value)) : json_null();
    case METRIC_BOOLEAN:
        return json_is_boolean(value) ? value : json_null();
    case METRIC_STRING:
        return json_is_string(value) ? json_incref(value) : as_text(value);
    default:
        return json_is_string(value) && clock_parse(json_string_value(value), &wall)
                   ? json_integer(wall / MSEC)
                   : json_null();
    }
}
