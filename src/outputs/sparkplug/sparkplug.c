#include "outputs/sparkplug/sparkplug.h"

#include <stdlib.h>

#include "outputs/sparkplug/feeds.h"
#include "outputs/sparkplug/node.h"

#define LAST_TRIPS_TIME (500 * MSEC)
#define STOP_POLL (10 * MSEC)

struct sparkplug {
    const struct output_host *host;
    const struct view *view;
    struct edge_node *node; /* or NULL. That of an earlier config goes before the next one comes */
};

static void follow(void *output, struct view *view)
{
    struct sparkplug *sparkplug = output;
    sparkplug->view = view;
    trip_feed_prepare(sparkplug->host->store, view->config->sparkplug.enabled);
    if (sparkplug->node && !edge_node_follow(sparkplug->node, view))
        edge_node_close(sparkplug->node);
}

static void *create(const struct output_host *host, struct view *view)
{
    struct sparkplug *sparkplug = xcalloc(1, sizeof *sparkplug);
    sparkplug->host = host;
    follow(sparkplug, view);
    return sparkplug;
}

static void take(void *output, const struct report *report)
{
    struct sparkplug *sparkplug = output;
    if (sparkplug->node)
        edge_node_take(sparkplug->node, report);
}

static int fd(const void *output)
{
    const struct sparkplug *sparkplug = output;
    return sparkplug->node ? edge_node_fd(sparkplug->node) : -1;
}

static usec_t tick(void *output, bool readable, usec_t now)
{
    struct sparkplug *sparkplug = output;
    (void)readable;
    if (!sparkplug->node && sparkplug->view->config->sparkplug.enabled)
        sparkplug->node = edge_node_create(sparkplug->host, sparkplug->view);
    if (!sparkplug->node)
        return NEVER;
    usec_t due = edge_node_tick(sparkplug->node, now);
    if (!edge_node_is_closed(sparkplug->node))
        return due;
    edge_node_destroy(sparkplug->node);
    sparkplug->node = NULL;
    return now;
}

static void run_briefly(struct sparkplug *sparkplug)
{
    while (store_collect(sparkplug->host->store))
        ;
    edge_node_tick(sparkplug->node, clock_now());
    clock_wait_readable(fd(sparkplug), clock_now() + STOP_POLL);
}

static void destroy(void *output)
{
    struct sparkplug *sparkplug = output;
    usec_t deadline = clock_now() + LAST_TRIPS_TIME;
    if (sparkplug->node) {
        while (edge_node_is_busy(sparkplug->node) && clock_now() < deadline)
            run_briefly(sparkplug);
        edge_node_close(sparkplug->node);
        while (!edge_node_is_closed(sparkplug->node))
            run_briefly(sparkplug);
        edge_node_destroy(sparkplug->node);
    }
    free(sparkplug);
}

const struct output_type sparkplug_output = {.create = create,
                                             .follow = follow,
                                             .take = take,
                                             .fd = fd,
                                             .tick = tick,
                                             .destroy = destroy,
                                             .in_background = true};
