/* The read for the work that the scheduler picked, and what follows from its reply. */
#include "device/polling.h"

static bool request_block(struct device *device, struct block block, usec_t now, usec_t *held_until,
                          struct request *request)
{
    usec_t until;
    bool clear = reader_dodge(&device->reader, &block, now, &until);
    *held_until = clear ? 0 : until;
    request->address = block.address;
    request->count = block.count;
    return clear;
}

static bool request_task(struct device *device, enum group group, usec_t now,
                         struct request *request)
{
    struct task *task = &device->tasks[group];
    if (!task->running) {
        pass_start(&task->pass, &device->reader, task_set(device, group), now);
        task->running = true;
        task->started = now;
        if (group == GROUP_MEASUREMENTS)
            device->measured_at = clock_wall();
    }
    if (pass_is_done(&task->pass)) {
        task_finish(device, group, now);
        return false;
    }
    pass_plan(&task->pass, &device->reader, device->timing);
    device->asked = ASKED_TASK;
    device->asked_group = group;
    if (pass_may_repeat(&task->pass, &device->reader)) {
        request->address = task->pass.sent.address;
        request->count = task->pass.sent.count;
        return true;
    }
    return request_block(device, task->pass.block, now, &task->held_until, request);
}

bool polling_request(struct device *device, enum work work, usec_t now, struct request *request)
{
    usec_t due;
    if (agenda_status_work(device, &due) == work && (due <= now || work == WORK_PROBE)) {
        /* The log's head comes before the first position: a trip after that is never history. */
        if (device->presence == PRESENCE_UNKNOWN && !device->unsure &&
            device->profile->record_count && device->tasks[GROUP_HEAD].fresh == LONG_AGO)
            return request_task(device, GROUP_HEAD, now, request);
        struct block block = {device->profile->status_address, device->profile->status_count};
        device->asked = ASKED_STATUS;
        return request_block(device, block, now, &device->status_held_until, request);
    }
    for (enum group group = 0; agenda_has_tasks(device) && group < GROUP_COUNT; group++)
        if (agenda_task_work(device, group, &due) == work && due <= now)
            return request_task(device, group, now, request);
    return false;
}

void polling_reply(struct device *device, const struct request *request, const struct reply *reply)
{
    const struct profile *profile = device->profile;
    bool good = reply->outcome == OUTCOME_OK;
    bool has_status =
        good && request_covers(request, profile->status_address, profile->status_count);
    if (has_status || device->asked == ASKED_STATUS || device->presence == PRESENCE_UNKNOWN)
        device->status_asked = reply->sent;
    if (has_status)
        status_take(device, reply->sent, reply->ended);
    if (device->asked == ASKED_STATUS) {
        if (!good)
            status_miss(device, reply);
        return;
    }

    struct task *task = &device->tasks[device->asked_group];
    device->unsure = !good && reply->outcome != OUTCOME_EXCEPTION;
    if (!task->running)
        return;
    pass_advance(&task->pass, &device->reader, request, reply);
    if (pass_is_done(&task->pass))
        task_finish(device, device->asked_group, reply->ended);
}
