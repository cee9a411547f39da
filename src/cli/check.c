#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "bus/roster.h"
#include "cli/cli.h"

static const char help[] =
    "Usage: breaker2mqtt check [--config FILE]\n"
    "\n"
    "Validates the config and its profiles, and shows each bus's expected load and the time\n"
    "to see a trip. It opens no port. The exit status is 78 if the config is bad.\n"
    "\n"
    "  -c, --config FILE  default: " DEFAULT_CONFIG_PATH "\n";

static void print_bus(const struct bus_config *bus)
{
    const struct serial_format *format = &bus->line.format;
    struct forecast forecast = roster_forecast(bus);
    printf("%s: %zu device%s, %d baud 8%c%d\n", bus->line.port, bus->device_count,
           bus->device_count == 1 ? "" : "s", format->baud, "NOE"[format->parity],
           format -> stop_bits);
    printf("  expected load: %.0f%% of the wire (%.0f%% for measurements, logs and settings)\n",
           100 * forecast.load, 100 * forecast.slow_load);
    printf("  time to see a trip: %.2f s on average, about %.2f s at worst\n",
           to_seconds(forecast.longest_wait) / 2, to_seconds(forecast.longest_wait));
    if (forecast.overloaded) {
        AUTO_FREE char *explanation = forecast_explain_overload(&forecast);
        fflush(stdout);
        log_warning("%s: %s", bus->line.port, explanation);
    }
}

int cli_check(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'}, {"help", no_argument, NULL, 'h'}, {0}};
    const char *path = DEFAULT_CONFIG_PATH;
    for (int option; (option = getopt_long(argc, argv, "c:h", options, NULL)) != -1;) {
        if (option == 'h') {
            fputs(help, stdout);
            return EXIT_SUCCESS;
        }
        if (option != 'c')
            return cli_usage_error("check", "bad options");
        path = optarg;
    }
    if (optind < argc)
        return cli_usage_error("check", "unexpected \"%s\": name the file with --config",
                               argv[optind]);

    struct config *config = cli_load_config(path);
    if (!config)
        return EXIT_BAD_CONFIG;
    for (size_t i = 0; i < config->warning_count; i++)
        log_warning("%s", config->warnings[i]);
    for (size_t i = 0; i < config->bus_count; i++)
        print_bus(&config->buses[i]);
    puts("The config is valid.");
    config_destroy(config);
    return EXIT_SUCCESS;
}
