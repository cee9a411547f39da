/* One named value in a device's registers, and its conversion from and to engineering units. */
#pragma once

#include "base/json.h"

struct image;

enum section {
    SECTION_STATUS,
    SECTION_MEASUREMENTS,
    SECTION_NAMEPLATE,
    SECTION_COMMS,
    SECTION_SETTINGS,
    SECTION_COUNT,
};

enum field_type {
    TYPE_UINT16,
    TYPE_INT16,
    TYPE_UINT32,
    TYPE_INT32,
    TYPE_UINT64,
    TYPE_INT64,
    TYPE_FLOAT32,
    TYPE_FLOAT64,
    TYPE_BCD48,         /* twelve digits, low word first */
    TYPE_MINUTES_HOURS, /* two registers, as seconds */
};

enum word_order {
    ORDER_HIGH_FIRST,
    ORDER_LOW_FIRST,
    ORDER_THAT_FITS, /* of an int64: the one in which its value fits 32 bits */
};

enum scaled_by {
    BY_NOTHING,
    BY_CURRENT_FACTOR,
    BY_CURRENT_SCALE,
    BY_VOLTAGE_SCALE
};

/* What turns one device's counts into units, beyond the profile's own scale. */
struct scaling {
    int current_factor; /* 0 while unknown */
    bool factor_guessed;
    decimal_t current_scale, voltage_scale;
};

struct bounds {
    bool given;
    decimal_t min, max;
};

struct named_value {
    uint16_t code;
    const char *name; /* one that is all digits is published as a number */
};

enum {
    FIELD_MAX_LIST = 16,
    FIELD_MAX_ABOVE = 2,
    FIELD_MAX_RATIOS = 2,
};

struct field {
    const char *key;
    const char *unit; /* NULL for none */
    enum section section;
    enum field_type type;
    enum word_order word_order;
    uint16_t address;
    bool input;           /* read with function 04 */
    bool optional;        /* a healthy device may lack it */
    uint16_t shift, mask; /* the value is (register >> shift) & mask */
    decimal_t scale, offset;
    enum scaled_by scaled_by;
    const struct field *ratios[FIELD_MAX_RATIOS]; /* nameplate values that it is multiplied by */
    bool counter;
    struct named_value *values;
    size_t value_count;
    struct bounds off;   /* register values that mean "off"; the lowest is the one written */
    struct bounds valid; /* outside it a reading cannot be true */
    uint64_t unknown[2]; /* bits that mean "no reading" */
    size_t unknown_count;

    bool writable;
    bool protection;              /* switching it off, or to alarm, takes protection_off */
    bool higher_is_stricter;      /* most thresholds and delays protect more when lower */
    struct bounds range;          /* for writes; in multiples of `range_of` if that is set */
    const struct field *range_of; /* rated_current, or another setting */
    decimal_t at_most;            /* a cap on the range, in the unit; 0 for none */
    decimal_t large_frame;        /* above this frame size, large_range replaces range */
    struct bounds large_range;
    decimal_t *choices;
    size_t choice_count;
    const struct field *below[FIELD_MAX_ABOVE]; /* must stay under these */
    const struct field *not_above;
    const struct field *only_when; /* writable only while this field has only_when_value */
    const char *only_when_value;

    bool everyday; /* enabled by default in Home Assistant */
    bool trend;    /* kept in the recent history, and stored with a trip */
};

extern const char *const section_names[];

/* How many registers it takes. */
unsigned field_width(const struct field *field);

/* An energy counter, which only a reset makes fall. */
bool field_is_counter(const struct field *field);

bool field_is_float(const struct field *field);

/* Whether it is one binary number in several registers. */
bool field_has_word_order(const struct field *field);

/* The value of one count before any ratio, or 0 while the factor is unknown. */
decimal_t field_step(const struct field *field, const struct scaling *scaling);

/* The field's bits, as read. False if its register is not known. */
bool field_code(const struct field *field, const struct image *image, uint16_t *code);

bool field_is_off(const struct field *field, const struct image *image);

/* False if the value is unknown, off or not a number. */
bool field_number(const struct field *field, const struct image *image,
                  const struct scaling *scaling, decimal_t *number);

/* The product of its ratios: 1 if it has none, and NAN if one is unknown. */
double field_ratio(const struct field *field, const struct image *image);

/* A number, a string, or null if the value is unknown or cannot be true. */
json_t *field_decode(const struct field *field, const struct image *image,
                     const struct scaling *scaling);

enum encoding {
    ENCODED,
    ENCODE_INVALID,
    ENCODE_OUT_OF_RANGE
};

/* The code that decodes to exactly `value`: a number, or a string with a number, a name or "off".
 * No number yields 0xFFFF. The field's range is not checked here; see limits.h. */
enum encoding field_encode(const struct field *field, const json_t *value,
                           const struct scaling *scaling, uint16_t *code, struct error *error);

/* `word` with the field's bits replaced by `code`. */
uint16_t field_merge(const struct field *field, uint16_t word, uint16_t code);

/* "1200 A" */
struct decimal_text field_format(const struct field *field, decimal_t number);

static inline bool bounds_hold(const struct bounds *bounds, decimal_t value)
{
    return bounds->given && value >= bounds->min && value <= bounds->max;
}
