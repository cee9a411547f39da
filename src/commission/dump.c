/* A dump has the listed registers and the unlisted ones among them, which show where a real device
 * differs from its manual. */
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "commission/snapshot.h"

enum {
    REGISTERS = 0x10000,
    WIDEST_GAP = 32,
    LONGEST_BLOCK = 16
};

struct entry {
    enum {
        ENTRY_UNWANTED,
        ENTRY_WANTED,
        ENTRY_VALUE,
        ENTRY_EXCEPTION,
        ENTRY_SILENT,
        ENTRY_DAMAGED,
    } state;
    uint16_t value; /* or the exception's code */
};

/* Where an NA8 has more than an NA1: energy, and the serial number. */
static const struct block breaker_extras[] = {{0x002D, 12}, {0x0183, 6}};

static void want(struct entry *entries, unsigned first, unsigned end)
{
    for (unsigned address = first; address < end; address++)
        entries[address].state = ENTRY_WANTED;
}

static void choose(struct entry *entries, const struct image *image)
{
    const struct profile *profile = image->profile;
    bool is_chint = profile->kind == KIND_BREAKER && !profile->read_only;
    for (size_t i = 0; is_chint && i < COUNT_OF(breaker_extras); i++)
        want(entries, breaker_extras[i].address,
             breaker_extras[i].address + breaker_extras[i].count);
    for (size_t slot = 0; slot < profile->register_count; slot++) {
        const struct register_info *info = &profile->registers[slot];
        if (slot > 0 && !profile->read_only && info->address - info[-1].address <= WIDEST_GAP)
            want(entries, info[-1].address + 1U, info->address);
        if (info->flags & REGISTER_WRITE_ONLY)
            entries[info->address].state = ENTRY_UNWANTED;
        else if (image->cells[slot].known)
            entries[info->address] = (struct entry){ENTRY_VALUE, image->cells[slot].value};
        else
            entries[info->address].state = ENTRY_WANTED;
    }
}

static struct entry entry_of(const struct reply *reply, size_t index)
{
    if (reply->outcome == OUTCOME_OK)
        return (struct entry){ENTRY_VALUE, reply->values[index]};
    if (reply->outcome == OUTCOME_EXCEPTION && reply->exception)
        return (struct entry){ENTRY_EXCEPTION, reply->exception};
    return (struct entry){.state =
                              reply->outcome == OUTCOME_TIMEOUT ? ENTRY_SILENT : ENTRY_DAMAGED};
}

/* Silence is slow to establish, so a run of unlisted registers ends with its first silent one. */
static void fetch(struct station *station, struct entry *entries, struct block block)
{
    const struct profile *profile = station->reader.image.profile;
    uint16_t step = (uint16_t)profile->read_alignment;
    struct reply whole, single = {.outcome = OUTCOME_TIMEOUT};
    bool together = block.count > 1 && station_ask(station, block, &whole), silent = false;
    for (uint16_t i = 0; i < block.count; i++) {
        uint16_t address = block.address + i;
        if (together) {
            entries[address] = entry_of(&whole, i);
        } else if (!silent || profile_slot(profile, address) >= 0) {
            if (i % step == 0)
                station_ask(station, (struct block){address, step}, &single);
            entries[address] = entry_of(&single, i % step);
            silent = single.outcome == OUTCOME_TIMEOUT;
        }
    }
}

static void print_entry(const struct profile *profile, uint16_t address, const struct entry *entry)
{
    const char *note = profile_slot(profile, address) < 0 ? " # unlisted" : "";
    if (entry->state == ENTRY_VALUE)
        printf("0x%04X 0x%04X%s\n", address, entry->value, note);
    else if (entry->state == ENTRY_EXCEPTION)
        printf("0x%04X exception %u%s\n", address, entry->value, note);
    else if (entry->state == ENTRY_SILENT)
        printf("0x%04X silent%s\n", address, note);
    else if (entry->state == ENTRY_DAMAGED)
        printf("# 0x%04X gave only damaged replies\n", address);
}

bool snapshot_print_dump(struct station *station)
{
    const struct profile *profile = station->reader.image.profile;
    AUTO_FREE struct entry *entries = xcalloc(REGISTERS + 1, sizeof *entries);
    choose(entries, &station->reader.image);
    for (unsigned address = 0; address < REGISTERS;) {
        struct block block = {.address = (uint16_t)address};
        while (block.count < LONGEST_BLOCK && entries[address + block.count].state == ENTRY_WANTED)
            block.count++;
        fetch(station, entries, block);
        address += MAX(block.count, 1);
    }
    /* Otherwise a pulled wire would pass for silent registers. */
    if (station_is_gone(station))
        return false;

    /* The simulator has one model for all of those. */
    bool is_own_meter = profile->read_only && text_find(builtin_models, profile->model) < 0;
    printf("# Read by breaker2mqtt " VERSION " at %s\nmodel %s\naddress %d\n",
           clock_format(clock_wall()).text, is_own_meter ? "meter" : profile->model,
           station->address);
    for (unsigned address = 0; address < REGISTERS; address++)
        print_entry(profile, (uint16_t)address, &entries[address]);
    return true;
}
