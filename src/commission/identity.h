/* Tells the built-in models apart. None has a register that names it. */
#pragma once

#include "base/text.h"
#include "commission/station.h"

struct models {
    struct profile *na1, *na8, *scr;
    struct profile **read_only;
    size_t read_only_count;
};

struct identity {
    const struct profile *profile; /* NULL for a device that is none of ours */
    const char *doubt;             /* why the model may be wrong, or NULL */
    struct phrase nameplate;       /* such as ", frame 2000 A, rated 1600 A" */
    struct phrase trouble; /* without a profile: an exception that kept it from telling, or empty */
};

static inline bool is_mains_frequency(double hertz)
{
    return hertz >= 45 && hertz <= 65;
}

void models_init(struct models *models);
void models_finish(struct models *models);

/* For a station that answers. */
struct identity identity_find(struct station *station, const struct models *models);
