/* Small additions to Jansson. */
#pragma once

#include <jansson.h>

#include "base/clock.h"
#include "base/decimal.h"

/* Compact, with numbers at their own resolution: 230.1, not 230.10000000000002. */
char *json_to_text(const json_t *json);

/* The value of trusted `text`, or JSON null if there is no text. */
json_t *json_from_text(const char *text);

/* An integer if the value is whole. */
json_t *json_decimal(decimal_t value);

json_t *json_rounded(double value, int places);
json_t *json_timestamp(usec_t wall);

/* The string at `key`, or NULL. */
const char *json_text_at(const json_t *object, const char *key);

/* For people: a string without quotes, anything else as JSON. */
struct decimal_text json_describe(const json_t *scalar);
