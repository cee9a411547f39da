/* The entities that show a device's findings. */
#include "findings/findings.h"
#include "outputs/homeassistant/entity.h"

#define ALL "value_json.get('findings')"
#define MISSING "value_json.get('not_checked', [])"
#define IS_CLEAR ALL " == [] and not " MISSING

void message_describe_findings(struct message *message, const struct device_config *device)
{
    if (!findings_apply_to(device))
        return;
    /* While a check is missing, a count of 0 would say too much. */
    struct entity entity = {.name = "Findings",
                            .rank = RANK_HEALTH,
                            .leaf = "findings",
                            .value = "((" ALL " or []) | count) or (0 if " IS_CLEAR " else None)",
                            .icon = "mdi:clipboard-alert-outline"};
    json_t *json = entity_quantity(message, entity, NULL, false);
    json_object_set_new(json, "json_attributes_topic", message_topic(message, "findings"));
    message_suggest_id(message, json, "findings");
    message_add(message, "finding-count", json);

    entity.name = "Finding";
    entity.value = "'No finding' if " IS_CLEAR " else (((" ALL
                   " or []) | map(attribute='message') | list or " MISSING
                   ") | join(' ') | truncate(255, true, '...', 0) or None)";
    entity.icon = "mdi:clipboard-text-outline";
    message_add(message, "finding-text", entity_create(message, "sensor", entity));
}
