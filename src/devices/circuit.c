#include "devices/circuit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

/* A value is small below this in its own unit, or with this many steps of its register. */
#define SMALL_VALUE 0.1
#define SMALL_STEPS 3
/* A part of a whole is small below this share of it. */
#define SMALL_SHARE 0.1
/* Two sound phases have 1.73 times the phase voltage between them. */
#define SOUND_LINE_VOLTAGE 1.5
#define UNITY_POWER_FACTOR 0.995

enum {
    ALL_PHASES = 7
};

static bool has_unit(const struct field *field, const char *unit)
{
    return field->unit && text_equal(field->unit + (field->unit[0] == 'k'), unit);
}

static enum quantity quantity_of(const struct field *field)
{
    if (has_unit(field, "A"))
        return strstr(field->key, "neutral") || strstr(field->key, "earth")
                   ? QUANTITY_RESIDUAL_CURRENT
                   : QUANTITY_CURRENT;
    return has_unit(field, "W") || has_unit(field, "VA") ? QUANTITY_POWER
           : has_unit(field, "var")                      ? QUANTITY_REACTIVE_POWER
           : has_unit(field, "V")                        ? QUANTITY_VOLTAGE
           : has_unit(field, "Hz")                       ? QUANTITY_FREQUENCY
           : strstr(field->key, "power_factor")          ? QUANTITY_POWER_FACTOR
           : text_equal(field->key, "current_unbalance") ? QUANTITY_UNBALANCE
                                                         : QUANTITY_OTHER;
}

bool measurement_of(const struct profile *profile, const struct field *field,
                    struct measurement *measurement)
{
    unsigned phases = (strstr(field->key, "_l1") ? 1U : 0) | (strstr(field->key, "_l2") ? 2U : 0) |
                      (strstr(field->key, "_l3") ? 4U : 0);
    *measurement = (struct measurement){.field = field,
                                        .slot = (size_t)profile_slot(profile, field->address),
                                        .quantity = quantity_of(field),
                                        .phases = phases ? phases : ALL_PHASES};
    return field->section == SECTION_MEASUREMENTS && !field_is_counter(field) &&
           field->type != TYPE_MINUTES_HOURS &&
           (field->unit || measurement->quantity != QUANTITY_OTHER);
}

/* By itself, whatever the other measurements are. */
static enum level level_of(const struct measurement *measurement, const struct sample *sample,
                           double *size)
{
    uint16_t word = sample->image.cells[measurement->slot].value;
    decimal_t value = 0;
    bool known = field_number(measurement->field, &sample->image, &sample->scaling, &value);
    *size = fabs(decimal_to_double(value));
    if (!known)
        return LEVEL_UNKNOWN;
    if (image_is_blank(&sample->image, measurement->slot))
        return word == 0 ? LEVEL_ZERO : LEVEL_ALL_ONES;
    bool few_steps = field_width(measurement->field) == 1 && abs((int16_t)word) <= SMALL_STEPS;
    return few_steps || *size < SMALL_VALUE ? LEVEL_SMALL : LEVEL_LARGE;
}

static unsigned sole_phase(const struct measurement *measurement)
{
    return measurement->phases & (measurement->phases - 1) ? 0 : measurement->phases;
}

