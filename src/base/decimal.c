#include "base/decimal.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A double holds every decimal of 15 digits: nine before the point and six after it. */
#define LARGEST_PARSED 999999999.0
#define SATURATED (INT64_MAX / 2)

bool decimal_parse(const char *text, decimal_t *value, const char **rest, struct error *error)
{
    const char *digits = text + (*text == '-' || *text == '+');
    if (!isdigit((unsigned char)digits[*digits == '.']))
        return FAIL(error, "\"%.40s\" is not a number", text);

    char *end;
    double number = strtod(text, &end);
    if (*end == ',')
        return FAIL(error,
                    "\"%.40s\" is ambiguous: a comma may separate thousands or decimals. "
                    "Write it as 1200 or 1.2",
                    text);
    if (fabs(number) > LARGEST_PARSED)
        return FAIL(error, "%.40s is too large", text);

    /* The tolerance forgives a sender's binary arithmetic, as in 0.30000000000000004. */
    double millionths = number * (double)DECIMAL_ONE;
    *value = llround(millionths);
    if (fabs(millionths - (double)*value) > fabs(millionths) * 1e-14)
        return FAIL(error, "%.40s has more than six decimal places", text);
    *rest = end + strspn(end, " ");
    return true;
}

decimal_t decimal_multiply(decimal_t a, decimal_t b)
{
    if (fabs(decimal_to_double(a) * (double)b) >= (double)SATURATED / 2)
        return (a < 0) == (b < 0) ? SATURATED : -SATURATED;
    decimal_t whole = a / DECIMAL_ONE, part = a % DECIMAL_ONE;
    return whole * b + part * (b / DECIMAL_ONE) + part * (b % DECIMAL_ONE) / DECIMAL_ONE;
}

struct decimal_text decimal_format(decimal_t value)
{
    struct decimal_text out;
    int length =
        snprintf(out.text, sizeof out.text, "%s%" PRId64 ".%06" PRId64, value < 0 ? "-" : "",
                 imaxabs(value / DECIMAL_ONE), imaxabs(value % DECIMAL_ONE));
    while (out.text[length - 1] == '0')
        length--;
    out.text[length - (out.text[length - 1] == '.')] = '\0';
    return out;
}
