#include "outputs/mqtt/troubles.h"

#include <string.h>

#include "base/text.h"
#include "outputs/mqtt/diagnosis.h"

/* A trouble that comes back after this long without it is a new one. */
#define OVER_AFTER MINUTE

#define QUOTA_ADVICE "check the quota of this client"

void troubles_init(struct troubles *troubles)
{
    *troubles = (struct troubles){.seen = json_object(), .untold = json_array()};
}

void troubles_finish(struct troubles *troubles)
{
    json_decref(troubles->seen);
    json_decref(troubles->untold);
}

static bool is_new(struct troubles *troubles, const char *kind, usec_t now, usec_t over_at)
{
    bool was_over = now >= json_integer_value(json_object_get(troubles->seen, kind));
    json_object_set_new(troubles->seen, kind, json_integer(over_at));
    return was_over;
}

#define SAY(troubles, ...) json_array_append_new((troubles)->untold, json_sprintf(__VA_ARGS__))

void troubles_limits(struct troubles *troubles, const struct session_limits *limits)
{
    if (is_new(troubles, "retain", 0, limits->retain ? 0 : NEVER) && !limits->retain)
        SAY(troubles, "the broker keeps no retained messages, so a client that connects later "
                      "sees a state only when it changes or after a refresh command");
    if (is_new(troubles, "qos", 0, limits->qos_1 ? 0 : NEVER) && !limits->qos_1)
        SAY(troubles, "the broker allows only QoS 0, so a client misses the events that come "
                      "while it is away, and a command can get lost");
}

void troubles_subscription_refused(struct troubles *troubles, const char *filter, int code)
{
    AUTO_FREE char *reason = diagnosis_name_reason(code);
    SAY(troubles, "the broker refused a subscription to %s (%s), so nothing sent there arrives: %s",
        filter, reason, code == REASON_QUOTA_EXCEEDED ? QUOTA_ADVICE : "check its ACL");
}

void troubles_refused(struct troubles *troubles, const struct request *request, int code,
                      usec_t now)
{
    bool subscription = request_is_subscription(request);
    AUTO_FREE char *kind = xasprintf("refused %d %d", subscription, code);
    if (!is_new(troubles, kind, now, now + OVER_AFTER))
        return;
    if (subscription) {
        troubles_subscription_refused(troubles, request->topic, code);
        return;
    }
    AUTO_FREE char *reason = diagnosis_name_reason(code);
    const char *advice = code == REASON_QUOTA_EXCEEDED   ? QUOTA_ADVICE
                         : code == REASON_NOT_AUTHORIZED ? "check its ACL"
                                                         : "see its log";
    SAY(troubles, "the broker refused a message on %s (%s), which will be sent again: %s",
        request->topic, reason, advice);
}

void troubles_unanswered(struct troubles *troubles, const char *topic, usec_t now)
{
    if (is_new(troubles, "unanswered", now, now + OVER_AFTER))
        SAY(troubles, "the broker did not acknowledge a message on %s, which will be sent again",
            topic);
}

void troubles_no_echo(struct troubles *troubles, const struct request *request, usec_t now)
{
    if (request->outcome == MQTT_UNVERIFIED && is_new(troubles, "unverified", now, NEVER))
        SAY(troubles,
            "the broker does not let us read %s back, so a refused message would go unnoticed and "
            "retained topics are repeated: check that its ACL lets the gateway read and write",
            request->topic);
    if (request->outcome == MQTT_REFUSED && is_new(troubles, "no echo", now, now + OVER_AFTER))
        SAY(troubles,
            "the broker dropped a message on %s, which will be sent again: check its ACL and its "
            "size limit",
            request->topic);
}

void troubles_hangs_up(struct troubles *troubles, const char *topic, bool is_filter)
{
    const char *leaf = strrchr(topic, '/');
    AUTO_FREE char *kind = xasprintf("hangs up %d %s", is_filter, leaf ? leaf : topic);
    if (!is_new(troubles, kind, 0, NEVER))
        return;
    if (is_filter)
        SAY(troubles,
            "the broker hangs up on a subscription to %s, so nothing sent there arrives: check its "
            "ACL",
            topic);
    else
        SAY(troubles,
            "the broker hangs up on a message on %s, so that topic is left out, and tried again "
            "only rarely: check its ACL and its size limit",
            topic);
}

void troubles_too_large(struct troubles *troubles, const char *topic, size_t size, size_t limit)
{
    const char *leaf = strrchr(topic, '/');
    if (!is_new(troubles, leaf ? leaf : topic, 0, NEVER))
        return;
    AUTO_FREE char *bound = limit ? xasprintf(" of %zu bytes", limit) : xstrdup("");
    SAY(troubles,
        "%s needs %zu bytes and is too large for the broker's limit%s, so it and others like it "
        "are left out: raise that limit",
        topic, size, bound);
}

void troubles_tell(struct troubles *troubles, void (*handler)(void *context, const char *what),
                   void *context)
{
    for (size_t i = 0; i < json_array_size(troubles->untold); i++)
        handler(context, json_string_value(json_array_get(troubles->untold, i)));
    json_array_clear(troubles->untold);
}
