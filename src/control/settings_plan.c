#include "control/settings_plan.h"

#include <limits.h>
#include <string.h>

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

/* How much a protection does: 0 nothing, 1 raise an alarm, 2 act. */
static int strength(const struct field *field, const struct image *image,
                    const struct scaling *scaling)
{
    json_auto_t *value = field_decode(field, image, scaling);
    const char *word = json_string_value(value);
    return text_equal(word, "off") ? 0 : text_equal(word, "alarm") ? 1 : 2;
}

/* Adds the change of one field to the plan, unless it has that value already. */
static enum verdict plan_field(const struct field *field, const json_t *value,
                               const struct image *image, const struct scaling *scaling,
                               struct settings_plan *plan, struct error *error)
{
    json_auto_t *present = field_decode(field, image, scaling);
    uint16_t before, after;
    if (json_equal(present, value))
        return VERDICT_CONFIRMED;
    enum encoding encoding = field_encode(field, value, scaling, &after, error);
    if (encoding != ENCODED) {
        error_prepend(error, "%s: ", field->key);
        return encoding == ENCODE_INVALID ? REFUSED_INVALID : REFUSED_OUT_OF_RANGE;
    }
    bool known = field_code(field, image, &before);
    if (known && before == after)
        return VERDICT_CONFIRMED;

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
        plan->changes[plan->count++] = (struct change){field, after};
        return VERDICT_CONFIRMED;
    }
    return REFUSED_INVALID;
}

/* When to write a change: the lowest rank goes next. */
enum rank {
    RANK_DISABLING,   /* a protection is switched off before its thresholds move */
    RANK_COORDINATED, /* plus one for each rule that the write would leave broken */
    RANK_ENABLING = 4 * PROFILE_MAX_REGISTERS, /* and it is switched on after they have */
    RANK_BLOCKING,                             /* it would stand in the way of another change */
    RANK_BLOCKED,
};

/* Each rule ties two settings, so a write that keeps the rules never spoils a later one: if there
 * is an order that stays coordinated, these ranks find it. */
static unsigned rank_of(const struct change *change, const struct change *pending, size_t count,
                        const struct image *now, const struct scaling *scaling)
{
    const struct field *field = change->field;
    struct error ignored;
    CLEANUP(image_finish) struct image then;
    image_copy(&then, now);
    change_apply(change, &then);
    if (!limits_permit(field, now, scaling))
        return RANK_BLOCKED;
    for (size_t i = 0; i < count; i++)
        if (pending[i].field->only_when == field &&
            !limits_permit(pending[i].field, &then, scaling))
            return RANK_BLOCKING;
    if (field->protection && field->values)
        return strength(field, &then, scaling) < strength(field, now, scaling) ? RANK_DISABLING
                                                                               : RANK_ENABLING;
    return RANK_COORDINATED + limits_broken(field, &then, scaling, &ignored);
}

static void move_to(struct settings_plan *plan, size_t from, size_t to)
{
    struct change moved = plan->changes[from];
    memmove(&plan->changes[to + 1], &plan->changes[to], (from - to) * sizeof moved);
    plan->changes[to] = moved;
}

static void order_changes(struct settings_plan *plan, const struct image *image,
                          const struct scaling *scaling)
{
    CLEANUP(image_finish) struct image state;
    image_copy(&state, image);
    for (size_t done = 0; done < plan->count;) {
        /* A register's write ranks with the last of the changes in it. */
        unsigned scores[PROFILE_MAX_REGISTERS], least = UINT_MAX;
        uint16_t address = 0;
        for (size_t i = done; i < plan->count; i++)
            scores[i] = rank_of(&plan->changes[i], &plan->changes[done], plan->count - done, &state,
                                scaling);
        for (size_t i = done; i < plan->count; i++) {
            unsigned score = 0;
            for (size_t j = done; j < plan->count; j++)
                if (plan->changes[j].field->address == plan->changes[i].field->address)
                    score = MAX(score, scores[j]);
            if (score < least) {
                least = score;
                address = plan->changes[i].field->address;
            }
        }
        for (size_t i = done; i < plan->count; i++) {
            if (plan->changes[i].field->address != address)
                continue;
            change_apply(&plan->changes[i], &state);
            move_to(plan, i, done++);
        }
    }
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
            value ? plan_field(field, value, image, scaling, plan, error) : VERDICT_CONFIRMED;
        if (verdict != VERDICT_CONFIRMED)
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
        if (field->protection && strength(field, &goal, scaling) < strength(field, image, scaling))
            plan->needs |= PERMITS(PERMIT_PROTECTION_OFF);
    }
    order_changes(plan, image, scaling);
    return VERDICT_CONFIRMED;
}
