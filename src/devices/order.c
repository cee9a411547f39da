#include "devices/order.h"

#include <stdlib.h>

#include "base/text.h"
#include "devices/report.h"

#define START_TIME (2 * SECOND)
/* An open that is a little late is still better sent than refused. */
#define OPEN_TIME (10 * SECOND)

/* From its arrival to its first write. A close may wait for a trip record, settings for a blank
 * value to last, and the clock for the turn of the hour. */
static const usec_t longest_waits[COMMAND_COUNT + 1] = {
    [COMMAND_CLOSE] = 10 * SECOND,
    [COMMAND_SET] = 11 * SECOND,
    [COMMAND_SYNC_CLOCK] = 6 * SECOND,
    [COMMAND_REFRESH] = 30 * SECOND,
};

struct order *order_create(const struct device_config *device, enum command command,
                           usec_t received)
{
    struct order *order = xcalloc(1, sizeof *order);
    *order = (struct order){.device = device,
                            .name = xstrdup(device->name),
                            .command = command,
                            .received = received,
                            .expires = NEVER,
                            .written_at = NEVER,
                            .details = json_object()};
    order_set_deadline(order, 0);
    return order;
}

void order_set_deadline(struct order *order, usec_t held_up)
{
    /* An open may have to wait for a neighbour's time-out, and for the late reply after that. And
     * a change of address waits for two silent probes. */
    usec_t silence = 2 * order->device->bus->line.timeout;
    bool off = command_switches_off(order->command);
    usec_t to_start = off ? OPEN_TIME + silence : START_TIME;
    usec_t to_write =
        longest_waits[order->command] + (order->command == COMMAND_SET ? 2 * silence : 0);
    order->start_by = MIN(order->received + to_start, order->expires);
    order->write_by = MIN(order->received + MAX(to_start, to_write), order->expires);
    if (held_up >= (off ? OPEN_TIME : START_TIME))
        order->start_by = order->write_by = LONG_AGO;
}

bool order_is_in_time(const struct order *order, bool started, usec_t now, struct error *why)
{
    if (now < (started ? order->write_by : order->start_by))
        return true;
    if (order->expires == LONG_AGO)
        return FAIL(why, "the gateway's clock is not set, so expires cannot be checked");
    if (now >= order->expires)
        return FAIL(why, "its expires time has passed (are both clocks right?)");
    if (order->start_by == LONG_AGO)
        return FAIL(why, "it came right after a stall of the network, the broker or the gateway, "
                         "so it may be old: send it again if it is still wanted");
    return FAIL(why, "it could not be carried out in time: send it again if it is still wanted");
}

void order_destroy(struct order *order)
{
    free(order->name);
    json_decref(order->id);
    json_decref(order->values);
    json_decref(order->details);
    sample_destroy(order->settings);
    free(order);
}

json_t *order_result(const struct order *order, enum verdict verdict, const char *message)
{
    static const char *const words[] = {
        [VERDICT_CONFIRMED] = "confirmed",
        [VERDICT_FAILED] = "failed",
        [VERDICT_UNCONFIRMED] = "unconfirmed",
        [REFUSED_NOT_ALLOWED] = "not_allowed",
        [REFUSED_RETAINED] = "retained",
        [REFUSED_EXPIRED] = "expired",
        [REFUSED_OFFLINE] = "offline",
        [REFUSED_LOCKED_OUT] = "locked_out",
        [REFUSED_NOT_ARMED] = "not_armed",
        [REFUSED_TOO_SOON] = "too_soon",
        [REFUSED_INVALID] = "invalid",
        [REFUSED_OUT_OF_RANGE] = "out_of_range",
        [REFUSED_BUSY] = "busy",
    };
    bool refused = verdict_is_refusal(verdict);
    AUTO_FREE char *clean = xstrdup(message);
    text_make_printable(clean);
    json_t *result = json_pack(
        "{so? ss? ss ss? ss so}", "id", json_deep_copy(order->id), "command",
        command_names[order->command], "status", refused ? "refused" : words[verdict], "reason",
        refused ? words[verdict] : NULL, "message", clean, "time", json_timestamp(clock_wall()));
    if (order->dry_run)
        json_object_set_new(result, "dry_run", json_true());
    json_object_update_new(result, json_deep_copy(order->details));
    return result;
}
