/* The metrics of a model. They follow from the keys of its JSON payloads, so a key that a profile
 * or a payload gains is a metric too. */
#pragma once

#include "outputs/view/view.h"

/* The JSON payloads that metrics come from, the most urgent first. */
enum part {
    PART_STATE,
    PART_LAST_TRIP,
    PART_TELEMETRY,
    PART_SETTINGS,
    PART_INFO,
    PART_SUMMARY,
    PART_COUNT
};

/* With Sparkplug's numbers. */
enum metric_type {
    METRIC_INT64 = 4,
    METRIC_DOUBLE = 10,
    METRIC_BOOLEAN = 11,
    METRIC_STRING = 12,
    METRIC_DATE_TIME = 13
};

struct metric {
    char *name;
    char *unit; /* or NULL */
    enum metric_type type;
    enum part part;
    char *key;      /* in the part's payload */
    bool tells_off; /* it says whether the value at `key`, otherwise a number, is "off" */
};

/* It keeps nothing of the config. */
struct metric_table {
    struct metric *metrics;
    size_t count;
    bool has_part[PART_COUNT];
};

void metric_table_init(struct metric_table *table, const struct device_config *device,
                       bool has_summaries);
void metric_table_finish(struct metric_table *table);
bool metric_table_equal(const struct metric_table *a, const struct metric_table *b);

/* A new value of the metric's type, or JSON null. A time is in milliseconds. `payload` may be NULL.
 */
json_t *metric_value(const struct metric *metric, const json_t *payload);
