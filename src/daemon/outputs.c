#include "daemon/outputs.h"

#include "outputs/broker/broker.h"
#include "outputs/history/history.h"
#include "outputs/modbus_server/server.h"
#include "outputs/sparkplug/sparkplug.h"
#include "outputs/web/web.h"

static const struct output_type *const types[] = {
    &history_output, &broker_output, &sparkplug_output, &web_output, &modbus_server_output,
};

_Static_assert(COUNT_OF(types) <= MAX_OUTPUTS, "raise MAX_OUTPUTS");

void outputs_init(struct outputs *outputs, struct output_host host, struct view *view,
                  struct pollfd *watched)
{
    *outputs = (struct outputs){.host = host, .watched = watched};
    for (size_t i = 0; i < MAX_OUTPUTS; i++)
        watched[i] = (struct pollfd){.fd = -1};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        outputs->running[i] = types[i]->create(&outputs->host, view);
        if (types[i] == &history_output)
            outputs->host.history = outputs->running[i];
    }
}

/* In reverse: the broker answers commands as long as it can, and all draw on the history. */
void outputs_finish(struct outputs *outputs)
{
    for (size_t i = COUNT_OF(types); i-- > 0;) {
        types[i]->destroy(outputs->running[i]);
        outputs->running[i] = NULL;
    }
}

void outputs_follow(struct outputs *outputs, struct view *view)
{
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        types[i]->follow(outputs->running[i], view);
        outputs->watched[i] = (struct pollfd){.fd = -1};
    }
}

void outputs_take(struct outputs *outputs, const struct report *report)
{
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (outputs->running[i] && types[i]->take)
            types[i]->take(outputs->running[i], report);
}

usec_t outputs_tick(struct outputs *outputs, bool background)
{
    usec_t next = NEVER;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (types[i]->in_background != background)
            continue;
        usec_t due = types[i]->tick(outputs->running[i], outputs->watched[i].revents, clock_now());
        outputs->watched[i] =
            (struct pollfd){.fd = types[i]->fd(outputs->running[i]), .events = POLLIN};
        next = MIN(next, due);
    }
    return next;
}
