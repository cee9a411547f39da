/* How the families of devices differ in what is published of them. */
#pragma once

#include "devices/report.h"

struct kind_traits {
    bool has_load; /* in its telemetry, and so a threshold for overloads */
    bool has_current_factor;
    /* Without the time. NULL for a meter, which reports no state. */
    json_t *(*state)(const struct profile *profile, const struct device_state *state);
};

const struct kind_traits *traits_of(const struct profile *profile);

/* Also for a code that the profile does not list. */
const char *fault_name(const struct profile *profile, uint16_t code);
const char *fault_description(const struct profile *profile, uint16_t code);
