#include "profile/image.h"

#include <stdlib.h>
#include <string.h>

void image_init(struct image *image, const struct profile *profile)
{
    image->profile = profile;
    image->cells = xcalloc(profile->register_count, sizeof *image->cells);
}

void image_copy(struct image *copy, const struct image *image)
{
    image_init(copy, image->profile);
    memcpy(copy->cells, image->cells, image->profile->register_count * sizeof *image->cells);
}

void image_finish(struct image *image)
{
    free(image->cells);
    image->cells = NULL;
}

void image_forget(struct image *image)
{
    memset(image->cells, 0, image->profile->register_count * sizeof *image->cells);
}

void image_store(struct image *image, uint16_t address, const uint16_t *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        int slot = profile_slot(image->profile, (uint16_t)(address + i));
        if (slot >= 0)
            image->cells[slot] = (struct cell){.value = values[i], .known = true};
    }
}

bool image_get(const struct image *image, uint16_t address, uint16_t *value)
{
    int slot = profile_slot(image->profile, address);
    bool known = slot >= 0 && image->cells[slot].known;
    *value = known ? image->cells[slot].value : 0;
    return known;
}

bool image_is_blank(const struct image *image, size_t slot)
{
    const struct register_info *info = &image->profile->registers[slot];
    const struct cell *cell = &image->cells[slot];
    uint16_t value = cell->value;
    if (info->field && field_has_word_order(info->field)) {
        cell -= info->address - info->field->address;
        for (unsigned i = 0; i < field_width(info->field); i++)
            if (cell[i].value != value)
                return false;
    }
    return value == 0 || value == 0xFFFF;
}

uint16_t image_code(const struct image *image, const char *key)
{
    const struct field *field = profile_field(image->profile, key);
    uint16_t code = 0;
    if (field)
        field_code(field, image, &code);
    return code;
}

void image_decode(const struct image *image, enum section section, const struct scaling *scaling,
                  json_t *object)
{
    for (size_t i = 0; i < image->profile->field_count; i++) {
        const struct field *field = &image->profile->fields[i];
        if (field->section == section)
            json_object_set_new(object, field->key, field_decode(field, image, scaling));
    }
}

struct scaling image_scaling(const struct image *image, const struct scaling *configured)
{
    const struct bounds *single_step = &image->profile->single_step_frames;
    const struct field *frame_field = profile_field(image->profile, "frame_current");
    const struct field *rated_field = profile_field(image->profile, "rated_current");
    struct scaling scaling = *configured;
    decimal_t frame, rated;
    if (scaling.current_factor)
        return scaling;
    if (!single_step->given) {
        scaling.current_factor = 1;
        return scaling;
    }
    if (!frame_field || !field_number(frame_field, image, &scaling, &frame))
        return scaling;

    scaling.current_factor = bounds_hold(single_step, frame) ? 1 : 2;
    /* The NA1 manual doubles small frames too, which is doubtful: let the rating overrule it. */
    scaling.factor_guessed = frame < single_step->min;
    if (!scaling.factor_guessed || !rated_field)
        return scaling;
    if (!field_number(rated_field, image, &scaling, &rated))
        scaling.current_factor = 0;
    else if (rated > frame)
        scaling.current_factor = 1;
    return scaling;
}

int bcd_decode(unsigned byte)
{
    unsigned tens = byte >> 4, ones = byte & 0xF;
    return tens > 9 || ones > 9 ? -1 : (int)(tens * 10 + ones);
}
