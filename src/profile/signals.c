#include "profile/signals.h"

const struct field *signals_position(const struct profile *profile)
{
    const struct field *closed = profile_field(profile, "closed");
    return closed ? closed : profile_field(profile, "open");
}

/* A register of all ones comes from a controller that is starting, or that has no such value. */
static bool get_word(const struct image *image, uint16_t address, uint16_t *word)
{
    return image_get(image, address, word) && *word != 0xFFFF;
}

struct signals signals_read(const struct image *image)
{
    const struct profile *profile = image->profile;
    const struct field *position = signals_position(profile);
    const struct field *valid = profile_field(profile, "valid");
    const struct field *tripped = profile_field(profile, "tripped");
    struct signals signals = {0};
    uint16_t word;
    bool available =
        get_word(image, position->address, &signals.word) && !image_code(image, "invalid");
    signals.has_position = available && (!valid || image_code(image, "valid") == valid->mask);
    signals.closed =
        profile_field(profile, "closed") ? image_code(image, "closed") : !image_code(image, "open");
    if (profile_field(profile, "status_word"))
        signals.word = image_code(image, "status_word");
    if (!tripped)
        return signals;

    unsigned believed = profile_field(profile, "tripped_valid") ? image_code(image, "tripped_valid")
                        : signals.has_position                  ? tripped->mask
                                                                : 0;
    if (!available || !get_word(image, tripped->address, &word))
        believed = 0;
    signals.tripped = (uint8_t)(image_code(image, "tripped") & believed);
    signals.tripped_void = (uint8_t)(tripped->mask & ~believed);
    return signals;
}

static uint32_t flag_if_shown(const struct image *image, const struct cause *cause)
{
    uint16_t word;
    bool shows = get_word(image, cause->address, &word) && word >> cause->bit & 1;
    return (uint32_t)shows << (unsigned)cause->code % 32;
}

bool signals_causes(const struct image *image, uint32_t *shown)
{
    bool is_read = false;
    *shown = 0;
    for (size_t i = 0; i < image->profile->cause_count; i++) {
        const struct cause *cause = &image->profile->causes[i];
        is_read = is_read || get_word(image, cause->address, &(uint16_t){0});
        *shown |= flag_if_shown(image, cause);
    }
    return is_read;
}

uint16_t signals_cause(const struct image *image, uint32_t old)
{
    for (size_t i = 0; i < image->profile->cause_count; i++)
        if (flag_if_shown(image, &image->profile->causes[i]) & ~old)
            return (uint16_t)image->profile->causes[i].code;
    return CAUSE_UNKNOWN;
}
