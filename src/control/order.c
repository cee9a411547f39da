#include "control/order.h"

#include <stdlib.h>

#include "base/text.h"

struct order *order_create(const struct device_config *device, enum command command,
                           usec_t received)
{
    struct order *order = xcalloc(1, sizeof *order);
    *order = (struct order){.device = device,
                            .command = command,
                            .received = received,
                            .expires = NEVER,
                            .written_at = NEVER,
                            .details = json_object()};
    return order;
}

void order_destroy(struct order *order)
{
    json_decref(order->id);
    json_decref(order->values);
    json_decref(order->details);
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
