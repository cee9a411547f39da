/* Checks a whole request for settings, and orders its writes. */
#pragma once

#include "devices/order.h"
#include "profile/image.h"

struct change {
    const struct field *field;
    uint16_t code, old_code;
};

/* In the order of writing. Changes to one register stand together, and go in one write. */
struct settings_plan {
    struct change *changes;
    size_t count;
    unsigned needs; /* the permissions that it takes */
};

/* Checks what can be checked without the device, and finds the permissions that the keys take. */
bool settings_check_keys(const struct profile *profile, const json_t *values, unsigned *needs,
                         struct error *error);

/* Plans against the settings in `image`, leaving out what is unchanged. The keys must have been
 * checked. Returns CHECK_OK or a refusal; either way the caller frees plan->changes. */
enum verdict settings_plan(const struct image *image, const struct scaling *scaling,
                           const json_t *values, struct settings_plan *plan, struct error *error);

void change_apply(const struct change *change, struct image *image);

/* settings_order.c */

/* How much a protection does: 0 nothing, 1 raise an alarm, 2 act. */
int field_strength(const struct field *field, const struct image *image,
                   const struct scaling *scaling);

/* Sorts the plan, which leads from `image` to `goal`. */
void settings_order(struct settings_plan *plan, const struct image *image, const struct image *goal,
                    const struct scaling *scaling);
