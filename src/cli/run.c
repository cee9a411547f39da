/* No subcommand: the daemon. */
#include "cli/cli.h"
#include "daemon/gateway.h"

static int run(const struct arguments *arguments)
{
    struct config *config = cli_load_config(arguments);
    return config ? gateway_run(config, arguments->options[OPTION_TRACE]) : EXIT_BAD_CONFIG;
}

const struct subcommand cli_run = {
    .name = "",
    .usage = "Usage: breaker2mqtt [--config FILE] [--trace]\n"
             "       breaker2mqtt COMMAND [OPTION...]\n"
             "\n"
             "Runs the gateway between Modbus circuit breakers and MQTT, in the foreground.\n"
             "SIGHUP reloads the config. The commands below never write to a device.\n",
    .options = {[OPTION_CONFIG] = HELP_CONFIG,
                [OPTION_TRACE] = HELP_TRACE,
                [OPTION_VERSION] = "show the version"},
    .epilogue = "At a new site, start with \"breaker2mqtt scan\".\n"
                "Exit status: 0 done, 1 failed, 2 wrong usage, 78 bad config.\n",
    .run = run,
};
