/* The table of listed registers, and the sets of them that are read together. */
#include <stdlib.h>

#include "base/text.h"
#include "profile/load.h"

enum {
    ADDRESSES = 0x10000,
    LONGEST_STATUS = 12
};

/* While loading, each address has these marks beside its register_flag bits. */
enum mark {
    MARK_LISTED = 1 << 4,
    MARK_LOG = 1 << 5,
    MARK_NEWEST = 1 << 6,
    MARK_LIVE = 1 << 7,
    MARK_LOAD_LIMIT = 1 << 8,
    MARK_FIRST_SECTION = 1 << 9,
};

#define MARK_SECTION(section) (MARK_FIRST_SECTION << (section))

static void mark(uint16_t *marks, unsigned address, unsigned width, unsigned bits)
{
    for (unsigned i = 0; i < width; i++)
        marks[address + i] |= bits | MARK_LISTED | (i > 0 ? REGISTER_GLUED : 0);
}

static const struct field *first_measurement(const struct profile *profile, const char *unit)
{
    for (size_t i = 0; i < profile->field_count; i++)
        if (profile->fields[i].section == SECTION_MEASUREMENTS &&
            text_equal(profile->fields[i].unit, unit))
            return &profile->fields[i];
    return NULL;
}

/* A ratio is read with every measurement that it scales, so that it is never an old one. */
static bool is_ratio(const struct profile *profile, const struct field *field)
{
    for (size_t i = 0; i < profile->field_count; i++)
        for (size_t j = 0; j < FIELD_MAX_RATIOS; j++)
            if (profile->fields[i].ratios[j] == field)
                return true;
    return false;
}

static void mark_fields(uint16_t *marks, const struct profile *profile)
{
    const struct field *long_delay = profile_field(profile, "long_delay_current");
    const struct field *current = first_measurement(profile, "A");
    const struct field *voltage = first_measurement(profile, "V");
    for (size_t i = 0; i < profile->field_count; i++) {
        const struct field *field = &profile->fields[i];
        unsigned bits = MARK_SECTION(field->section) | (field->input ? REGISTER_INPUT : 0) |
                        (field->optional ? REGISTER_OPTIONAL : 0);
        if (is_ratio(profile, field))
            bits |= MARK_SECTION(SECTION_MEASUREMENTS);
        if (field->section == SECTION_STATUS)
            bits |= MARK_SECTION(SECTION_MEASUREMENTS) | MARK_LIVE;
        /* A regulator that stops has nothing else that stays. */
        if (field == current || field == voltage || text_equal(field->key, "total_run_time"))
            bits |= MARK_LIVE;
        /* Nor has a meter whose supply is off, or that has no voltage among its rows. */
        if (profile->read_only &&
            (text_equal(field->key, "import_energy") || (i == 0 && !profile_has_position(profile))))
            bits |= MARK_LIVE;
        if (field == long_delay)
            bits |= MARK_LOAD_LIMIT;
        mark(marks, field->address, field_width(field), bits);
    }
}

static void link_fields(struct profile *profile)
{
    for (size_t i = profile->field_count; i-- > 0;) {
        const struct field *field = &profile->fields[i];
        for (unsigned word = 0; word < field_width(field); word++)
            profile->registers[profile_slot(profile, (uint16_t)(field->address + word))].field =
                field;
    }
}

static void mark_log(uint16_t *marks, const struct profile *profile)
{
    for (size_t i = 0; i < profile->record_count; i++) {
        const struct record_layout *record = &profile->records[i];
        unsigned body = MARK_LOG | (i == 0 ? MARK_NEWEST : 0);
        mark(marks, record->address, RECORD_HEADER, MARK_LOG | (i <= 1 ? MARK_NEWEST : 0));
        mark(marks, record->duration, 1, body);
        for (size_t j = 0; record->has_currents && j < RECORD_CURRENTS; j++) {
            bool doubtful = record->has_fallbacks && j >= RECORD_CURRENTS - RECORD_FALLBACKS;
            mark(marks, record->currents[j], 1, body | (doubtful ? REGISTER_OPTIONAL : 0));
        }
        for (size_t j = 0; record->has_fallbacks && j < RECORD_FALLBACKS; j++)
            mark(marks, record->fallbacks[j], 1, body | REGISTER_OPTIONAL);
    }
}

