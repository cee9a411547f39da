/* No subcommand: the daemon. */
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/cli.h"
#include "daemon/gateway.h"

static const char help[] =
    "Usage: breaker2mqtt [--config FILE] [--trace]\n"
    "       breaker2mqtt COMMAND [OPTIONS]\n"
    "\n"
    "Runs the gateway between Modbus circuit breakers and MQTT, in the foreground.\n"
    "\n"
    "  -c, --config FILE  default: " DEFAULT_CONFIG_PATH "\n"
    "      --trace        log every Modbus frame\n"
    "  -V, --version\n"
    "  -h, --help\n"
    "\n"
    "Commands:\n"
    "  check   validate the config, and show what each bus can be expected to do\n";

int cli_run(int argc, char **argv)
{
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"trace", no_argument, NULL, 't'},
                                            {"version", no_argument, NULL, 'V'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    const char *path = DEFAULT_CONFIG_PATH;
    bool trace = false;
    for (int option; (option = getopt_long(argc, argv, "c:Vh", options, NULL)) != -1;) {
        if (option == 'c') {
            path = optarg;
        } else if (option == 't') {
            trace = true;
        } else if (option == 'V' || option == 'h') {
            fputs(option == 'V' ? "breaker2mqtt " VERSION "\n" : help, stdout);
            return EXIT_SUCCESS;
        } else {
            return cli_usage_error("", "bad options");
        }
    }
    if (optind < argc)
        return cli_usage_error("", "unknown command \"%s\"", argv[optind]);
    struct config *config = cli_load_config(path);
    return config ? gateway_run(config, trace) : EXIT_BAD_CONFIG;
}
