/* One port and its devices, on a thread of their own. That thread waits for nothing but the wire:
 * orders come in through one queue, and reports, log lines among them, leave through another.
 * These functions are for the main thread. */
#pragma once

#include "control/order.h"

struct bus;

/* Not yet running. `memories` maps device names to what they reported in the last run. */
struct bus *bus_create(const struct bus_config *config, struct queue *reports,
                       const json_t *memories, bool trace);

/* After a reload, lets devices carry on from those of `old`, which has been joined. */
void bus_inherit(struct bus *bus, const struct bus *old);

bool bus_start(struct bus *bus, struct error *error);

/* Takes over `order`. */
void bus_order(struct bus *bus, struct order *order);

/* Lets commands that have begun finish, for a few seconds at most, and then closes the port. */
void bus_stop(struct bus *bus);

/* False if the thread hangs. Then the bus must not be destroyed. */
bool bus_join(struct bus *bus);

void bus_destroy(struct bus *bus);

/* Rises at least once a second while the thread is healthy. */
unsigned bus_heartbeat(const struct bus *bus);