static void mark_causes(uint16_t *marks, const struct profile *profile, unsigned function)
{
    for (size_t i = 0; profile->read_only && i < profile->cause_count; i++) {
        uint16_t address = profile->causes[i].address;
        mark(marks, address, 1, MARK_LOG | (marks[address] ? 0 : REGISTER_OPTIONAL | function));
    }
}

/* Makes each aligned group of registers one value, so that every read is aligned. */
static void mark_alignment(uint16_t *marks, unsigned alignment)
{
    for (unsigned address = 0; alignment > 1 && address < ADDRESSES; address += alignment) {
        unsigned bits = 0;
        for (unsigned i = 0; i < alignment; i++)
            bits |= marks[address + i] & ~REGISTER_GLUED;
        if (bits)
            mark(marks, address, alignment, bits);
    }
}

/* The rows that overlap are read together, so they must be in the same sets. */
static void mark_overlaps(uint16_t *marks)
{
    for (unsigned address = 1; address < ADDRESSES; address++)
        if (marks[address] & REGISTER_GLUED)
            marks[address] |= marks[address - 1];
    for (unsigned address = ADDRESSES - 1; address > 0; address--)
        if (marks[address] & REGISTER_GLUED)
            marks[address - 1] |= marks[address] & ~REGISTER_GLUED;
}

static bool check_field(const uint16_t *marks, const struct profile *profile,
                        const struct field *field, const struct node *row, struct error *error)
{
    unsigned first = field->address, end = first + 1;
    while (marks[first] & REGISTER_GLUED)
        first--;
    while (end < ADDRESSES && marks[end] & REGISTER_GLUED)
        end++;
    if (!field->input && marks[field->address] & REGISTER_INPUT)
        return NODE_FAIL(row, error,
                         "%s has function 3, but another row has its register with function 4",
                         field->key);
    return end - first <= (unsigned)profile->longest_read ||
           NODE_FAIL(row, error, "%s needs a read of %u registers, which is over longest_read",
                     field->key, end - first);
}

static bool check_fields(const uint16_t *marks, const struct profile *profile,
                         const struct node *root, struct error *error)
{
    for (const struct field *field = profile->fields;
         field < profile->fields + profile->field_count; field++)
        if (!check_field(marks, profile, field,
                         node_get(node_get(root, section_names[field->section]), field->key),
                         error))
            return false;
    return true;
}

static bool mark_reserved(uint16_t *marks, const struct node *list, unsigned function,
                          struct error *error)
{
    if (node_item_count(list) > PROFILE_MAX_REGISTERS)
        return NODE_FAIL(list, error, "over the limit of %d registers", PROFILE_MAX_REGISTERS);
    for (size_t i = 0; i < node_item_count(list); i++) {
        const struct node *item = node_item(list, i);
        size_t count = node_item_count(item);
        int first, last;
        if (count < 1 || count > 2)
            return NODE_FAIL(item, error, "reserved takes addresses and [first, last] pairs");
        if (!node_to_integer(node_item(item, 0), "reserved", 0, 0xFFFF, &first, error) ||
            !node_to_integer(node_item(item, count - 1), "reserved", first, 0xFFFF, &last, error))
            return false;
        for (; first <= last; first++)
            marks[first] |= marks[first] ? 0 : MARK_LISTED | function;
    }
    return true;
}

static void mark_write_only(uint16_t *marks, const struct profile *profile)
{
    for (enum command command = 0; command < COMMAND_COUNT; command++) {
        const struct action *action = &profile->actions[command];
        for (size_t i = 0; i < action->count; i++)
            if (!marks[action->addresses[i]])
                mark(marks, action->addresses[i], 1, REGISTER_WRITE_ONLY);
    }
}

