/* The doctor's checks. Each prints its results as it goes. */
#pragma once

#include "commission/identity.h"

enum grade {
    GRADE_OK,
    GRADE_SKIPPED,
    GRADE_WARNING,
    GRADE_FAILED,
    GRADE_COUNT,
};

struct checkup {
    const struct config *config;
    bool trace;
    unsigned counts[GRADE_COUNT];
};

/* Starts a group of results. */
void checkup_heading(const char *format, ...) PRINTF_LIKE(1, 2);
void checkup_say(struct checkup *checkup, enum grade grade, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Follows each warning and failure. */
void checkup_remedy(const char *format, ...) PRINTF_LIKE(1, 2);

void checkup_config(struct checkup *checkup);
void checkup_bus(struct checkup *checkup, const struct bus_config *bus);
void checkup_broker(struct checkup *checkup);
void checkup_listeners(struct checkup *checkup);
void checkup_state_dir(struct checkup *checkup);
void checkup_clock(struct checkup *checkup);

/* Whether the values of `snapshot` can all be true at once. */
void checkup_values(struct checkup *checkup, const struct device_config *device,
                    const struct scaling *scaling, const json_t *snapshot);

/* The part of that for a meter or a read-only breaker. */
void checkup_meter(struct checkup *checkup, const struct profile *profile, const json_t *snapshot);
