/* The heat of the long-delay stage, followed from samples of the current: 0 is cold, and at 1 the
 * nominal curve trips. What happened between two samples is taken to be the worse of the two. */
#pragma once

#include "base/clock.h"
#include "profile/curve.h"

struct heat {
    usec_t at;      /* of the last sample; LONG_AGO before the first */
    double level;   /* then */
    double rate;    /* then, per second; 0 at or below the pickup */
    double current; /* then, while `rate` is 0 */
    bool is_unsure; /* part of the overload was before the first sample, so there may be more */

    usec_t began;             /* the last sample before the overload */
    usec_t full_at;           /* when the level is or was 1, while `rate` is above 0 */
    usec_t cold_at;           /* when it will be 0, while `rate` is 0 */
    usec_t cooling_time;      /* 0 if it is cold at once */
    struct stage_curve curve; /* that `level` refers to */
};

void heat_init(struct heat *heat);

/* `current` is NAN if unknown. Returns the seconds left at that current, or NAN. */
double heat_take(struct heat *heat, const struct stage_curve *curve, double current, usec_t time);

/* The stage has taken on `curve` at some moment after `since`. If that makes an overload of the
 * last sample, it is counted from then. */
void heat_take_change(struct heat *heat, const struct stage_curve *curve, usec_t since);

/* No current flowed at `time`. */
void heat_take_rest(struct heat *heat, usec_t time);

/* The stage has tripped, so it was full, whatever we had counted. */
void heat_take_trip(struct heat *heat, usec_t time);

/* Goes on from an earlier process's count. */
void heat_resume(struct heat *heat, double level, double rate, usec_t time);
