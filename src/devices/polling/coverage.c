/* Whether a unit gives more than its position. One that does not is announced as offline, so that
 * nobody relies on it. Its position is still followed, and it can still be opened. */
#include "base/log.h"
#include "devices/polling/parts.h"
#include "profile/number.h"

enum {
    FAILED_READS_OF_A_CAUSE = 3,
    MOST_FAILED_READS = 20, /* more than it takes to find the registers that a sound unit lacks */
    LEAST_PERCENT_KNOWN = 25,
};

static const char *complaint(const struct unit *unit)
{
    return profile_has_position(unit->profile)
               ? "it gives its position, but hardly any other register: is the model right?"
               : "it answers, but gives hardly any of its measurements: is the model right?";
}

bool unit_gives_only_position(const struct unit *unit)
{
    return unit->coverage.only_position;
}

static void set_only_position(struct unit *unit, bool only_position)
{
    if (only_position == unit->coverage.only_position)
        return;
    unit->coverage.only_position = only_position;
    if (unit_is_offline(unit))
        return;
    if (only_position)
        log_warning("%s: offline: %s", unit->config->name, complaint(unit));
    else
        log_notice("%s: online again", unit->config->name);
}

const char *coverage_explain(const struct unit *unit, const char *otherwise)
{
    return unit->coverage.failed_reads >= FAILED_READS_OF_A_CAUSE ? complaint(unit) : otherwise;
}

void coverage_take_reply(struct unit *unit, enum group group, const struct request *request,
                         const struct reply *reply)
{
    if (request->address == unit->profile->status_address &&
        request->count == unit->profile->status_count)
        return;
    if (reply->outcome == OUTCOME_OK)
        unit->coverage.failed_reads = 0;
    else if ((group == GROUP_NAMEPLATE || group == GROUP_MEASUREMENTS) &&
             ++unit->coverage.failed_reads >= MOST_FAILED_READS)
        set_only_position(unit, true);
}

/* A meter has no status to refuse. Another model shows by a first row that cannot be true. */
static bool is_another_meter(const struct unit *unit)
{
    const struct field *first = &unit->profile->fields[0];
    const struct image *image = &unit->reader.image;
    return !profile_has_position(unit->profile) && first->valid.given &&
           number_real(first, image, &(double){0}) &&
           !field_number(first, image, &unit->scaling, &(decimal_t){0});
}

void coverage_take_measurements(struct unit *unit)
{
    const struct register_set *set = &unit->tasks[GROUP_MEASUREMENTS].set;
    if (is_another_meter(unit))
        for (size_t i = 0; i < set->count; i++)
            unit->reader.image.cells[set->slots[i]].known = false;
    size_t expected = 0, known = 0;
    for (size_t i = 0; i < set->count; i++) {
        if (unit->profile->registers[set->slots[i]].flags & REGISTER_OPTIONAL)
            continue;
        expected++;
        known += unit->reader.image.cells[set->slots[i]].known;
    }
    set_only_position(unit, 100 * known < LEAST_PERCENT_KNOWN * expected);
}
