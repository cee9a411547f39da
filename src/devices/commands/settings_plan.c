#include "devices/commands/settings_plan.h"

#include "base/text.h"
#include "profile/limits.h"

static bool refuse_key(const struct profile *profile, const char *key, struct error *error)
{
    const char *writable[PROFILE_MAX_REGISTERS + 1] = {0};
    size_t count = 0;
    if (profile_field(profile, key))
        return FAIL(error, "%s cannot be written", key);
    for (size_t i = 0; i < profile->field_count; i++)
        if (profile->fields[i].writable)
            writable[count++] = profile->fields[i].key;
    return FAIL(error, "unknown setting \"%.64s\"%s", key, text_suggest(writable, key).text);
}

bool settings_check_keys(const struct profile *profile, const json_t *values, unsigned *needs,
                         struct error *error)
{
    const char *key;
    const json_t *value;
    *needs = 0;
    json_object_foreach ((json_t *)values, key, value) {
        /* A setting that is only read may still come back unchanged, in a restore. */
        const struct field *field = profile_field(profile, key);
        if (!field || (!field->writable && field->section != SECTION_SETTINGS))
            return refuse_key(profile, key, error);
        if (field->section == SECTION_COMMS && json_object_size(values) > 1)
            return FAIL(error, "%s changes the line, so it must be sent on its own", key);
        *needs |= PERMITS(field->section == SECTION_COMMS ? PERMIT_COMMS : PERMIT_SETTINGS);
    }
    return true;
}

void change_apply(const struct change *change, struct image *image)
{
    uint16_t word;
    image_get(image, change->field->address, &word);
    word = field_merge(change->field, word, change->code);
    image_store(image, change->field->address, &word, 1);
}

/* Adds the change of one field to the plan, unless it has that value already. */
static enum verdict plan_field(const struct field *field, const json_t *value,
                               const struct image *image, const struct scaling *scaling,
                               struct settings_plan *plan, struct error *error)
{
    json_auto_t *present = field_decode(field, image, scaling);
    uint16_t before, after;
    if (json_equal(present, value))
        return CHECK_OK;
    enum encoding encoding = field_encode(field, value, scaling, &after, error);
    if (encoding != ENCODED) {
        error_prepend(error, "%s: ", field->key);
        return encoding == ENCODE_INVALID ? REFUSED_INVALID : REFUSED_OUT_OF_RANGE;
    }
    bool known = field_code(field, image, &before);
    if (known && before == after)
        return CHECK_OK;

    if (!field->writable)
        refuse_key(image->profile, field->key, error);
    else if (!known)
        error_format(error, "%s could not be read, so it is not written", field->key);
    else if (field->scaled_by == BY_CURRENT_FACTOR &&
             (scaling->factor_guessed || !scaling->current_factor))
        error_format(
            error,
            "%s: the current factor of this frame is not certain: set current_factor in the config",
            field->key);
    else {
        plan->changes[plan->count++] = (struct change){field, after, before};
        return CHECK_OK;
    }
    return REFUSED_INVALID;
}

enum verdict settings_plan(const struct image *image, const struct scaling *scaling,
                           const json_t *values, struct settings_plan *plan, struct error *error)
{
    const struct profile *profile = image->profile;
    *plan =
        (struct settings_plan){.changes = xcalloc(json_object_size(values), sizeof *plan->changes)};
    for (size_t i = 0; i < profile->field_count; i++) {
        const struct field *field = &profile->fields[i];
        const json_t *value = json_object_get(values, field->key);
        enum verdict verdict =
            value ? plan_field(field, value, image, scaling, plan, error) : CHECK_OK;
        if (verdict != CHECK_OK)
            return verdict;
    }

    CLEANUP(image_finish) struct image goal;
    image_copy(&goal, image);
    for (size_t i = 0; i < plan->count; i++)
        change_apply(&plan->changes[i], &goal);
    for (size_t i = 0; i < plan->count; i++) {
        const struct field *field = plan->changes[i].field;
        if (limits_broken(field, &goal, scaling, error))
            return REFUSED_OUT_OF_RANGE;
        if (!limits_permit(field, image, scaling) && !limits_permit(field, &goal, scaling)) {
            error_format(error, "%s can be written only while %s is %s", field->key,
                         field->only_when->key, field->only_when_value);
            return REFUSED_OUT_OF_RANGE;
        }
        if (field->protection &&
            field_strength(field, &goal, scaling) < field_strength(field, image, scaling))
            plan->needs |= PERMITS(PERMIT_PROTECTION_OFF);
    }
    settings_order(plan, image, &goal, scaling);
    return CHECK_OK;
}
