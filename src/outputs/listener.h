/* The listening socket, and the names under which it may be asked. */
#pragma once

#include "config/config.h"

/* Returns the socket, or -1. Resolves no name, since that could block. */
int listener_open(const struct endpoint *address, struct error *error);

bool listener_is_loopback(int listener);

/* Whether the Host header `host` is one that public DNS cannot point at this machine. */
bool listener_host_is_local(const char *host);
