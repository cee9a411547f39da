#include "device/report.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

const char *const topic_names[TOPIC_COUNT] = {
    [TOPIC_INFO] = "info",
    [TOPIC_STATE] = "state",
    [TOPIC_SETTINGS] = "settings",
    [TOPIC_TRIPS] = "trips",
    [TOPIC_AVAILABILITY] = "availability",
    [TOPIC_TELEMETRY] = "telemetry",
};

void report_send(struct queue *queue, struct report report)
{
    struct report *copy = xcalloc(1, sizeof *copy);
    *copy = report;
    queue_push(queue, &copy->item);
}

void report_destroy(struct report *report)
{
    json_decref(report->payload);
    json_decref(report->memory);
    free(report);
}

struct random_id random_id(void)
{
    /* Just after boot the kernel may have no randomness yet, and the wire must not wait for it. */
    uint64_t bits;
    if (getrandom(&bits, sizeof bits, GRND_NONBLOCK) != sizeof bits)
        bits = (uint64_t)clock_wall() ^ (uint64_t)clock_now() << 32;
    struct random_id id;
    snprintf(id.text, sizeof id.text, "%016" PRIx64, bits);
    return id;
}

json_t *event_create(const struct device_config *device, const char *type, usec_t wall)
{
    return json_pack("{ss ss ss so}", "event_type", type, "id", random_id().text, "device",
                     device->name, "time", json_timestamp(wall));
}
