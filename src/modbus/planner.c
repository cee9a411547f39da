#include "modbus/planner.h"

bool planner_spans(const struct profile *profile, struct block block)
{
    int first = profile_slot(profile, block.address);
    int last = profile_slot(profile, (uint16_t)(block.address + block.count - 1));
    return last - first + 1 != block.count;
}

static bool is_readable(const struct reader *reader, size_t slot)
{
    return !(reader->image.profile->registers[slot].flags & REGISTER_WRITE_ONLY) &&
           !(reader->notes[slot] & NOTE_ABSENT);
}

bool planner_joins(const struct reader *reader, size_t slot)
{
    const struct register_info *registers = reader->image.profile->registers;
    bool adjacent = registers[slot].address == registers[slot - 1].address + 1;
    bool same_function = !((registers[slot].flags ^ registers[slot - 1].flags) & REGISTER_INPUT);
    return same_function && is_readable(reader, slot) && is_readable(reader, slot - 1) &&
           !(reader->notes[slot] & NOTE_CUT) && (adjacent || reader->spanning != SPANNING_FAILS);
}

static bool joins_all(const struct reader *reader, size_t after, size_t last)
{
    for (size_t slot = after + 1; slot <= last; slot++)
        if (!planner_joins(reader, slot))
            return false;
    return true;
}

usec_t planner_plan(const struct reader *reader, const struct register_set *set, size_t from,
                    const struct timing *timing, struct block *first)
{
    const struct register_info *registers = reader->image.profile->registers;
    const uint16_t *slots = set->slots;
    unsigned longest = timing_longest_read(timing);
    unsigned limit = (unsigned)reader->image.profile->longest_read;

    /* best[i] is the least time for the set from index i on; it is filled in from the end. */
    usec_t best[PROFILE_MAX_REGISTERS + 1];
    best[set->count] = 0;
    *first = (struct block){0};
    for (size_t i = set->count; i-- > from;) {
        best[i] = best[i + 1];
        if (reader->notes[slots[i]] & NOTE_ABSENT)
            continue;
        best[i] = NEVER;
        for (size_t j = i; j < set->count; j++) {
            unsigned count = registers[slots[j]].address - registers[slots[i]].address + 1U;
            bool too_long = count > longest && best[i] != NEVER;
            if (too_long || count > limit || (j > i && !joins_all(reader, slots[j - 1], slots[j])))
                break;
            bool inside_value = j + 1 < set->count &&
                                registers[slots[j + 1]].flags & REGISTER_GLUED &&
                                planner_joins(reader, slots[j + 1]) && count < limit;
            usec_t time = timing_read(timing, count) + best[j + 1];
            if (!inside_value && time <= best[i]) {
                best[i] = time;
                *first = (struct block){registers[slots[i]].address, (uint16_t)count};
            }
        }
    }
    return best[from];
}
