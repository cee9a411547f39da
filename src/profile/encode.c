/* From values, as people and tools send them, to registers. */
#include <string.h>

#include "base/text.h"
#include "profile/field.h"

uint16_t field_merge(const struct field *field, uint16_t word, uint16_t code)
{
    return (uint16_t)((word & ~(field->mask << field->shift)) | code << field->shift);
}

static bool encode_name(const struct field *field, const char *text, uint16_t *code,
                        struct error *error)
{
    const char *names[FIELD_MAX_LIST + 1] = {0};
    for (size_t i = 0; i < field->value_count; i++)
        names[i] = field->values[i].name;
    int index = text_find(names, text);
    /* Where the names are numbers, 9600.0 is 9600. */
    decimal_t number;
    const char *rest;
    if (index < 0 && !strpbrk(text, "xX") && decimal_parse(text, &number, &rest, error) && !*rest)
        index = text_find(names, decimal_format(number).text);
    if (index < 0)
        return FAIL(error, "must be %s, not \"%.40s\"", text_list(names).text, text);
    *code = field->values[index].code;
    return true;
}

static bool parse_number(const struct field *field, const char *text, decimal_t *number,
                         struct error *error)
{
    const char *unit;
    if (strpbrk(text, "xX"))
        return FAIL(error, "\"%.40s\" is not a decimal number", text);
    if (!decimal_parse(text, number, &unit, error))
        return false;
    if (*unit && !(field->unit && strcasecmp(unit, field->unit) == 0))
        return FAIL(error, "\"%.40s\" is not a plain number%s%s", text, field->unit ? " in " : "",
                    field->unit ? field->unit : "");
    return true;
}

static enum encoding encode_number(const struct field *field, decimal_t number, decimal_t step,
                                   uint16_t *code, struct error *error)
{
    bool is_signed = field->type == TYPE_INT16;
    int64_t counts = (number - field->offset) / step;
    int64_t lowest = is_signed ? INT16_MIN : 0, highest = is_signed ? INT16_MAX : field->mask;
    decimal_t rest = (number - field->offset) % step;
    *code = (uint16_t)counts;

    /* A field whose manual says "0 is off" takes 0 for that. No other number means off. */
    bool reads_as_off = number != 0 && bounds_hold(&field->off, *code * DECIMAL_ONE);
    if (counts < lowest || counts > highest || (rest < 0 && !is_signed) || *code == 0xFFFF ||
        (reads_as_off && rest == 0)) {
        error_format(error, "%s is out of range", field_format(field, number).text);
        return ENCODE_OUT_OF_RANGE;
    }
    if (rest != 0) {
        decimal_t under = number - rest - (rest < 0 ? step : 0);
        error_format(error, "%s cannot be set exactly: the nearest values are %s and %s",
                     field_format(field, number).text, field_format(field, under).text,
                     field_format(field, under + step).text);
        return ENCODE_INVALID;
    }
    return ENCODED;
}

enum encoding field_encode(const struct field *field, const json_t *value,
                           const struct scaling *scaling, uint16_t *code, struct error *error)
{
    if (!json_is_number(value) && !json_is_string(value)) {
        error_format(error, "must be a number or a word, not %s", json_describe(value).text);
        return ENCODE_INVALID;
    }
    AUTO_FREE char *copy =
        xstrdup(json_is_string(value) ? json_string_value(value) : json_describe(value).text);
    const char *text = text_trim(copy);
    if (field->values)
        return encode_name(field, text, code, error) ? ENCODED : ENCODE_INVALID;
    if (field->off.given && strcasecmp(text, "off") == 0) {
        *code = (uint16_t)(field->off.min / DECIMAL_ONE);
        return ENCODED;
    }

    decimal_t number, step = field_step(field, scaling);
    if (!parse_number(field, text, &number, error))
        return ENCODE_INVALID;
    if (step == 0) {
        error_format(error, "the frame size is unknown: set current_factor in the config");
        return ENCODE_INVALID;
    }
    return encode_number(field, number, step, code, error);
}
