/* open and stop. They are written at once, unchecked and also to a device that is offline, and may
 * be written again: doing it twice does no harm. */
#include "control/switching.h"

#define RESEND_AFTER SECOND
#define JOINED_WRITE_GAP (250 * MSEC)

enum {
    MOST_WRITES = 3
};

static void cancel_switching_on(struct device *device)
{
    struct control *control = &device->control;
    const char *by = device->profile->kind == KIND_BREAKER ? "an open" : "a stop";
    if (control->job.order && control->job.kind == &job_switch_on)
        job_finish(device, REFUSED_BUSY, "%s by %s that came after it",
                   control->job.written ? "written, but overtaken" : "cancelled", by);
    for (struct order **link = &control->waiting; *link;) {
        struct order *order = *link;
        if (!command_switches_on(order->command)) {
            link = &order->next;
            continue;
        }
        *link = order->next;
        control_answer(device, order, REFUSED_BUSY, "cancelled by %s that came after it", by);
    }
}

void emergency_add(struct device *device, struct order *order, usec_t now)
{
    struct emergency *emergency = &device->control.emergency;
    cancel_switching_on(device);
    control_disarm(device);
    usec_t write_at = emergency->orders ? emergency->written_at + JOINED_WRITE_GAP : now;
    emergency->write_at = MIN(emergency->write_at, write_at);
    emergency->writes = 0;
    struct order **end = &emergency->orders;
    while (*end)
        end = &(*end)->next;
    *end = order;
}

static bool is_off(const struct device *device, const struct order *order)
{
    usec_t written_at = device->control.emergency.written_at;
    usec_t since = MAX(order->received, device->control.closing_until);
    return written_at != LONG_AGO && position_seen(device, POSITION_OFF, MAX(since, written_at));
}

/* Gives `order` its result, if it has one by now. */
static bool conclude(struct device *device, struct order *order, usec_t now)
{
    const struct emergency *emergency = &device->control.emergency;
    bool written = order->written_at != NEVER;
    usec_t deadline = written ? order->written_at + SWITCHING_TIME
                              : MIN(order->received + ORDER_PATIENCE, order->expires);
    bool rejected = written && emergency->exception && emergency->write_at == NEVER;

    if (is_off(device, order))
        control_answer(device, order, VERDICT_CONFIRMED, "%s",
                       position_phrase(device, POSITION_OFF));
    else if (!written && device->port_down)
        control_answer(device, order, REFUSED_OFFLINE, "the device's port is not available");
    else if (!written && now >= deadline)
        control_answer(device, order, REFUSED_EXPIRED, "it could not be written in time");
    else if (rejected && position_seen(device, POSITION_ON, emergency->written_at + TRAVEL_TIME))
        control_answer(device, order, VERDICT_FAILED,
                       "the device rejected it with exception %02X, and %s", emergency->exception,
                       position_phrase(device, device->status.position));
    else if (position_seen(device, POSITION_ON, deadline))
        control_answer(device, order, VERDICT_FAILED,
                       "written, but %s: check that remote control is enabled and wired",
                       position_phrase(device, device->status.position));
    else if (written && switching_gives_up(device, deadline, now))
        control_answer(device, order, VERDICT_UNCONFIRMED,
                       "written, but the position cannot be read: check it on site");
    else {
        device_wake_at(device, written ? NEVER : deadline);
        return false;
    }
    return true;
}

void emergency_tick(struct device *device, usec_t now)
{
    struct emergency *emergency = &device->control.emergency;
    for (struct order **link = &emergency->orders; *link;) {
        struct order *next = (*link)->next;
        if (conclude(device, *link, now))
            *link = next;
        else
            link = &(*link)->next;
    }
    if (!emergency->orders) {
        /* It was off already, so a later change is not this command's doing. */
        if (emergency->written_at != LONG_AGO && device->status_fresh >= emergency->written_at &&
            (device->status.position == POSITION_OFF || emergency->exception))
            control_claims(device, POSITION_OFF, now);
        *emergency = (struct emergency){.write_at = NEVER, .written_at = LONG_AGO};
        return;
    }
    if (emergency->written_at == LONG_AGO)
        return;
    /* A write that was answered is sent again only after a look: on a busy bus, blind repeats
     * would crowd out the reads that confirm it. */
    if (emergency->write_at == NEVER && emergency->writes < MOST_WRITES && !emergency->exception &&
        device->status_asked >= emergency->written_at + RESEND_AFTER && !device->has_candidate)
        emergency->write_at = now;
    if (device->status_asked >= emergency->look_at)
        emergency->look_at = now + SWITCHING_LOOK;
    polling_has_status(device, emergency->look_at, WORK_CONFIRM, now);
}

void emergency_request(struct device *device, usec_t now, struct request *request)
{
    struct emergency *emergency = &device->control.emergency;
    const struct action *action = &device->profile->actions[emergency->orders->command];
    *request = (struct request){.unit = device->address,
                                .write = true,
                                .address = action->addresses[0],
                                .value = action->value};
    for (struct order *order = emergency->orders; order; order = order->next)
        order->written_at = MIN(order->written_at, now);
    emergency->writes++;
    device->control.claim_until[0] = now + 2 * SWITCHING_TIME;
}

void emergency_reply(struct device *device, const struct reply *reply)
{
    struct emergency *emergency = &device->control.emergency;
    emergency->written_at = emergency->look_at = reply->ended;
    emergency->exception = control_rejection(reply);
    bool passing =
        emergency->exception == EXCEPTION_BUSY || emergency->exception == EXCEPTION_FAILURE;
    bool lost = reply->outcome != OUTCOME_OK && (!emergency->exception || passing);
    emergency->write_at =
        lost && emergency->writes < MOST_WRITES ? reply->ended + SWITCHING_LOOK : NEVER;
}
