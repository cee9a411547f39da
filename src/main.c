#include <string.h>

#include "base/log.h"
#include "cli/cli.h"

static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
} subcommands[] = {
    {"check", cli_check},
};

int main(int argc, char **argv)
{
    log_setup();
    /* Jansson would seed itself on first use, perhaps on two threads at once. */
    json_object_seed(0);
    for (size_t i = 0; argc > 1 && i < COUNT_OF(subcommands); i++)
        if (strcmp(argv[1], subcommands[i].name) == 0)
            return subcommands[i].run(argc - 1, argv + 1);
    return cli_run(argc, argv);
}
