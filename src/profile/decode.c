/* From registers to values. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "profile/number.h"

/* In millionths: beyond it, a decimal_t overflows. */
#define LARGEST_NUMBER 9e18

unsigned field_width(const struct field *field)
{
    static const unsigned char widths[] = {
        [TYPE_UINT16] = 1, [TYPE_INT16] = 1,        [TYPE_UINT32] = 2,  [TYPE_INT32] = 2,
        [TYPE_UINT64] = 4, [TYPE_INT64] = 4,        [TYPE_FLOAT32] = 2, [TYPE_FLOAT64] = 4,
        [TYPE_BCD48] = 3,  [TYPE_MINUTES_HOURS] = 2};
    return widths[field->type];
}

bool field_is_counter(const struct field *field)
{
    return field->counter;
}

bool field_is_float(const struct field *field)
{
    return field->type == TYPE_FLOAT32 || field->type == TYPE_FLOAT64;
}

bool field_has_word_order(const struct field *field)
{
    return field->type >= TYPE_UINT32 && field->type <= TYPE_FLOAT64;
}

decimal_t field_step(const struct field *field, const struct scaling *scaling)
{
    switch (field->scaled_by) {
    case BY_CURRENT_FACTOR:
        return field->scale * scaling->current_factor;
    case BY_CURRENT_SCALE:
        return decimal_multiply(field->scale, scaling->current_scale);
    case BY_VOLTAGE_SCALE:
        return decimal_multiply(field->scale, scaling->voltage_scale);
    default:
        return field->scale;
    }
}

struct decimal_text field_format(const struct field *field, decimal_t number)
{
    struct decimal_text out = decimal_format(number);
    if (field->unit)
        text_append(out.text, sizeof out.text, " %s", field->unit);
    return out;
}

bool field_code(const struct field *field, const struct image *image, uint16_t *code)
{
    bool known = image_get(image, field->address, code);
    *code = (*code >> field->shift) & field->mask;
    return known;
}

bool field_is_off(const struct field *field, const struct image *image)
{
    uint16_t code;
    return field_code(field, image, &code) && bounds_hold(&field->off, code * DECIMAL_ONE);
}

double field_ratio(const struct field *field, const struct image *image)
{
    double product = 1;
    for (size_t i = 0; i < FIELD_MAX_RATIOS && field->ratios[i]; i++) {
        const struct field *ratio = field->ratios[i];
        double counts;
        if (!number_real(ratio, image, &counts))
            return NAN;
        double millionths = counts * (double)ratio->scale + (double)ratio->offset;
        if (millionths <= 0 || (ratio->valid.given && (millionths < (double)ratio->valid.min ||
                                                       millionths > (double)ratio->valid.max)))
            return NAN;
        product *= millionths / (double)DECIMAL_ONE;
    }
    return product;
}

static bool is_exact(const struct field *field)
{
    return !field_is_float(field) && !field->ratios[0];
}

static bool scale(const struct field *field, const struct image *image, decimal_t step,
                  decimal_t *number)
{
    int64_t whole;
    double real;
    if (is_exact(field))
        return number_whole(field, image, &whole) && !__builtin_mul_overflow(whole, step, number);
    if (!number_real(field, image, &real))
        return false;
    real *= (double)step * field_ratio(field, image);
    if (!(fabs(real) < LARGEST_NUMBER))
        return false;
    *number = llround(real);
    return true;
}

bool field_number(const struct field *field, const struct image *image,
                  const struct scaling *scaling, decimal_t *number)
{
    decimal_t step = field_step(field, scaling);
    return !field->values && step != 0 && scale(field, image, step, number) &&
           !__builtin_add_overflow(*number, field->offset, number) &&
           (!field->valid.given || bounds_hold(&field->valid, *number));
}

static json_t *decode_serial_number(const struct field *field, const struct image *image)
{
    uint16_t w[WIDEST_FIELD] = {0};
    char digits[16];
    if (!number_words(field, image, w))
        return json_null();
    snprintf(digits, sizeof digits, "%04X%04X%04X", w[2], w[1], w[0]);
    bool real = !digits[strspn(digits, "0123456789")] && (w[0] | w[1] | w[2]);
    return real ? json_string(digits) : json_null();
}

static json_t *decode_name(const struct field *field, uint16_t code)
{
    for (size_t i = 0; i < field->value_count; i++) {
        const char *name = field->values[i].name;
        if (field->values[i].code == code)
            return name[strspn(name, "0123456789")] ? json_string(name)
                                                    : json_integer(strtoll(name, NULL, 10));
    }
    return json_null();
}

json_t *field_decode(const struct field *field, const struct image *image,
                     const struct scaling *scaling)
{
    uint16_t code;
    decimal_t number;
    if (field->type == TYPE_BCD48)
        return decode_serial_number(field, image);
    if (!field_code(field, image, &code))
        return json_null();
    if (field->values)
        return decode_name(field, code);
    if (bounds_hold(&field->off, code * DECIMAL_ONE))
        return json_string("off");
    if (!field_number(field, image, scaling, &number))
        return json_null();
    /* One JSON type for each key: databases fix a column's type by its first value. */
    bool whole = is_exact(field) && field_step(field, scaling) % DECIMAL_ONE == 0 &&
                 field->offset % DECIMAL_ONE == 0;
    return whole ? json_decimal(number) : json_real(decimal_to_double(number));
}
