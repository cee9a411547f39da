#include "outputs/view/payload.h"

#include <math.h>
#include <string.h>

#include "history/reading.h"
#include "outputs/view/kinds.h"

bool assumption_is_in_force(const struct assumption *assumption, const struct scaling *scaling)
{
    if (assumption->when == ASSUMED_ON_DOUBLE_STEP)
        return scaling->current_factor == 2;
    return assumption->when == ASSUMED_ALWAYS || scaling->factor_guessed;
}

static json_t *assumption_list(const struct profile *profile, const struct scaling *scaling)
{
    json_t *list = json_array();
    for (size_t i = 0; i < profile->assumption_count; i++)
        if (assumption_is_in_force(&profile->assumptions[i], scaling))
            json_array_append_new(list, json_string(profile->assumptions[i].key));
    return list;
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
    if (traits_of(profile)->has_load)
        json_object_update_new(units, json_pack("{ss ss}", "load", "%", "time_to_trip", "s"));
    if (energy_source_of(profile) == ENERGY_FROM_POWER)
        json_object_update_new(
            units, json_pack("{ss ss}", ESTIMATED_IMPORT, "kWh", ESTIMATED_EXPORT, "kWh"));
    return units;
}

json_t *payload_info(const struct device_config *device, const struct sample *sample)
{
    const struct profile *profile = device->profile;
    const struct scaling *scaling = &sample->scaling;
    json_t *info = json_pack("{ss ss sn sn sn sn sn sn}", "model", profile->model, "kind",
                             kind_names[profile->kind], "address", "frame_current", "rated_current",
                             "rated_voltage", "current_factor", "serial_number");
    image_decode(&sample->image, SECTION_NAMEPLATE, scaling, info);
    image_decode(&sample->image, SECTION_COMMS, scaling, info);
    json_object_set_new(info, "address", json_integer(sample->address));
    if (traits_of(profile)->has_current_factor && scaling->current_factor)
        json_object_set_new(info, "current_factor", json_integer(scaling->current_factor));
    if (profile->kind == KIND_BREAKER)
        json_object_update_new(info, json_pack("{ss?}", "no_time_to_trip",
                                               traits_of(profile)->has_load
                                                   ? sample->no_time_to_trip
                                                   : "this model's settings are not read"));
    json_object_update_new(info, json_pack("{so so so so}", "units", unit_table(profile), "allow",
                                           permission_list(device->allow), "arm",
                                           permission_list(device->arm), "assumptions",
                                           assumption_list(profile, scaling)));
    return info;
}

json_t *payload_state(const struct device_config *device, const struct device_state *state)
{
    json_t *payload = traits_of(device->profile)->state(device->profile, state);
    json_object_set_new(payload, "time", json_timestamp(state->wall));
    return payload;
}

json_t *payload_settings(const struct sample *sample)
{
    json_t *settings = json_object();
    image_decode(&sample->image, SECTION_SETTINGS, &sample->scaling, settings);
    return settings;
}

json_t *payload_trips(const struct device_config *device, const struct trip_list *trips)
{
    /* A record loses its currents when it moves on to a slot that has none. */
    struct trip_log log = trips->log;
    for (size_t i = 0; i < log.count; i++)
        if (!device->profile->records[i].has_currents)
            memset(log.records[i].currents, 0, sizeof log.records[i].currents);
    return json_pack("{sI ss? so}", "count", (json_int_t)trips->count, "last_trip_time",
                     trips->last_time.text[0] ? trips->last_time.text : NULL, "records",
                     trip_log_decode(&log, device->profile, trips->current_factor));
}

static json_t *load_details(double load, double time_to_trip, bool start_unseen)
{
    const char *basis = start_unseen ? "start_unseen" : "whole_overload";
    return json_pack("{so so ss?}", "load", json_rounded(load, 1), "time_to_trip",
                     json_rounded(time_to_trip, 1), "time_to_trip_basis",
                     isnan(time_to_trip) ? NULL : basis);
}

json_t *payload_telemetry(const struct sample *sample)
{
    json_t *telemetry = json_pack("{so}", "time", json_timestamp(sample->wall));
    image_decode(&sample->image, SECTION_MEASUREMENTS, &sample->scaling, telemetry);
    if (traits_of(sample->image.profile)->has_load)
        json_object_update_missing_new(
            telemetry, load_details(sample->load, sample->time_to_trip, sample->start_unseen));
    else if (sample->image.profile->kind == KIND_BREAKER)
        json_object_update_missing_new(telemetry, json_pack("{sn}", "time_to_trip"));
    return telemetry;
}

