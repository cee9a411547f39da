/* Physics as a check on the profile of a device that is only read. A wrong address, word order or
 * scale gives numbers that no mains supply has. An unknown value is NaN. */
#include <math.h>

#include "commission/checkup.h"
#include "commission/identity.h"
#include "history/reading.h"

#define CHECK_THE_PROFILE                                                                          \
    "Compare \"breaker2mqtt read\" with its display. Check the model, or in your own profile the " \
    "address, type, word_order and scale."

#define TOLERANCE 0.25
#define LEAST_VOLTAGE 50.0   /* V */
#define MOST_VOLTAGE 40000.0 /* V */
#define LEAST_POWER 0.05     /* kVA */

static const char *const currents[] = {"current_l1", "current_l2", "current_l3"};
static const char *const voltages[] = {"voltage_l1", "voltage_l2", "voltage_l3"};

struct readings {
    const struct profile *profile;
    const json_t *telemetry;
};

static double measured(const struct readings *readings, const char *key, const char *unit)
{
    const struct field *field = profile_field(readings->profile, key);
    const json_t *value = json_object_get(readings->telemetry, key);
    return json_is_number(value) && text_equal(field->unit, unit) ? json_number_value(value) : NAN;
}

static void check_unknowns(struct checkup *checkup, const struct readings *readings)
{
    struct phrase keys = {""};
    for (size_t i = 0; i < readings->profile->field_count; i++) {
        const struct field *field = &readings->profile->fields[i];
        if (!field->optional && json_is_null(json_object_get(readings->telemetry, field->key)))
            text_append(keys.text, sizeof keys.text, "%s%s", keys.text[0] ? ", " : "", field->key);
    }
    if (!keys.text[0])
        return;
    checkup_say(checkup, GRADE_WARNING, "it gives no value for %s", keys.text);
    checkup_remedy("That is harmless if it does not measure them. " CHECK_THE_PROFILE);
}

static void check_supply(struct checkup *checkup, const struct readings *readings)
{
    double voltage = measured(readings, "voltage_l1", "V");
    double frequency = measured(readings, "frequency", "Hz");
    if (voltage >= LEAST_VOLTAGE && voltage <= MOST_VOLTAGE) {
        checkup_say(checkup, GRADE_OK, "it measures %g V", voltage);
    } else if (!isnan(voltage)) {
        bool may_be_off = voltage >= 0 && voltage < LEAST_VOLTAGE;
        checkup_say(checkup, may_be_off ? GRADE_WARNING : GRADE_FAILED, "%g V is no mains voltage",
                    voltage);
        checkup_remedy("%s" CHECK_THE_PROFILE, may_be_off ? "Is its supply on? " : "");
    }
    if (!isnan(frequency) && !is_mains_frequency(frequency) &&
        (frequency != 0 || voltage >= LEAST_VOLTAGE)) {
        checkup_say(checkup, GRADE_FAILED, "%g Hz is no mains frequency", frequency);
        checkup_remedy(CHECK_THE_PROFILE);
    }
}

static void check_power(struct checkup *checkup, const struct readings *readings)
{
    double power = measured(readings, "active_power", "kW"), product = 0;
    double factor = fabs(measured(readings, "power_factor", NULL));
    for (size_t i = 0; i < COUNT_OF(currents); i++)
        if (i == 0 || profile_field(readings->profile, currents[i]))
            product += measured(readings, voltages[i], "V") *
                       fabs(measured(readings, currents[i], "A")) / 1000;
    if (isnan(product + power))
        return;
    if (fmax(product, fabs(power)) < LEAST_POWER) {
        checkup_say(checkup, GRADE_SKIPPED, "too little load to check the power's scale");
        return;
    }
    bool too_high = fabs(power) > product * (1 + TOLERANCE);
    bool too_low = fabs(power) < product * (isnan(factor) ? 1 : factor) / 2;
    checkup_say(checkup,
                too_high  ? GRADE_FAILED
                : too_low ? GRADE_WARNING
                          : GRADE_OK,
                "the active power of %g kW %s voltage times current, %.3g kVA", power,
                too_high  ? "is above"
                : too_low ? "is far below"
                          : "fits",
                product);
    if (too_high || too_low)
        checkup_remedy("%s" CHECK_THE_PROFILE,
                       too_low ? "A current transformer may be the wrong way round. " : "");
}

static void check_counters(struct checkup *checkup, const struct readings *readings)
{
    if (energy_source_of(readings->profile) != ENERGY_FROM_COUNTERS)
        return;
    static const char *const keys[] = {"import_energy", "export_energy"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (json_number_value(json_object_get(readings->telemetry, keys[i])) != 0)
            return;
    checkup_say(checkup, GRADE_WARNING, "it has counted no energy");
    checkup_remedy("If its display shows some, it keeps that in other registers: see the "
                   "assumptions about this model in the manual, or your profile.");
}

static void check_history(struct checkup *checkup, const struct profile *profile)
{
    if (profile->kind != KIND_METER || energy_source_of(profile) == ENERGY_FROM_COUNTERS)
        return;
    checkup_say(checkup, GRADE_WARNING, "its profile has no import_energy in kWh");
    checkup_remedy("Add that row, so that reports use the meter's own counter.");
}

void checkup_meter(struct checkup *checkup, const struct profile *profile, const json_t *snapshot)
{
    const struct readings readings = {profile, json_object_get(snapshot, "telemetry")};
    check_unknowns(checkup, &readings);
    check_supply(checkup, &readings);
    check_power(checkup, &readings);
    check_counters(checkup, &readings);
    check_history(checkup, profile);
    if (json_is_null(json_object_get(json_object_get(snapshot, "state"), "position"))) {
        checkup_say(checkup, GRADE_FAILED,
                    "it marks its position as not valid, so trips may go unseen");
        checkup_remedy("Check that its auxiliary contacts are fitted and connected.");
    }
}
