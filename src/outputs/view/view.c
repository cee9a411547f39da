#include "outputs/view/view.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "findings/findings.h"
#include "history/reading.h"
#include "outputs/view/payload.h"
#include "outputs/view/review.h"
#include "outputs/view/sample.h"

const char *const topic_names[TOPIC_COUNT] = {
    [TOPIC_INFO] = "info",           [TOPIC_STATE] = "state",
    [TOPIC_SETTINGS] = "settings",   [TOPIC_TRIPS] = "trips",
    [TOPIC_FINDINGS] = "findings",   [TOPIC_AVAILABILITY] = "availability",
    [TOPIC_TELEMETRY] = "telemetry",
};

static void *duplicate(const void *value, size_t size)
{
    return value ? memcpy(xcalloc(1, size), value, size) : NULL;
}

static void inherit(struct device_view *device, const struct device_view *old)
{
    const struct profile *profile = device->config->profile;
    device->availability = old->availability;
    device->state = duplicate(old->state, sizeof *old->state);
    device->info = sample_for_profile(old->info, profile);
    device->settings = sample_for_profile(old->settings, profile);
    device->settings_outdated = old->settings_outdated;
    device->telemetry = sample_for_profile(old->telemetry, profile);
    device->trips = duplicate(old->trips, sizeof *old->trips);
    if (device->config->server_unit != NOT_SERVED)
        device->registers = register_table_copy(old->registers);
    device->telemetry_at = old->telemetry_at;
    trend_inherit(&device->trend, &old->trend);
}

struct view *view_create(const struct config *config, const struct view *old,
                         const struct device_config *const *predecessors)
{
    struct view *view = xcalloc(1, sizeof *view);
    *view = (struct view){.config = config,
                          .devices = xcalloc(config->device_count, sizeof *view->devices),
                          .bus_figures = xcalloc(config->bus_count, sizeof(struct bus_figures *)),
                          .started = old ? old->started : clock_now(),
                          .created = clock_now(),
                          .commands_under_way = old ? old->commands_under_way : 0,
                          .broker_failed = old && old->broker_failed,
                          .broker_connected = old && old->broker_connected,
                          .buses_alive = true};
    for (size_t i = 0; i < config->device_count; i++) {
        const struct device_config *device = &config->devices[i];
        view->devices[i].config = device;
        view->devices[i].estimated_import = view->devices[i].estimated_export = NAN;
        trend_init(&view->devices[i].trend, device);
        if (old && predecessors[i])
            inherit(&view->devices[i], &old->devices[predecessors[i]->index]);
    }
    return view;
}

void view_destroy(struct view *view)
{
    if (!view)
        return;
    for (size_t i = 0; i < view->config->device_count; i++) {
        struct device_view *device = &view->devices[i];
        free(device->state);
        sample_destroy(device->info);
        sample_destroy(device->settings);
        sample_destroy(device->telemetry);
        free(device->trips);
        free(device->registers);
        findings_destroy(device->findings);
        trend_finish(&device->trend);
    }
    for (size_t i = 0; i < view->config->bus_count; i++)
        free(view->bus_figures[i]);
    free(view->bus_figures);
    free(view->devices);
    free(view);
}

enum topic topic_of(const struct report *report)
{
    switch (report->kind) {
    case REPORT_INFO:
        return TOPIC_INFO;
    case REPORT_STATE:
        return TOPIC_STATE;
    case REPORT_SETTINGS:
        return TOPIC_SETTINGS;
    case REPORT_TRIPS:
        return TOPIC_TRIPS;
    case REPORT_FINDINGS:
        return TOPIC_FINDINGS;
    case REPORT_ONLINE:
        return TOPIC_AVAILABILITY;
    case REPORT_TELEMETRY:
        return TOPIC_TELEMETRY;
    default:
        return TOPIC_COUNT;
    }
}

static void move_sample(struct sample **to, struct sample **from)
{
    sample_destroy(*to);
    *to = *from;
    *from = NULL;
}