static json_t *setting_value(const struct profile *profile, const struct event *event,
                             uint16_t code)
{
    const struct field *field = event->setting.field;
    uint16_t word = field_merge(field, 0, code);
    CLEANUP(image_finish) struct image image;
    image_init(&image, profile);
    image_store(&image, field->address, &word, 1);
    return field_decode(field, &image, &event->setting.scaling);
}

static json_t *event_details(const struct profile *profile, const struct event *event)
{
    const char *source = event->commanded ? "command" : "external";
    json_t *trip;
    switch (event->type) {
    case EVENT_TRIP:
        trip = trip_record_decode(&event->trip.record, profile, event->trip.current_factor);
        json_object_set_new(trip, "recovered", json_boolean(event->trip.recovered));
        json_object_set_new(trip, "more_may_be_missing",
                            json_boolean(event->trip.more_may_be_missing));
        if (event->trip.predicted)
            json_object_update_new(
                trip, json_pack("{so so}", "predicted_time",
                                json_timestamp(event->trip.predicted_wall), "predicted_duration",
                                json_rounded(to_seconds(event->trip.predicted_duration), 1)));
        return trip;
    case EVENT_OPENED:
    case EVENT_CLOSED:
        return json_pack("{ss}", "source", source);
    case EVENT_SETTING_CHANGED:
        return json_pack("{ss so so ss}", "setting", event->setting.field->key, "old",
                         setting_value(profile, event, event->setting.old_code), "new",
                         setting_value(profile, event, event->setting.new_code), "source", source);
    case EVENT_OVERLOAD:
        return load_details(event->overload.load, event->overload.time_to_trip,
                            event->overload.start_unseen);
    case EVENT_OVERLOAD_CLEARED:
        return json_pack("{so}", "load", json_rounded(event->overload.load, 1));
    case EVENT_ALARM:
    case EVENT_ALARM_CLEARED:
        return json_pack("{ss so ss}", "stage", alarm_names[event->alarm.stage], "value",
                         json_rounded(event->alarm.value, 3), "source", "gateway");
    case EVENT_FAULT:
    case EVENT_FAULT_CLEARED:
        return json_pack("{ss si ss}", "fault", fault_name(profile, event->fault_code),
                         "fault_code", event->fault_code, "description",
                         fault_description(profile, event->fault_code));
    }
    return NULL;
}

json_t *payload_event(const struct device_config *device, const struct event *event)
{
    static const char *const types[] = {
        [EVENT_TRIP] = "trip",         [EVENT_OPENED] = "opened",
        [EVENT_CLOSED] = "closed",     [EVENT_SETTING_CHANGED] = "setting_changed",
        [EVENT_OVERLOAD] = "overload", [EVENT_OVERLOAD_CLEARED] = "overload_cleared",
        [EVENT_ALARM] = "alarm",       [EVENT_ALARM_CLEARED] = "alarm_cleared",
        [EVENT_FAULT] = "fault",       [EVENT_FAULT_CLEARED] = "fault_cleared",
    };
    json_t *payload = json_pack("{ss ss ss so}", "event_type", types[event->type], "id", event->id,
                                "device", device->name, "time", json_timestamp(event->wall));
    json_object_update_new(payload, event_details(device->profile, event));
    return payload;
}

json_t *payload_traffic(const struct traffic *traffic)
{
    json_t *errors = json_object();
    for (enum outcome outcome = OUTCOME_OK + 1; outcome < OUTCOME_COUNT; outcome++)
        json_object_set_new(errors, outcome_names[outcome],
                            json_integer(traffic->tally.errors[outcome]));
    return json_pack("{so so so sI so sI so}", "load", json_rounded(traffic->load, 1), "sweep_time",
                     json_rounded(traffic->sweep_time, 3), "longest_unwatched",
                     json_rounded(traffic->longest_unwatched, 3), "requests",
                     (json_int_t)traffic->tally.requests, "errors", errors, "stray_bytes",
                     (json_int_t)traffic->tally.stray_bytes, "pause",
                     json_rounded(to_seconds(traffic->pause), 3));
}

json_t *payload_bus_stats(const struct bus_config *bus, const struct bus_figures *figures)
{
    json_t *devices = json_object();
    for (size_t i = 0; i < bus->device_count; i++)
        json_object_set_new(devices, bus->devices[i].name, payload_traffic(&figures->devices[i]));
    json_t *stats = json_pack("{ss sb sI so}", "port", bus->line.port, "connected",
                              figures->connected, "reconnects", (json_int_t)figures->reconnects,
                              "turnaround", json_rounded(to_seconds(figures->turnaround), 4));
    json_object_update_new(stats, payload_traffic(&figures->all));
    json_object_set_new(stats, "devices", devices);
    return stats;
}
