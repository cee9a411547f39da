/* The regulator's resets: each write goes out once, and a fresh read says what came of them. */
#include "devices/commands/job.h"

#define VERIFY_TIME (3 * SECOND)
#define SETTLING_TIME (200 * MSEC)

struct reset {
    enum {
        RESET_CHECKING, /* that the regulator is not blank */
        RESET_WRITING,
        RESET_VERIFYING
    } state;
    size_t writes;
    usec_t look_at;
};

static void verify_fault_reset(struct job *job, usec_t now)
{
    struct reset *reset = job->state;
    struct unit *unit = job->target->unit;
    if (!unit_require_proven_status(unit, reset->look_at, WORK_COMMAND, now))
        return;
    reset->look_at = now + SETTLING_TIME;
    unit_wake_at(unit, reset->look_at);
    if (unit_status(unit)->fault == 0) {
        job_finish(job, VERDICT_CONFIRMED, "the regulator reports no fault");
    } else if (now >= job->written_at + VERIFY_TIME / 2) {
        unit_expect_no_fault(unit, LONG_AGO);
        job_finish(job, VERDICT_FAILED,
                   "written, but the fault is still there: remove its cause first");
    }
}

static void verify_zeroed(struct job *job, const struct action *action, usec_t now)
{
    const struct reset *reset = job->state;
    if (!unit_require_read(job->target->unit, GROUP_MEASUREMENTS, reset->look_at, WORK_COMMAND,
                           now))
        return;
    for (size_t i = 0; i < action->count; i++) {
        uint16_t value;
        if (!image_get(unit_image(job->target->unit), action->addresses[i], &value))
            return;
        if (value != action->value) {
            job_finish(job, VERDICT_FAILED, "written, but the time does not read back as zero");
            return;
        }
    }
    job_finish(job, VERDICT_CONFIRMED, "the time reads back as zero");
}

static void verify(struct job *job, const struct action *action, usec_t now)
{
    const struct reset *reset = job->state;
    struct unit *unit = job->target->unit;
    if (!unit_require_identity(unit, WORK_COMMAND, now))
        return;
    if (job->order->command == COMMAND_RESET)
        verify_fault_reset(job, now);
    else if (job->order->command != COMMAND_FACTORY_RESET)
        verify_zeroed(job, action, now);
    else if (unit_require_read(unit, GROUP_SETTINGS, reset->look_at, WORK_COMMAND, now) &&
             unit_require_read(unit, GROUP_COMMS, reset->look_at, WORK_COMMAND, now))
        job_finish(
            job, VERDICT_UNCONFIRMED,
            "written; the factory values are not documented, so check the settings just published");
}

static void tick(struct job *job, usec_t now)
{
    struct reset *reset = job->state;
    const struct action *action = &job->target->config->profile->actions[job->order->command];
    if (job->written && now >= job->written_at + VERIFY_TIME) {
        job_finish(job, VERDICT_UNCONFIRMED, "written, but the outcome could not be read");
        return;
    }
    if (job->written)
        unit_wake_at(job->target->unit, job->written_at + VERIFY_TIME);
    if (reset->state == RESET_CHECKING &&
        unit_require_proven_status(job->target->unit, job->started, WORK_COMMAND, now))
        reset->state = RESET_WRITING;
    if (reset->state == RESET_WRITING)
        job_ask_write(job, action->addresses[reset->writes], action->value);
    else if (reset->state == RESET_VERIFYING)
        verify(job, action, now);
}

static void take_reply(struct job *job, const struct reply *reply, bool believed)
{
    struct reset *reset = job->state;
    const struct target *target = job->target;
    (void)believed;
    reset->look_at = reply->ended + SETTLING_TIME;
    if (++reset->writes == target->config->profile->actions[job->order->command].count)
        reset->state = RESET_VERIFYING;
    if (job->order->command == COMMAND_RESET || job->order->command == COMMAND_FACTORY_RESET)
        unit_expect_no_fault(target->unit, job->rejection ? LONG_AGO : reply->ended + VERIFY_TIME);
    if (job->rejection) {
        job_finish(job, VERDICT_FAILED, "the device rejected it with exception %02X (%s)",
                   job->rejection, exception_name(job->rejection));
    } else if (job->order->command == COMMAND_FACTORY_RESET) {
        unit_expect_reset(target->unit);
        values_expect(target->values, NULL, 0, reply->ended);
    }
}

const struct job_kind job_reset = {
    .state_size = sizeof(struct reset), .tick = tick, .reply = take_reply};
