/* What we know of one device's registers, and the payload values that follow from it. */
#pragma once

#include "profile/profile.h"

struct cell {
    uint16_t value;
    bool known;
};

struct image {
    const struct profile *profile;
    struct cell *cells; /* by slot */
};

/* Starts with nothing known. */
void image_init(struct image *image, const struct profile *profile);
void image_copy(struct image *copy, const struct image *image);
void image_finish(struct image *image);
void image_forget(struct image *image);

/* Registers that the profile does not list are ignored. */
void image_store(struct image *image, uint16_t address, const uint16_t *values, size_t count);
bool image_get(const struct image *image, uint16_t address, uint16_t *value);

/* Whether the value that `slot` is part of reads 0 or 0xFFFF in every register. */
bool image_is_blank(const struct image *image, size_t slot);

/* The bits of the field `key`. 0 if the profile has none, or it is not known. */
uint16_t image_code(const struct image *image, const char *key);

/* Adds every field of `section` to `object`. */
void image_decode(const struct image *image, enum section section, const struct scaling *scaling,
                  json_t *object);

/* `configured`, with the current factor worked out from the nameplate unless the user gave one. */
struct scaling image_scaling(const struct image *image, const struct scaling *configured);

/* The value of BCD `byte`, or -1 if it is not BCD. */
int bcd_decode(unsigned byte);
