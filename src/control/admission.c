/* What happens to a command from when it reaches its device until it starts. */
#include "device/state.h"

#define ARM_WINDOW (10 * SECOND)

void control_disarm(struct device *device)
{
    device->control.armed_until = LONG_AGO;
}

enum verdict admission_check(const struct device *device, unsigned needs, bool armed,
                             struct error *error)
{
    unsigned missing = needs & ~device->config->allow, guarded = needs & device->config->arm;
    if (missing) {
        error_format(error, "this needs \"%s\" in the device's allow list in the config",
                     permission_names[__builtin_ctz(missing)]);
        return REFUSED_NOT_ALLOWED;
    }
    if (guarded && !armed) {
        error_format(error, "%s must be armed: send \"arm\" first, and then this within 10 s",
                     permission_names[__builtin_ctz(guarded)]);
        return REFUSED_NOT_ARMED;
    }
    return VERDICT_CONFIRMED;
}

static enum verdict check(struct device *device, struct order *order, usec_t now,
                          struct error *error)
{
    const struct device_config *config = device->config;
    unsigned needs = command_needs(order->command);
    if (order->command == COMMAND_SET &&
        !settings_check_keys(device->profile, order->values, &needs, error)) {
        if (config->allow & (PERMITS(PERMIT_SETTINGS) | PERMITS(PERMIT_COMMS)))
            return REFUSED_INVALID;
        needs = PERMITS(PERMIT_SETTINGS);
    }
    if (order->command == COMMAND_ARM && !config->allow) {
        error_format(error, "there is nothing to arm: the device's allow list is empty");
        return REFUSED_NOT_ALLOWED;
    }

    /* What writes nothing needs no arming, and uses none up. */
    bool harmless = order->automatic || order->dry_run || order->command == COMMAND_ACKNOWLEDGE;
    order->armed = harmless || order->received <= device->control.armed_until;
    enum verdict verdict = admission_check(device, needs, order->armed, error);
    if (verdict != REFUSED_NOT_ALLOWED && command_switches_on(order->command) &&
        switch_on_check_lockout(device, error) != VERDICT_CONFIRMED)
        verdict = REFUSED_LOCKED_OUT;
    if (verdict != REFUSED_NOT_ALLOWED && now >= order->expires) {
        error_format(error, order->expires == LONG_AGO
                                ? "the gateway's clock is not set, so expires cannot be checked"
                                : "its expires time has passed (are both clocks right?)");
        verdict = REFUSED_EXPIRED;
    }
    if (order->command == COMMAND_SET)
        needs |= PERMITS(PERMIT_PROTECTION_OFF);
    if (verdict == VERDICT_CONFIRMED && !harmless && needs & config->arm)
        control_disarm(device);
    return verdict;
}

static void acknowledge(struct device *device, struct order *order)
{
    bool was_locked = device->trips.locked_out;
    device->trips.locked_out = false;
    if (was_locked) {
        memory_save(device, NULL);
        status_report(device);
    }
    control_answer(device, order, VERDICT_CONFIRMED, "%s",
                   was_locked ? "the trip is acknowledged: close is possible again"
                              : "there was no trip to acknowledge");
}

static void enqueue(struct device *device, struct order *order)
{
    struct order **end = &device->control.waiting;
    size_t waiting = 0;
    for (; *end; end = &(*end)->next)
        waiting++;
    if (device->presence == PRESENCE_OFFLINE)
        control_answer(device, order, REFUSED_OFFLINE, "the device is offline");
    else if (waiting >= ORDER_MAX_WAITING)
        control_answer(device, order, REFUSED_BUSY,
                       "%d commands already wait for this device, which is the limit",
                       ORDER_MAX_WAITING);
    else
        *end = order;
}

static enum verdict check_waiting(struct device *device, const struct order *order, usec_t now,
                                  struct error *error)
{
    usec_t deadline = MIN(order->received + ORDER_PATIENCE, order->expires);
    if (now >= deadline) {
        error_format(error,
                     now >= order->expires
                         ? "its expires time passed while it waited"
                         : "it could not start within 2 s: send it again if it is still wanted");
        return REFUSED_EXPIRED;
    }
    device_wake_at(device, deadline);
    /* A close from before a trip must not slip through behind that trip's acknowledge. */
    return command_switches_on(order->command) ? switch_on_check_lockout(device, error)
                                               : VERDICT_CONFIRMED;
}

void admission_review(struct device *device, usec_t now)
{
    for (struct order **link = &device->control.waiting; *link;) {
        struct order *order = *link;
        struct error error;
        enum verdict verdict = check_waiting(device, order, now, &error);
        if (verdict == VERDICT_CONFIRMED) {
            link = &order->next;
            continue;
        }
        *link = order->next;
        control_answer(device, order, verdict, "%s", error.message);
    }
}

void device_order(struct device *device, struct order *order, usec_t now)
{
    struct error error;
    enum verdict verdict = check(device, order, now, &error);
    if (verdict != VERDICT_CONFIRMED) {
        control_answer(device, order, verdict, "%s", error.message);
    } else if (order->command == COMMAND_ARM) {
        device->control.armed_until = order->received + ARM_WINDOW;
        control_answer(device, order, VERDICT_CONFIRMED, "armed for one command in the next 10 s");
    } else if (order->command == COMMAND_ACKNOWLEDGE) {
        acknowledge(device, order);
    } else if (command_switches_off(order->command)) {
        emergency_add(device, order, now);
    } else {
        enqueue(device, order);
    }
}
