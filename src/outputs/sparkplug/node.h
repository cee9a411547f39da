/* A Sparkplug edge node: its connection, its births and its death. All that it takes from the
 * broker is a request for rebirth and its primary host's state, so it can cause no write. */
#pragma once

#include "outputs/output.h"

struct edge_node;

struct edge_node *edge_node_create(const struct output_host *host, const struct view *view);
void edge_node_destroy(struct edge_node *node);

/* After a reload. Returns false if the config needs another node, or none: then close this one. */
bool edge_node_follow(struct edge_node *node, const struct view *view);

/* As in outputs/output.h. */
void edge_node_take(struct edge_node *node, const struct report *report);
int edge_node_fd(const struct edge_node *node);
usec_t edge_node_tick(struct edge_node *node, usec_t now);

/* Whether trips are on their way to the broker. */
bool edge_node_is_busy(const struct edge_node *node);

/* Publishes its death. From now on it uses no view, and needs only ticks until it is closed. */
void edge_node_close(struct edge_node *node);
bool edge_node_is_closed(const struct edge_node *node);
