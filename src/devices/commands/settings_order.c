/* The order of a request's writes. The link may die after any of them, so all that adds protection
 * goes before all that takes some away. Each state between then protects as well as the old one,
 * or as well as the new one. Within that, the settings stay coordinated if they can. */
#include <limits.h>
#include <string.h>

#include "base/text.h"
#include "devices/commands/settings_plan.h"
#include "profile/limits.h"

enum turn {
    TURN_TIGHTEN, /* also the thresholds of a stage that is off: it could trip on the old ones */
    TURN_SWITCH_ON,
    TURN_MIXED, /* a write that both adds and takes away */
    TURN_LOOSEN,
    TURN_SWITCH_OFF,
    TURN_AFTERWARDS, /* the thresholds of a stage that is being switched off, for the same reason */
    TURN_BLOCKING,   /* it would stand in the way of another change */
    TURN_BLOCKED,
};

int field_strength(const struct field *field, const struct image *image,
                   const struct scaling *scaling)
{
    json_auto_t *value = field_decode(field, image, scaling);
    const char *word = json_string_value(value);
    return text_equal(word, "off") ? 0 : text_equal(word, "alarm") ? 1 : 2;
}

/* The setting that switches the stage of `field` on and off: undervoltage_mode for
 * undervoltage_pickup, long_delay_current for long_delay_time. Or NULL. */
static const struct field *switch_of(const struct profile *profile, const struct field *field)
{
    for (const struct field *other = profile->fields;
         other < profile->fields + profile->field_count; other++) {
        const char *last_word = strrchr(other->key, '_');
        if (other->protection && last_word &&
            strncmp(other->key, field->key, (size_t)(last_word - other->key) + 1) == 0)
            return other;
    }
    return NULL;
}

static enum turn turn_of(const struct change *change, const struct image *from,
                         const struct image *to, const struct scaling *scaling)
{
    const struct field *field = change->field;
    const struct field *stage = field->protection ? field : switch_of(from->profile, field);
    int before = stage ? field_strength(stage, from, scaling) : 0;
    int after = stage ? field_strength(stage, to, scaling) : 0;
    uint16_t code;
    field_code(field, from, &code);
    if (before != after && stage == field)
        return after > before ? (field->values ? TURN_SWITCH_ON : TURN_TIGHTEN)
                              : (field->values ? TURN_SWITCH_OFF : TURN_LOOSEN);
    if (before != after)
        return after > before ? TURN_TIGHTEN : TURN_AFTERWARDS;
    /* One curve is faster than another at some currents, and slower at others. */
    if (after > 0 && stage != field && field->values && !field->higher_is_stricter)
        return TURN_MIXED;
    return after == 0 || (change->code > code) == field->higher_is_stricter ? TURN_TIGHTEN
                                                                            : TURN_LOOSEN;
}

struct ordering {
    const struct image *from, *to;
    const struct scaling *scaling;
    struct image state; /* after the writes that have their place */
    const struct change *pending, *end;
};

static enum turn blocking_of(const struct ordering *ordering, const struct field *field,
                             const struct image *then)
{
    if (!limits_permit(field, &ordering->state, ordering->scaling))
        return TURN_BLOCKED;
    for (const struct change *other = ordering->pending; other < ordering->end; other++)
        if (other->field->only_when == field &&
            !limits_permit(other->field, then, ordering->scaling))
            return TURN_BLOCKING;
    return TURN_TIGHTEN;
}

/* Of the write to `address`. The lowest goes next. Each rule ties two settings, so a write that
 * keeps the rules never spoils a later one. */
static unsigned rank_of(const struct ordering *ordering, uint16_t address)
{
    enum turn earliest = TURN_BLOCKED, latest = TURN_TIGHTEN, blocking = TURN_TIGHTEN;
    unsigned broken = 0;
    for (const struct change *change = ordering->pending; change < ordering->end; change++) {
        if (change->field->address != address)
            continue;
        struct error ignored;
        CLEANUP(image_finish) struct image then;
        image_copy(&then, &ordering->state);
        change_apply(change, &then);
        enum turn turn = turn_of(change, ordering->from, ordering->to, ordering->scaling);
        enum turn blocks = blocking_of(ordering, change->field, &then);
        earliest = MIN(earliest, turn);
        latest = MAX(latest, turn);
        blocking = MAX(blocking, blocks);
        broken += limits_broken(change->field, &then, ordering->scaling, &ignored);
    }
    enum turn turn = earliest < TURN_MIXED && latest > TURN_MIXED ? TURN_MIXED : latest;
    return MAX(turn, blocking) * 4 * PROFILE_MAX_REGISTERS + broken;
}

static void move_to(struct settings_plan *plan, size_t from, size_t to)
{
    struct change moved = plan->changes[from];
    memmove(&plan->changes[to + 1], &plan->changes[to], (from - to) * sizeof moved);
    plan->changes[to] = moved;
}

void settings_order(struct settings_plan *plan, const struct image *image, const struct image *goal,
                    const struct scaling *scaling)
{
    struct ordering ordering = {
        .from = image, .to = goal, .scaling = scaling, .end = plan->changes + plan->count};
    image_copy(&ordering.state, image);
    for (size_t done = 0; done < plan->count;) {
        unsigned least = UINT_MAX;
        uint16_t address = 0;
        ordering.pending = &plan->changes[done];
        for (size_t i = done; i < plan->count; i++) {
            unsigned rank = rank_of(&ordering, plan->changes[i].field->address);
            if (rank < least) {
                least = rank;
                address = plan->changes[i].field->address;
            }
        }
        for (size_t i = done; i < plan->count; i++) {
            if (plan->changes[i].field->address != address)
                continue;
            change_apply(&plan->changes[i], &ordering.state);
            move_to(plan, i, done++);
        }
    }
    image_finish(&ordering.state);
}
