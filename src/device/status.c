/* Whether a device is there, and its position. */
#include "base/log.h"
#include "device/state.h"

enum {
    MISSES_UNTIL_OFFLINE = 3
};

static uint16_t code_of(const struct device *device, const char *key)
{
    const struct field *field = profile_field(device->profile, key);
    uint16_t code = 0;
    if (field)
        field_code(field, &device->reader.image, &code);
    return code;
}

static struct status decode(const struct device *device)
{
    if (device->profile->kind == KIND_BREAKER)
        return (struct status){.position = code_of(device, "open") ? POSITION_OFF : POSITION_ON,
                               .word = code_of(device, "status_word"),
                               .fault = code_of(device, "fault_flags")};
    uint16_t running = code_of(device, "running");
    return (struct status){.position = running == 0   ? POSITION_OFF
                                       : running == 1 ? POSITION_ON
                                                      : POSITION_UNKNOWN,
                           .fault = code_of(device, "fault_code")};
}

static const char *fault_name(const struct device *device, uint16_t code)
{
    const struct cause *cause = profile_cause(device->profile, code);
    return code == 0 ? "no_fault" : cause ? cause->name : "unknown";
}

void status_report(struct device *device)
{
    const struct status *status = &device->status;
    if (!device->has_status)
        return;
    json_t *state;
    if (device->profile->kind == KIND_BREAKER)
        state = json_pack("{ss sb sb si}", "position",
                          status->position == POSITION_ON ? "closed" : "open", "tripped",
                          device->trips.tripped && status->position == POSITION_OFF, "locked_out",
                          device->trips.locked_out, "status_word", status->word);
    else
        state = json_pack("{so ss si}", "running",
                          status->position == POSITION_UNKNOWN
                              ? json_null()
                              : json_boolean(status->position == POSITION_ON),
                          "fault", fault_name(device, status->fault), "fault_code", status->fault);

    bool changed = !json_equal(state, device->reported_state);
    json_decref(device->reported_state);
    device->reported_state = state;
    if (!changed)
        return;
    json_t *payload = json_deep_copy(state);
    json_object_set_new(payload, "time", json_timestamp(clock_wall()));
    device_report(device, TOPIC_STATE, payload);
}

static json_t *fault_event(const struct device *device, const char *type, uint16_t code)
{
    const struct cause *cause = profile_cause(device->profile, code);
    json_t *event = event_create(device->config, type, clock_wall());
    json_object_update_new(event, json_pack("{ss si ss}", "fault", fault_name(device, code),
                                            "fault_code", code, "description",
                                            cause ? cause->description : "Unknown fault"));
    return event;
}

static void report_faults(struct device *device)
{
    uint16_t before = device->reported_fault, after = device->status.fault;
    if (before == after)
        return;
    json_t *events = json_array();
    if (before)
        json_array_append_new(events, fault_event(device, "fault_cleared", before));
    if (after)
        json_array_append_new(events, fault_event(device, "fault", after));
    device->reported_fault = after;
    memory_save(device, events);
}

static void accept(struct device *device, struct status status, usec_t now)
{
    struct status before = device->has_status ? device->status : (struct status){0};
    device->status = status;
    device->has_status = true;
    if (device->profile->kind == KIND_BREAKER)
        trip_watch_status(device, &before, now);
    else
        report_faults(device);
    status_report(device);
}

static bool same_meaning(const struct status *a, const struct status *b)
{
    return a->position == b->position && a->fault == b->fault;
}

void status_take(struct device *device, usec_t sent, usec_t now)
{
    struct status status = decode(device);
    bool changed = !device->has_status || !same_meaning(&status, &device->status) ||
                   status.word != device->status.word;
    device->unsure = false;

    /* A sound frame can still be the wrong one, so a change counts only when a second read agrees.
     * The very first position goes without, if the device has given no trouble. */
    bool confirmed = device->has_candidate && same_meaning(&status, &device->candidate);
    device->has_candidate =
        changed && !confirmed && (device->has_status || sent < device->reader.owed_any);
    device->candidate = status;
    if (device->has_candidate)
        return;

    bool returned = device->presence != PRESENCE_ONLINE;
    if (device->presence == PRESENCE_OFFLINE) {
        log_notice("%s: online again", device->config->name);
        polling_restart(device, now);
    }
    device->presence = PRESENCE_ONLINE;
    device->misses = 0;
    device->status_fresh = sent;
    if (changed)
        accept(device, status, now);
    if (returned)
        device_report(device, TOPIC_AVAILABILITY, json_true());
}

void status_lose(struct device *device, const char *why, usec_t now)
{
    if (device->presence == PRESENCE_OFFLINE)
        return;
    log_warning("%s: offline: %s", device->config->name, why);
    device->presence = PRESENCE_OFFLINE;
    device->has_candidate = false;
    polling_restart(device, now);
    trip_watch_lose_sight(device);
    device_report(device, TOPIC_AVAILABILITY, json_false());
}

void status_miss(struct device *device, const struct reply *reply)
{
    device->unsure = true;
    device->doubt_since = reply->ended;
    device->misses += device->misses < UINT16_MAX;
    if (device->misses < MISSES_UNTIL_OFFLINE)
        return;
    struct error why;
    if (reply->outcome == OUTCOME_TIMEOUT)
        error_format(&why, "no reply from address %u", device->address);
    else if (reply->outcome == OUTCOME_EXCEPTION)
        error_format(&why,
                     "address %u refuses to give its status, with exception %02X: is it a %s?",
                     device->address, reply->exception, device->profile->title);
    else
        error_format(&why, "no usable reply from address %u (error kind: %s)", device->address,
                     outcome_names[reply->outcome]);
    device->has_candidate = false;
    status_lose(device, why.message, reply->ended);
}