static void keep(struct device_view *device, struct report *report)
{
    switch (report->kind) {
    case REPORT_INFO:
        move_sample(&device->info, &report->sample);
        break;
    case REPORT_SETTINGS:
        move_sample(&device->settings, &report->sample);
        device->settings_outdated = false;
        break;
    case REPORT_STATE:
        free(device->state);
        device->state = duplicate(&report->state, sizeof report->state);
        break;
    case REPORT_TRIPS:
        free(device->trips);
        device->trips = report->trips;
        report->trips = NULL;
        break;
    case REPORT_ONLINE:
        device->availability = report->online ? AVAILABILITY_ONLINE : AVAILABILITY_OFFLINE;
        device->settings_outdated = device->settings_outdated || !report->online;
        if (!report->online)
            move_sample(&device->telemetry, &(struct sample *){NULL});
        break;
    default:
        break;
    }
}

bool view_update(struct view *view, struct report *report, usec_t now)
{
    if (report->kind == REPORT_STATS) {
        struct bus_figures **place = &view->bus_figures[report->stats.bus - view->config->buses];
        free(*place);
        *place = report->stats.figures;
        report->stats.figures = NULL;
        return true;
    }
    struct device_view *device = &view->devices[report->device->index];
    if (report->kind == REPORT_REGISTERS) {
        free(device->registers);
        device->registers = report->registers;
        report->registers = NULL;
        return false;
    }
    if (report->kind == REPORT_TELEMETRY) {
        move_sample(&device->telemetry, &report->sample);
        device->telemetry_at = now;
        trend_add(&device->trend, device->telemetry, now);
        return true;
    }
    /* A sample also holds registers that its topic does not show, and those do not count. */
    json_auto_t *before = view_payload(device, topic_of(report));
    keep(device, report);
    json_auto_t *after = view_payload(device, topic_of(report));
    return !json_equal(before, after);
}

bool view_has_fresh_telemetry(const struct device_view *device, usec_t now)
{
    return device->telemetry && now - device->telemetry_at <= stale_after(device->config->interval);
}

bool view_is_watched(const struct view *view, const struct device_view *device)
{
    return device->availability == AVAILABILITY_ONLINE && view->buses_alive;
}

const struct bus_figures *view_bus_figures(const struct view *view, const struct bus_config *bus)
{
    return view->bus_figures[bus - view->config->buses];
}

const struct traffic *view_traffic(const struct view *view, const struct device_config *device)
{
    const struct bus_figures *figures = view_bus_figures(view, device->bus);
    return figures ? &figures->devices[device - device->bus->devices] : NULL;
}

static json_t *telemetry_of(const struct device_view *device)
{
    json_t *telemetry = payload_telemetry(device->telemetry);
    if (energy_source_of(device->config->profile) == ENERGY_FROM_POWER) {
        json_object_set_new(telemetry, ESTIMATED_IMPORT, json_rounded(device->estimated_import, 4));
        json_object_set_new(telemetry, ESTIMATED_EXPORT, json_rounded(device->estimated_export, 4));
    }
    return telemetry;
}

json_t *view_payload(const struct device_view *device, enum topic topic)
{
    static const char *const availabilities[] = {
        [AVAILABILITY_ONLINE] = "online", [AVAILABILITY_OFFLINE] = "offline"};
    switch (topic) {
    case TOPIC_INFO:
        return device->info ? payload_info(device->config, device->info) : NULL;
    case TOPIC_STATE:
        return device->state ? payload_state(device->config, device->state) : NULL;
    case TOPIC_SETTINGS:
        return device->settings ? payload_settings(device->settings) : NULL;
    case TOPIC_TRIPS:
        return device->trips ? payload_trips(device->config, device->trips) : NULL;
    case TOPIC_FINDINGS:
        return review_payload(device->findings);
    case TOPIC_AVAILABILITY:
        return json_string(availabilities[device->availability]);
    case TOPIC_TELEMETRY:
        return device->telemetry ? telemetry_of(device) : NULL;
    default:
        return NULL;
    }
}
