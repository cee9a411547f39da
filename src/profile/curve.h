/* A breaker's time-current curve and its tolerance band, from its profile and its settings.
 * Currents are in amperes and times in seconds. */
#pragma once

#include "profile/field.h"

struct profile;

enum trip_stage {
    STAGE_LONG_DELAY,
    STAGE_SHORT_DELAY,
    STAGE_INSTANTANEOUS,
    STAGE_EARTH_FAULT,
    TRIP_STAGE_COUNT,
};

/* "long_delay", as in the keys of its settings and in the cause of a trip. NULL-terminated. */
extern const char *const stage_names[];

/* What a profile says under `curves`. */

/* time = delay * (multiple * setting / current) ^ exponent */
struct curve_shape {
    const char *name; /* a value of long_delay_curve */
    double multiple, exponent;
};

struct ride_through {
    decimal_t delay, time;
};

struct stage_data {
    bool given;
    struct bounds frames, times; /* if given, the rest holds only for these */
    struct bounds pickup;        /* in multiples of the setting */
    double tolerance;            /* of the time: 0.1 is 10% either way */
    double within;               /* the instantaneous stage's longest time */
    double neutral;              /* the long delay's setting for it, as a multiple; 0 for none */
    double grading;              /* see struct stage_curve */
    struct curve_shape shapes[FIELD_MAX_LIST];
    size_t shape_count;
    struct ride_through ride_throughs[FIELD_MAX_LIST];
    size_t ride_through_count;
};

/* What follows from that for one breaker. */

enum stage_state {
    STAGE_UNKNOWN,
    STAGE_OFF, /* or the model has no such stage */
    STAGE_KNOWN,
};

struct stage_curve {
    enum stage_state state;
    const char *why_not; /* unless it is known: a static clause that names the stage */
    double setting;      /* NAN if off or not read. It may be there although the curve is unknown */

    /* The rest is valid only if it is known. */
    double holds_up_to, trips_above; /* between these currents it may or may not trip */
    double delay, tolerance;
    double multiple, exponent; /* the exponent is 0 for a fixed delay */
    double ride_through;       /* of a fixed delay: a fault that ends this soon does not trip it */
    double grading; /* the least setting, in multiples of an instantaneous one downstream; or 0 */
};

struct curve {
    struct stage_curve stages[TRIP_STAGE_COUNT];
    double rated_current; /* 0 if it is not known */
};

enum curve_edge {
    EDGE_EARLIEST, /* it survives any current that lasts less long: this allows for ride-through */
    EDGE_NOMINAL,
    EDGE_LATEST,
};

/* Whether the model shows the current of any stage that watches the phases. */
bool profile_has_phase_settings(const struct profile *profile);

/* `image` holds the nameplate and the settings. */
struct curve curve_of(const struct image *image, const struct scaling *scaling);

/* The current above which a known stage trips. The long delay has no nominal one, and gives its
 * lowest. */
double stage_pickup(const struct stage_curve *stage, enum curve_edge edge);

/* From cold. INFINITY if the stage does not trip at that current, and NAN if it is unknown. */
double stage_time(const struct stage_curve *stage, enum curve_edge edge, double current);

/* The same for the quickest of the three stages that watch the phases. NAN if any is unknown. */
double curve_time(const struct curve *curve, enum curve_edge edge, double current);
