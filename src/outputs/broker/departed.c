#include "outputs/broker/departed.h"

#include "findings/findings.h"

/* From each device's topic prefix to whether it may have a last_trip. */
#define ANNOUNCED_NOTE "announced"
/* The same, to whether its findings may rest on fed_by or approved_settings. */
#define COMPARED_NOTE "compared"

/* A deletion that cannot be read back counts as done when it has been repeated for this long. */
#define UNVERIFIED_TIME HOUR

static json_t *list_present(const struct view *view)
{
    const struct config *config = view->config;
    json_t *present = json_object();
    for (size_t i = 0; i < config->device_count; i++) {
        AUTO_FREE char *prefix = topics_path(config, config->devices[i].name, "");
        json_object_set_new(present, prefix, json_boolean(config->homeassistant.discovery));
    }
    return present;
}

/* The topics below `prefix` that are to go. `present` is NULL if the device has left. */
static json_t *list_leftovers(const char *prefix, const json_t *noted, const json_t *present)
{
    json_t *list = json_array();
    for (enum topic which = 0; which < TOPIC_TELEMETRY && !present; which++)
        json_array_append_new(list, json_sprintf("%s%s", prefix, topic_names[which]));
    if (json_is_true(noted) && !json_is_true(present))
        json_array_append_new(list, json_sprintf("%s%s", prefix, LAST_TRIP));
    return list;
}

/* Null stands for a device whose new findings replace the old ones. */
static json_t *list_compared(const struct view *view)
{
    json_t *compared = json_object();
    for (size_t i = 0; i < view->config->device_count; i++) {
        const struct device_view *device = &view->devices[i];
        AUTO_FREE char *prefix = topics_path(view->config, device->config->name, "");
        bool asked = findings_are_asked_for(device->config);
        json_object_set_new(compared, prefix,
                            !asked && device->findings ? json_null() : json_boolean(asked));
    }
    return compared;
}

static json_t *list_old_findings(const char *prefix, const json_t *noted, const json_t *present)
{
    return json_is_true(noted) && json_is_false(present)
               ? json_pack("[s+]", prefix, topic_names[TOPIC_FINDINGS])
               : json_array();
}

static const struct ledger {
    const char *note;
    json_t *(*list_present)(const struct view *view);
    json_t *(*list_leftovers)(const char *prefix, const json_t *noted, const json_t *present);
} ledgers[] = {
    {ANNOUNCED_NOTE, list_present, list_leftovers},
    {COMPARED_NOTE, list_compared, list_old_findings},
};

static bool is_gone(const struct departed *departed, enum mqtt_outcome outcome, usec_t now)
{
    return outcome == MQTT_ACCEPTED ||
           (outcome == MQTT_UNVERIFIED && now - departed->since >= UNVERIFIED_TIME);
}

static void update_ledger(struct departed *departed, const struct ledger *ledger,
                          const struct topics *topics, bool send, usec_t now)
{
    json_auto_t *before = json_from_text(store_note(topics->store, ledger->note));
    json_auto_t *after = ledger->list_present(topics->view);
    const char *prefix;
    json_t *noted;
    json_object_foreach (before, prefix, noted) {
        json_auto_t *leftovers =
            ledger->list_leftovers(prefix, noted, json_object_get(after, prefix));
        for (size_t i = 0; i < json_array_size(leftovers); i++) {
            const char *topic = json_string_value(json_array_get(leftovers, i));
            if (send)
                mqtt_publish_retained(topics->mqtt, topic, "");
            if (!is_gone(departed, mqtt_retained_outcome(topics->mqtt, topic), now)) {
                json_object_set(after, prefix, noted);
                departed->is_pending = true;
            }
        }
    }
    AUTO_FREE char *note = json_to_text(after);
    store_set_note(topics->store, ledger->note, note);
}

static void update(struct departed *departed, const struct topics *topics, bool send, usec_t now)
{
    departed->is_pending = false;
    for (size_t i = 0; i < COUNT_OF(ledgers); i++)
        update_ledger(departed, &ledgers[i], topics, send, now);
}

void departed_clear(struct departed *departed, const struct topics *topics, usec_t now)
{
    departed->since = now;
    if (mqtt_is_up(topics->mqtt))
        update(departed, topics, true, now);
}

void departed_review(struct departed *departed, const struct topics *topics, usec_t now)
{
    if (departed->is_pending)
        update(departed, topics, false, now);
}
