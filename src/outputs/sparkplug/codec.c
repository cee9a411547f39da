#include "outputs/sparkplug/codec.h"

#include <stdlib.h>

#include "base/text.h"
#include "outputs/sparkplug/sparkplug.pb-c.h"

/* A metric, and all that it points to. */
struct metric_room {
    Spb__Metric metric;
    Spb__Properties properties;
    Spb__Property unit, *values[1];
};

void contents_add(struct contents *contents, const struct metric *metric, json_t *value)
{
    contents->entries =
        xreallocarray(contents->entries, contents->count + 1, sizeof *contents->entries);
    contents->entries[contents->count++] = (struct contents_entry){metric, value};
}

void contents_finish(struct contents *contents)
{
    for (size_t i = 0; i < contents->count; i++)
        json_decref(contents->entries[i].value);
    free(contents->entries);
}

static void set_value(Spb__Metric *metric, const json_t *value)
{
    if (json_is_integer(value)) {
        metric->value_case = SPB__METRIC__VALUE_INTEGER;
        metric->integer = (uint64_t)json_integer_value(value);
    } else if (json_is_real(value)) {
        metric->value_case = SPB__METRIC__VALUE_REAL;
        metric->real = json_real_value(value);
    } else if (json_is_boolean(value)) {
        metric->value_case = SPB__METRIC__VALUE_FLAG;
        metric->flag = json_is_true(value);
    } else if (json_is_string(value)) {
        metric->value_case = SPB__METRIC__VALUE_TEXT;
        metric->text = (char *)json_string_value(value);
    } else {
        metric->has_is_null = metric->is_null = true;
    }
}

static void set_unit(struct metric_room *room, char *unit)
{
    static char *keys[] = {"engUnit"};
    spb__property__init(&room->unit);
    room->unit.has_type = true;
    room->unit.type = METRIC_STRING;
    room->unit.text = unit;
    room->values[0] = &room->unit;
    spb__properties__init(&room->properties);
    room->properties.n_keys = room->properties.n_values = 1;
    room->properties.keys = keys;
    room->properties.values = room->values;
    room->metric.properties = &room->properties;
}

/* Data has the type too, against the specification's advice: common decoders need it. */
static void fill(struct metric_room *room, const struct contents *contents, size_t index)
{
    const struct contents_entry *entry = &contents->entries[index];
    Spb__Metric *metric = &room->metric;
    spb__metric__init(metric);
    metric->name = entry->metric->name;
    metric->has_timestamp = metric->has_datatype = true;
    metric->timestamp = (uint64_t)(contents->wall / MSEC);
    metric->datatype = entry->metric->type;
    metric->has_is_historical = metric->is_historical = contents->is_historical;
    set_value(metric, entry->value);
    if (contents->is_birth && entry->metric->unit)
        set_unit(room, entry->metric->unit);
}

struct bytes codec_encode(const struct contents *contents, int seq, usec_t wall)
{
    AUTO_FREE struct metric_room *rooms = xcalloc(contents->count + 1, sizeof *rooms);
    AUTO_FREE Spb__Metric **metrics = xcalloc(contents->count + 1, sizeof(Spb__Metric *));
    for (size_t i = 0; i < contents->count; i++) {
        fill(&rooms[i], contents, i);
        metrics[i] = &rooms[i].metric;
    }
    Spb__Payload payload = SPB__PAYLOAD__INIT;
    payload.has_timestamp = true;
    payload.timestamp = (uint64_t)(wall / MSEC);
    payload.n_metrics = contents->count;
    payload.metrics = metrics;
    payload.has_seq = seq >= 0;
    payload.seq = (uint64_t)seq;
    uint8_t *data = xcalloc(spb__payload__get_packed_size(&payload), 1);
    return (struct bytes){data, spb__payload__pack(&payload, data)};
}

bool codec_asks_for_rebirth(const void *payload, size_t size)
{
    Spb__Payload *command = spb__payload__unpack(NULL, size, payload);
    bool asks = false;
    if (!command)
        return false;
    for (size_t i = 0; i < command->n_metrics; i++) {
        const Spb__Metric *metric = command->metrics[i];
        asks = asks || (text_equal(metric->name, REBIRTH_METRIC) &&
                        metric->value_case == SPB__METRIC__VALUE_FLAG && metric->flag);
    }
    spb__payload__free_unpacked(command, NULL);
    return asks;
}
