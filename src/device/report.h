/* What a bus thread tells the main thread. */
#pragma once

#include "base/json.h"
#include "base/queue.h"
#include "config/config.h"

/* The topics under a device's name that hold its latest something. */
enum topic {
    TOPIC_INFO,
    TOPIC_STATE,
    TOPIC_SETTINGS,
    TOPIC_TRIPS,
    TOPIC_AVAILABILITY, /* after those, so that "online" never vouches for old ones */
    TOPIC_TELEMETRY,
    TOPIC_COUNT,
};

extern const char *const topic_names[];

enum report_kind {
    REPORT_LATEST, /* the payload of `topic`; of availability, true or false */
    REPORT_EVENTS, /* an array, perhaps empty, to be stored in one go with `memory` */
    REPORT_RESULT,
    REPORT_STATS, /* of `bus` */
    REPORT_LOG,   /* a string, with `priority` */
};

struct report {
    struct queue_item item;
    enum report_kind kind;
    const struct device_config *device;
    const struct bus_config *bus;
    enum topic topic;
    int priority;
    json_t *payload;
    json_t *memory; /* what the device must know after a restart, or NULL if that is unchanged */
};

/* Queues a copy of `report`, which takes over its JSON. */
void report_send(struct queue *queue, struct report report);
void report_destroy(struct report *report);

/* With the fields that all events have, and a new random id. */
json_t *event_create(const struct device_config *device, const char *type, usec_t wall);

struct random_id {
    char text[17];
};

struct random_id random_id(void);
