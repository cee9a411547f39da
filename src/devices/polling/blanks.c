#include "devices/polling/blanks.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "profile/signals.h"

/* How long a blank value must last. Even with none, a sign of life must come between two reads. */
#define NO_DOUBT (-1)
#define SECOND_READ 0
#define WIPED_SETTINGS_TIME MINUTE
/* The sign of life may come this long before the time is up. */
#define LIFE_SLACK (1500 * MSEC)
#define WRITE_SHOWS_WITHIN (10 * SECOND)

enum {
    TOO_MANY_DROPPED = 4, /* a lost phase takes one voltage with it, or three */
    ANY_BUT_BLANK = 0x8000,
};

struct register_history {
    uint16_t believed, doubted, written;
    bool has_believed;
    usec_t believed_since; /* NEVER if it has not been read so */
    struct doubt doubt;
    usec_t written_until;
};

/* A reply, as a whole. */
struct frame {
    const struct blanks *blanks;
    const struct driver *driver;
    const struct image *image;
    bool has_status;
    bool all_blank;   /* the values in it, the status apart */
    unsigned turned;  /* how many of those were something else before */
    unsigned dropped; /* how many have turned 0xFFFF, or are a voltage or frequency turned 0 */
    bool starting;
};

void doubt_take(struct doubt *doubt, bool lost_sight, usec_t now)
{
    if (doubt->since == NEVER)
        *doubt = (struct doubt){.since = now};
    else if (lost_sight && !doubt->began_anew)
        *doubt = (struct doubt){.since = now, .began_anew = true};
}

void blanks_init(struct blanks *blanks, const struct profile *profile)
{
    /* A profile that lists neither may have nothing but zeros to show. */
    bool shows_life = profile->read_only || profile_field(profile, "frame_current") ||
                      profile_field(profile, "address");
    *blanks =
        (struct blanks){.profile = profile,
                        .registers = xcalloc(profile->register_count, sizeof *blanks->registers),
                        .life_at = shows_life ? LONG_AGO : NEVER,
                        .starting_until = LONG_AGO};
    blanks_interrupt(blanks);
}

void blanks_finish(struct blanks *blanks)
{
    free(blanks->registers);
}

void blanks_inherit(struct blanks *blanks, const struct blanks *old)
{
    blanks->starting_until = old->starting_until;
    for (size_t i = 0; i < old->profile->register_count; i++) {
        int slot = profile_slot(blanks->profile, old->profile->registers[i].address);
        if (slot >= 0)
            blanks->registers[slot] = old->registers[i];
    }
}

/* Measurements come and go, but for the hours of a run time. */
static bool is_steady(const struct register_info *info)
{
    const struct field *field = info->field;
    if (field && field->section == SECTION_MEASUREMENTS)
        return field->type == TYPE_MINUTES_HOURS && info->address != field->address;
    return field && field->section != SECTION_STATUS;
}

char *blanks_save(const struct blanks *blanks)
{
    size_t size = blanks->profile->register_count * strlen("FFFF ") + 1;
    char *addresses = xcalloc(size, 1);
    for (size_t slot = 0; slot < blanks->profile->register_count; slot++) {
        const struct register_info *info = &blanks->profile->registers[slot];
        const struct register_history *history = &blanks->registers[slot];
        if (is_steady(info) && history->has_believed && !is_blank(history->believed))
            text_append(addresses, size, "%s%X", addresses[0] ? " " : "", info->address);
    }
    return addresses;
}

void blanks_restore(struct blanks *blanks, const char *addresses)
{
    for (char *end; addresses && *addresses; addresses = end) {
        int slot = profile_slot(blanks->profile, (uint16_t)strtoul(addresses, &end, 16));
        if (end == addresses)
            return;
        if (slot >= 0 && is_steady(&blanks->profile->registers[slot])) {
            blanks->registers[slot].has_believed = true;
            blanks->registers[slot].believed = ANY_BUT_BLANK;
        }
    }
}

void blanks_interrupt(struct blanks *blanks)
{
    for (size_t slot = 0; slot < blanks->profile->register_count; slot++)
        blanks->registers[slot].believed_since = blanks->registers[slot].doubt.since = NEVER;
}

