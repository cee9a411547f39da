/* What can be learnt about serial ports without opening them. `root` is "" outside tests. */
#pragma once

#include "base/json.h"
#include "config/config.h"

#define STOP_THE_SERVICE                                                                           \
    "Stop the service first (sudo systemctl stop breaker2mqtt), and start it again afterwards."

struct holder {
    int pid;
    char name[32];
};

/* The process that has a lock on `path`, as the daemon has on its ports and its state_dir. */
bool holder_find(const char *path, struct holder *holder);

/* An array of the paths that may lead to an RS-485 line, each port once and by its best name. */
json_t *ports_list(const char *root);

/* The absolute name for `port` that survives a reboot: its /dev/serial/by-id link, if any. */
char *port_stable_name(const char *root, const char *port);

/* What to do about a port that would not open. */
char *port_remedy(const struct line_config *line);

/* Whether a daemon that runs with `config` has this line, although nothing locks it. A gateway that
 * only passes bytes on would mix up the replies of two masters. */
bool port_is_shared(const struct config *config, const struct line_config *line,
                    struct error *error);
