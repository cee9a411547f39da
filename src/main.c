#include "base/log.h"
#include "cli/cli.h"

int main(int argc, char **argv)
{
    log_setup();
    /* Jansson would seed itself on first use, perhaps on two threads at once. */
    json_object_seed(0);
    return cli_main(argc, argv);
}
