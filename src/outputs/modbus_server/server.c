/* Listening while the config asks for it. */
#include "outputs/modbus_server/server.h"

#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"
#include "outputs/listener.h"
#include "outputs/modbus_server/connections.h"

#define RETRY_INTERVAL (2 * SECOND)

struct server {
    const struct view *view;
    struct connections *connections; /* NULL while not listening */
    usec_t retry_at;
    struct error complaint; /* the last one logged */
};

static const struct server_config *config_of(const struct server *server)
{
    return &server->view->config->modbus_server;
}

static void stop(struct server *server)
{
    if (server->connections)
        connections_close(server->connections);
    server->connections = NULL;
}

static void retry_later(struct server *server, const struct error *error, usec_t now)
{
    if (!text_equal(error->message, server->complaint.message))
        log_error("modbus_server: cannot listen on %s: %s; trying again until it works",
                  endpoint_format(&config_of(server)->listen).text, error->message);
    stop(server);
    server->complaint = *error;
    server->retry_at = now + RETRY_INTERVAL;
}

static void try_start(struct server *server, usec_t now)
{
    struct error error;
    int listener = listener_open(&config_of(server)->listen, &error);
    server->connections = listener < 0 ? NULL : connections_open(listener, &error);
    if (!server->connections) {
        retry_later(server, &error, now);
        return;
    }
    log_notice("modbus_server: listening on %s", endpoint_format(&config_of(server)->listen).text);
    server->complaint = (struct error){""};
}

static void *create(const struct output_host *host, struct view *view)
{
    (void)host;
    struct server *server = xcalloc(1, sizeof *server);
    *server = (struct server){.view = view, .retry_at = LONG_AGO};
    return server;
}

static void destroy(void *server)
{
    stop(server);
    free(server);
}

static void follow(void *output, struct view *view)
{
    struct server *server = output;
    const struct server_config *new = &view->config->modbus_server;
    if (!new->enabled || !endpoint_equal(&config_of(server)->listen, &new->listen)) {
        stop(server);
        *server = (struct server){.retry_at = LONG_AGO};
    }
    server->view = view;
    if (server->connections)
        connections_review(server->connections, new);
}

static int fd(const void *output)
{
    const struct server *server = output;
    return server->connections ? connections_fd(server->connections) : -1;
}

static usec_t tick(void *output, bool readable, usec_t now)
{
    struct server *server = output;
    struct error error;
    if (!config_of(server)->enabled)
        return NEVER;
    if (!server->connections && now >= server->retry_at)
        try_start(server, now);
    if (server->connections && readable &&
        !connections_serve(server->connections, server->view, now, &error))
        retry_later(server, &error, now);
    return server->connections ? connections_expire(server->connections, now) : server->retry_at;
}

const struct output_type modbus_server_output = {.create = create,
                                                 .follow = follow,
                                                 .fd = fd,
                                                 .tick = tick,
                                                 .destroy = destroy,
                                                 .in_background = true};
