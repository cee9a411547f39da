#include "outputs/web/api.h"

#include <stdlib.h>
#include <string.h>

#include "findings/findings.h"
#include "history/reading.h"
#include "outputs/view/kinds.h"
#include "outputs/view/payload.h"
#include "outputs/web/curves.h"

enum {
    MAX_TRIPS = 20
};

/* Writes `object`, which it takes over, and leaves it open for more members. */
static void open_object(FILE *out, json_t *object)
{
    AUTO_FREE char *text = json_to_text(object);
    fwrite(text, 1, strlen(text) - 1, out);
    json_decref(object);
}

/* `text` is JSON, or NULL for null. */
static void put_text(FILE *out, const char *key, const char *text)
{
    fprintf(out, ",\"%s\":%s", key, text ? text : "null");
}

/* Takes over `value`, which may be NULL. */
static void put_json(FILE *out, const char *key, json_t *value)
{
    AUTO_FREE char *text = json_to_text(value);
    put_text(out, key, text);
    json_decref(value);
}

/* `state` and `telemetry` are the present or null. What is only remembered has another name. */
static void open_summary(const struct stream *stream, const struct device_view *device, FILE *out)
{
    const struct device_config *config = device->config;
    const struct profile *profile = config->profile;
    const struct device_state *state = device->state;
    bool watched = view_is_watched(stream->view, device);
    bool measured = watched && view_has_fresh_telemetry(device, clock_now());
    bool after_trip = state && (state->tripped || state->locked_out);

    open_object(
        out,
        json_pack(
            "{ss ss ss ss ss sb so ss?}", "name", config->name, "model", profile->model, "title",
            profile->title, "kind", kind_names[profile->kind], "port", config->bus->line.port,
            "online", watched, "overload_at",
            traits_of(profile)->has_load ? json_decimal(config->overload_at) : json_null(), "fault",
            state && state->fault_code ? fault_description(profile, state->fault_code) : NULL));
    put_json(out, "read_only", json_boolean(profile->read_only));
    put_json(out, "fed_by", config->fed_by ? json_string(config->fed_by->name) : NULL);
    put_json(out, "findings", view_payload(device, TOPIC_FINDINGS));
    put_json(out, "state", watched ? view_payload(device, TOPIC_STATE) : NULL);
    put_json(out, "last_state", watched ? NULL : view_payload(device, TOPIC_STATE));
    put_json(out, "telemetry", measured ? view_payload(device, TOPIC_TELEMETRY) : NULL);
    put_text(out, "trip", after_trip ? store_last_trip(stream->store, config->name) : NULL);
}

static json_t *describe_gateway(const struct stream *stream)
{
    const struct view *view = stream->view;
    return json_pack("{so ss ss sI sb sb sI sb so}", "time", json_timestamp(clock_wall()),
                     "version", VERSION, "base_topic", view->config->mqtt.base_topic, "uptime",
                     (json_int_t)((clock_now() - view->started) / SECOND), "broker_connected",
                     view->broker_connected, "buses_alive", view->buses_alive, "events_waiting",
                     (json_int_t)store_waiting_count(stream->store), "journal_on_disk",
                     store_is_on_disk(stream->store), "history_on_disk",
                     view->config->history.enabled
                         ? json_boolean(history_is_on_disk(stream->history))
                         : json_null());
}

bool api_write_status(struct stream *stream, FILE *out)
{
    const struct view *view = stream->view;
    if (stream->step == 0) {
        open_object(out, describe_gateway(stream));
        fputs(",\"devices\":[", out);
    }
    if (stream->step == view->config->device_count) {
        fputs("]}\n", out);
        return false;
    }
    fputs(stream->step > 0 ? "," : "", out);
    open_summary(stream, &view->devices[stream->step], out);
    fputc('}', out);
    return true;
}

/* The texts of the assumptions that the device's info lists. */
static json_t *assumptions_of(const struct device_view *device)
{
    const struct profile *profile = device->config->profile;
    json_t *texts = json_object();
    for (size_t i = 0; device->info && i < profile->assumption_count; i++) {
        const struct assumption *assumption = &profile->assumptions[i];
        if (assumption_is_in_force(assumption, &device->info->scaling))
            json_object_set_new(texts, assumption->key, json_string(assumption->text));
    }
    return texts;
}

bool api_write_device(struct stream *stream, FILE *out)
{
    const struct device_view *device = stream->device;
    const struct bus_figures *bus = view_bus_figures(stream->view, device->config->bus);
    const struct traffic *traffic = view_traffic(stream->view, device->config);
    open_summary(stream, device, out);
    put_json(out, "info", view_payload(device, TOPIC_INFO));
    put_json(out, "settings", view_payload(device, TOPIC_SETTINGS));
    put_json(out, "trips", view_payload(device, TOPIC_TRIPS));
    put_json(out, "curves", curves_payload(stream->view, device));
    put_json(out, "assumptions", assumptions_of(device));
    put_json(out, "has_settings", json_boolean(profile_has_settings(device->config->profile)));
    put_json(out, "has_history",
             json_boolean(stream->view->config->history.enabled &&
                          profile_has_history(device->config->profile)));
    put_json(out, "port_connected", bus ? json_boolean(bus->connected) : NULL);
    put_json(out, "stats", traffic ? payload_traffic(traffic) : NULL);
    fputs("}\n", out);
    return false;
}

bool api_write_trend(struct stream *stream, FILE *out)
{
    const struct device_view *device = stream->device;
    json_auto_t *samples = trend_to_json(&device->trend, clock_now());
    AUTO_FREE char *text = json_to_text(samples);
    fprintf(out, "{\"time\":\"%s\",\"samples\":%s}\n", clock_format(clock_wall()).text, text);
    return false;
}

/* Each piece starts the search for the next. That goes by seq, so a new trip cannot shift the list.
 */
bool api_write_trips(struct stream *stream, FILE *out)
{
    const struct stored_event *trip = stream->search ? stream->search->trip : NULL;
    if (stream->step == 0) {
        fputs("{\"trips\":[", out);
    } else if (trip && stream->step <= MAX_TRIPS) {
        fprintf(out, "%s{\"event\":%s,\"lead_up\":%s}", stream->step > 1 ? "," : "", trip->payload,
                trip->lead_up ? trip->lead_up : "null");
    } else {
        fprintf(out, "],\"complete\":%s}\n",
                trip || !stream->search || stream->search->failed ? "false" : "true");
        return false;
    }
    int64_t before = trip ? trip->seq : INT64_MAX;
    store_end_search(stream->search);
    stream->search = store_search_trip(stream->store, stream->device->config->name, before);
    return true;
}

bool api_write_history(struct stream *stream, FILE *out)
{
    enum request_progress progress = history_request_write(stream->request, out);
    stream->broken = progress == REQUEST_BROKEN;
    return progress == REQUEST_GOES_ON;
}
