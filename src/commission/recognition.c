#include "commission/recognition.h"

#include <math.h>

#include "profile/signals.h"

/* At the device's own terminals. */
#define LOWEST_VOLTAGE 50.0
#define HIGHEST_VOLTAGE 760.0
#define HIGHEST_CURRENT 10000.0

struct fit {
    const struct profile *profile;
    unsigned score; /* how many values make sense; 0 if it is not this model */
    double voltage, frequency;
};

static bool fetch(struct station *station, struct image *image, struct block block)
{
    struct reply reply;
    if (!station_ask_as(station, image->profile, block, &reply))
        return false;
    image_store(image, block.address, reply.values, block.count);
    return true;
}

static bool fetch_field(struct station *station, struct image *image, const struct field *field)
{
    return image_get(image, field->address, &(uint16_t){0}) ||
           fetch(station, image, (struct block){field->address, (uint16_t)field_width(field)});
}

/* NAN if the profile or the device lacks it. */
static double measure(struct station *station, struct image *image, const char *key)
{
    const struct field *field = profile_field(image->profile, key);
    decimal_t number;
    if (!field || !fetch_field(station, image, field))
        return NAN;
    for (size_t i = 0; i < FIELD_MAX_RATIOS && field->ratios[i]; i++)
        fetch_field(station, image, field->ratios[i]);
    return field_number(field, image, &(struct scaling){0}, &number) ? decimal_to_double(number)
                                                                     : NAN;
}

static bool is_breaker(struct station *station, struct image *image)
{
    const struct profile *profile = image->profile;
    if (!fetch(station, image, (struct block){profile->status_address, profile->status_count}) ||
        !signals_read(image).has_position)
        return false;
    double current = measure(station, image, "current_l1");
    return current >= 0 && current <= HIGHEST_CURRENT;
}

static struct fit try_model(struct station *station, const struct profile *profile)
{
    static const char *const voltages[] = {"voltage_l1", "voltage_l2", "voltage_l3",
                                           "voltage_l1_l2"};
    struct fit fit = {.profile = profile, .voltage = NAN, .frequency = NAN};
    CLEANUP(image_finish) struct image image;
    image_init(&image, profile);
    if (profile_has_signals(profile)) {
        fit.score = is_breaker(station, &image);
        return fit;
    }
    fit.frequency = measure(station, &image, "frequency");
    for (size_t i = 0; is_mains_frequency(fit.frequency) && i < COUNT_OF(voltages); i++) {
        double voltage = measure(station, &image, voltages[i]);
        if (isnan(voltage))
            continue;
        double own = voltage / field_ratio(profile_field(profile, voltages[i]), &image);
        if (own >= LOWEST_VOLTAGE && own <= HIGHEST_VOLTAGE && fit.score++ == 0)
            fit.voltage = voltage;
    }
    return fit;
}

/* Of two that fit alike, the smaller claims nothing that is not there. */
static bool is_better(const struct fit *a, const struct fit *b)
{
    return a->score > b->score || (a->score > 0 && a->score == b->score &&
                                   a->profile->field_count < b->profile->field_count);
}

bool recognise_read_only(struct station *station, const struct models *models,
                         struct identity *identity)
{
    struct fit best = {0};
    for (size_t i = 0; i < models->read_only_count; i++) {
        struct fit fit = try_model(station, models->read_only[i]);
        if (is_better(&fit, &best))
            best = fit;
    }
    if (best.score == 0)
        return false;
    *identity = (struct identity){.profile = best.profile, .doubt = best.profile->lookalikes};
    if (!isnan(best.voltage))
        text_append(identity->nameplate.text, sizeof identity->nameplate.text,
                    ", at %.0f V and %.0f Hz", best.voltage, best.frequency);
    return true;
}
