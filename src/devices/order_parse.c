/* Command payloads. Whatever could be read in two ways is refused. */
#include <string.h>

#include "base/text.h"
#include "devices/order.h"

static bool parse_word(struct order *order, const char *text, struct error *error)
{
    static const char *const two_faced[] = {"on", "off", "1", "0", "true", "false", "toggle", NULL};
    const struct profile *profile = order->device->profile;
    const char *possible[COMMAND_COUNT + 1] = {0};
    size_t count = 0;
    for (enum command command = 0; command < COMMAND_SET; command++)
        if (profile_has_command(profile, command))
            possible[count++] = command_names[command];

    AUTO_FREE char *copy = xstrdup(text);
    const char *word = text_trim(copy);
    if (text_find(possible, word) >= 0) {
        order->command = text_find(command_names, word);
        return true;
    }
    if (profile->read_only)
        return FAIL(error, "this %s is only read, and takes no command but refresh",
                    kind_names[profile->kind]);
    if (text_find(two_faced, word) >= 0)
        return FAIL(error, "\"%s\" is ambiguous: people mean opposite things by it. Send %s", word,
                    profile->kind == KIND_BREAKER ? "open or close" : "run or stop");
    return FAIL(error, "\"%.40s\" is not a command of this %s: send %s", word,
                kind_names[profile->kind], text_list(possible).text);
}

static bool take_id(struct order *order, json_t *object, struct error *error)
{
    const json_t *id = json_object_get(object, "id");
    if (id && !json_is_null(id) && !json_is_string(id) && !json_is_number(id))
        return FAIL(error, "id must be a string or a number");
    if (json_string_length(id) > ORDER_MAX_ID)
        return FAIL(error, "id is longer than the limit of %d bytes", ORDER_MAX_ID);
    if (json_is_number(id) || json_string_length(id) > 0)
        order->id = json_deep_copy(id);
    json_object_del(object, "id");
    return true;
}

static bool take_expiry(struct order *order, json_t *object, usec_t wall, struct error *error)
{
    const json_t *expires = json_object_get(object, "expires");
    usec_t limit;
    if (expires && !json_is_null(expires)) {
        if (!json_is_string(expires) || !clock_parse(json_string_value(expires), &limit))
            return FAIL(error, "expires must be an RFC 3339 time with its offset, "
                               "such as 2026-12-21T10:00:05Z");
        /* With our own clock unset there is no telling: only the safe direction may then go on. */
        if (clock_is_plausible(wall))
            order->expires = order->received + (limit - wall);
        else if (!command_switches_off(order->command))
            order->expires = LONG_AGO;
    }
    json_object_del(object, "expires");
    return true;
}

static bool parse_command_object(struct order *order, json_t *object, usec_t wall,
                                 struct error *error)
{
    const char *word = json_text_at(object, "command");
    if (!word)
        return FAIL(error,
                    "a JSON command needs the text \"command\", as in {\"command\": \"open\"}");
    if (!parse_word(order, word, error) || !take_expiry(order, object, wall, error))
        return false;
    json_object_del(object, "command");
    /* A misspelt "expires", or a hopeful "dry_run", must not end in a switching. */
    if (json_object_size(object) > 0)
        return FAIL(error, "unknown key \"%.40s\": a command takes command, id and expires",
                    json_object_iter_key(json_object_iter(object)));
    return true;
}

static bool parse_settings_object(struct order *order, json_t *object, usec_t wall,
                                  struct error *error)
{
    const json_t *dry_run = json_object_get(object, "dry_run");
    if (dry_run && !json_is_boolean(dry_run))
        return FAIL(error, "dry_run must be true or false");
    order->dry_run = json_is_true(dry_run);
    json_object_del(object, "dry_run");
    if (!take_expiry(order, object, wall, error))
        return false;
    order->values = json_incref(object);
    return json_object_size(object) > 0 || FAIL(error, "the payload names no setting");
}

static bool parse_one_setting(struct order *order, const char *key, const char *text,
                              struct error *error)
{
    json_t *value = text[0] == '"' ? json_loads(text, JSON_DECODE_ANY, NULL) : json_string(text);
    order->values = json_object();
    if (!value || json_object_set_new(order->values, key, value) < 0)
        return FAIL(error, "the payload must be one bare value in UTF-8, such as 1200 or off");
    return true;
}

bool order_parse(struct order *order, enum inlet inlet, const char *key, const char *payload,
                 size_t length, usec_t wall, struct error *error)
{
    order->command = inlet == INLET_COMMAND ? COMMAND_COUNT : COMMAND_SET;
    if (length > ORDER_MAX_PAYLOAD)
        return FAIL(error, "the payload of %zu bytes is over the limit of 4 KiB (4096 bytes)",
                    length);
    if (memchr(payload, '\0', length))
        return FAIL(error, "the payload is not UTF-8 text: it holds a NUL byte");

    AUTO_FREE char *copy = xstrndup(payload, length);
    const char *text = text_trim(copy);
    if (!*text)
        return FAIL(error, "the payload is empty");
    if (inlet == INLET_ONE_SETTING)
        return parse_one_setting(order, key, text, error);
    if (inlet == INLET_COMMAND && !strchr("{[\"", text[0]))
        return parse_word(order, text, error);

    json_error_t problem;
    json_auto_t *json = json_loads(text, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &problem);
    if (!json)
        return FAIL(error, "the payload is not valid JSON: %s%s", problem.text,
                    inlet == INLET_SETTINGS && strstr(problem.text, "string or '}' expected")
                        ? " (a number takes no comma: write 1200 or 1.2)"
                        : "");
    if (inlet == INLET_COMMAND && json_is_string(json))
        return parse_word(order, json_string_value(json), error);
    if (!json_is_object(json))
        return FAIL(error, "the payload must be a JSON object, such as %s",
                    inlet == INLET_COMMAND ? "{\"command\": \"open\"}"
                                           : "{\"long_delay_current\": 1200}");
    if (!take_id(order, json, error))
        return false;
    return inlet == INLET_COMMAND ? parse_command_object(order, json, wall, error)
                                  : parse_settings_object(order, json, wall, error);
}
