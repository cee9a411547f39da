#include "outputs/web/curves.h"

#include <math.h>
#include <stdlib.h>

#include "findings/band.h"

#define MOST_CURRENT 1e6

enum {
    MOST_CORNERS = 2 * TRIP_STAGE_COUNT + 1
};

static int compare_currents(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* On logarithmic axes an edge is straight, but for a step at each pickup, and a bend where the long
 * delay comes down to another stage's time. */
static size_t list_corners(const struct curve *curve, enum curve_edge edge, double *corners)
{
    const struct stage_curve *long_delay = &curve->stages[STAGE_LONG_DELAY];
    size_t count = 0;
    for (const struct stage_curve *stage = curve->stages; stage < curve->stages + TRIP_STAGE_COUNT;
         stage++) {
        if (stage->state != STAGE_KNOWN)
            continue;
        corners[count++] = stage_pickup(stage, edge);
        double time = stage_time(stage, edge, INFINITY), start = 2 * long_delay->trips_above;
        if (long_delay->state == STAGE_KNOWN && time > 0)
            corners[count++] = fmin(
                start * pow(stage_time(long_delay, edge, start) / time, 1 / long_delay->exponent),
                MOST_CURRENT);
    }
    corners[count++] = MOST_CURRENT;
    qsort(corners, count, sizeof *corners, compare_currents);
    return count;
}

static void add_point(json_t *points, double current, double seconds)
{
    json_auto_t *point = json_pack("[oo]", json_rounded(current, 1), json_rounded(seconds, 4));
    if (isfinite(seconds) &&
        !json_equal(point, json_array_get(points, json_array_size(points) - 1)))
        json_array_append(points, point);
}

/* [current, seconds] from the lowest current that trips. */
static json_t *edge_points(const struct curve *curve, enum curve_edge edge)
{
    double corners[MOST_CORNERS];
    size_t count = list_corners(curve, edge, corners);
    json_t *points = json_array();
    for (size_t i = 0; i < count; i++) {
        double after = nextafter(corners[i], INFINITY);
        add_point(points, corners[i], band_time(curve, FAULT_EARTH, edge, corners[i]).seconds);
        add_point(points, corners[i], band_time(curve, FAULT_EARTH, edge, after).seconds);
    }
    return points;
}

/* Of the stages from `first` to `last`; null if none of them is known. */
static json_t *band_of(struct curve curve, enum trip_stage first, enum trip_stage last)
{
    bool known = false;
    for (enum trip_stage stage = 0; stage < TRIP_STAGE_COUNT; stage++) {
        if (stage < first || stage > last)
            curve.stages[stage].state = STAGE_OFF;
        known = known || curve.stages[stage].state == STAGE_KNOWN;
    }
    if (!known)
        return json_null();
    return json_pack("{so so}", "earliest", edge_points(&curve, EDGE_EARLIEST), "latest",
                     edge_points(&curve, EDGE_LATEST));
}

static json_t *curve_payload(const struct device_view *device)
{
    const struct sample *settings = device->settings;
    if (!settings || device->config->profile->kind != KIND_BREAKER)
        return NULL;
    struct curve curve = curve_of(&settings->image, &settings->scaling);
    json_t *unknown = json_array();
    for (enum trip_stage stage = 0; stage < TRIP_STAGE_COUNT; stage++)
        if (curve.stages[stage].state == STAGE_UNKNOWN)
            json_array_append_new(unknown, json_string(curve.stages[stage].why_not));
    return json_pack("{ss sb so so so}", "name", device->config->name, "outdated",
                     device->settings_outdated, "phase",
                     band_of(curve, STAGE_LONG_DELAY, STAGE_INSTANTANEOUS), "earth",
                     band_of(curve, STAGE_EARTH_FAULT, STAGE_EARTH_FAULT), "unknown", unknown);
}

json_t *curves_payload(const struct view *view, const struct device_view *device)
{
    const struct device_config *upstream = device_upstream(device->config);
    json_t *own = curve_payload(device);
    if (!own)
        return NULL;
    return json_pack("{so so?}", "own", own, "upstream",
                     upstream ? curve_payload(&view->devices[upstream->index]) : NULL);
}
