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
    usec_t since = MAX(order->received, device->control.closing_until);
    return device->status_fresh >= since && !device->has_candidate &&
           device->status.position == POSITION_OFF &&
           device->control.emergency.written_at != LONG_AGO &&
           device->status_fresh >= device->control.emergency.written_at;
}

/* Gives `order` its result, if it has one by now. */
static bool conclude(struct device *device, struct order *order, usec_t now)
{
    const struct emergency *emergency = &device->control.emergency;
    bool written = order->written_at != NEVER;
    usec_t deadline = written ? order->written_at + SWITCHING_TIME
                              : MIN(order->received + ORDER_PATIENCE, order->expires);
    bool seen = written && device->status_fresh >= emergency->written_at;

    if (is_off(device, order))
        control_answer(device, order, VERDICT_CONFIRMED, "%s",
                       position_phrase(device, POSITION_OFF));
    else if (!written && device->port_down)
        control_answer(device, order, REFUSED_OFFLINE, "the device's port is not available");
    else if (!written && now >= deadline)
        control_answer(device, order, REFUSED_EXPIRED, "it could not be written in time");
    else if (seen && emergency->exception && emergency->write_at == NEVER)
        control_answer(device, order, VERDICT_FAILED,
                       "the device rejected it with exception %02X, and %s", emergency->exception,
                       position_phrase(device, device->status.position));
    else if (now >= deadline && device->status_fresh >= deadline - SWITCHING_TIME / 2)
        control_answer(device, order, VERDICT_FAILED,
                       "written, but %s: check that remote control is enabled and wired",
                       position_phrase(device, device->status.position));
    else if (now >= deadline)
        control_answer(device, order, VERDICT_UNCONFIRMED,
                       "written, but the device does not answer: check its position on site");
    else {
        device_wake_at(device, deadline);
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
    if (emergency->write_at == NEVER && emergency->writes < MOST_WRITES && !emergency->exception)
        emergency->write_at = emergency->written_at + RESEND_AFTER;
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
    emergency->exception = reply->outcome == OUTCOME_EXCEPTION ? reply->exception : 0;
    bool passing =
        emergency->exception == EXCEPTION_BUSY || emergency->exception == EXCEPTION_FAILURE;
    bool lost = reply->outcome != OUTCOME_OK && (!emergency->exception || passing);
    emergency->write_at =
        lost && emergency->writes < MOST_WRITES ? reply->ended + SWITCHING_LOOK : NEVER;
}
