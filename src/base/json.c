#include "base/json.h"

#include <math.h>
#include <stdio.h>

#include "base/text.h"

char *json_to_text(const json_t *json)
{
    char *text = json_dumps(json, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    return text ? text : xstrdup("null");
}

json_t *json_from_text(const char *text)
{
    json_t *json = text ? json_loads(text, JSON_DECODE_ANY, NULL) : NULL;
    return json ? json : json_null();
}

json_t *json_decimal(decimal_t value)
{
    if (value % DECIMAL_ONE == 0)
        return json_integer(value / DECIMAL_ONE);
    return json_real(decimal_to_double(value));
}

json_t *json_rounded(double value, int places)
{
    double scale = pow(10, places);
    return isfinite(value) ? json_real(round(value * scale) / scale) : json_null();
}

json_t *json_timestamp(usec_t wall)
{
    return json_string(clock_format(wall).text);
}

const char *json_text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

struct decimal_text json_describe(const json_t *scalar)
{
    struct decimal_text out;
    if (json_is_number(scalar)) {
        snprintf(out.text, sizeof out.text, "%.15g", json_number_value(scalar));
    } else {
        AUTO_FREE char *dumped = json_to_text(scalar);
        snprintf(out.text, sizeof out.text, "%s",
                 json_is_string(scalar) ? json_string_value(scalar) : dumped);
        text_make_printable(out.text);
    }
    return out;
}
