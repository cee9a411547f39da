/* The format wants a family's samples together, so a piece is one family of one device or bus. */
#include "outputs/web/metrics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "findings/findings.h"
#include "outputs/view/kinds.h"
#include "outputs/web/families.h"

#define PREFIX "breaker2mqtt_"
#define JOULES_IN_KWH 3.6e6

/* Names and values by turns. */
#define LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

static void put_label(FILE *out, const char *name, const char *value)
{
    fprintf(out, "%s=\"", name);
    for (; *value; value++) {
        if (strchr("\\\"\n", *value))
            fputc('\\', out);
        fputc(*value == '\n' ? 'n' : *value, out);
    }
    fputc('"', out);
}

/* What is not a number, such as an unknown value or "off", has no sample. */
static void put_sample(FILE *out, const struct family *family, const char *const *labels,
                       double value)
{
    if (isnan(value))
        return;
    fprintf(out, PREFIX "%s", family->name);
    for (size_t i = 0; labels && labels[i]; i += 2) {
        fputc(i == 0 ? '{' : ',', out);
        put_label(out, labels[i], labels[i + 1]);
    }
    fprintf(out, "%s %.15g\n", labels ? "}" : "", value);
}

static double gateway_value(enum metric metric, const struct stream *stream)
{
    const struct view *view = stream->view;
    usec_t seconds = (clock_now() - view->started) / SECOND;
    switch (metric) {
    case METRIC_UPTIME:
        return (double)seconds;
    case METRIC_BROKER_CONNECTED:
        return view->broker_connected;
    case METRIC_BUSES_ALIVE:
        return view->buses_alive;
    case METRIC_EVENTS_WAITING:
        return (double)store_waiting_count(stream->store);
    case METRIC_JOURNAL_ON_DISK:
        return store_is_on_disk(stream->store);
    case METRIC_HISTORY_ON_DISK:
        return view->config->history.enabled ? (double)history_is_on_disk(stream->history) : NAN;
    default:
        return NAN;
    }
}

static void put_gateway(FILE *out, const struct family *family, const struct stream *stream)
{
    if (family->metric == METRIC_VERSION)
        put_sample(out, family, LABELS("version", VERSION), 1);
    else
        put_sample(out, family, NULL, gateway_value(family->metric, stream));
}

static double traffic_value(enum metric metric, const struct traffic *traffic)
{
    switch (metric) {
    case METRIC_WIRE_LOAD:
        return traffic->load / 100;
    case METRIC_SWEEP_TIME:
        return traffic->sweep_time;
    case METRIC_LONGEST_UNWATCHED:
        return traffic->longest_unwatched;
    case METRIC_REQUESTS:
        return (double)traffic->tally.requests;
    case METRIC_STRAY_BYTES:
        return (double)traffic->tally.stray_bytes;
    case METRIC_PAUSE:
        return traffic->pause ? to_seconds(traffic->pause) : NAN;
    default:
        return NAN;
    }
}

static void put_traffic(FILE *out, const struct family *family, const char *label, const char *name,
                        const struct traffic *traffic)
{
    if (!traffic)
        return;
    put_sample(out, family, LABELS(label, name), traffic_value(family->metric, traffic));
    for (enum outcome kind = OUTCOME_OK + 1;
         family->metric == METRIC_ERRORS && kind < OUTCOME_COUNT; kind++)
        put_sample(out, family, LABELS(label, name, "kind", outcome_names[kind]),
                   (double)traffic->tally.errors[kind]);
}

static void put_bus(FILE *out, const struct family *family, const struct view *view,
                    const struct bus_config *bus)
{
    const struct bus_figures *figures = view_bus_figures(view, bus);
    if (figures && family->metric == METRIC_PORT_CONNECTED)
        put_sample(out, family, LABELS("port", bus->line.port), figures->connected);
    else if (figures && family->metric == METRIC_RECONNECTS)
        put_sample(out, family, LABELS("port", bus->line.port), (double)figures->reconnects);
    else if (figures)
        put_traffic(out, family, "port", bus->line.port, &figures->all);
}

static const struct sample *sample_of(const struct device_view *device, enum section section)
{
    if (section == SECTION_MEASUREMENTS)
        return view_has_fresh_telemetry(device, clock_now()) ? device->telemetry : NULL;
    return section == SECTION_SETTINGS ? device->settings : device->info;
}

static double field_value(const struct family *family, const struct device_view *device)
{
    double factor;
    const struct field *field = family_field(family, device->config->profile, &factor);
    return field ? sample_number(sample_of(device, field->section), field) * factor : NAN;
}

