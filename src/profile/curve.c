#include "profile/curve.h"

#include <math.h>

#include "base/text.h"
#include "profile/image.h"

const char *const stage_names[] = {"long_delay", "short_delay", "instantaneous", "earth_fault",
                                   NULL};

struct stage_words {
    const char *current_key, *time_key;
    const char *off, *unread, *no_curve, *other_frame, *other_time;
};

#define STAGE_WORDS(key, word)                                                                     \
    {.current_key = key "_current",                                                                \
     .time_key = key "_time",                                                                      \
     .off = "the " word " protection is off",                                                      \
     .unread = "the " word " settings are not known",                                              \
     .no_curve = "the profile has no " word " curve",                                              \
     .other_frame = "the profile has no " word " curve for this frame size",                       \
     .other_time = "the profile has no " word " curve for this " key "_time"}

static const struct stage_words stage_words[TRIP_STAGE_COUNT] = {
    STAGE_WORDS("long_delay", "long-delay"),
    STAGE_WORDS("short_delay", "short-delay"),
    STAGE_WORDS("instantaneous", "instantaneous"),
    STAGE_WORDS("earth_fault", "earth-fault"),
};

/* 0 if it is not known. */
static decimal_t number_of(const struct image *image, const struct scaling *scaling,
                           const char *key)
{
    const struct field *field = profile_field(image->profile, key);
    decimal_t number;
    return field && field_number(field, image, scaling, &number) ? MAX(number, 0) : 0;
}

/* A model without the setting long_delay_curve has one shape. */
static const struct curve_shape *
find_shape(const struct stage_data *data, const struct image *image, const struct scaling *scaling)
{
    const struct field *field = profile_field(image->profile, "long_delay_curve");
    if (!field)
        return data->shape_count == 1 ? data->shapes : NULL;
    json_auto_t *name = field_decode(field, image, scaling);
    for (size_t i = 0; i < data->shape_count; i++)
        if (text_equal(data->shapes[i].name, json_string_value(name)))
            return &data->shapes[i];
    return NULL;
}

/* Between two rows of the table, the lower one holds. Below them all, nothing is promised. */
static double ride_through_of(const struct stage_data *data, decimal_t delay)
{
    decimal_t time = 0;
    if (data->ride_through_count == 0)
        return decimal_to_double(delay) * (1 - data->tolerance);
    for (size_t i = 0; i < data->ride_through_count; i++)
        if (data->ride_throughs[i].delay <= delay)
            time = MAX(time, data->ride_throughs[i].time);
    return decimal_to_double(time);
}

/* Returns why the curve is not known, or NULL. */
static const char *fill_stage(struct stage_curve *curve, enum trip_stage stage,
                              const struct image *image, const struct scaling *scaling)
{
    const struct stage_words *words = &stage_words[stage];
    const struct stage_data *data = &image->profile->curves[stage];
    decimal_t delay = number_of(image, scaling, words->time_key);
    if (!data->given)
        return words->no_curve;
    if (isnan(curve->setting) || (delay == 0 && stage != STAGE_INSTANTANEOUS))
        return words->unread;
    if (data->frames.given &&
        !bounds_hold(&data->frames, number_of(image, scaling, "frame_current")))
        return words->other_frame;
    if (data->times.given && !bounds_hold(&data->times, delay))
        return words->other_time;

    curve->holds_up_to = curve->setting * decimal_to_double(data->pickup.min);
    curve->trips_above = curve->setting * decimal_to_double(data->pickup.max);
    curve->delay = stage == STAGE_INSTANTANEOUS ? data->within : decimal_to_double(delay);
    curve->tolerance = data->tolerance;
    curve->grading = data->grading;
    if (stage == STAGE_LONG_DELAY) {
        const struct curve_shape *shape = find_shape(data, image, scaling);
        if (!shape)
            return "the profile has no long-delay curve for this long_delay_curve";
        curve->multiple = shape->multiple;
        curve->exponent = shape->exponent;
    } else if (stage != STAGE_INSTANTANEOUS) {
        curve->ride_through = ride_through_of(data, delay);
    }
    return NULL;
}

bool profile_has_phase_settings(const struct profile *profile)
{
    for (enum trip_stage stage = 0; stage <= STAGE_INSTANTANEOUS; stage++)
        if (profile_field(profile, stage_words[stage].current_key))
            return true;
    return false;
}

struct curve curve_of(const struct image *image, const struct scaling *scaling)
{
    struct curve curve = {.rated_current =
                              decimal_to_double(number_of(image, scaling, "rated_current"))};
    for (enum trip_stage stage = 0; stage < TRIP_STAGE_COUNT; stage++) {
        struct stage_curve *out = &curve.stages[stage];
        const struct stage_words *words = &stage_words[stage];
        const struct field *field = profile_field(image->profile, words->current_key);
        decimal_t setting = number_of(image, scaling, words->current_key);
        out->setting = setting > 0 ? decimal_to_double(setting) : NAN;
        if (!field || field_is_off(field, image)) {
            out->state = STAGE_OFF;
            out->why_not = field ? words->off : words->no_curve;
        } else {
            out->why_not = fill_stage(out, stage, image, scaling);
            out->state = out->why_not ? STAGE_UNKNOWN : STAGE_KNOWN;
        }
    }
    return curve;
}

double stage_pickup(const struct stage_curve *stage, enum curve_edge edge)
{
    if (edge == EDGE_LATEST)
        return stage->trips_above;
    return edge == EDGE_EARLIEST || stage->exponent > 0 ? stage->holds_up_to : stage->setting;
}

double stage_time(const struct stage_curve *stage, enum curve_edge edge, double current)
{
    if (stage->state == STAGE_UNKNOWN)
        return NAN;
    if (stage->state == STAGE_OFF || current <= stage_pickup(stage, edge))
        return INFINITY;
    if (stage->exponent == 0 && edge == EDGE_EARLIEST)
        return stage->ride_through;
    double spread = edge == EDGE_LATEST     ? stage->tolerance
                    : edge == EDGE_EARLIEST ? -stage->tolerance
                                            : 0;
    return (1 + spread) * stage->delay *
           pow(stage->multiple * stage->setting / current, stage->exponent);
}

double curve_time(const struct curve *curve, enum curve_edge edge, double current)
{
    double quickest = INFINITY;
    for (enum trip_stage stage = 0; stage <= STAGE_INSTANTANEOUS; stage++) {
        double time = stage_time(&curve->stages[stage], edge, current);
        if (isnan(time))
            return NAN;
        quickest = fmin(quickest, time);
    }
    return quickest;
}