void blanks_forget(struct blanks *blanks)
{
    for (size_t slot = 0; slot < blanks->profile->register_count; slot++) {
        const struct field *field = blanks->profile->registers[slot].field;
        if (!field || field->section != SECTION_NAMEPLATE)
            blanks->registers[slot].has_believed = false;
    }
}

void blanks_expect(struct blanks *blanks, uint16_t address, uint16_t value, usec_t now)
{
    int slot = profile_slot(blanks->profile, address);
    if (slot < 0)
        return;
    blanks->registers[slot].written = value;
    blanks->registers[slot].written_until = now + WRITE_SHOWS_WITHIN;
}

usec_t blanks_steady_since(const struct blanks *blanks, uint16_t address)
{
    return blanks->registers[profile_slot(blanks->profile, address)].believed_since;
}

static bool has_turned(const struct register_history *history, uint16_t value)
{
    return history->has_believed && history->believed != value;
}

static bool is_wholly_blank(const struct image *image, const struct field *field)
{
    size_t first = (size_t)profile_slot(image->profile, field->address);
    for (size_t slot = first; slot < first + field_width(field); slot++)
        if (image->cells[slot].known && !image_is_blank(image, slot))
            return false;
    return true;
}

/* Whether a part of this value is not blank, and none of it has been believed before. */
static bool is_new_and_partly_blank(const struct frame *frame, const struct field *field)
{
    size_t first = (size_t)profile_slot(frame->image->profile, field->address);
    for (size_t slot = first; slot < first + field_width(field); slot++)
        if (frame->blanks->registers[slot].has_believed)
            return false;
    return !is_wholly_blank(frame->image, field);
}

/* Whether a new hour accounts for the minutes of this run time being 0. */
static bool begins_hour(const struct blanks *blanks, const struct image *image,
                        const struct field *field)
{
    int hours = profile_slot(blanks->profile, (uint16_t)(field->address + 1));
    return image->cells[hours].value == blanks->registers[hours].believed + 1;
}

static bool may_be_set_to_zero(const struct field *field)
{
    if (field->choice_count > 0)
        return field->choices[0] == 0;
    return !field->range.given || field->range.min <= field->offset ||
           (field->off.given && field->off.min == 0);
}

static usec_t measurement_patience(const struct frame *frame, const struct field *field,
                                   uint16_t value, bool turned)
{
    if (field_is_counter(field) ||
        (value == 0 && frame->driver->explains_zero(frame->image, field)))
        return NO_DOUBT;
    if (frame->dropped >= TOO_MANY_DROPPED || (turned && field->type == TYPE_MINUTES_HOURS &&
                                               !begins_hour(frame->blanks, frame->image, field)))
        return BLANK_TIME;
    if (turned)
        return frame->all_blank || frame->starting ? BLANK_TIME : NO_DOUBT;
    return !frame->all_blank ? NO_DOUBT : frame->has_status ? BLANK_TIME : SECOND_READ;
}

/* For a blank `value` that differs from the believed one (`turned`), or has none before it. */
static usec_t patience(const struct frame *frame, const struct field *field, uint16_t value,
                       bool turned)
{
    switch (field->section) {
    case SECTION_STATUS:
        /* 0 is a position like any other, and position.c asks for proof of it. */
        if (value == 0)
            return NO_DOUBT;
        /* A register of validity bits may well be all ones. */
        if (profile_has_signals(frame->image->profile))
            return field->address == signals_position(frame->image->profile)->address ? NEVER
                                                                                      : NO_DOUBT;
        return field->address == frame->image->profile->status_address ? NEVER : BLANK_TIME;
    case SECTION_MEASUREMENTS:
        return measurement_patience(frame, field, value, turned);
    case SECTION_NAMEPLATE:
        return turned || is_new_and_partly_blank(frame, field) ? BLANK_TIME : NO_DOUBT;
    default:
        if (turned && frame->all_blank && frame->turned > 2 && field->section == SECTION_SETTINGS)
            return WIPED_SETTINGS_TIME;
        if (turned || frame->starting || field->protection || value == 0xFFFF ||
            !may_be_set_to_zero(field))
            return BLANK_TIME;
        return frame->all_blank ? SECOND_READ : NO_DOUBT;
    }
}

