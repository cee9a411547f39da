#include "devices/dropouts.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

/* Less than this, in a measurement's own unit or in steps of its register, may come and go. */
#define SMALL_VALUE (DECIMAL_ONE / 2)

enum {
    SMALL_STEPS = 3,
    ALL_PHASES = 7 /* a bit for each of L1, L2 and L3 */
};

enum quantity {
    QUANTITY_CURRENT,
    QUANTITY_POWER, /* active or apparent */
    QUANTITY_VOLTAGE,
    QUANTITY_FREQUENCY,
    QUANTITY_POWER_FACTOR,
    QUANTITY_OTHER
};

struct measurement {
    const struct field *field;
    size_t slot;
    enum quantity quantity;
    unsigned phases;
    bool is_expected;     /* to be other than blank, unless the rest explains that */
    bool is_contradicted; /* it is blank, and the rest does not */
    struct doubt doubt;
};

struct dropouts {
    const struct driver *driver;
    size_t count;
    struct measurement measurements[];
};

/* What the measurements say together. */
struct circuit {
    unsigned loaded;     /* phases with current or power */
    unsigned live, dead; /* phases whose own voltage is there, or is 0 */
    bool has_voltage;
};

static enum quantity quantity_of(const struct field *field)
{
    if (!field->unit)
        return strstr(field->key, "power_factor") ? QUANTITY_POWER_FACTOR : QUANTITY_OTHER;
    if (text_find((const char *const[]){"W", "kW", "VA", "kVA", NULL}, field->unit) >= 0)
        return QUANTITY_POWER;
    return text_equal(field->unit, "A")    ? QUANTITY_CURRENT
           : text_equal(field->unit, "V")  ? QUANTITY_VOLTAGE
           : text_equal(field->unit, "Hz") ? QUANTITY_FREQUENCY
                                           : QUANTITY_OTHER;
}

static unsigned phases_of(const struct field *field)
{
    unsigned phases = (strstr(field->key, "_l1") ? 1U : 0) | (strstr(field->key, "_l2") ? 2U : 0) |
                      (strstr(field->key, "_l3") ? 4U : 0);
    return phases ? phases : ALL_PHASES;
}

static bool is_of_one_phase(const struct measurement *measurement)
{
    return (measurement->phases & (measurement->phases - 1)) == 0;
}

/* Neutral and earth current, unbalance and reactive power may well be 0 under load. */
static bool comes_with_load(const struct measurement *measurement)
{
    return measurement->quantity == QUANTITY_CURRENT ? is_of_one_phase(measurement)
                                                     : measurement->quantity != QUANTITY_OTHER;
}

struct dropouts *dropouts_create(const struct profile *profile, const struct driver *driver)
{
    struct dropouts *dropouts =
        xcalloc(1, sizeof *dropouts + profile->field_count * sizeof(struct measurement));
    dropouts->driver = driver;
    for (size_t i = 0; i < profile->field_count; i++) {
        const struct field *field = &profile->fields[i];
        enum quantity quantity = quantity_of(field);
        if (field->section != SECTION_MEASUREMENTS || field_is_counter(field) ||
            (!field->unit && quantity == QUANTITY_OTHER))
            continue;
        struct measurement *measurement = &dropouts->measurements[dropouts->count++];
        *measurement = (struct measurement){.field = field,
                                            .slot = (size_t)profile_slot(profile, field->address),
                                            .quantity = quantity,
                                            .phases = phases_of(field),
                                            .doubt.since = NEVER};
        measurement->is_expected = comes_with_load(measurement);
    }
    return xreallocarray(dropouts, 1,
                         sizeof *dropouts + dropouts->count * sizeof(struct measurement));
}

void dropouts_destroy(struct dropouts *dropouts)
{
    free(dropouts);
}

enum level {
    LEVEL_UNKNOWN,
    LEVEL_ZERO,
    LEVEL_ALL_ONES, /* and yet a number, such as -1 */
    LEVEL_SMALL,
    LEVEL_LARGE
};

