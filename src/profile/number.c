#include "profile/number.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool number_words(const struct field *field, const struct image *image,
                  uint16_t words[WIDEST_FIELD])
{
    for (unsigned i = 0; i < field_width(field); i++)
        if (!image_get(image, (uint16_t)(field->address + i), &words[i]))
            return false;
    return true;
}

static uint64_t join(const uint16_t *words, unsigned count, bool low_first)
{
    uint64_t bits = 0;
    for (unsigned i = 0; i < count; i++)
        bits = bits << 16 | words[low_first ? count - 1 - i : i];
    return bits;
}

static bool fits_32_bits(int64_t value)
{
    return value >= INT32_MIN && value <= UINT32_MAX;
}

/* The field's bits as one number, unless the profile lists them as unknown. */
static bool get_bits(const struct field *field, const struct image *image, uint64_t *bits)
{
    uint16_t words[WIDEST_FIELD] = {0};
    unsigned width = field_width(field);
    if (!number_words(field, image, words))
        return false;
    bool low_first = field->word_order == ORDER_THAT_FITS
                         ? fits_32_bits((int64_t)join(words, width, true))
                         : field->word_order == ORDER_LOW_FIRST;
    *bits = width == 1 ? (uint64_t)(words[0] >> field->shift & field->mask)
                       : join(words, width, low_first);
    for (size_t i = 0; i < field->unknown_count; i++)
        if (*bits == field->unknown[i])
            return false;
    return true;
}

bool number_whole(const struct field *field, const struct image *image, int64_t *counts)
{
    uint64_t bits;
    if (!get_bits(field, image, &bits))
        return false;
    *counts = (int64_t)bits;
    /* By a wide custom, the far end of a long type's range means "not available". */
    switch (field->type) {
    case TYPE_UINT16:
        return !bounds_hold(&field->off, *counts * DECIMAL_ONE);
    case TYPE_INT16:
        *counts = (int16_t)bits;
        return true;
    case TYPE_UINT32:
        return bits != UINT32_MAX;
    case TYPE_INT32:
        *counts = (int32_t)bits;
        return *counts != INT32_MIN && *counts != INT32_MAX;
    case TYPE_UINT64:
        return *counts >= 0;
    case TYPE_INT64:
        return field->word_order == ORDER_THAT_FITS ? fits_32_bits(*counts)
                                                    : *counts != INT64_MIN && *counts != INT64_MAX;
    case TYPE_MINUTES_HOURS:
        *counts = (int64_t)((bits >> 16) * 60 + (bits & 0xFFFF) * 3600);
        return true;
    default:
        return false;
    }
}

/* The decimal that the device meant: 230.1, where the float is 230.100006. */
static double widen(float value)
{
    char text[32];
    snprintf(text, sizeof text, "%.7g", (double)value);
    if (strtof(text, NULL) != value)
        snprintf(text, sizeof text, "%.8g", (double)value);
    return strtod(text, NULL);
}

bool number_real(const struct field *field, const struct image *image, double *counts)
{
    int64_t whole = 0;
    uint64_t bits;
    if (!field_is_float(field)) {
        bool known = number_whole(field, image, &whole);
        *counts = (double)whole;
        return known;
    }
    if (!get_bits(field, image, &bits))
        return false;
    if (field->type == TYPE_FLOAT32) {
        float single;
        memcpy(&single, &(uint32_t){(uint32_t)bits}, sizeof single);
        *counts = widen(single);
    } else {
        memcpy(counts, &bits, sizeof *counts);
    }
    return isfinite(*counts);
}
