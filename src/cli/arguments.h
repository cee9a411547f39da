/* The command line. Options may stand before or after the command, and mean the same in all. */
#pragma once

#include <stdbool.h>

#include "base/memory.h"

enum option_id {
    OPTION_CONFIG,
    OPTION_TRACE,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_PORT,
    OPTION_BAUD,
    OPTION_PARITY,
    OPTION_STOP_BITS,
    OPTION_TIMEOUT,
    OPTION_REQUEST_GAP,
    OPTION_LOCAL_ECHO,
    OPTION_RS485,
    OPTION_ADDRESS,
    OPTION_ADDRESSES,
    OPTION_MODEL,
    OPTION_CURRENT_FACTOR,
    OPTION_DEVICE,
    OPTION_JSON,
    OPTION_RAW,
    OPTION_APPROVED,
    OPTION_CSV,
    OPTION_FORMAT,
    OPTION_STATE_DIR,
    OPTION_LIMIT,
    OPTION_BY,
    OPTION_FROM,
    OPTION_TO,
    OPTION_COUNT,
};

struct arguments;

struct subcommand {
    const char *name;    /* empty for the daemon */
    const char *summary; /* for the list of commands */
    const char *usage;   /* the help up to the options */
    const char *epilogue;
    bool takes_operand;
    /* The help for each option that it takes; an empty one is taken, but not shown. */
    const char *options[OPTION_COUNT];
    int (*run)(const struct arguments *arguments);
};

struct arguments {
    const struct subcommand *command;
    const char *operand;
    const char *options[OPTION_COUNT]; /* NULL if not given; "true" for one without a value */
};

/* `commands` ends with NULL and starts with the daemon. Prints what is wrong if it fails. */
bool arguments_parse(struct arguments *arguments, const struct subcommand *const *commands,
                     int argc, char **argv);

void arguments_print_help(const struct subcommand *command,
                          const struct subcommand *const *commands);

/* Prints what is wrong and where to find help, and returns EXIT_USAGE. */
int arguments_refuse(const struct arguments *arguments, const char *format, ...) PRINTF_LIKE(2, 3);

/* Without the dashes. */
const char *option_name(enum option_id id);
