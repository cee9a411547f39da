#include "devices/breaker/countdown.h"

#include <math.h>
#include <stdlib.h>

#include "base/text.h"

/* The journal is written when the heat has moved this far. */
#define SAVING_STEP 0.05
/* A trip that comes later than this after the last countdown was not predicted by it. */
#define PREDICTION_LIFE MINUTE
#define LONGEST_ABSENCE (24 * HOUR)

void countdown_init(struct countdown *countdown)
{
    *countdown = (struct countdown){.settings_at = LONG_AGO, .prediction.stands_until = LONG_AGO};
    heat_init(&countdown->heat);
}

void countdown_save(const struct countdown *countdown, json_t *memory)
{
    const struct heat *heat = &countdown->heat;
    if (heat->level > 0)
        json_object_set_new(memory, "heat",
                            json_pack("{sf sf so}", "level", heat->level, "rate", heat->rate,
                                      "time",
                                      json_timestamp(clock_wall() - (clock_now() - heat->at))));
}

void countdown_restore(struct countdown *countdown, const json_t *memory, usec_t now)
{
    double level, rate;
    const char *time;
    usec_t wall;
    if (json_unpack(json_object_get(memory, "heat"), "{sF sF ss}", "level", &level, "rate", &rate,
                    "time", &time) < 0 ||
        !clock_parse(time, &wall))
        return;
    usec_t absence = clock_wall() - wall;
    countdown->saved_level = CLAMP(level, 0, 1);
    heat_resume(&countdown->heat, countdown->saved_level, fmax(rate, 0),
                now - CLAMP(absence, 0, LONGEST_ABSENCE));
}

/* A change at the panel is seen only at the next read, and may be as old as the one before. */
static void follow_settings(struct countdown *countdown, const struct unit *unit)
{
    usec_t read_at = unit_last_pass(unit, GROUP_SETTINGS)->started;
    if (read_at > countdown->settings_at && countdown->settings_at != LONG_AGO) {
        struct curve curve = curve_of(unit_image(unit), unit_scaling(unit));
        heat_take_change(&countdown->heat, &curve.stages[STAGE_LONG_DELAY], countdown->settings_at);
    }
    countdown->settings_at = read_at;
}

void countdown_tick(struct countdown *countdown, const struct unit *unit, struct reporter *reporter)
{
    struct heat *heat = &countdown->heat;
    usec_t asked_at = unit_status_asked_at(unit);
    if (unit_status(unit)->position == POSITION_OFF && unit_has_status(unit, asked_at))
        heat_take_rest(heat, asked_at);
    follow_settings(countdown, unit);
    if (fabs(heat->level - countdown->saved_level) >= SAVING_STEP ||
        (heat->level == 0 && countdown->saved_level > 0)) {
        countdown->saved_level = heat->level;
        reporter_save(reporter);
    }
}

static bool has_settings(const struct unit *unit)
{
    return unit_last_pass(unit, GROUP_SETTINGS)->started != LONG_AGO;
}

/* The setting's values are "instant", or minutes such as "10min". */
static void follow_cooling(struct heat *heat, const struct sample *sample)
{
    const struct field *field = profile_field(sample->image.profile, "long_delay_cooling");
    json_auto_t *value = field ? field_decode(field, &sample->image, &sample->scaling) : NULL;
    const char *name = json_string_value(value);
    char *rest = NULL;
    long minutes = name ? strtol(name, &rest, 10) : 0;
    if (text_equal(name, "instant") || text_equal(rest, "min"))
        heat->cooling_time = CLAMP(minutes, 0, LONGEST_ABSENCE / MINUTE) * MINUTE;
}

double telemetry_number(const struct sample *sample, const char *key)
{
    const struct field *field = profile_field(sample->image.profile, key);
    return field ? sample_number(sample, field) : NAN;
}

/* As the phase current that would heat the stage as much. 0 or NAN if it does not count. */
static double neutral_of(const struct sample *sample)
{
    double share = sample->image.profile->curves[STAGE_LONG_DELAY].neutral;
    return share > 0 ? telemetry_number(sample, "current_neutral") / share : 0;
}

void countdown_fill_telemetry(struct countdown *countdown, const struct unit *unit, double current,
                              struct sample *telemetry)
{
    struct heat *heat = &countdown->heat;
    struct curve curve = curve_of(&telemetry->image, &telemetry->scaling);
    struct stage_curve *stage = &curve.stages[STAGE_LONG_DELAY];
    usec_t time = unit_last_pass(unit, GROUP_MEASUREMENTS)->started;
    if (has_settings(unit))
        follow_cooling(heat, telemetry);
    else if (stage->state == STAGE_KNOWN)
        stage->state = STAGE_UNKNOWN;
    /* The image has new settings before their pass has ended. */
    if (countdown->settings_at != LONG_AGO)
        heat_take_change(heat, stage, countdown->settings_at);
    if (!isnan(current))
        current = fmax(current, neutral_of(telemetry));

    telemetry->time_to_trip = floor(10 * heat_take(heat, stage, current, time)) / 10;
    telemetry->start_unseen = heat->is_unsure;
    if (!isnan(telemetry->time_to_trip)) {
        countdown->prediction.stands_until = time + PREDICTION_LIFE;
        countdown->prediction.due = telemetry->wall + (heat->full_at - time);
        countdown->prediction.began = telemetry->wall + (heat->began - time);
    } else if (current > 0 && unit_status(unit)->position == POSITION_ON) {
        countdown->prediction.stands_until = LONG_AGO;
    }
}

void countdown_fill_info(struct countdown *countdown, const struct unit *unit, struct sample *info)
{
    if (has_settings(unit))
        countdown->why_none =
            curve_of(&info->image, &info->scaling).stages[STAGE_LONG_DELAY].why_not;
    info->no_time_to_trip = countdown->why_none;
}

void countdown_fill_trip(struct countdown *countdown, const struct unit *unit, struct event *trip)
{
    const struct cause *cause =
        profile_cause(unit_config(unit)->profile, trip->trip.record.header[RECORD_HEADER - 1]);
    bool predicted = clock_now() < countdown->prediction.stands_until;
    countdown->prediction.stands_until = LONG_AGO;
    if (!cause || !text_equal(cause->name, stage_names[STAGE_LONG_DELAY]))
        return;
    trip->trip.predicted = predicted && !trip->trip.recovered;
    trip->trip.predicted_wall = countdown->prediction.due;
    trip->trip.predicted_duration = countdown->prediction.due - countdown->prediction.began;
    /* One that was found late may be long past, and the breaker in a new overload. */
    if (!trip->trip.recovered || unit_readiness(unit) != UNIT_READY ||
        unit_status(unit)->position == POSITION_OFF)
        heat_take_trip(&countdown->heat, clock_now());
}
