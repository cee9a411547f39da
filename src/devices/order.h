/* A command on its way from MQTT to a device, and the result that it gets. */
#pragma once

#include "base/json.h"
#include "base/queue.h"
#include "config/config.h"

enum {
    ORDER_MAX_PAYLOAD = 4096,
    ORDER_MAX_ID = 64,
    ORDER_MAX_WAITING = 8,
};

enum verdict {
    CHECK_OK, /* no verdict yet: a check has passed */
    VERDICT_CONFIRMED,
    VERDICT_FAILED,
    VERDICT_UNCONFIRMED,
    /* The refusals. After one of these, nothing was written. */
    REFUSED_NOT_ALLOWED,
    REFUSED_RETAINED,
    REFUSED_EXPIRED,
    REFUSED_OFFLINE,
    REFUSED_LOCKED_OUT,
    REFUSED_NOT_ARMED,
    REFUSED_TOO_SOON,
    REFUSED_INVALID,
    REFUSED_OUT_OF_RANGE,
    REFUSED_BUSY,
};

struct order {
    struct queue_item item;
    const struct device_config *device; /* until a device has taken it over */
    char *name;                         /* that it was sent to */
    enum command command;               /* COMMAND_COUNT if the payload named none */
    json_t *id;                         /* the sender's, or NULL */
    json_t *values;                     /* of COMMAND_SET: key to value, as sent */
    bool dry_run;
    bool armed;      /* an `arm` came in time before it */
    bool automatic;  /* the daemon's own, so its result is only logged */
    uint64_t ticket; /* the main thread's number for it, which rises */
    usec_t received;
    usec_t expires;            /* the sender's limit on the monotonic clock, or NEVER */
    usec_t start_by, write_by; /* set once, by order_set_deadline */

    struct order *next;      /* in the device's lists */
    usec_t written_at;       /* of an open or stop: when a write first followed it, or NEVER */
    json_t *details;         /* more fields for its result */
    struct sample *settings; /* as they were before its changes, or NULL */
};

/* Where a payload came in. */
enum inlet {
    INLET_COMMAND,
    INLET_SETTINGS,
    INLET_ONE_SETTING
};

struct order *order_create(const struct device_config *device, enum command command,
                           usec_t received);
void order_destroy(struct order *order);

/* Fills in a new order from an MQTT payload; `key` is for INLET_ONE_SETTING. Of a payload over the
 * limit only `length` is used. On failure the order still has what could be made out, for its
 * result. */
bool order_parse(struct order *order, enum inlet inlet, const char *key, const char *payload,
                 size_t length, usec_t wall, struct error *error);

/* Call after parsing. `held_up` is how long a stall may have kept it from us. */
void order_set_deadline(struct order *order, usec_t held_up);

/* The only check of a command's age: whether it may still make its first write. A command that has
 * `started`, and waits for the device, has longer. */
bool order_is_in_time(const struct order *order, bool started, usec_t now, struct error *why);

json_t *order_result(const struct order *order, enum verdict verdict, const char *message);

static inline bool verdict_is_refusal(enum verdict verdict)
{
    return verdict >= REFUSED_NOT_ALLOWED;
}

/* For `return verdict_because(REFUSED_BUSY, error, "...")`. */
#define verdict_because(verdict, error, ...) (error_format(error, __VA_ARGS__), verdict)
