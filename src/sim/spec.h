/* Descriptions of units, such as "na8:4-6,frame=3200,rated=2500". */
#pragma once

#include "unit.h"

#define MIN_BAUD 300
#define MAX_BAUD 1000000

extern const char *const model_names[];
extern const struct field trait_fields[];

struct spec {
    struct nameplate plate;
    struct traits traits;
    int last_address;
};

struct traits traits_default(void);
/* A model as it leaves the factory, on a line with the given defaults. */
struct spec spec_default(int model, const struct traits *defaults);
/* Splits `text` in place; `spec` may point into it. */
bool spec_parse(char *text, const struct traits *defaults, struct spec *spec,
                struct problem *problem);
