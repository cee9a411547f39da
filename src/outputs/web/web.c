/* Listening, and the limits on connections. */
#include "outputs/web/web.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "base/log.h"
#include "base/text.h"
#include "outputs/listener.h"
#include "outputs/web/routes.h"

#define RETRY_INTERVAL (2 * SECOND)
#define SLICE (1 * MSEC)

enum {
    MAX_CLIENTS = 64,
    MAX_CLIENTS_PER_ADDRESS = 32,
    CLIENT_MEMORY = 16 * 1024, /* holds the request's head, and so limits it */
    PATIENCE_SECONDS = 10,
};

/* The library's time-out starts anew with each byte, so we keep a deadline for the whole request.
 */
struct client {
    bool connected;
    int fd;
    usec_t request_by; /* NEVER while it is being answered */
};

struct web {
    struct site site;
    struct MHD_Daemon *daemon; /* NULL while not listening */
    int epoll;
    usec_t due;
    struct error complaint; /* the last one logged */
    struct client *clients;
};

static void await_request(struct client *client)
{
    client->request_by = clock_now() + PATIENCE_SECONDS * SECOND;
}

static struct client *client_of(struct MHD_Connection *connection)
{
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **place,
                          enum MHD_ConnectionNotificationCode change)
{
    struct web *web = context;
    struct client *client = *place;
    if (change == MHD_CONNECTION_NOTIFY_CLOSED) {
        client->connected = false;
        /* If it was at its limit, the library listens again only from its next run on. */
        web->due = LONG_AGO;
        return;
    }
    /* The library admits no more than there are places. */
    for (client = web->clients; client->connected;)
        client++;
    client->connected = true;
    client->fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    await_request(client);
    *place = client;
}

/* Called for the head of a request, and again at its end. Answering the first call closes the
 * connection, which is right only for a rejection. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *body, size_t *body_size, void **seen)
{
    (void)version, (void)body, (void)body_size;
    struct web *web = context;
    const struct rejection *rejection = routes_check(&web->site, connection, method);
    if (rejection)
        return routes_reject(connection, rejection);
    if (!*seen) {
        *seen = web;
        return MHD_YES;
    }
    client_of(connection)->request_by = NEVER;
    return routes_answer(&web->site, connection, path);
}

static void on_answered(void *context, struct MHD_Connection *connection, void **seen,
                        enum MHD_RequestTerminationCode how)
{
    (void)context, (void)seen, (void)how;
    await_request(client_of(connection));
}

static bool start(struct web *web, struct error *error)
{
    int listener = listener_open(&web->site.view->config->http.listen, error);
    if (listener < 0)
        return false;
    web->site.loopback = listener_is_loopback(listener);
    /* The library owns the socket from here, also if it fails. */
    // clang-format off
    web->daemon = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, web,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CLIENTS,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)MAX_CLIENTS_PER_ADDRESS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CLIENT_MEMORY,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)PATIENCE_SECONDS,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, web,
        MHD_OPTION_NOTIFY_COMPLETED, on_answered, NULL,
        MHD_OPTION_END);
    // clang-format on
    if (!web->daemon)
        return FAIL(error, "libmicrohttpd does not start");
    web->epoll = MHD_get_daemon_info(web->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    web->clients = xcalloc(MAX_CLIENTS, sizeof *web->clients);
    return true;
}

static void try_start(struct web *web, usec_t now)
{
    const struct endpoint *address = &web->site.view->config->http.listen;
    AUTO_FREE char *url =
        xasprintf(strchr(address->host, ':') ? "http://[%s]:%d/" : "http://%s:%d/", address->host,
                  address->port);
    struct error error = {""};
    if (start(web, &error))
        log_notice("the status page is at %s", url);
    else if (!text_equal(error.message, web->complaint.message))
        log_error("cannot serve %s: %s; trying again until it works", url, error.message);
    web->complaint = error;
    web->due = web->daemon ? now : now + RETRY_INTERVAL;
}

static void stop(struct web *web)
{
    stream_resume(&web->site, true);
    if (web->daemon)
        MHD_stop_daemon(web->daemon);
    free(web->clients);
    *web = (struct web){.site = web->site, .due = LONG_AGO};
}

static void *create(const struct output_host *host, struct view *view)
{
    struct web *web = xcalloc(1, sizeof *web);
    *web = (struct web){.site = {.view = view, .store = host->store, .history = host->history},
                        .due = LONG_AGO};
    return web;
}

static void destroy(void *web)
{
    stop(web);
    free(web);
}

static void follow(void *output, struct view *view)
{
    struct web *web = output;
    const struct config *old = web->site.view->config, *new = view->config;
    if (!new->http.enabled || old->http.listen.port != new->http.listen.port ||
        !text_equal(old->http.listen.host, new->http.listen.host))
        stop(web);
    web->site.view = view;
    web->site.reloads++;
}

static int fd(const void *output)
{
    const struct web *web = output;
    return web->daemon ? web->epoll : -1;
}

static void drop_late_clients(struct web *web, usec_t now)
{
    for (struct client *client = web->clients; client < web->clients + MAX_CLIENTS; client++) {
        if (client->connected && client->request_by <= now)
            shutdown(client->fd, SHUT_RDWR);
        else if (client->connected)
            web->due = MIN(web->due, client->request_by);
    }
}

static void serve(struct web *web, usec_t now)
{
    MHD_UNSIGNED_LONG_LONG milliseconds;
    web->due = NEVER;
    web->site.slice_left = SLICE;
    MHD_run(web->daemon);
    if (MHD_get_timeout(web->daemon, &milliseconds))
        web->due = MIN(web->due, now + (usec_t)milliseconds * MSEC);
    drop_late_clients(web, now);
}

static usec_t tick(void *output, bool readable, usec_t now)
{
    struct web *web = output;
    if (!web->site.view->config->http.enabled)
        return NEVER;
    if (stream_resume(&web->site, false))
        web->due = now;
    if (web->daemon && (readable || now >= web->due))
        serve(web, now);
    else if (now >= web->due)
        try_start(web, now);
    return web->due;
}

const struct output_type web_output = {.create = create,
                                       .follow = follow,
                                       .fd = fd,
                                       .tick = tick,
                                       .destroy = destroy,
                                       .in_background = true};
