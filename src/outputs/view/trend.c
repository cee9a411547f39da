#include "outputs/view/trend.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "outputs/view/kinds.h"

#define SPAN (10 * MINUTE)

enum {
    FEWEST_SAMPLES = 4,
    MOST_SAMPLES = 300
};

void trend_init(struct trend *trend, const struct device_config *device)
{
    const struct profile *profile = device->profile;
    *trend = (struct trend){
        .capacity = (size_t)CLAMP(SPAN / device->interval + 1, FEWEST_SAMPLES, MOST_SAMPLES)};
    if (traits_of(profile)->has_load)
        trend->fields[trend->series++] = NULL;
    for (size_t i = 0; i < profile->field_count && trend->series < TREND_MAX_SERIES; i++)
        if (profile->fields[i].trend)
            trend->fields[trend->series++] = &profile->fields[i];
}

void trend_finish(struct trend *trend)
{
    free(trend->times);
    free(trend->values);
}

static const char *key_of(const struct trend *trend, size_t series)
{
    return trend->fields[series] ? trend->fields[series]->key : "load";
}

/* Returns the place for the new sample's values. */
static float *append(struct trend *trend, usec_t time)
{
    size_t place = trend->next;
    if (!trend->times) {
        trend->times = xcalloc(trend->capacity, sizeof *trend->times);
        trend->values = xcalloc(trend->capacity * trend->series, sizeof *trend->values);
    }
    trend->times[place] = time;
    trend->next = (place + 1) % trend->capacity;
    trend->count = MIN(trend->count + 1, trend->capacity);
    return &trend->values[place * trend->series];
}

/* In an overload samples come more often than the interval, and must not push out its start. */
static void make_room(struct trend *trend, usec_t now)
{
    if (trend->count < trend->capacity || trend->capacity == MOST_SAMPLES ||
        now - trend->times[trend->next] > SPAN * 9 / 10)
        return;
    struct trend old = *trend;
    trend->capacity = CLAMP(2 * old.capacity, FEWEST_SAMPLES, MOST_SAMPLES);
    trend->count = trend->next = 0;
    trend->times = NULL;
    trend_inherit(trend, &old);
    trend_finish(&old);
}

void trend_add(struct trend *trend, const struct sample *telemetry, usec_t now)
{
    make_room(trend, now);
    float *values = append(trend, now);
    for (size_t i = 0; i < trend->series; i++)
        values[i] = (float)(trend->fields[i] ? sample_number(telemetry, trend->fields[i])
                                             : telemetry->load);
}

/* The place of the sample that is `age` samples older than the newest. */
static size_t place_of(const struct trend *trend, size_t age)
{
    return (trend->next + trend->capacity - 1 - age) % trend->capacity;
}

/* Seven digits give back the decimal that went into the float. */
static json_t *number_of(float value)
{
    char text[32];
    snprintf(text, sizeof text, "%.7g", (double)value);
    double number = strtod(text, NULL);
    if (isnan(number))
        return json_null();
    return number == trunc(number) && fabs(number) < 1e7 ? json_integer((json_int_t)number)
                                                         : json_real(number);
}

static void fill_sample(const struct trend *trend, size_t place, json_t *sample)
{
    for (size_t i = 0; i < trend->series; i++)
        json_object_set_new(sample, key_of(trend, i),
                            number_of(trend->values[place * trend->series + i]));
}

void trend_inherit(struct trend *trend, const struct trend *old)
{
    for (size_t age = old->count; age-- > 0;) {
        size_t place = place_of(old, age);
        float *values = append(trend, old->times[place]);
        for (size_t i = 0; i < trend->series; i++) {
            values[i] = NAN;
            for (size_t j = 0; j < old->series; j++)
                if (text_equal(key_of(trend, i), key_of(old, j)))
                    values[i] = old->values[place * old->series + j];
        }
    }
}

json_t *trend_to_json(const struct trend *trend, usec_t now)
{
    json_t *samples = json_array();
    usec_t wall = clock_wall();
    for (size_t age = trend->count; age-- > 0;) {
        usec_t ago = now - trend->times[place_of(trend, age)];
        if (ago > SPAN)
            continue;
        json_t *sample = json_pack("{so}", "time", json_timestamp(wall - ago));
        fill_sample(trend, place_of(trend, age), sample);
        json_array_append_new(samples, sample);
    }
    return samples;
}
