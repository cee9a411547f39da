#include "daemon/commands.h"

#include <stdlib.h>

#define STOPPING "the gateway is stopping or reloading"
#define NO_DEVICE "this gateway has no device of that name"

struct waiting_order {
    struct waiting_order *next;
    struct order *order;
    store_mark mark;
};

static void answer(struct commands *commands, const char *name, struct order *order, json_t *result)
{
    reports_add(commands->reports,
                (struct report){
                    .kind = REPORT_RESULT,
                    .result = {.name = xstrdup(name), .payload = result, .ticket = order->ticket}});
    order_destroy(order);
}

static void refuse(struct commands *commands, const char *name, struct order *order,
                   enum verdict verdict, const char *why)
{
    answer(commands, name, order, order_result(order, verdict, why));
}

static void add_waiting(struct commands *commands, struct order *order, store_mark mark)
{
    struct waiting_order *waiting = xcalloc(1, sizeof *waiting);
    *waiting = (struct waiting_order){.order = order, .mark = mark};
    *(commands->first ? &commands->last->next : &commands->first) = waiting;
    commands->last = waiting;
}

/* Removes the one after `before`, or the first. */
static struct order *take_waiting(struct commands *commands, struct waiting_order *before)
{
    struct waiting_order **link = before ? &before->next : &commands->first;
    AUTO_FREE struct waiting_order *waiting = *link;
    *link = waiting->next;
    if (waiting == commands->last)
        commands->last = before;
    return waiting->order;
}

void commands_tick(struct commands *commands, usec_t now)
{
    while (commands->buses && commands->first) {
        bool synced = store_is_done(commands->reports->store, commands->first->mark);
        if (!synced && now < commands_due(commands))
            return;
        struct order *order = take_waiting(commands, NULL);
        /* One that was late before it waited for the disk is the device's to refuse. */
        if (synced || order->start_by <= order->received)
            buses_order(commands->buses, order);
        else
            refuse(commands, order->device->name, order, REFUSED_EXPIRED,
                   "the gateway's disk is too slow, so the id could not be stored in time: send it "
                   "again with a new id if it is still wanted");
    }
}

usec_t commands_due(const struct commands *commands)
{
    return commands->buses && commands->first ? commands->first->order->start_by : NEVER;
}

/* Where an open or stop must be armed, the disk must not hold up the `arm` either. */
static bool may_arm_switching_off(const struct order *order)
{
    return order->command == COMMAND_ARM &&
           order->device->arm & (PERMITS(PERMIT_OPEN) | PERMITS(PERMIT_STOP));
}

/* An `arm` that waits behind other commands goes ahead with the open that uses it up. */
static void send_switching_off(struct commands *commands, struct order *order)
{
    struct waiting_order *before = NULL;
    for (struct waiting_order *at = commands->first; at; before = at, at = at->next) {
        if (at->order->device == order->device && may_arm_switching_off(at->order)) {
            buses_order(commands->buses, take_waiting(commands, before));
            break;
        }
    }
    buses_order(commands->buses, order);
}

/* Answers and takes over an order that must not act because of its id. */
static bool is_settled_by_id(struct commands *commands, struct order *order)
{
    const char *name = order->device->name, *earlier = NULL;
    json_t *result;
    switch (answers_recall(commands->reports->answers, order, &earlier)) {
    case RECALL_NEW:
        return false;
    case RECALL_PENDING:
        commands->reports->view->commands_under_way--;
        order_destroy(order);
        break;
    case RECALL_KNOWN:
        result = json_from_text(earlier);
        json_object_set_new(result, "repeat", json_true());
        answer(commands, name, order, result);
        break;
    case RECALL_TAKEN:
        refuse(commands, name, order, REFUSED_INVALID,
               "this id was used for a different request in the last hour: send it again with a "
               "new id");
        break;
    }
    return true;
}

static void dispatch(struct commands *commands, struct order *order)
{
    if (order->id && is_settled_by_id(commands, order))
        return;
    if (!commands->buses && commands->will_resume && command_switches_off(order->command)) {
        add_waiting(commands, order, 0);
    } else if (!commands->buses) {
        refuse(commands, order->device->name, order, REFUSED_BUSY, STOPPING);
    } else if (command_switches_off(order->command)) {
        /* Its id is stored only with its result: doing it again after a crash is harmless. */
        send_switching_off(commands, order);
    } else {
        store_mark mark = order->id ? answers_prepare(commands->reports->answers, order) : 0;
        add_waiting(commands, order, may_arm_switching_off(order) ? 0 : mark);
        commands_tick(commands, clock_now());
    }
}

void commands_receive(void *context, const struct command_message *message)
{
    struct commands *commands = context;
    struct view *view = commands->reports->view;
    const char *name = message->device;
    const struct device_config *device = config_device(view->config, name);
    enum inlet inlet = message->setting       ? INLET_ONE_SETTING
                       : message->is_settings ? INLET_SETTINGS
                                              : INLET_COMMAND;
    struct error error;
    struct order *order =
        order_create(device ? device : view->config->devices, COMMAND_COUNT, message->received);
    order->ticket = ++commands->last_ticket;
    view->commands_under_way++;
    bool valid = order_parse(order, inlet, message->setting, message->payload, message->length,
                             clock_wall() - (clock_now() - message->received), &error);
    order_set_deadline(order, message->held_up);
    if (message->retained)
        refuse(commands, name, order, REFUSED_RETAINED,
               "a retained command may be old, so it is never carried out: send it without retain, "
               "and delete this one with an empty retained message");
    else if (!device)
        refuse(commands, name, order, REFUSED_INVALID, NO_DEVICE);
    else if (!valid)
        refuse(commands, name, order, REFUSED_INVALID, error.message);
    else
        dispatch(commands, order);
}

void commands_suspend(struct commands *commands, bool will_resume)
{
    commands->buses = NULL;
    commands->will_resume = will_resume;
    while (commands->first) {
        struct order *order = take_waiting(commands, NULL);
        refuse(commands, order->device->name, order, REFUSED_BUSY, STOPPING);
    }
}

/* The device that `old` is after a reload, under whatever name; or else the one with its name. */
static const struct device_config *successor_of(const struct device_config *old,
                                                const struct config *config,
                                                const struct device_config *const *predecessors)
{
    for (size_t i = 0; i < config->device_count; i++)
        if (predecessors[i] == old)
            return &config->devices[i];
    return config_device(config, old->name);
}

void commands_resume(struct commands *commands, struct buses *buses,
                     const struct device_config *const *predecessors)
{
    commands->buses = buses;
    while (commands->first) {
        struct order *order = take_waiting(commands, NULL);
        const struct device_config *device =
            successor_of(order->device, buses->config, predecessors);
        if (device && profile_has_command(device->profile, order->command)) {
            order->device = device;
            buses_order(buses, order);
        } else {
            refuse(commands, order->device->name, order, REFUSED_INVALID,
                   "a reload has just removed this device");
        }
    }
}
