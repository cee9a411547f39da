/* close and run. They are checked against fresh reads, and written at most once. */
#include "control/switching.h"

/* The closing spring needs time to recharge. */
#define REST (5 * SECOND)
#define STATUS_KEEPS (500 * MSEC)
/* Not even the wait for a trip's record lets a close go out later than this. */
#define LONGEST_WAIT (2 * ORDER_PATIENCE)

enum verdict switch_on_check_lockout(const struct device *device, struct error *error)
{
    if (!device->trips.locked_out)
        return VERDICT_CONFIRMED;
    error_format(error,
                 "the breaker has tripped: find the cause, send \"acknowledge\", and then close");
    return REFUSED_LOCKED_OUT;
}

/* Whether the log, and after it the position, have been read for this job. */
static bool has_fresh_reads(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    /* An opening of a moment ago may yet turn out to be a trip. */
    if (device->trips.opening.pending || device->trips.look_at != NEVER) {
        job->deadline = CLAMP(device->trips.look_until + SECOND, job->deadline,
                              job->order->received + LONGEST_WAIT);
        job->mark = 0;
        return false;
    }
    if (!trip_watch_is_current(device, job->started, WORK_COMMAND, now)) {
        job->mark = 0;
        return false;
    }
    if (job->mark == 0 || (device->status_fresh >= job->mark &&
                           now - device->status_fresh > STATUS_KEEPS + device->timing->timeout))
        job->mark = now;
    return polling_has_status(device, job->mark, WORK_COMMAND, now);
}

static void prepare(struct device *device, usec_t now)
{
    const struct action *action = &device->profile->actions[device->control.job.order->command];
    usec_t rest_left = device->control.switched_on_at + REST - now;
    struct error error;
    if (switch_on_check_lockout(device, &error) != VERDICT_CONFIRMED)
        job_finish(device, REFUSED_LOCKED_OUT, "%s", error.message);
    else if (!has_fresh_reads(device, now))
        return;
    else if (device->profile->kind == KIND_REGULATOR && device->status.fault)
        job_finish(device, REFUSED_LOCKED_OUT,
                   "the regulator reports a fault: find the cause, send \"reset\", and then run");
    else if (device->status.position == POSITION_ON)
        job_finish(device, VERDICT_CONFIRMED, "%s already; nothing was written",
                   position_phrase(device, POSITION_ON));
    else if (rest_left > 0)
        job_finish(device, REFUSED_TOO_SOON, "the last one was less than 5 s ago: wait %.1f s",
                   to_seconds(rest_left + 50 * MSEC));
    else
        job_ask_write(device, WORK_CONFIRM, action->addresses[0], action->value);
}

static void verify(struct device *device, usec_t now)
{
    struct job *job = &device->control.job;
    const char *position = position_phrase(device, device->status.position);
    usec_t deadline = job->written_at + SWITCHING_TIME;
    bool seen = device->status_fresh >= job->written_at && !device->has_candidate;
    bool faulted = device->profile->kind == KIND_REGULATOR && device->status.fault;

    if (device->trips.locked_out || (seen && faulted)) {
        job_finish(device, VERDICT_FAILED, "written, but it tripped at once: find the cause first");
    } else if (position_seen(device, POSITION_ON, job->written_at)) {
        device->control.closing_until = LONG_AGO;
        job_finish(device, VERDICT_CONFIRMED, "%s", position);
    } else if (job_was_rejected(job) &&
               position_seen(device, POSITION_OFF, job->written_at + TRAVEL_TIME)) {
        control_claims(device, POSITION_ON, now);
        job_finish(device, VERDICT_FAILED, "the device rejected it with exception %02X, and %s",
                   job->exception, position);
    } else if (position_seen(device, POSITION_OFF, deadline)) {
        job_finish(device, VERDICT_FAILED,
                   "written once%s, but %s: check remote control, interlocks and the mechanism",
                   job->outcome == OUTCOME_OK ? "" : " without a reply", position);
    } else if (switching_gives_up(device, deadline, now)) {
        job_finish(device, VERDICT_UNCONFIRMED,
                   "written once, but the position cannot be read: check it on site");
    } else {
        if (device->status_asked >= job->mark)
            job->mark = now + SWITCHING_LOOK;
        polling_has_status(device, job->mark, WORK_CONFIRM, now);
        /* Closed onto a fault, it trips before any poll can see it closed. */
        trip_watch_is_current(device, now - (now - job->written_at) % (TRAVEL_TIME / 2),
                              WORK_COMMAND, now);
    }
}

static void tick(struct device *device, usec_t now)
{
    if (device->control.job.written)
        verify(device, now);
    else
        prepare(device, now);
}

static void take_reply(struct device *device, const struct request *request,
                       const struct reply *reply)
{
    struct control *control = &device->control;
    (void)request;
    control->job.mark = control->switched_on_at = reply->ended;
    control->switched_on_wall = clock_wall();
    control->closing_until = reply->sent + TRAVEL_TIME;
    control->claim_until[1] = reply->ended + 2 * SWITCHING_TIME;
    device->trips.follow_up_at = reply->ended + SWITCHING_TIME;
    memory_save(device, NULL);
}

const struct job_kind job_switch_on = {.tick = tick, .reply = take_reply};
