#include "profile/profile.h"

#include <stdlib.h>
#include <string.h>

const struct field *profile_field(const struct profile *profile, const char *key)
{
    for (size_t i = 0; i < profile->field_count; i++)
        if (strcmp(profile->fields[i].key, key) == 0)
            return &profile->fields[i];
    return NULL;
}

const struct cause *profile_cause(const struct profile *profile, int code)
{
    for (size_t i = 0; i < profile->cause_count; i++)
        if (profile->causes[i].code == code)
            return &profile->causes[i];
    return NULL;
}

static int compare_address(const void *address, const void *info)
{
    return *(const uint16_t *)address - ((const struct register_info *)info)->address;
}

int profile_slot(const struct profile *profile, uint16_t address)
{
    const struct register_info *found = bsearch(
        &address, profile->registers, profile->register_count, sizeof *found, compare_address);
    return found ? (int)(found - profile->registers) : -1;
}

static size_t first_slot_from(const struct profile *profile, unsigned address)
{
    size_t slot = 0;
    while (slot < profile->register_count && profile->registers[slot].address < address)
        slot++;
    return slot;
}

static bool is_inside_value(const struct profile *profile, size_t slot)
{
    return slot < profile->register_count && profile->registers[slot].field &&
           profile->registers[slot].flags & REGISTER_GLUED;
}

void profile_slots_in(const struct profile *profile, unsigned address, unsigned count,
                      size_t *first, size_t *end)
{
    *first = first_slot_from(profile, address);
    *end = first_slot_from(profile, address + count);
    while (*first < *end && is_inside_value(profile, *first))
        ++*first;
    while (*end > *first && is_inside_value(profile, *end))
        --*end;
}

bool profile_is_input(const struct profile *profile, unsigned address)
{
    size_t slot = first_slot_from(profile, address);
    return slot < profile->register_count && profile->registers[slot].flags & REGISTER_INPUT;
}

bool profile_has_command(const struct profile *profile, enum command command)
{
    if (profile->read_only)
        return command == COMMAND_REFRESH || command == COMMAND_SET;
    return command_fits(command, profile->kind) &&
           (!command_has_action(command) || profile->actions[command].count > 0);
}

void profile_destroy(struct profile *profile)
{
    if (!profile)
        return;
    for (size_t i = 0; i < profile->field_count; i++) {
        free(profile->fields[i].values);
        free(profile->fields[i].choices);
    }
    for (size_t i = 0; i < SECTION_COUNT; i++)
        free(profile->sections[i].slots);
    free(profile->first_measurements.slots);
    free(profile->live.slots);
    free(profile->whole_log.slots);
    free(profile->newest_record.slots);
    free(profile->registers);
    free(profile->assumptions);
    free(profile->causes);
    free(profile->fields);
    documents_finish(&profile->documents);
    free(profile);
}
