/* Compares the curves of two breakers that carry the same fault current. */
#pragma once

#include "findings/band.h"

struct overlap {
    int current;           /* from which the upstream breaker may trip first; 0 if none was found */
    enum trip_stage stage; /* of the upstream breaker */
    bool by_rule;          /* the bands are apart there, but its maker asks for more */
    bool is_doubtful;      /* the two are graded, and so much current may never flow */
};

/* Looks up to `most` amperes, which is 0 if it is not known. Where a curve is unknown, it finds
 * only what holds for any curve. For an earth fault it finds only trips by the upstream earth-fault
 * stage. */
struct overlap selectivity_compare(const struct curve *upstream, const struct curve *downstream,
                                   enum fault_type fault, int most);
