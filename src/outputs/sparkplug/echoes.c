#include "outputs/sparkplug/echoes.h"

#include <stdlib.h>
#include <string.h>

#include "base/log.h"

#define FIRST_PATIENCE (2 * SECOND)
#define LAST_PATIENCE (30 * SECOND)
#define LINGER (2 * SECOND)
#define FIRST_REPEAT SECOND
#define LAST_REPEAT (15 * MINUTE)

void echoes_init(struct echoes *echoes, struct members *members)
{
    *echoes = (struct echoes){.members = members,
                              .filter = publisher_topic(members->publisher, "DDATA", "+"),
                              .patience = FIRST_PATIENCE};
    echoes_reset(echoes);
}

void echoes_finish(struct echoes *echoes)
{
    free(echoes->filter);
    free(echoes->devices);
}

void echoes_reset(struct echoes *echoes)
{
    free(echoes->devices);
    echoes->devices = xcalloc(echoes->members->device_count, sizeof *echoes->devices);
    echoes->trial = TRIAL_AWAITING_DATA;
    echoes->data_before = echoes->members->data_sent;
    echoes->repeat_at = LONG_AGO;
    echoes->repeat_delay = FIRST_REPEAT;
}

static struct stream *stream_of(const struct echoes *echoes)
{
    return echoes->members->publisher->stream;
}

bool echoes_listen(struct echoes *echoes, usec_t now)
{
    echoes->wanted_until = now + LINGER;
    return stream_subscribe(stream_of(echoes), echoes->filter, true) != MQTT_PENDING;
}

bool echoes_are_ready(struct echoes *echoes, usec_t now)
{
    return echoes->trial == TRIAL_PASSED || echoes_listen(echoes, now);
}

size_t echoes_device_of(const struct echoes *echoes, const char *topic)
{
    size_t length = strlen(echoes->filter) - strlen("+");
    const struct device_config *device =
        strncmp(topic, echoes->filter, length) == 0
            ? config_device(echoes->members->view->config, topic + length)
            : NULL;
    return device ? device->index : SIZE_MAX;
}

bool echoes_hear(struct echoes *echoes, size_t device)
{
    bool was_dropping = echoes->devices[device] == HEARING_MISSED;
    /* One rebirth serves all devices. */
    for (size_t i = 0; was_dropping && i < echoes->members->device_count; i++)
        if (echoes->devices[i] == HEARING_MISSED)
            echoes->devices[i] = HEARING_UNTRIED;
    if (was_dropping) {
        log_notice("Sparkplug: the broker passes the messages on again");
        echoes->has_warned = false;
        /* It may only be slow. */
        echoes->patience = MIN(2 * echoes->patience, LAST_PATIENCE);
    }
    echoes->firsts += echoes->devices[device] != HEARING_HEARD;
    echoes->devices[device] = HEARING_HEARD;
    echoes->trial = TRIAL_PASSED;
    return was_dropping;
}

static void warn(struct echoes *echoes)
{
    if (!echoes->has_warned)
        log_warning("Sparkplug: the broker does not send %s back, so it may be refusing the "
                    "messages: check that its ACL lets the gateway read and write spBv1.0/%s/#",
                    echoes->filter, echoes->members->publisher->group);
    echoes->has_warned = true;
}

void echoes_miss(struct echoes *echoes, size_t device, bool is_trip, usec_t now)
{
    if (is_trip || echoes->devices[device] != HEARING_MISSED) {
        echoes->repeat_delay = FIRST_REPEAT;
        echoes->repeat_at = now + FIRST_REPEAT;
    }
    echoes->devices[device] = HEARING_MISSED;
    warn(echoes);
}

struct echo_wait echoes_begin_wait(struct echoes *echoes)
{
    return (struct echo_wait){stream_ask_read(stream_of(echoes)), NEVER};
}

bool echoes_wait_is_over(const struct echoes *echoes, struct echo_wait *wait, bool expected,
                         usec_t now, usec_t *due)
{
    if (!stream_has_read(stream_of(echoes), wait->mark))
        return false;
    wait->ends_at = MIN(wait->ends_at, now + (expected ? echoes->patience : 0));
    *due = MIN(*due, wait->ends_at);
    return now >= wait->ends_at;
}

static void run_trial(struct echoes *echoes, usec_t now, usec_t *due)
{
    if (echoes->trial == TRIAL_AWAITING_DATA && echoes->members->data_sent > echoes->data_before) {
        echoes->trial = TRIAL_AWAITING_ECHO;
        echoes->trial_wait = echoes_begin_wait(echoes);
    }
    if (echoes->trial != TRIAL_AWAITING_ECHO ||
        !echoes_wait_is_over(echoes, &echoes->trial_wait, true, now, due))
        return;
    echoes->trial = TRIAL_FAILED;
    for (size_t i = 0; i < echoes->members->device_count; i++)
        echoes->devices[i] = HEARING_MISSED;
    warn(echoes);
}

static bool is_unheard(const struct echoes *echoes, size_t device)
{
    return echoes->members->devices[device].life == LIFE_BORN &&
           echoes->devices[device] != HEARING_HEARD;
}

static void repeat_values(struct echoes *echoes, usec_t now, usec_t *due)
{
    if (!echoes_listen(echoes, now) || !stream_has_room(stream_of(echoes), now))
        return;
    if (now >= echoes->repeat_at) {
        for (size_t i = 0; i < echoes->members->device_count; i++)
            if (is_unheard(echoes, i))
                members_repeat_a_value(echoes->members, i);
        echoes->repeat_at = now + echoes->repeat_delay;
        echoes->repeat_delay = MIN(2 * echoes->repeat_delay, LAST_REPEAT);
    }
    *due = MIN(*due, echoes->repeat_at);
}

void echoes_tick(struct echoes *echoes, bool has_doubts, usec_t now, usec_t *due)
{
    bool any_unheard = false;
    for (size_t i = 0; has_doubts && i < echoes->members->device_count; i++)
        any_unheard = any_unheard || is_unheard(echoes, i);
    if (any_unheard)
        repeat_values(echoes, now, due);
    run_trial(echoes, now, due);
    if (echoes->trial == TRIAL_PASSED && now >= echoes->wanted_until)
        stream_unsubscribe(stream_of(echoes), echoes->filter);
    else if (echoes->trial != TRIAL_PASSED)
        echoes_listen(echoes, now);
}
