/* A device's buttons, and the answer to a press. */
#include "base/text.h"
#include "outputs/homeassistant/entity.h"

#define ACKNOWLEDGE "Acknowledge trip"
#define ARM "Arm for 10 s"
#define CLOSE "Close (power on)"
#define RESET "Reset fault"
#define RUN "Run (output on)"

/* A result's message names commands and keys; a person sees buttons and names. Keys of the config
 * stay as they are. The blueprint in
 * examples/home-assistant has the same words. */
#define PLAIN_MESSAGE                                                                              \
    "(value_json.get('message') or 'None')"                                                        \
    " | replace('send \"acknowledge\", and then close',"                                           \
    " 'press \"" ACKNOWLEDGE "\", and then \"" CLOSE "\"')"                                        \
    " | replace('send \"reset\", and then run', 'press \"" RESET "\", and then \"" RUN "\"')"      \
    " | replace('send \"arm\"', 'press \"" ARM "\"')"                                              \
    " | replace('_', '_' if value_json.get('reason') == 'not_allowed'"                             \
    " or 'config' in (value_json.get('message') or '') else ' ')"

/* Each has a category, or "press every button in this room" would reach it. */
static const struct entity buttons[COMMAND_COUNT] = {
    [COMMAND_OPEN] = {.name = "Open (power off)", .rank = RANK_CONTROL, .icon = "mdi:flash-off"},
    [COMMAND_CLOSE] = {.name = CLOSE, .rank = RANK_CONTROL, .icon = "mdi:flash"},
    [COMMAND_ARM] = {.name = ARM, .rank = RANK_CONTROL, .icon = "mdi:timer-lock-open-outline"},
    [COMMAND_ACKNOWLEDGE] = {.name = ACKNOWLEDGE,
                             .rank = RANK_CONTROL,
                             .icon = "mdi:lock-open-check"},
    [COMMAND_RUN] = {.name = RUN, .rank = RANK_CONTROL, .icon = "mdi:play"},
    [COMMAND_STOP] = {.name = "Stop (output off)", .rank = RANK_CONTROL, .icon = "mdi:stop"},
    [COMMAND_RESET] = {.name = RESET, .rank = RANK_CONTROL, .icon = "mdi:restore-alert"},
    [COMMAND_SYNC_CLOCK] = {.name = "Set the clock",
                            .rank = RANK_SETTING,
                            .icon = "mdi:clock-check-outline"},
    [COMMAND_REFRESH] = {.name = "Refresh", .rank = RANK_DIAGNOSTIC, .icon = "mdi:refresh"},
    [COMMAND_FACTORY_RESET] = {.name = "Factory reset",
                               .rank = RANK_SETTING,
                               .icon = "mdi:factory"},
    [COMMAND_RESET_RUN_TIME] = {.name = "Reset run time",
                                .rank = RANK_SETTING,
                                .icon = "mdi:timer-refresh-outline"},
    [COMMAND_RESET_TOTAL_RUN_TIME] = {.name = "Reset total run time",
                                      .rank = RANK_SETTING,
                                      .icon = "mdi:timer-refresh"},
};

static void add_result(struct message *message)
{
    struct entity entity = {.name = "Last result",
                            .leaf = "result",
                            .value = "value_json.get('status')",
                            .icon = "mdi:clipboard-check-outline",
                            .known_to_gateway = true};
    json_t *json =
        entity_choice(message, "sensor", entity,
                      json_pack("[ssss]", "confirmed", "refused", "failed", "unconfirmed"));
    json_object_set_new(json, "json_attributes_topic", message_topic(message, "result"));
    message_add(message, "last_result", json);

    /* A state has at most 255 characters, and a long one leaves little room for the name. */
    entity.name = "Reply";
    entity.value = "(" PLAIN_MESSAGE ")[:255]";
    entity.icon = "mdi:message-reply-text-outline";
    message_add(message, "last_result_message", entity_create(message, "sensor", entity));
}

static bool is_offered(const struct device_config *config, enum command command)
{
    if (command == COMMAND_ARM)
        return config->arm & config->allow;
    return config->allow && profile_has_command(config->profile, command) &&
           (command_needs(command) & ~config->allow) == 0;
}

/* Never a switch: "turn everything off" must not reach a main breaker. */
void message_describe_commands(struct message *message, const struct device_config *config)
{
    if (config->profile->read_only)
        return;
    add_result(message);
    for (enum command command = 0; command < COMMAND_SET; command++) {
        if (!is_offered(config, command))
            continue;
        json_t *button = entity_create(message, "button", buttons[command]);
        entity_set(button, "payload_press", command_names[command]);
        message_add(message, command_names[command], entity_control(message, button, "command"));
    }
}
