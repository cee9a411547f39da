/* What the two directions of switching share. */
#pragma once

#include "device/state.h"

/* How long a mechanism gets to move, and how often it is looked at meanwhile. */
#define SWITCHING_TIME (3 * SECOND)
#define SWITCHING_LOOK (60 * MSEC)
/* A healthy mechanism has moved by then. */
#define TRAVEL_TIME SECOND
/* Once the time is up, how long the read that settles it is awaited: at least, and at most. */
#define LAST_LOOK SECOND
#define LAST_LOOK_ON_BUSY_BUS (10 * SECOND)

/* Whether a read sent at or after `since` has shown `position`, and none since has shown another.
 */
static inline bool position_seen(const struct device *device, enum position position, usec_t since)
{
    return device->status_fresh >= since && !device->has_candidate &&
           device->status.position == position;
}

/* Whether the device has had its chance to show a position after `deadline`. */
static inline bool switching_gives_up(struct device *device, usec_t deadline, usec_t now)
{
    bool had_turn =
        device->port_down || (device->status_asked >= deadline && !device->has_candidate);
    usec_t limit = deadline + (had_turn ? LAST_LOOK : LAST_LOOK_ON_BUSY_BUS);
    if (now < limit)
        device_wake_at(device, limit);
    return now >= limit;
}

/* "the breaker is open", "the regulator is running" */
static inline const char *position_phrase(const struct device *device, enum position position)
{
    if (device->profile->kind == KIND_BREAKER)
        return position == POSITION_ON ? "the breaker is closed" : "the breaker is open";
    return position == POSITION_ON    ? "the regulator is running"
           : position == POSITION_OFF ? "the regulator is stopped"
                                      : "the regulator's state is unknown";
}