static enum level level_of(const struct measurement *measurement, const struct sample *sample)
{
    uint16_t word = sample->image.cells[measurement->slot].value;
    decimal_t value;
    if (!field_number(measurement->field, &sample->image, &sample->scaling, &value))
        return LEVEL_UNKNOWN;
    if (image_is_blank(&sample->image, measurement->slot))
        return word == 0 ? LEVEL_ZERO : LEVEL_ALL_ONES;
    bool few_steps = field_width(measurement->field) == 1 && abs((int16_t)word) <= SMALL_STEPS;
    return few_steps || llabs(value) < SMALL_VALUE ? LEVEL_SMALL : LEVEL_LARGE;
}

static struct circuit survey(const struct dropouts *dropouts, const struct sample *sample)
{
    struct circuit circuit = {0};
    bool has_load = false;
    for (size_t i = 0; i < dropouts->count; i++) {
        const struct measurement *measurement = &dropouts->measurements[i];
        enum level level = level_of(measurement, sample);
        unsigned phase = is_of_one_phase(measurement) ? measurement->phases : 0;
        if (measurement->quantity == QUANTITY_VOLTAGE) {
            circuit.has_voltage |= level == LEVEL_LARGE;
            circuit.live |= level == LEVEL_LARGE ? phase : 0;
            circuit.dead |= level == LEVEL_ZERO ? phase : 0;
        } else if (measurement->quantity <= QUANTITY_POWER && level == LEVEL_LARGE) {
            circuit.loaded |= phase;
            has_load = true;
        }
    }
    if (has_load && !circuit.loaded)
        circuit.loaded = ALL_PHASES;
    return circuit;
}

/* A load that is switched off, a lost phase and a blackout are true zeros. */
static bool explains_zero(const struct circuit *circuit, const struct measurement *measurement)
{
    bool unloaded = !(measurement->phases & circuit->loaded);
    if (measurement->quantity != QUANTITY_VOLTAGE && measurement->quantity != QUANTITY_FREQUENCY)
        return unloaded;
    unsigned lost = circuit->live ? circuit->dead & ~circuit->loaded : 0;
    return circuit->has_voltage ? (measurement->phases & lost) != 0 : unloaded;
}

/* Returns whether it is doubted. */
static bool follow(struct measurement *measurement, enum level level, const struct unit *unit,
                   usec_t now)
{
    struct doubt *doubt = &measurement->doubt;
    usec_t read_at = unit_last_pass(unit, GROUP_MEASUREMENTS)->started;
    if (!measurement->is_contradicted || doubt->since < unit_ready_since(unit))
        doubt->since = NEVER;
    if (measurement->is_contradicted && measurement->is_expected) {
        doubt_take(doubt, doubt->since < read_at - BLANK_TIME - LOST_SIGHT, now);
        measurement->is_expected = read_at < doubt->since + BLANK_TIME;
        return measurement->is_expected;
    }
    if (!measurement->is_contradicted && level != LEVEL_UNKNOWN)
        measurement->is_expected =
            level == LEVEL_LARGE || (level == LEVEL_ZERO && comes_with_load(measurement));
    return false;
}

void dropouts_take(struct dropouts *dropouts, const struct unit *unit, struct sample *telemetry,
                   usec_t now)
{
    struct circuit circuit = survey(dropouts, telemetry);
    bool in_doubt = false;
    for (size_t i = 0; i < dropouts->count; i++) {
        struct measurement *measurement = &dropouts->measurements[i];
        enum level level = level_of(measurement, telemetry);
        measurement->is_contradicted =
            level == LEVEL_ALL_ONES ||
            (level == LEVEL_ZERO && !explains_zero(&circuit, measurement) &&
             !dropouts->driver->explains_zero(&telemetry->image, measurement->field));
        in_doubt |= follow(measurement, level, unit, now);
    }
    /* One that could be 0 by itself may then be part of the same dropout. */
    for (size_t i = 0; in_doubt && i < dropouts->count; i++)
        if (dropouts->measurements[i].is_contradicted)
            telemetry->image.cells[dropouts->measurements[i].slot].known = false;
}

void dropouts_tick(const struct dropouts *dropouts, struct unit *unit, usec_t now)
{
    usec_t since = NEVER;
    for (size_t i = 0; i < dropouts->count; i++)
        if (dropouts->measurements[i].is_expected)
            since = MIN(since, dropouts->measurements[i].doubt.since);
    if (since != NEVER)
        unit_require_read(unit, GROUP_MEASUREMENTS, since + BLANK_TIME, WORK_WATCH, now);
}