static void survey_load(struct circuit *circuit, const struct measurement *measurements,
                        size_t count, const struct sample *sample)
{
    double size, lowest_current = INFINITY, power_unaccounted = 0, total_power = 0;
    bool has_load = false;
    for (const struct measurement *one = measurements; one < measurements + count; one++) {
        enum level level = level_of(one, sample, &size);
        circuit->highest[one->quantity] = fmax(circuit->highest[one->quantity], size);
        if (one->quantity > QUANTITY_REACTIVE_POWER || level == LEVEL_UNKNOWN)
            continue;
        circuit->loaded |= level == LEVEL_LARGE ? sole_phase(one) : 0;
        has_load = has_load || level == LEVEL_LARGE;
        if (one->quantity == QUANTITY_CURRENT && sole_phase(one))
            lowest_current = fmin(lowest_current, size);
        if (one->quantity == QUANTITY_POWER && strstr(one->field->key, "active_power")) {
            total_power = sole_phase(one) || level != LEVEL_LARGE ? total_power : size;
            power_unaccounted += sole_phase(one) ? -size : size;
        }
    }
    /* A load that no phase accounts for may be on any. */
    if ((has_load && !circuit->loaded) ||
        (total_power > 0 && power_unaccounted > 2 * SMALL_SHARE * total_power))
        circuit->loaded = ALL_PHASES;
    circuit->is_unbalanced =
        lowest_current < (1 - SMALL_SHARE) * circuit->highest[QUANTITY_CURRENT];
}

static void survey_supply(struct circuit *circuit, const struct measurement *measurements,
                          size_t count, const struct sample *sample)
{
    double size, phase_voltage = 0;
    for (const struct measurement *one = measurements; one < measurements + count; one++) {
        if (one->quantity != QUANTITY_VOLTAGE && one->quantity != QUANTITY_FREQUENCY)
            continue;
        enum level level = level_of(one, sample, &size);
        circuit->is_live = circuit->is_live || level == LEVEL_LARGE;
        if (one->quantity == QUANTITY_VOLTAGE && sole_phase(one)) {
            circuit->lost |= level == LEVEL_ZERO ? one->phases : 0;
            phase_voltage = fmax(phase_voltage, size);
        }
    }
    circuit->lost &= phase_voltage > 0 ? ~circuit->loaded : 0;
    for (const struct measurement *one = measurements; circuit->lost && one < measurements + count;
         one++)
        if (one->quantity == QUANTITY_VOLTAGE && one->phases != ALL_PHASES &&
            level_of(one, sample, &size) == LEVEL_LARGE &&
            size > SOUND_LINE_VOLTAGE * phase_voltage)
            circuit->lost &= ~one->phases;
}

struct circuit circuit_of(const struct measurement *measurements, size_t count,
                          const struct sample *sample)
{
    struct circuit circuit = {0};
    survey_load(&circuit, measurements, count, sample);
    survey_supply(&circuit, measurements, count, sample);
    return circuit;
}

enum level circuit_level(const struct circuit *circuit, const struct measurement *measurement,
                         const struct sample *sample)
{
    double size;
    enum level level = level_of(measurement, sample, &size);
    double whole =
        measurement->quantity == QUANTITY_RESIDUAL_CURRENT ? circuit->highest[QUANTITY_CURRENT]
        : measurement->quantity == QUANTITY_REACTIVE_POWER ? circuit->highest[QUANTITY_POWER]
                                                           : 0;
    return level == LEVEL_LARGE && size < SMALL_SHARE * whole ? LEVEL_SMALL : level;
}

bool circuit_explains_zero(const struct circuit *circuit, const struct measurement *measurement)
{
    bool unloaded = !(measurement->phases & circuit->loaded);
    switch (measurement->quantity) {
    case QUANTITY_VOLTAGE:
    case QUANTITY_FREQUENCY:
        return circuit->is_live ? (measurement->phases & circuit->lost) != 0 : unloaded;
    case QUANTITY_UNBALANCE:
        return unloaded || !circuit->is_unbalanced;
    case QUANTITY_OTHER:
        return false;
    default:
        return unloaded;
    }
}

bool circuit_suggests_zero(const struct circuit *circuit, const struct measurement *measurement)
{
    if (measurement->quantity == QUANTITY_REACTIVE_POWER)
        return circuit->highest[QUANTITY_POWER_FACTOR] >= UNITY_POWER_FACTOR;
    return measurement->quantity == QUANTITY_RESIDUAL_CURRENT && !circuit->is_unbalanced;
}
