#include "outputs/view/sample.h"

struct sample *sample_for_profile(const struct sample *sample, const struct profile *profile)
{
    if (!sample)
        return NULL;
    const struct image *old = &sample->image;
    struct sample *copy = xcalloc(1, sizeof *copy);
    *copy = *sample;
    image_init(&copy->image, profile);
    for (size_t slot = 0; slot < old->profile->register_count; slot++)
        if (old->cells[slot].known)
            image_store(&copy->image, old->profile->registers[slot].address,
                        &old->cells[slot].value, 1);
    return copy;
}
