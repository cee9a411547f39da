#include "devices/register_table.h"

#include <string.h>

enum {
    LONGEST_GAP = 64 /* more unlisted registers in a row end a block */
};

static size_t size_of(size_t count)
{
    return sizeof(struct register_table) + count * sizeof(struct table_entry);
}

/* `before` is the last register of the same function, or NULL. */
static bool starts_block(const struct register_info *info, const struct register_info *before)
{
    return !before || (info->flags | before->flags) & REGISTER_WRITE_ONLY ||
           info->address - before->address - 1 > LONGEST_GAP;
}

struct register_table *register_table_create(const struct profile *profile)
{
    const struct register_info *last[2] = {NULL, NULL}; /* by `input` */
    struct register_table *table = xcalloc(1, size_of(profile->register_count));
    table->count = profile->register_count;
    for (size_t slot = 0; slot < table->count; slot++) {
        const struct register_info *info = &profile->registers[slot];
        bool input = info->flags & REGISTER_INPUT;
        table->entries[slot] =
            (struct table_entry){.stale_at = LONG_AGO,
                                 .address = info->address,
                                 .input = input,
                                 .polled = info->field,
                                 .starts_block = starts_block(info, last[input])};
        last[input] = info;
    }
    /* Without records, the log is the bits of a trip's cause. Those are read only at a trip. */
    for (size_t i = 0; profile->record_count > 0 && i < profile->whole_log.count; i++)
        table->entries[profile->whole_log.slots[i]].polled = true;
    return table;
}

struct register_table *register_table_copy(const struct register_table *table)
{
    return table ? memcpy(xcalloc(1, size_of(table->count)), table, size_of(table->count)) : NULL;
}

enum table_reading register_table_read(const struct register_table *table, bool input,
                                       unsigned address, unsigned count, usec_t now,
                                       uint16_t *values)
{
    bool has_start = false, has_polled = false, has_stale = false;
    unsigned last = address + count - 1;
    memset(values, 0, count * sizeof *values);
    for (size_t i = 0; i < table->count; i++) {
        const struct table_entry *entry = &table->entries[i];
        if (entry->input != input)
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
