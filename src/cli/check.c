#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "bus/roster.h"
#include "cli/cli.h"

static bool has_positions(const struct bus_config *bus)
{
    for (size_t i = 0; i < bus->device_count; i++)
        if (profile_has_position(bus->devices[i].profile))
            return true;
    return false;
}

static void print_bus(const struct bus_config *bus)
{
    struct forecast forecast = roster_forecast(bus);
    printf("%s: %zu device%s, %s\n", bus->line.port, bus->device_count,
           bus->device_count == 1 ? "" : "s", format_describe(&bus->line.format).text);
    printf("  expected load: %.0f%% of the wire (%.0f%% for measurements, logs and settings)\n",
           100 * forecast.load, 100 * forecast.slow_load);
    if (has_positions(bus))
        printf("  time to see a trip: %.2f s on average, about %.2f s at worst\n",
               to_seconds(forecast.longest_wait) / 2, to_seconds(forecast.longest_wait));
    if (forecast.overloaded) {
        AUTO_FREE char *explanation = forecast_explain_overload(&forecast);
        fflush(stdout);
        log_warning("%s: %s", bus->line.port, explanation);
    }
}

static int run(const struct arguments *arguments)
{
    CLEANUP(cli_release_config) struct config *config = cli_load_config(arguments);
    if (!config)
        return EXIT_BAD_CONFIG;
    for (size_t i = 0; i < config->warning_count; i++)
        log_warning("%s", config->warnings[i]);
    for (size_t i = 0; i < config->bus_count; i++)
        print_bus(&config->buses[i]);
    puts("The config is valid.");
    return EXIT_SUCCESS;
}

const struct subcommand cli_check = {
    .name = "check",
    .summary = "validate the config, and show what each bus can be expected to do",
    .usage = "Usage: breaker2mqtt check [--config FILE]\n"
             "\n"
             "Validates the config and its profiles, and shows each bus's expected load and\n"
             "the time to see a trip. It opens no port.\n",
    .options = {[OPTION_CONFIG] = HELP_CONFIG},
    .epilogue = "The exit status is 78 if the config is bad.\n",
    .run = run,
};
