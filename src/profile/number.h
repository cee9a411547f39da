/* The binary numbers that registers hold, before any scale. For the files of this folder. */
#pragma once

#include "profile/image.h"

enum {
    WIDEST_FIELD = 4
};

/* False if one of the field's registers is not known. */
bool number_words(const struct field *field, const struct image *image,
                  uint16_t words[WIDEST_FIELD]);

/* These are false for a value that is not known, off, or marked as not available. */
bool number_whole(const struct field *field, const struct image *image, int64_t *counts);
bool number_real(const struct field *field, const struct image *image, double *counts);
