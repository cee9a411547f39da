/* The order in which a search tries line formats, and how long that takes if nothing answers. */
#pragma once

#include "commission/search.h"

enum {
    MOST_STEPS = 64
};

struct step {
    struct serial_format format;
    bool is_first_format;
    bool all;    /* every wanted address, not only the likely ones */
    usec_t time; /* with no answer */
};

struct plan {
    struct step steps[MOST_STEPS];
    size_t count;
};

/* For a serial line, which starts at `first`. */
struct plan plan_make(const struct search *search, const struct serial_format *first);

/* From step `from` on. */
usec_t plan_time_left(const struct plan *plan, size_t from);

/* How long a sweep waits for each reply on a serial line. */
usec_t plan_haste(const struct search *search, const struct timing *timing);

/* "40 s", "9 min" */
struct decimal_text plan_describe_time(usec_t time);
