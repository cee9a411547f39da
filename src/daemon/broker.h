/* The main loop's timer for what the gateway publishes. */
#pragma once

#include "base/clock.h"

struct gateway;

/* Publishes what is due. Returns when to call again. */
usec_t broker_tick(struct gateway *gateway, usec_t now);
