#include "devices/register_table.h"

#include <string.h>

enum {
    LONGEST_GAP = 32 /* more unlisted registers in a row end a block */
};

static size_t size_of(size_t count)
{
    return sizeof(struct register_table) + count * sizeof(struct table_entry);
}

static bool starts_block(const struct profile *profile, size_t slot)
{
    const struct register_info *info = &profile->registers[slot];
    return slot == 0 || (info[0].flags | info[-1].flags) & REGISTER_WRITE_ONLY ||
           info[0].address - info[-1].address - 1 > LONGEST_GAP;
}

struct register_table *register_table_create(const struct profile *profile)
{
    struct register_table *table = xcalloc(1, size_of(profile->register_count));
    table->count = profile->register_count;
    for (size_t slot = 0; slot < table->count; slot++)
        table->entries[slot] = (struct table_entry){.stale_at = LONG_AGO,
                                                    .address = profile->registers[slot].address,
                                                    .function = 3,
                                                    .polled = profile->registers[slot].field,
                                                    .starts_block = starts_block(profile, slot)};
    for (size_t i = 0; i < profile->whole_log.count; i++)
        table->entries[profile->whole_log.slots[i]].polled = true;
    return table;
}

struct register_table *register_table_copy(const struct register_table *table)
{
    return table ? memcpy(xcalloc(1, size_of(table->count)), table, size_of(table->count)) : NULL;
}

enum table_reading register_table_read(const struct register_table *table, uint8_t function,
                                       unsigned address, unsigned count, usec_t now,
                                       uint16_t *values)
{
    bool has_start = false, has_polled = false, has_stale = false;
    unsigned last = address + count - 1;
    memset(values, 0, count * sizeof *values);
    for (size_t i = 0; i < table->count; i++) {
        const struct table_entry *entry = &table->entries[i];
        if (entry->function != function)
            continue;
        if (entry->address <= address)
            has_start = true;
        else if (!has_start || entry->starts_block)
            break;
        if (entry->polled && entry->address >= address && entry->address <= last) {
            values[entry->address - address] = entry->value;
            has_polled = true;
            has_stale = has_stale || now >= entry->stale_at;
        }
        if (entry->address >= last)
            return !has_polled ? TABLE_NOT_POLLED : has_stale ? TABLE_STALE : TABLE_FRESH;
    }
    return TABLE_NOT_POLLED;
}
