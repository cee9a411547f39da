/* The commands that act on one unit. */
#pragma once

#include "unit.h"

enum audience {
    FOR_BREAKER = 1,
    FOR_REGULATOR = 2,
    FOR_METER = 4,
    FOR_MICROLOGIC = 8,
    FOR_ANY_BREAKER = FOR_BREAKER | FOR_MICROLOGIC,
    FOR_COUNTING = FOR_ANY_BREAKER | FOR_METER,
    FOR_ANY = FOR_COUNTING | FOR_REGULATOR,
};

/* What a command is given: the words after its name and units, and a place for its answer. */
struct call {
    struct words words;
    FILE *out;
    struct problem *problem;
};

struct syntax {
    const char *name;
    const char *arguments;
    int fewest, most;
};

struct panel_command {
    struct syntax syntax;
    enum audience audience;
    bool (*run)(struct unit *unit, struct call call);
};

/* Ends with a NULL name. */
extern const struct panel_command panel_commands[];
