#include <stdio.h>
#include <stdlib.h>

#include "cli/cli.h"
#include "commission/checkup.h"

static int run(const struct arguments *arguments)
{
    CLEANUP(cli_release_config) struct config *config = cli_load_config(arguments);
    if (!config)
        return EXIT_BAD_CONFIG;
    struct checkup checkup = {.config = config, .trace = arguments->options[OPTION_TRACE]};
    checkup_config(&checkup);
    for (size_t i = 0; i < config->bus_count; i++)
        checkup_bus(&checkup, &config->buses[i]);
    checkup_broker(&checkup);
    checkup_listeners(&checkup);
    checkup_state_dir(&checkup);
    checkup_clock(&checkup);

    unsigned problems = checkup.counts[GRADE_FAILED], warnings = checkup.counts[GRADE_WARNING];
    printf("\n%u problem%s, %u warning%s.\n", problems, problems == 1 ? "" : "s", warnings,
           warnings == 1 ? "" : "s");
    return problems ? EXIT_FAILURE : EXIT_SUCCESS;
}

const struct subcommand cli_doctor = {
    .name = "doctor",
    .summary = "test the whole installation, with a remedy for each fault",
    .usage = "Usage: breaker2mqtt doctor [--config FILE]\n"
             "\n"
             "Checks the config, each port and device, the broker, the TCP ports to listen\n"
             "on, the state directory and the clock, and whether each breaker's values agree\n"
             "with one another. It only reads.\n"
             "Stop the service first, or its ports cannot be checked.\n",
    .options = {[OPTION_CONFIG] = HELP_CONFIG, [OPTION_TRACE] = HELP_TRACE},
    .epilogue = "The exit status is 1 if a check fails, and 78 if the config is bad.\n",
    .run = run,
};
