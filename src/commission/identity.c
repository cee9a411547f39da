#include "commission/identity.h"

#include <stdlib.h>

#include "commission/recognition.h"

enum {
    SMALLEST_FRAME = 200,
    LARGEST_FRAME = 8000,
};

/* Between the measurements, and in neither manual. */
static const struct block unlisted = {.address = 0x0012, .count = 5};

static struct profile *load_builtin(const char *model)
{
    struct error error;
    struct profile *profile = profile_load(model, NULL, &error);
    if (!profile)
        abort();
    return profile;
}

void models_init(struct models *models)
{
    *models = (struct models){
        .na1 = load_builtin("na1"), .na8 = load_builtin("na8"), .scr = load_builtin("scr")};
    for (const char *const *model = builtin_models; *model; model++) {
        struct profile *profile = load_builtin(*model);
        if (!profile->read_only) {
            profile_destroy(profile);
            continue;
        }
        models->read_only =
            xreallocarray(models->read_only, models->read_only_count + 1, sizeof(struct profile *));
        models->read_only[models->read_only_count++] = profile;
    }
}

void models_finish(struct models *models)
{
    profile_destroy(models->na1);
    profile_destroy(models->na8);
    profile_destroy(models->scr);
    for (size_t i = 0; i < models->read_only_count; i++)
        profile_destroy(models->read_only[i]);
    free(models->read_only);
}

/* Reads one field into `image`, and leaves in `reply` how that went. */
static bool fetch(struct station *station, struct image *image, const char *key,
                  struct reply *reply)
{
    const struct field *field = profile_field(image->profile, key);
    struct block block = {field->address, (uint16_t)field_width(field)};
    if (!station_ask_as(station, image->profile, block, reply))
        return false;
    image_store(image, block.address, reply->values, block.count);
    return true;
}

static json_t *decode(const struct image *image, const char *key)
{
    struct scaling scaling = image_scaling(image, &(struct scaling){0});
    return field_decode(profile_field(image->profile, key), image, &scaling);
}

static json_int_t number_of(const struct image *image, const char *key)
{
    json_auto_t *value = decode(image, key);
    return json_integer_value(value);
}

static bool knows_its_address(struct station *station, struct image *image)
{
    struct reply reply;
    return fetch(station, image, "address", &reply) && reply.values[0] == station->address;
}

static bool is_regulator(struct station *station, const struct models *models,
                         struct identity *identity)
{
    CLEANUP(image_finish) struct image image;
    image_init(&image, models->scr);
    struct reply reply;
    if (!knows_its_address(station, &image) || !fetch(station, &image, "running", &reply) ||
        reply.values[0] > 1)
        return false;
    identity->profile = models->scr;
    return true;
}

static bool is_plain_no(const struct reply *reply)
{
    return reply->outcome == OUTCOME_TIMEOUT || reply->outcome == OUTCOME_EXCEPTION;
}

/* An NA8 is an NA1 with a serial number and energy counters. */
static void tell_breakers_apart(struct station *station, const struct models *models,
                                struct image *image, struct identity *identity)
{
    struct reply serial, energy, other;
    bool answered = fetch(station, image, "serial_number", &serial);
    json_auto_t *number = decode(image, "serial_number");
    identity->profile = models->na8;
    if (json_is_string(number))
        return;
    answered |= fetch(station, image, "apparent_energy", &energy);
    if (answered && energy.outcome == OUTCOME_OK && number_of(image, "apparent_energy") > 0)
        return;
    if (answered && !station_ask_as(station, models->na8, unlisted, &other) &&
        is_plain_no(&other)) {
        identity->doubt = "it has the NA8's registers, but no serial number or energy in them";
        return;
    }
    identity->profile = models->na1;
    if (answered)
        identity->doubt = "an NA8 with no serial number and no energy counted would look the same";
    else if (!is_plain_no(&serial) || !is_plain_no(&energy))
        identity->doubt = "the replies that would show an NA8 were damaged";
}

static void describe_breaker(const struct image *image, struct identity *identity)
{
    static const struct {
        const char *key, *format;
    } parts[] = {{"frame_current", ", frame %s A"},
                 {"rated_current", ", rated %s A"},
                 {"serial_number", ", serial number %s"}};
    /* The models have different rules for the current factor. */
    CLEANUP(image_finish) struct image own;
    image_init(&own, identity->profile);
    for (size_t i = 0; i < image->profile->register_count; i++)
        if (image->cells[i].known)
            image_store(&own, image->profile->registers[i].address, &image->cells[i].value, 1);
    for (size_t i = 0; i < COUNT_OF(parts) && profile_field(own.profile, parts[i].key); i++) {
        json_auto_t *value = decode(&own, parts[i].key);
        if (!json_is_null(value))
            text_append(identity->nameplate.text, sizeof identity->nameplate.text, parts[i].format,
                        json_describe(value).text);
    }
}

static bool is_breaker(struct station *station, const struct models *models,
                       struct identity *identity)
{
    CLEANUP(image_finish) struct image image;
    image_init(&image, models->na8);
    struct reply reply;
    if (!fetch(station, &image, "frame_current", &reply))
        return false;
    json_int_t frame = number_of(&image, "frame_current");
    bool has_frame = frame >= SMALLEST_FRAME && frame <= LARGEST_FRAME && frame % 10 == 0;
    bool has_address = knows_its_address(station, &image);
    if (!has_frame && !has_address)
        return false;

    fetch(station, &image, "rated_current", &reply);
    tell_breakers_apart(station, models, &image, identity);
    describe_breaker(&image, identity);
    if (!has_frame)
        identity->doubt = "its frame size is not one that a breaker has";
    else if (!has_address)
        identity->doubt = "its address register does not hold its address";
    return true;
}

struct identity identity_find(struct station *station, const struct models *models)
{
    struct identity identity = {0};
    /* Lost replies look like ignored registers, so a stranger gets a second hearing. */
    for (int i = 0; i < 2 && !identity.profile; i++) {
        /* The likelier kind goes first, since being ignored takes time. */
        bool like_regulator = station->answered.address == station_probe(0, models->scr).address;
        bool is_found = (like_regulator && is_regulator(station, models, &identity)) ||
                        is_breaker(station, models, &identity) ||
                        (!like_regulator && is_regulator(station, models, &identity));
        if (!is_found)
            recognise_read_only(station, models, &identity);
    }
    if (!identity.profile && station->exception > EXCEPTION_BAD_VALUE)
        text_append(identity.trouble.text, sizeof identity.trouble.text,
                    "answers with exception %02X (%s)", station->exception,
                    exception_name(station->exception));
    return identity;
}
