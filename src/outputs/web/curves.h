/* Time-current curves, as points for a chart with logarithmic axes. */
#pragma once

#include "outputs/view/view.h"

/* The bands of the device and of its upstream breaker, or NULL without a breaker's settings. */
json_t *curves_payload(const struct view *view, const struct device_view *device);
