/* The regulator's resets: each write goes out once, and a fresh read says what came of them. */
#include "device/state.h"

#define VERIFY_TIME (3 * SECOND)
#define SETTLING_TIME (200 * MSEC)

static void verify_fault_reset(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    if (!polling_has_status(device, job->mark, WORK_COMMAND, now))
        return;
    if (device->status.fault == 0)
        job_finish(device, VERDICT_CONFIRMED, "the regulator reports no fault");
    else if (now >= job->written_at + VERIFY_TIME / 2)
        job_finish(device, VERDICT_FAILED,
                   "written, but the fault is still there: remove its cause first");
    else
        job->mark = now + SETTLING_TIME;
    device_wake_at(device, job->order ? job->mark : NEVER);
}

static void verify_zeroed(struct device *device, const struct action *action, usec_t now)
{
    if (!polling_has(device, GROUP_MEASUREMENTS, device->control.job.mark, WORK_COMMAND, now))
        return;
    for (size_t i = 0; i < action->count; i++) {
        uint16_t value;
        if (!image_get(&device->reader.image, action->addresses[i], &value))
            return;
        if (value != action->value) {
            job_finish(device, VERDICT_FAILED, "written, but the time does not read back as zero");
            return;
        }
    }
    job_finish(device, VERDICT_CONFIRMED, "the time reads back as zero");
}

static void tick(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    enum command command = job->order->command;
    const struct action *action = &device->profile->actions[command];
    if (job->written && now >= job->written_at + VERIFY_TIME) {
        job_finish(device, VERDICT_UNCONFIRMED, "written, but the outcome could not be read");
        return;
    }
    if (job->written)
        device_wake_at(device, job->written_at + VERIFY_TIME);

    if (job->step < action->count)
        job_ask_write(device, WORK_COMMAND, action->addresses[job->step], action->value);
    else if (!polling_has(device, GROUP_NAMEPLATE, device->doubt_since, WORK_COMMAND, now))
        return;
    else if (command == COMMAND_RESET)
        verify_fault_reset(device, now);
    else if (command != COMMAND_FACTORY_RESET)
        verify_zeroed(device, action, now);
    else if (polling_has(device, GROUP_SETTINGS, job->mark, WORK_COMMAND, now) &&
             polling_has(device, GROUP_COMMS, job->mark, WORK_COMMAND, now))
        job_finish(
            device, VERDICT_UNCONFIRMED,
            "written; the factory values are not documented, so check the settings just published");
}

static void take_reply(struct device *device, const struct request *request,
                       const struct reply *reply)
{
    struct job *job = &device->control.job;
    (void)request;
    job->step++;
    job->mark = reply->ended + SETTLING_TIME;
    device->control.resetting = job->order->command == COMMAND_FACTORY_RESET;
    if (job_was_rejected(job))
        job_finish(device, VERDICT_FAILED, "the device rejected it with exception %02X",
                   job->exception);
}

const struct job_kind job_reset = {.tick = tick, .reply = take_reply};
