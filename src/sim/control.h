/* Carries commands from standard input and a Unix socket. */
#pragma once

#include <poll.h>

#include "bus.h"

#define MAX_CLIENTS 16
#define MAX_COMMAND 2048
/* Descriptors to poll: one for each client, then the listener. */
#define CONTROL_FDS (MAX_CLIENTS + 1)

struct client {
    int in, out; /* `in` is -1 while the place is free */
    char line[MAX_COMMAND + 1];
    size_t length;
    bool too_long;
};

struct control {
    const char *path;
    int listener;
    struct client client[MAX_CLIENTS];
};

/* With a NULL `path`, only standard input is read. */
bool control_open(struct control *control, const char *path, struct problem *problem);
void control_close(struct control *control);
void control_watch(const struct control *control, struct pollfd fds[CONTROL_FDS]);
void control_serve(struct control *control, const struct pollfd fds[CONTROL_FDS], struct bus *bus);

/* The client: sends one command and prints the reply. Returns the exit status. */
int control_call(const char *path, struct words words);
