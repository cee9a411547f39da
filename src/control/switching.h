/* What the two directions of switching share. */
#pragma once

#include "device/state.h"

/* How long a mechanism gets to move, and how often it is looked at meanwhile. */
#define SWITCHING_TIME (3 * SECOND)
#define SWITCHING_LOOK (60 * MSEC)

/* "the breaker is open", "the regulator is running" */
static inline const char *position_phrase(const struct device *device, enum position position)
{
    if (device->profile->kind == KIND_BREAKER)
        return position == POSITION_ON ? "the breaker is closed" : "the breaker is open";
    return position == POSITION_ON    ? "the regulator is running"
           : position == POSITION_OFF ? "the regulator is stopped"
                                      : "the regulator's state is unknown";
}
