#include "devices/meter/meter.h"

#include "base/text.h"

static struct status decode_status(const struct image *image)
{
    (void)image;
    return (struct status){.position = POSITION_UNKNOWN};
}

/* With no current, only the voltages and the frequency stay. */
bool meter_explains_zero(const struct image *image, const struct field *field)
{
    const struct profile *profile = image->profile;
    if (text_find((const char *const[]){"V", "Hz", "A", NULL}, field->unit ? field->unit : "") >= 0)
        return false;
    for (size_t slot = 0; slot < profile->register_count; slot++) {
        const struct field *other = profile->registers[slot].field;
        if (other && other->section == SECTION_MEASUREMENTS && text_equal(other->unit, "A") &&
            image->cells[slot].value != 0)
            return false;
    }
    return true;
}

const struct driver meter_driver = {
    .decode_status = decode_status,
    .explains_zero = meter_explains_zero,
};
