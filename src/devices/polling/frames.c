/* The read for the work that the scheduler picked, and the way of every reply into the image. */
#include <string.h>

#include "devices/polling/parts.h"

static bool request_block(struct unit *unit, struct block block, usec_t now, usec_t *held_until,
                          struct request *request)
{
    usec_t until;
    bool clear = reader_widen_read(&unit->reader, &block, now, &until);
    *held_until = clear ? 0 : until;
    reader_fill_request(&unit->reader, block, request);
    return clear;
}

static bool request_group(struct unit *unit, enum group group, usec_t now, struct request *request)
{
    struct task *task = &unit->tasks[group];
    if (!task->running)
        group_start(unit, group, now);
    if (pass_is_done(&task->pass)) {
        group_finish(unit, group, now);
        return false;
    }
    pass_plan(&task->pass, &unit->reader, unit->timing);
    unit->asked = group;
    if (pass_may_repeat(&task->pass, &unit->reader)) {
        reader_fill_request(&unit->reader, task->pass.sent, request);
        return true;
    }
    return request_block(unit, task->pass.block, now, &task->held_until, request);
}

static bool request_status(struct unit *unit, usec_t now, struct request *request)
{
    const struct profile *profile = unit->profile;
    struct block block = {profile->status_address, profile->status_count};
    /* At the start the header comes first, and the status takes in the current beside it. That
     * spares the reads with which position.c would otherwise check it. */
    if (unit->presence.readiness == UNIT_UNSEEN && !unit->presence.last_read_failed) {
        if (profile->record_count && unit->tasks[GROUP_NEWEST_HEADER].last.started == LONG_AGO)
            return request_group(unit, GROUP_NEWEST_HEADER, now, request);
        int next = profile_slot(profile, (uint16_t)(block.address + block.count));
        const struct field *field = next < 0 ? NULL : profile->registers[next].field;
        bool has_missed = unit->presence.identity_stale_before > unit->created;
        block.count += field && field->section == SECTION_MEASUREMENTS && field_width(field) == 1 &&
                       !has_missed && !profile->read_only && !field->input &&
                       !profile_is_input(profile, block.address);
    }
    unit->asked = GROUP_COUNT;
    return request_block(unit, block, now, &unit->position.held_until, request);
}

bool unit_request(struct unit *unit, enum work work, usec_t now, struct request *request)
{
    usec_t due;
    *request = (struct request){.unit = unit->address,
                                .linger = unit->presence.misses == 0 &&
                                          unit->presence.readiness == UNIT_READY};
    for (enum group group = 0; group < GROUP_COUNT; group++)
        if (group == unit->checking && agenda_group_work(unit, group, &due) == work && due <= now)
            return request_group(unit, group, now, request);
    if (agenda_status_work(unit, &due) == work && (due <= now || work == WORK_PROBE))
        return request_status(unit, now, request);
    for (enum group group = 0; group < GROUP_COUNT; group++)
        if (agenda_group_work(unit, group, &due) == work && due <= now)
            return request_group(unit, group, now, request);
    return false;
}

/* Every read passes here. Values that are not believed leave the image as it was. */
static enum belief admit(struct unit *unit, const struct request *request,
                         const struct reply *reply)
{
    struct cell *cells = unit->reader.image.cells, before[MAX_READ];
    size_t first, end;
    profile_slots_in(unit->profile, request->address, request->count, &first, &end);
    memcpy(before, &cells[first], (end - first) * sizeof *cells);
    reader_take(&unit->reader, request, reply, unit->timing);
    if (reply->outcome != OUTCOME_OK)
        return FRAME_DOUBTED;
    enum belief belief =
        blanks_judge(&unit->blanks, unit->driver, &unit->reader.image, first, end, reply->ended);
    if (belief != FRAME_BELIEVED)
        memcpy(&cells[first], before, (end - first) * sizeof *cells);
    if (belief == FRAME_NOT_READY)
        readiness_take_blank(unit, reply->ended);
    return belief;
}

void unit_reply(struct unit *unit, const struct request *request, const struct reply *reply)
{
    const struct profile *profile = unit->profile;
    bool good = reply->outcome == OUTCOME_OK, for_status = unit->asked == GROUP_COUNT;
    bool has_status =
        good && request_covers(request, profile->status_address, profile->status_count);
    if (has_status || for_status || unit->presence.readiness == UNIT_UNSEEN)
        unit->position.asked_at = reply->sent;
    unit->presence.last_read_failed = !good && (for_status || reply->outcome != OUTCOME_EXCEPTION);
    if (good)
        readiness_take_values(unit, reply->sent);
    if (has_status)
        readiness_take_answer(unit, reply->sent);

    unsigned lies = unit->blanks.lies;
    enum belief belief = admit(unit, request, reply);
    bool believed = belief == FRAME_BELIEVED;
    /* Without a position, this read only shows that the unit answers. */
    if (has_status && (believed || (belief == FRAME_DOUBTED && !profile_has_position(profile))))
        position_take(unit, request, reply->sent);
    else if (for_status && !good)
        readiness_take_miss(unit, reply);
    else if (for_status && unit->presence.readiness == UNIT_UNSEEN)
        unit->presence.last_read_failed = true;

    if (for_status || !unit->tasks[unit->asked].running)
        return;
    struct task *task = &unit->tasks[unit->asked];
    /* It was blank a moment ago, so the earlier blocks of this pass may be too. */
    if (unit->blanks.lies != lies && task->pass.blocks > 0) {
        task->running = false;
        return;
    }
    task->doubted = task->doubted || (good && !believed);
    coverage_take_reply(unit, unit->asked, request, reply);
    pass_advance(&task->pass, &unit->reader, request, reply);
    if (pass_is_done(&task->pass))
        group_finish(unit, unit->asked, reply->ended);
}

bool unit_command_read(struct unit *unit, uint16_t address, usec_t now, struct request *request)
{
    usec_t held_until;
    *request = (struct request){.unit = unit->address};
    if (request_block(unit, (struct block){address, 1}, now, &held_until, request))
        return true;
    unit_wake_at(unit, held_until);
    return false;
}

bool unit_command_reply(struct unit *unit, const struct request *request, const struct reply *reply)
{
    if (request->write)
        blanks_expect(&unit->blanks, request->address, request->value, reply->ended);
    return !request->write && request->unit == unit->address &&
           admit(unit, request, reply) == FRAME_BELIEVED;
}
