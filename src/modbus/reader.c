/* The image, and the guard against late replies. */
#include <stdlib.h>
#include <string.h>

#include "modbus/planner.h"

/* How long after its request a reply is still expected. */
#define SHORTEST_LATENESS (2 * SECOND)
enum {
    LATENESS_TIMEOUTS = 6,
    MOST_WIDENING = 12
};

void reader_init(struct reader *reader, const struct profile *profile)
{
    *reader = (struct reader){.notes = xcalloc(profile->register_count, 1)};
    image_init(&reader->image, profile);
}

void reader_finish(struct reader *reader)
{
    image_finish(&reader->image);
    free(reader->notes);
}

void reader_forget(struct reader *reader)
{
    image_forget(&reader->image);
    memset(reader->notes, 0, reader->image.profile->register_count);
    reader->spanning = SPANNING_UNTRIED;
}

void reader_inherit(struct reader *reader, const struct reader *old)
{
    memcpy(reader->late_reply_until, old->late_reply_until, sizeof old->late_reply_until);
    reader->any_late_reply_until = old->any_late_reply_until;
    if (old->spanning == SPANNING_FAILS)
        reader->spanning = SPANNING_FAILS;
}

/* Whether a read that ends at `address` - `step` may take in `address` as well. */
static bool may_take_in(const struct reader *reader, int address, int step, bool may_span)
{
    const struct profile *profile = reader->image.profile;
    if (address < 0 || address > 0xFFFF)
        return false;
    int slot = profile_slot(profile, (uint16_t)address);
    if (slot < 0)
        return may_span;
    int upper = step > 0 ? slot : slot + 1;
    return upper > 0 && (size_t)upper < profile->register_count &&
           planner_joins(reader, (size_t)upper);
}

static bool widen_by_one(const struct reader *reader, struct block *block, bool may_span)
{
    int end = block->address + block->count;
    if (!may_take_in(reader, end, 1, may_span)) {
        if (may_take_in(reader, block->address - 1, -1, may_span))
            block->address--;
        else if (!may_take_in(reader, end, 1, reader->spanning == SPANNING_WORKS))
            return false;
    }
    block->count++;
    return true;
}

bool reader_widen_read(const struct reader *reader, struct block *block, usec_t now, usec_t *until)
{
    const struct profile *profile = reader->image.profile;
    int step = profile->read_alignment;
    bool may_span = planner_spans(profile, *block);
    struct block wider = *block;
    *until = NEVER;
    while (now < reader->late_reply_until[wider.count]) {
        *until = MIN(*until, reader->late_reply_until[wider.count]);
        if (wider.count + step > MIN(profile->longest_read, block->count + MOST_WIDENING))
            return false;
        for (int i = 0; i < step; i++)
            if (!widen_by_one(reader, &wider, may_span))
                return false;
        if (wider.address % step != 0)
            return false;
    }
    *block = wider;
    return true;
}

/* A widened read may end inside a value, and half of a new value must not join half of an old. */
static void store(struct image *image, const struct request *request, const struct reply *reply)
{
    size_t first, end;
    profile_slots_in(image->profile, request->address, request->count, &first, &end);
    for (size_t slot = first; slot < end; slot++) {
        const struct register_info *info = &image->profile->registers[slot];
        if (request->input == !!(info->flags & REGISTER_INPUT))
            image->cells[slot] =
                (struct cell){reply->values[info->address - request->address], true};
    }
}

void reader_take(struct reader *reader, const struct request *request, const struct reply *reply,
                 const struct timing *timing)
{
    if (reply->outcome == OUTCOME_OK)
        store(&reader->image, request, reply);
    /* The reply to a repeated read may be the late one to the first. An exception has no length,
     * so it may be the late answer to any. */
    bool sound = reply->outcome == OUTCOME_OK || reply->outcome == OUTCOME_LATE;
    bool answered =
        (sound && reply->sent >= reader->late_reply_until[request->count]) ||
        (reply->outcome == OUTCOME_EXCEPTION && reply->sent >= reader->any_late_reply_until);
    if (answered)
        return;
    usec_t until = reply->sent + MAX(SHORTEST_LATENESS, LATENESS_TIMEOUTS * timing->timeout);
    reader->late_reply_until[request->count] = until;
    if (reply->outcome != OUTCOME_EXCEPTION)
        reader->any_late_reply_until = until;
}
