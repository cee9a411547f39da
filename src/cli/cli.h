/* The subcommands. Each gets the arguments from its own name on, and returns the exit status. */
#pragma once

#include "config/config.h"

enum {
    EXIT_USAGE = 2,
    EXIT_BAD_CONFIG = 78
};

int cli_run(int argc, char **argv);
int cli_check(int argc, char **argv);

/* Prints the error and returns NULL if the config is bad. */
struct config *cli_load_config(const char *path);

/* Prints what is wrong and where to find help, and returns EXIT_USAGE. */
int cli_usage_error(const char *subcommand, const char *format, ...) PRINTF_LIKE(2, 3);