/* What is read from the device has a value only while it holds. */
static double device_value(const struct family *family, const struct view *view,
                           const struct device_view *device)
{
    bool watched = view_is_watched(view, device);
    const struct device_state *state = watched ? device->state : NULL;
    const struct sample *telemetry = watched ? sample_of(device, SECTION_MEASUREMENTS) : NULL;
    switch (family->metric) {
    case METRIC_ONLINE:
        return watched;
    case METRIC_OVERLOAD_AT:
        return traits_of(device->config->profile)->has_load
                   ? decimal_to_double(device->config->overload_at) / 100
                   : NAN;
    case METRIC_TRIP_COUNT:
        return device->trips ? (double)device->trips->count : NAN;
    case METRIC_SWITCHED_ON:
        return state && state->position != POSITION_UNKNOWN
                   ? (double)(state->position == POSITION_ON)
                   : NAN;
    case METRIC_TRIPPED:
        return state ? (double)state->tripped : NAN;
    case METRIC_LOCKED_OUT:
        return state ? (double)state->locked_out : NAN;
    case METRIC_FAULT_CODE:
        return state ? (double)state->fault_code : NAN;
    case METRIC_LOAD:
        return telemetry ? telemetry->load / 100 : NAN;
    case METRIC_TIME_TO_TRIP:
        return telemetry ? telemetry->time_to_trip : NAN;
    case METRIC_ESTIMATED_IMPORT:
        return telemetry ? round(device->estimated_import * JOULES_IN_KWH) : NAN;
    case METRIC_ESTIMATED_EXPORT:
        return telemetry ? round(device->estimated_export * JOULES_IN_KWH) : NAN;
    case METRIC_FIELD:
        return watched ? field_value(family, device) : NAN;
    default:
        return NAN;
    }
}

static void put_findings(FILE *out, const struct family *family, const struct view *view,
                         const struct device_view *device)
{
    if (!device->findings || !view_is_watched(view, device))
        return;
    for (enum finding_kind kind = 0; kind < FINDING_KIND_COUNT; kind++)
        put_sample(out, family,
                   LABELS("device", device->config->name, "kind", finding_kind_names[kind]),
                   (double)findings_count(device->findings, kind));
}

static void put_alarms(FILE *out, const struct family *family, const struct view *view,
                       const struct device_view *device)
{
    unsigned raised = view_is_watched(view, device) && device->state ? device->state->alarms : 0;
    for (unsigned stage = 0; stage < ALARM_COUNT; stage++)
        if (raised & 1U << stage)
            put_sample(out, family,
                       LABELS("device", device->config->name, "stage", alarm_names[stage]), 1);
}

static void put_device(FILE *out, const struct family *family, const struct view *view,
                       const struct device_view *device)
{
    const struct device_config *config = device->config;
    const struct profile *profile = config->profile;
    if (family->kinds && !(family->kinds & ONLY(profile->kind)))
        return;
    if (family->metric == METRIC_MODEL)
        put_sample(out, family,
                   LABELS("device", config->name, "model", profile->model, "kind",
                          kind_names[profile->kind], "port", config->bus->line.port),
                   1);
    else if (family->metric == METRIC_FINDINGS)
        put_findings(out, family, view, device);
    else if (family->metric == METRIC_ALARM)
        put_alarms(out, family, view, device);
    else if (family->metric == METRIC_REQUESTS || family->metric == METRIC_ERRORS ||
             family->metric == METRIC_PAUSE)
        put_traffic(out, family, "device", config->name, view_traffic(view, config));
    else
        put_sample(out, family, LABELS("device", config->name), device_value(family, view, device));
}

static void put_header(FILE *out, const struct family *family)
{
    bool counter = text_equal(strrchr(family->name, '_'), "_total");
    fprintf(out, "# HELP " PREFIX "%s %s\n# TYPE " PREFIX "%s %s\n", family->name, family->help,
            family->name, counter ? "counter" : "gauge");
}

bool metrics_write(struct stream *stream, FILE *out)
{
    const struct view *view = stream->view;
    const struct config *config = view->config;
    if (stream->step == 0)
        stream->state = families_create(config);
    const struct families *families = stream->state;
    size_t rows = MAX(MAX(config->device_count, config->bus_count), 1), row = stream->step % rows;
    const struct family *family = &families->list[stream->step / rows];

    if (row == 0)
        put_header(out, family);
    if (family->scope == OF_GATEWAY && row == 0)
        put_gateway(out, family, stream);
    else if (family->scope == OF_BUS && row < config->bus_count)
        put_bus(out, family, view, &config->buses[row]);
    else if (family->scope == OF_DEVICE && row < config->device_count)
        put_device(out, family, view, &view->devices[row]);
    return stream->step + 1 < families->count * rows;
}
