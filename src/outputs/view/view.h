/* The latest that the main thread knows of every device. The daemon fills it; outputs read it. */
#pragma once

#include "bus/stats.h"
#include "outputs/view/trend.h"

/* The parts of what is known of a device, by the names of their MQTT topics. */
enum topic {
    TOPIC_INFO,
    TOPIC_STATE,
    TOPIC_SETTINGS,
    TOPIC_TRIPS,
    TOPIC_FINDINGS,
    TOPIC_AVAILABILITY, /* after those, so that "online" never vouches for old ones */
    TOPIC_TELEMETRY,
    TOPIC_COUNT,
};

extern const char *const topic_names[];

enum availability {
    AVAILABILITY_UNKNOWN,
    AVAILABILITY_ONLINE,
    AVAILABILITY_OFFLINE
};

/* Pointers are NULL until known, and `telemetry` also while the device is offline. */
struct device_view {
    const struct device_config *config;
    enum availability availability;
    struct device_state *state;
    struct sample *info, *settings, *telemetry;
    bool settings_outdated; /* it has been offline since they were read */
    struct trip_list *trips;
    struct findings *findings;        /* see review.h */
    struct register_table *registers; /* only if modbus_server serves it */
    usec_t telemetry_at;
    double estimated_import, estimated_export; /* kWh, with `telemetry`; NAN if unknown */
    struct trend trend;
};

struct view {
    const struct config *config;
    struct device_view *devices;      /* as in config->devices */
    struct bus_figures **bus_figures; /* as in config->buses; NULL before the first */
    usec_t started, created;          /* the daemon, and this view */
    size_t commands_under_way;        /* that have yet to get their result */
    bool broker_connected;
    bool broker_failed; /* since it was last connected */
    bool buses_alive;   /* every bus thread makes progress */
};

/* Each device keeps what `old` (or NULL) knows of its entry in `predecessors`, if that is not NULL.
 */
struct view *view_create(const struct config *config, const struct view *old,
                         const struct device_config *const *predecessors);
void view_destroy(struct view *view);

/* The topic that a report renews, or TOPIC_COUNT if it is of another kind. */
enum topic topic_of(const struct report *report);

/* Takes the values out of a report that has a topic, registers or stats. Returns whether they are
 * news, which registers never are. */
bool view_update(struct view *view, struct report *report, usec_t now);

/* Whether the latest telemetry is young enough to stand for the present. */
bool view_has_fresh_telemetry(const struct device_view *device, usec_t now);

/* Whether the latest state stands for the present: the device answers, and is still being asked. */
bool view_is_watched(const struct view *view, const struct device_view *device);

/* NULL before the first stats of that bus. */
const struct bus_figures *view_bus_figures(const struct view *view, const struct bus_config *bus);
const struct traffic *view_traffic(const struct view *view, const struct device_config *device);

/* A new value, or NULL while it is unknown. That of availability is a string. */
json_t *view_payload(const struct device_view *device, enum topic topic);
