#include "cli/cli.h"

#include <stdio.h>

#include "base/log.h"

struct config *cli_load_config(const char *path)
{
    struct error error;
    struct config *config = config_load(path, &error);
    if (!config)
        log_plain(LOG_ERR, error.message);
    return config;
}

int cli_usage_error(const char *subcommand, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("breaker2mqtt: ", stderr);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, "\nTry \"breaker2mqtt %s%s--help\".\n", subcommand, *subcommand ? " " : "");
    return EXIT_USAGE;
}
