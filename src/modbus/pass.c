/* A pass always ends. A block that keeps failing is narrowed: first it stops spanning unlisted
 * registers, then it is halved, and a single value that still fails is given up as absent. */
#include "modbus/planner.h"

static const struct register_info *info_at(const struct reader *reader, const struct pass *pass,
                                           size_t index)
{
    return &reader->image.profile->registers[pass->set->slots[index]];
}

static void skip_absent(struct pass *pass, struct reader *reader)
{
    for (; !pass_is_done(pass); pass->next++) {
        size_t slot = pass->set->slots[pass->next];
        if (!(reader->notes[slot] & NOTE_ABSENT))
            return;
        reader->image.cells[slot].known = false;
        pass->lost = pass->lost || reader->notes[slot] & NOTE_ANSWERED;
    }
}

void pass_start(struct pass *pass, struct reader *reader, const struct register_set *set,
                usec_t now)
{
    /* A pass that is begun anew again and again must still learn that its first block fails. */
    bool stuck = pass->set == set && pass->failures > 0 && pass->blocks == 0;
    *pass = (struct pass){.set = set,
                          .proven = pass->proven,
                          .earlier_failures = stuck ? pass->earlier_failures + pass->failures : 0};
    for (size_t i = 0; i < set->count; i++) {
        uint8_t *note = &reader->notes[set->slots[i]];
        bool never_there = info_at(reader, pass, i)->flags & REGISTER_OPTIONAL &&
                           !(*note & NOTE_ANSWERED) && *note & NOTE_WAS_ABSENT;
        bool too_soon =
            *note & NOTE_SILENT && !(*note & NOTE_ANSWERED) && now < reader->retry_silent_at;
        if (*note & NOTE_ABSENT && !never_there && !too_soon)
            *note = (*note & ~(NOTE_ABSENT | NOTE_SILENT)) | NOTE_WAS_ABSENT;
    }
    skip_absent(pass, reader);
}

void pass_plan(struct pass *pass, struct reader *reader, const struct timing *timing)
{
    const struct register_set *set = pass->set;
    if (pass->failures > 0)
        return;
    planner_plan(reader, set, pass->next, timing, &pass->block);
    /* Another pass may have given up the next registers meanwhile, or all that are left. */
    if (pass->block.count > 0)
        skip_absent(pass, reader);
    else
        pass->block = (struct block){info_at(reader, pass, pass->next)->address, 1};
}

/* The index in the set of the first register past the block. */
static size_t block_end(const struct pass *pass, const struct reader *reader)
{
    size_t end = pass->next;
    while (end < pass->set->count &&
           info_at(reader, pass, end)->address < pass->block.address + pass->block.count)
        end++;
    return end;
}

static void succeed(struct pass *pass, struct reader *reader)
{
    bool healed = false;
    for (size_t end = block_end(pass, reader); pass->next < end; pass->next++) {
        uint8_t *note = &reader->notes[pass->set->slots[pass->next]];
        healed = healed || *note & NOTE_WAS_ABSENT;
        *note = (*note & NOTE_CUT) | NOTE_ANSWERED | (*note & NOTE_ANSWERED ? NOTE_SURE : 0);
    }
    for (size_t i = 0; healed && i < pass->set->count; i++)
        reader->notes[pass->set->slots[i]] &= ~NOTE_CUT;
    if (planner_spans(reader->image.profile, pass->block))
        reader->spanning = SPANNING_WORKS;
    pass->blocks++;
}

/* The boundary between two values that is nearest the block's middle, or 0 if it is one value.
 * Optional registers, the likely culprits, are parted from the others first and stay together. */
static size_t find_cut(const struct pass *pass, const struct reader *reader)
{
    size_t end = block_end(pass, reader), middle = (pass->next + end) / 2, cut = 0;
    for (size_t i = pass->next + 1; i < end; i++) {
        unsigned flags = info_at(reader, pass, i)->flags,
                 before = info_at(reader, pass, i - 1)->flags;
        if (flags & (REGISTER_GLUED | (before & REGISTER_OPTIONAL)))
            continue;
        if ((flags ^ before) & REGISTER_OPTIONAL)
            return i;
        if (cut == 0 || i <= middle)
            cut = i;
    }
    return cut;
}

