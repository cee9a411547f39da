/* The serial adapter: a pseudo-terminal behind a symbolic link. */
#pragma once

#include <sys/types.h>

#include "modbus.h"

struct pty {
    const char *link;
    struct line_format initial;
    int mode; /* permissions, or 0 for the system's */

    char name[64];
    int master; /* -1 while unplugged */
    int slave;
    int notify, watch;
    int holders; /* programs that have the port open */
};

void pty_init(struct pty *pty);
bool pty_plug(struct pty *pty, struct problem *problem);
void pty_unplug(struct pty *pty);
/* To be called when `notify` is readable. */
void pty_count_holders(struct pty *pty);
/* The format that the program on the port has chosen. */
struct line_format pty_format(const struct pty *pty);
void pty_write(const struct pty *pty, const uint8_t *bytes, size_t length);
