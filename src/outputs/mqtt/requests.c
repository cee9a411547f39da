#include "outputs/mqtt/requests.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

struct request *requests_add(struct request **list, enum request_kind kind, const char *topic,
                             const char *payload)
{
    struct request *old = kind == REQUEST_TRACKED ? NULL : requests_find(*list, kind, topic);
    struct request *request = xcalloc(1, sizeof *request);
    *request = (struct request){.kind = kind,
                                .topic = xstrdup(topic),
                                .payload = xstrdup(payload),
                                .topic_hash = text_hash(topic),
                                .length = strlen(payload),
                                .urgent = (kind != REQUEST_RETAINED && kind != REQUEST_PASSING) ||
                                          (old && old->urgent && payload[0]),
                                .outcome = old && old->outcome != MQTT_ACCEPTED ? old->outcome
                                                                                : MQTT_PENDING};
    if (old)
        requests_remove(list, old);
    while (*list)
        list = &(*list)->next;
    *list = request;
    return request;
}

struct request *requests_find(struct request *list, enum request_kind kind, const char *topic)
{
    uint32_t hash = text_hash(topic);
    while (list &&
           (list->topic_hash != hash || list->kind != kind || !text_equal(list->topic, topic)))
        list = list->next;
    return list;
}

struct request *requests_in_state(struct request *list, enum request_state state)
{
    while (list && list->state != state)
        list = list->next;
    return list;
}

struct request *requests_next(struct request *list)
{
    struct request *first = requests_in_state(list, REQUEST_WAITING);
    for (struct request *request = first; request; request = request->next)
        if (request->state == REQUEST_WAITING && request->urgent)
            return request;
    return first;
}

void requests_remove(struct request **list, struct request *request)
{
    while (*list != request)
        list = &(*list)->next;
    *list = request->next;
    free(request->topic);
    free(request->payload);
    free(request);
}
