/* Physics as a check on our reading of the manuals. An unknown value is NaN, for which every
 * comparison is false. */
#include <math.h>
#include <string.h>

#include "commission/checkup.h"

#define REPORT_IT                                                                                  \
    "Compare with the device's display, and report it with \"breaker2mqtt read --raw\"."

/* Wide enough for a load that moves between two reads, and far from a factor of 2. */
#define TOLERANCE 0.25
#define LEAST_POWER 10.0   /* counts: below it, rounding decides */
#define LEAST_CURRENT 20.0 /* A */
#define LEAST_VOLTAGE 50.0 /* V */

static const char *const currents[] = {"current_l1", "current_l2", "current_l3"};
static const char *const voltages[] = {"voltage_l1", "voltage_l2", "voltage_l3"};

static double number_at(const json_t *snapshot, const char *part, const char *key)
{
    const json_t *value = json_object_get(json_object_get(snapshot, part), key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static double measured(const json_t *snapshot, const char *key)
{
    return number_at(snapshot, "telemetry", key);
}

static bool says(const json_t *snapshot, const char *part, const char *key, const char *text)
{
    return text_equal(json_text_at(json_object_get(snapshot, part), key), text);
}

static bool differ(double a, double b, double slack)
{
    return fabs(a - b) > TOLERANCE * fmax(a, b) + slack;
}

static void check_rating(struct checkup *checkup, const struct scaling *scaling,
                         const json_t *snapshot)
{
    double frame = number_at(snapshot, "info", "frame_current");
    double rated = number_at(snapshot, "info", "rated_current");
    double long_delay = number_at(snapshot, "settings", "long_delay_current");
    if (!scaling->current_factor) {
        checkup_say(checkup, GRADE_FAILED, "it gives no frame size, so currents will be null");
        checkup_remedy("Set current_factor to 1 for a frame of up to 2000 A, otherwise to 2.");
    } else if (rated > frame) {
        checkup_say(checkup, GRADE_FAILED, "the rated current of %g A is above the frame's %g A",
                    rated, frame);
        checkup_remedy(scaling->current_factor == 2
                           ? "If the nameplate says half of that, set \"current_factor: 1\"."
                           : REPORT_IT);
    } else if (scaling->factor_guessed) {
        checkup_say(checkup, GRADE_WARNING, "on a frame of %g A, current_factor %d is a guess",
                    frame, scaling->current_factor);
        checkup_remedy("If the nameplate's rated current is %g A, set \"current_factor: %d\", "
                       "otherwise %d.",
                       rated, scaling->current_factor, 3 - scaling->current_factor);
    } else if (rated <= frame) {
        checkup_say(checkup, GRADE_OK, "the rated current of %g A fits the frame of %g A", rated,
                    frame);
    }
    if (long_delay > rated) {
        checkup_say(checkup, GRADE_WARNING, "long_delay_current of %g A is above the rated %g A",
                    long_delay, rated);
        checkup_remedy(REPORT_IT);
    }
}

static void check_power(struct checkup *checkup, double step, const json_t *snapshot)
{
    static const char *const powers[] = {"apparent_power_l1", "apparent_power_l2",
                                         "apparent_power_l3"};
    double product = 0, phases = 0, total = measured(snapshot, "apparent_power");
    for (size_t i = 0; i < COUNT_OF(powers); i++) {
        product += measured(snapshot, voltages[i]) * measured(snapshot, currents[i]) / 1000;
        phases += measured(snapshot, powers[i]);
    }
    if (isnan(product + total) || fmax(product, total) < LEAST_POWER * step) {
        checkup_say(checkup, GRADE_SKIPPED, "too little load to check the power's scale");
        return;
    }
    double given = differ(phases, product, 2 * step) ? phases : total;
    bool wrong = differ(given, product, 2 * step);
    checkup_say(checkup, wrong ? GRADE_FAILED : GRADE_OK,
                "the apparent power of %g kVA %s voltage times current, %.0f kVA", given,
                wrong ? "does not match" : "matches", product);
    if (wrong)
        checkup_remedy("Unless the load has just changed, powers have another scale than the "
                       "profile's. " REPORT_IT);

    double ratio = fabs(measured(snapshot, "active_power")) / total;
    double factor = fabs(measured(snapshot, "power_factor"));
    if (!wrong && !isnan(ratio) && !(fabs(ratio - factor) < TOLERANCE)) {
        checkup_say(checkup, GRADE_WARNING,
                    "the power factor does not match active over apparent power, %.2f", ratio);
        checkup_remedy(REPORT_IT);
    }
}

static void check_voltage(struct checkup *checkup, const json_t *snapshot)
{
    double phase = 0, line = measured(snapshot, "voltage_line_average");
    for (size_t i = 0; i < COUNT_OF(voltages); i++)
        phase += measured(snapshot, voltages[i]) / 3;
    if (phase > LEAST_VOLTAGE && differ(line, sqrt(3) * phase, 0)) {
        checkup_say(checkup, GRADE_WARNING,
                    "%.0f V between phases does not match %.0f V to neutral", line, phase);
        checkup_remedy("Check the controller's voltage inputs, the neutral above all.");
    }
}

static void check_position(struct checkup *checkup, const json_t *snapshot)
{
    double highest = 0;
    for (size_t i = 0; i < COUNT_OF(currents); i++)
        highest = fmax(highest, measured(snapshot, currents[i]));
    if (highest < LEAST_CURRENT)
        return;
    if (says(snapshot, "state", "position", "closed")) {
        checkup_say(checkup, GRADE_OK, "it reads as closed, and current flows");
    } else if (says(snapshot, "state", "position", "open")) {
        checkup_say(checkup, GRADE_FAILED, "it reads as open, yet %g A flow", highest);
        checkup_remedy("Unless it has just opened, do not trust its position, and allow no "
                       "switching. " REPORT_IT);
    }
}

static void check_log(struct checkup *checkup, const json_t *trips)
{
    if (json_is_null(trips)) {
        checkup_say(checkup, GRADE_FAILED, "its trip log cannot be read, so trips would go unseen");
        checkup_remedy(REPORT_IT);
    }
    for (size_t i = 1; i < json_array_size(trips); i++) {
        const char *newer = json_text_at(json_array_get(trips, i - 1), "breaker_time");
        const char *older = json_text_at(json_array_get(trips, i), "breaker_time");
        if (newer && older && strcmp(newer, older) < 0) {
            checkup_say(checkup, GRADE_WARNING, "trip record %zu is dated before record %zu", i,
                        i + 1);
            checkup_remedy("That is harmless if its clock was set back. Otherwise record 1 may "
                           "not be the newest. " REPORT_IT);
            return;
        }
    }
}

static void check_regulator(struct checkup *checkup, const struct device_config *device,
                            const json_t *snapshot)
{
    double voltage = measured(snapshot, "dc_voltage");
    double range = number_at(snapshot, "settings", "voltage_range");
    if (voltage > range * (1 + TOLERANCE)) {
        checkup_say(checkup, GRADE_WARNING, "%g V is above its voltage_range of %g V", voltage,
                    range);
        checkup_remedy(REPORT_IT);
    }
    if (says(snapshot, "info", "communication_test", "on")) {
        checkup_say(checkup, GRADE_WARNING,
                    "its communication test is on: a minute without polling cuts its output");
        checkup_remedy("Start the service again at once, or switch the test off in its menu.");
    }
    if (device->allow & PERMITS(PERMIT_RUN) &&
        says(snapshot, "settings", "control_source", "local")) {
        checkup_say(checkup, GRADE_WARNING, "run is allowed, but it is under local control");
        checkup_remedy("Set its control_source to communication.");
    }
}

void checkup_values(struct checkup *checkup, const struct device_config *device,
                    const struct scaling *scaling, const json_t *snapshot)
{
    if (device->profile->kind == KIND_REGULATOR) {
        check_regulator(checkup, device, snapshot);
        return;
    }
    if (device->profile->read_only) {
        checkup_meter(checkup, device->profile, snapshot);
        if (profile_has_position(device->profile))
            check_position(checkup, snapshot);
        return;
    }
    check_rating(checkup, scaling, snapshot);
    if (scaling->current_factor)
        check_power(checkup, scaling->current_factor, snapshot);
    check_voltage(checkup, snapshot);
    check_position(checkup, snapshot);
    check_log(checkup, json_object_get(snapshot, "trips"));
}