static struct register_set collect(const struct profile *profile, const uint16_t *marks,
                                   unsigned bit)
{
    struct register_set set = {.slots = xcalloc(profile->register_count, sizeof *set.slots)};
    for (size_t slot = 0; slot < profile->register_count; slot++)
        if (marks[profile->registers[slot].address] & bit)
            set.slots[set.count++] = (uint16_t)slot;
    return set;
}

static void locate_first_measurement(struct profile *profile)
{
    size_t first = (size_t)profile_slot(profile, profile->fields[0].address), end = first + 1;
    while (profile->registers[first].flags & REGISTER_GLUED)
        first--;
    while (end < profile->register_count && profile->registers[end].flags & REGISTER_GLUED)
        end++;
    profile->status_address = profile->registers[first].address;
    profile->status_count = (uint16_t)(end - first);
}

/* The position is one read, so that it is quick and never a mix of two moments. */
static bool locate_status(struct profile *profile, const struct node *root, struct error *error)
{
    const struct register_set *set = &profile->sections[SECTION_STATUS];
    unsigned first = set->slots[0], last = set->slots[set->count - 1];
    unsigned count = profile->registers[last].address - profile->registers[first].address + 1U;
    int longest = MIN(profile->longest_read, LONGEST_STATUS);
    bool readable = count == last - first + 1 && (int)count <= longest;
    for (unsigned slot = first; slot <= last; slot++) {
        unsigned flags = profile->registers[slot].flags;
        readable = readable && !(flags & REGISTER_WRITE_ONLY) &&
                   !((flags ^ profile->registers[first].flags) & REGISTER_INPUT);
    }
    if (!readable)
        return NODE_FAIL(
            node_at(root, "status"), error,
            "status must lie within %d registers in a row, all of them fields or reserved",
            longest);
    profile->status_address = profile->registers[first].address;
    profile->status_count = (uint16_t)count;
    return true;
}

bool registers_load(struct profile *profile, const struct node *root, struct error *error)
{
    AUTO_FREE uint16_t *marks = xcalloc(ADDRESSES, sizeof *marks);
    bool input = false;
    if (!read_function(root, &input, error))
        return false;
    if (input && profile->record_count > 0)
        return NODE_FAIL(node_at(root, "function"), error, "a trip_log is read with function 3");
    mark_fields(marks, profile);
    mark_log(marks, profile);
    mark_causes(marks, profile, input ? REGISTER_INPUT : 0);
    if (!mark_reserved(marks, node_get(root, "reserved"), input ? REGISTER_INPUT : 0, error))
        return false;
    mark_write_only(marks, profile);
    mark_alignment(marks, (unsigned)profile->read_alignment);
    mark_overlaps(marks);
    if (!check_fields(marks, profile, root, error))
        return false;

    profile->registers = xcalloc(PROFILE_MAX_REGISTERS, sizeof *profile->registers);
    for (unsigned address = 0; address < ADDRESSES; address++) {
        if (!marks[address])
            continue;
        if (profile->register_count == PROFILE_MAX_REGISTERS)
            return NODE_FAIL(root, error, "over the limit of %d registers", PROFILE_MAX_REGISTERS);
        profile->registers[profile->register_count++] = (struct register_info){
            .address = (uint16_t)address, .flags = marks[address] & (MARK_LISTED - 1)};
    }
    for (enum section section = 0; section < SECTION_COUNT; section++)
        profile->sections[section] = collect(profile, marks, MARK_SECTION(section));
    link_fields(profile);
    profile->first_measurements =
        collect(profile, marks, MARK_SECTION(SECTION_MEASUREMENTS) | MARK_LOAD_LIMIT);
    profile->live = collect(profile, marks, MARK_LIVE);
    profile->whole_log = collect(profile, marks, MARK_LOG);
    profile->newest_record = collect(profile, marks, MARK_NEWEST);
    if (profile_has_position(profile))
        return locate_status(profile, root, error);
    locate_first_measurement(profile);
    return true;
}