static bool was_written(const struct register_history *history, uint16_t value, usec_t now)
{
    return value == history->written && now < history->written_until;
}

static bool has_dropped(const struct frame *frame, const struct register_history *history,
                        const struct field *field, uint16_t value)
{
    if (field->section != SECTION_MEASUREMENTS || field_is_counter(field))
        return false;
    if (value == 0xFFFF)
        return !history->has_believed || has_turned(history, value);
    return has_turned(history, value) &&
           (text_equal(field->unit, "V") || text_equal(field->unit, "Hz")) &&
           !frame->driver->explains_zero(frame->image, field);
}

static void survey(struct blanks *blanks, struct frame *frame, size_t first, size_t end, usec_t now)
{
    for (size_t slot = first; slot < end; slot++) {
        const struct field *field = blanks->profile->registers[slot].field;
        uint16_t value = frame->image->cells[slot].value;
        bool blank = image_is_blank(frame->image, slot);
        if (!blank)
            blanks->life_at = MAX(blanks->life_at, now);
        if (field && field->section == SECTION_STATUS) {
            frame->has_status = true;
        } else if (field) {
            frame->all_blank = frame->all_blank && blank;
            frame->turned += has_turned(&blanks->registers[slot], value);
            frame->dropped += blank && field->address == blanks->profile->registers[slot].address &&
                              has_dropped(frame, &blanks->registers[slot], field, value);
        }
    }
}

static enum belief judge_register(struct blanks *blanks, const struct frame *frame, size_t slot,
                                  usec_t now)
{
    const struct field *field = blanks->profile->registers[slot].field;
    struct register_history *history = &blanks->registers[slot];
    uint16_t value = frame->image->cells[slot].value;
    bool turned = has_turned(history, value);
    if (history->doubt.since != NEVER && history->doubted != value) {
        history->doubt.since = NEVER;
        blanks->lies++;
    }
    if (!field || !image_is_blank(frame->image, slot) || (history->has_believed && !turned) ||
        was_written(history, value, now))
        return FRAME_BELIEVED;
    usec_t time = patience(frame, field, value, turned);
    if (time == NO_DOUBT)
        return FRAME_BELIEVED;

    history->doubted = value;
    doubt_take(&history->doubt,
               turned && time != NEVER && history->doubt.since < now - time - LOST_SIGHT, now);
    if (now >= history->doubt.since + time &&
        blanks->life_at > history->doubt.since + MAX(time - LIFE_SLACK, 0))
        return FRAME_BELIEVED;
    bool vital =
        field->section == SECTION_STATUS ||
        (turned && (field->section == SECTION_NAMEPLATE || text_equal(field->key, "address")));
    return vital ? FRAME_NOT_READY : FRAME_DOUBTED;
}

enum belief blanks_judge(struct blanks *blanks, const struct driver *driver,
                         const struct image *image, size_t first, size_t end, usec_t now)
{
    struct frame frame = {.blanks = blanks,
                          .driver = driver,
                          .image = image,
                          .all_blank = true,
                          .starting = now < blanks->starting_until};
    enum belief belief = FRAME_BELIEVED;
    survey(blanks, &frame, first, end, now);
    for (size_t slot = first; slot < end; slot++) {
        enum belief one = judge_register(blanks, &frame, slot, now);
        belief = MAX(belief, one);
    }
    for (size_t slot = first; belief == FRAME_BELIEVED && slot < end; slot++) {
        struct register_history *history = &blanks->registers[slot];
        uint16_t value = image->cells[slot].value;
        if (!history->has_believed || has_turned(history, value))
            history->believed_since =
                was_written(history, value, now) ? LONG_AGO : history->doubt.since;
        if (value == history->written)
            history->written_until = LONG_AGO;
        history->believed = value;
        /* A nameplate value that is blank is unknown, and vouches for no part of a later one. */
        const struct field *field = blanks->profile->registers[slot].field;
        history->has_believed =
            image->cells[slot].known &&
            !(field && field->section == SECTION_NAMEPLATE && is_wholly_blank(image, field));
        history->believed_since = MIN(history->believed_since, now);
        history->doubt.since = NEVER;
    }
    return belief;
}
