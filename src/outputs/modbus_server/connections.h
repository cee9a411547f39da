/* The clients of one listening socket: who is let in, for how long, and whose turn it is. Nothing
 * here waits. Each client gets one reply in a turn, and only when there is room to send it. */
#pragma once

#include "outputs/view/view.h"

#define LONGEST_IDLE (5 * MINUTE)
#define LONGEST_QUERY (10 * SECOND) /* from its first byte until its reply is sent */

enum {
    MAX_CONNECTIONS = 64
};

struct connections;

/* Takes over `listener`, also if it fails and returns NULL. */
struct connections *connections_open(int listener, struct error *error);
void connections_close(struct connections *connections);

/* Readable while there is something to serve. */
int connections_fd(const struct connections *connections);

/* One turn. False, with the error, if the system has no means to accept another client. */
bool connections_serve(struct connections *connections, const struct view *view, usec_t now,
                       struct error *error);

/* Closes those whose time is up. Returns when the next one's will be. */
usec_t connections_expire(struct connections *connections, usec_t now);

/* Closes those that `config` does not admit. */
void connections_review(struct connections *connections, const struct server_config *config);