static bool is_refusal(const struct reader *reader, const struct reply *reply)
{
    return reply->outcome == OUTCOME_EXCEPTION && (reply->exception <= EXCEPTION_BAD_VALUE ||
                                                   (reply->exception == EXCEPTION_FAILURE &&
                                                    reader->image.profile->kind != KIND_REGULATOR));
}

/* How many failures in a row it takes to believe that the block itself is at fault. */
static unsigned patience(const struct pass *pass, const struct reader *reader,
                         const struct reply *reply, bool last_resort)
{
    if (reply->unheard)
        return 8;
    if (last_resort && reader->notes[pass->set->slots[pass->next]] & NOTE_WAS_ABSENT)
        return 1;
    if (is_refusal(reader, reply))
        return pass->proven ? 3 : 1 + last_resort;
    return reply->outcome == OUTCOME_TIMEOUT && !pass->proven ? 2 + last_resort : 6;
}

static void part_optional(struct reader *reader)
{
    const struct profile *profile = reader->image.profile;
    for (size_t slot = 1; slot < profile->register_count; slot++)
        if ((profile->registers[slot].flags ^ profile->registers[slot - 1].flags) &
            REGISTER_OPTIONAL)
            reader->notes[slot] |= NOTE_CUT;
}

static void fail(struct pass *pass, struct reader *reader, const struct reply *reply)
{
    bool spans = planner_spans(reader->image.profile, pass->block);
    size_t cut = find_cut(pass, reader);
    if (++pass->failures + pass->earlier_failures <
        patience(pass, reader, reply, !spans && cut == 0))
        return;

    pass->failures = pass->earlier_failures = 0;
    pass->proven = false;
    if (spans) {
        reader->spanning = SPANNING_FAILS;
        /* Finding out by trial that optional registers are missing too would cost more time-outs.
         */
        if (reply->outcome == OUTCOME_TIMEOUT)
            part_optional(reader);
    } else if (cut > 0) {
        reader->notes[pass->set->slots[cut]] |= NOTE_CUT;
    } else {
        bool silent = reply->outcome != OUTCOME_EXCEPTION;
        for (size_t i = pass->next, end = block_end(pass, reader); i < end; i++) {
            uint8_t *note = &reader->notes[pass->set->slots[i]];
            /* The answer that an optional register once gave may have been another's, come late. */
            if (*note & NOTE_WAS_ABSENT && !(*note & NOTE_SURE) &&
                info_at(reader, pass, i)->flags & REGISTER_OPTIONAL)
                *note &= ~NOTE_ANSWERED;
            pass->gave_up = pass->gave_up || !(*note & NOTE_WAS_ABSENT);
            *note |= NOTE_ABSENT | (silent ? NOTE_SILENT : 0);
        }
        if (silent)
            reader->retry_silent_at = reply->ended + SILENT_RETRY;
    }
}

bool pass_may_repeat(const struct pass *pass, const struct reader *reader)
{
    /* A position is trusted to be as fresh as its request. */
    const struct profile *profile = reader->image.profile;
    struct request request = {.address = pass->sent.address, .count = pass->sent.count};
    return pass->failures > 0 &&
           reader->late_reply_until[pass->sent.count] == pass->sent_late_until &&
           !(profile_has_position(profile) &&
             request_covers(&request, profile->status_address, profile->status_count));
}

void pass_advance(struct pass *pass, struct reader *reader, const struct request *request,
                  const struct reply *reply)
{
    pass->sent = (struct block){request->address, request->count};
    pass->sent_late_until = reader->late_reply_until[request->count];
    if (reply->outcome == OUTCOME_OK) {
        pass->failures = pass->earlier_failures = 0;
        succeed(pass, reader);
    } else {
        fail(pass, reader, reply);
    }
    skip_absent(pass, reader);
    if (pass_is_done(pass))
        pass->proven = !pass->lost;
}
