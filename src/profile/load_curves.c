/* The trip curves of a profile. */
#include "base/text.h"
#include "profile/load.h"

static const char *const *const stage_keys[TRIP_STAGE_COUNT] = {
    NAMES("pickup", "tolerance", "shapes", "neutral", "frames", "times"),
    NAMES("pickup", "tolerance", "ride_through", "grading", "frames", "times"),
    NAMES("pickup", "within", "frames"),
    NAMES("pickup", "tolerance", "ride_through", "frames", "times"),
};

static const char *const *const required_keys[TRIP_STAGE_COUNT] = {
    NAMES("pickup", "tolerance", "shapes"),
    NAMES("pickup", "tolerance"),
    NAMES("pickup", "within"),
    NAMES("pickup", "tolerance"),
};

static bool read_number(const struct node *map, const char *key, double min, double max,
                        double *out, struct error *error)
{
    decimal_t number = 0;
    if (!read_decimal(map, key, &number, error))
        return false;
    *out = decimal_to_double(number);
    if (node_get(map, key) && (*out < min || *out > max))
        return NODE_FAIL(node_at(map, key), error, "%s must be from %g to %g", key, min, max);
    return true;
}

/* An inherited shape is left alone: the user's profile may have renamed the setting's values. */
static bool check_shape_names(const struct profile *profile, const struct node *root,
                              struct error *error)
{
    const struct field *field = profile_field(profile, "long_delay_curve");
    const struct node *shapes =
        node_get(node_get(node_get(root, "curves"), "long_delay"), "shapes");
    const char *names[FIELD_MAX_LIST + 1] = {0};
    for (size_t i = 0; field && i < field->value_count; i++)
        names[i] = field->values[i].name;
    for (size_t i = 0; field && shapes && i < shapes->count; i++)
        if (text_equal(node_key(shapes, i)->file, root->file) &&
            !node_check_key(node_key(shapes, i), "shapes", names, error))
            return false;
    return true;
}

static bool load_shapes(struct stage_data *data, const struct node *map, struct error *error)
{
    if (!map || !node_check_map(map, "shapes", NULL, error))
        return !map;
    if (map->count > FIELD_MAX_LIST)
        return NODE_FAIL(map, error, "over the limit of %d shapes", FIELD_MAX_LIST);
    for (size_t i = 0; i < map->count; i++) {
        struct curve_shape *shape = &data->shapes[data->shape_count++];
        const struct node *row = node_value(map, i);
        shape->name = node_key(map, i)->text;
        if (!node_check_map(row, "a shape", NAMES("multiple", "exponent"), error) ||
            !node_require(row, "a shape", NAMES("multiple", "exponent"), error) ||
            !read_number(row, "multiple", 1, 20, &shape->multiple, error) ||
            !read_number(row, "exponent", 0.01, 8, &shape->exponent, error))
            return false;
    }
    return true;
}

static bool load_ride_through(struct stage_data *data, const struct node *map, struct error *error)
{
    if (!map || !node_check_map(map, "ride_through", NULL, error))
        return !map;
    if (map->count > FIELD_MAX_LIST)
        return NODE_FAIL(map, error, "ride_through is over the limit of %d delays", FIELD_MAX_LIST);
    for (size_t i = 0; i < map->count; i++) {
        struct ride_through *row = &data->ride_throughs[data->ride_through_count++];
        if (!node_to_decimal(node_key(map, i), "a delay", &row->delay, error) ||
            !node_to_decimal(node_value(map, i), "ride_through", &row->time, error))
            return false;
        if (row->time < 0 || row->time > row->delay)
            return NODE_FAIL(node_value(map, i), error,
                             "ride_through must be from 0 to its delay, in seconds");
    }
    return true;
}

static bool load_stage(struct profile *profile, enum trip_stage stage, const struct node *row,
                       struct error *error)
{
    struct stage_data *data = &profile->curves[stage];
    double percent = 0;
    if (!node_check_map(row, stage_names[stage], stage_keys[stage], error) ||
        !node_require(row, stage_names[stage], required_keys[stage], error) ||
        !read_bounds(row, "frames", &data->frames, error) ||
        !read_bounds(row, "times", &data->times, error) ||
        !read_bounds(row, "pickup", &data->pickup, error) ||
        !read_number(row, "tolerance", 0, 90, &percent, error) ||
        !read_number(row, "within", 0.001, 1, &data->within, error) ||
        !read_number(row, "neutral", 0.25, 2, &data->neutral, error) ||
        !read_number(row, "grading", 1, 10, &data->grading, error) ||
        !load_shapes(data, node_get(row, "shapes"), error) ||
        !load_ride_through(data, node_get(row, "ride_through"), error))
        return false;
    if (data->pickup.min < DECIMAL_ONE / 2 || data->pickup.max > 2 * DECIMAL_ONE)
        return NODE_FAIL(node_at(row, "pickup"), error,
                         "pickup is in multiples of the setting, from 0.5 to 2");
    if (percent > 0 && percent < 1)
        return NODE_FAIL(node_at(row, "tolerance"), error,
                         "tolerance is in percent: write 10 for a tenth");
    data->tolerance = percent / 100;
    data->given = true;
    return true;
}

bool curves_load(struct profile *profile, const struct node *root, struct error *error)
{
    const struct node *map = node_get(root, "curves");
    if (map && profile->kind != KIND_BREAKER)
        return NODE_FAIL(map, error, "only a breaker has curves");
    if (!node_check_map(map, "curves", stage_names, error))
        return false;
    for (enum trip_stage stage = 0; stage < TRIP_STAGE_COUNT; stage++) {
        const struct node *row = node_get(map, stage_names[stage]);
        if (row && !load_stage(profile, stage, row, error))
            return false;
    }
    return check_shape_names(profile, root, error);
}
