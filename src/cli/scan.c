#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "cli/cli.h"
#include "commission/ports.h"
#include "commission/search.h"
#include "commission/table.h"

static volatile sig_atomic_t interrupted;

static void interrupt(int number)
{
    interrupted = number;
}

static json_t *describe_port(const char *path)
{
    struct holder holder;
    AUTO_FREE char *real = realpath(path, NULL);
    json_t *row = json_pack("{ss ss*}", "port", path, "real", text_equal(real, path) ? NULL : real);
    if (holder_find(path, &holder))
        json_object_set_new(row, "note", json_sprintf("in use by %s", holder.name));
    else if (access(path, R_OK | W_OK) < 0)
        json_object_set_new(row, "note", json_string("needs sudo, or the port's group"));
    return row;
}

static int list_ports(void)
{
    static const struct column columns[] = {{.key = "port"}, {.key = "real"}, {.key = "note"}};
    json_auto_t *ports = ports_list("");
    json_auto_t *rows = json_array();
    for (size_t i = 0; i < json_array_size(ports); i++)
        json_array_append_new(rows, describe_port(json_string_value(json_array_get(ports, i))));
    table_print(columns, COUNT_OF(columns), rows, "");
    fflush(stdout);
    if (json_array_size(rows) == 0)
        log_info("No serial port was found. Plug the adapter in, and see \"sudo dmesg\".");
    log_info("To search a port or a gateway, run: breaker2mqtt scan PORT");
    return EXIT_SUCCESS;
}

static bool take_address(const char **text, long *address)
{
    char *end;
    *text += strspn(*text, " ");
    *address = strtol(*text, &end, strncasecmp(*text, "0x", 2) == 0 ? 16 : 10);
    *text = end + strspn(end, " ");
    return *address >= 1 && *address <= MAX_DEVICES_ON_BUS;
}

/* "1-10,17" */
static bool parse_addresses(const char *text, bool *wanted)
{
    for (long first, last; take_address(&text, &first); text++) {
        last = first;
        if (*text == '-') {
            text++;
            if (!take_address(&text, &last) || last < first)
                return false;
        }
        while (first <= last)
            wanted[first++] = true;
        if (*text != ',')
            return !*text;
    }
    return false;
}

static int report(const struct search *search, const struct line_config *line)
{
    if (search->has_wrong_framing)
        return cli_fail_framing(search->link);
    bool printed = search_print_config(search, line);
    fflush(stdout);
    if (!link_is_up(search->link))
        return cli_fail_link(search->link);
    bool garbled = search->garbled;
    for (size_t i = 0; !search->answering && i < COUNT_OF(search->suspect); i++)
        garbled = garbled || search->suspect[i];

    if (interrupted)
        log_warning("interrupted: there may be more devices");
    if (garbled)
        log_warning("some replies were garbled. " CHECK_FOR_TWINS);
    if (link_lacks_bias(search->link))
        log_warning("stray bytes came with the replies, and were skipped. " CHECK_THE_BIAS);
    if (printed)
        log_info("Found %u device%s.", search->answering, search->answering == 1 ? "" : "s");
    else if (search->answering)
        log_error("no built-in model was recognised. A meter shows its model only while it has "
                  "voltage. Any other meter needs a profile: see meters.md in the documentation.");
    else if (!interrupted)
        log_error("no device was found.%s", garbled ? "" : " " CHECK_THE_WIRING);
    return printed && !interrupted ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run(const struct arguments *arguments)
{
    const char *const *options = arguments->options;
    const char *port, *addresses = options[OPTION_ADDRESSES];
    if (!cli_operand(arguments, OPTION_PORT, &port))
        return EXIT_USAGE;
    if (!port)
        return list_ports();

    CLEANUP(link_close) struct link link = {0};
    CLEANUP(models_finish) struct models models = {0};
    AUTO_FREE struct search *search = xcalloc(1, sizeof *search);
    search->link = &link;
    search->models = &models;
    search->interrupted = &interrupted;
    search->keep_baud = options[OPTION_BAUD];
    search->keep_parity = options[OPTION_PARITY];
    search->keep_timeout = options[OPTION_TIMEOUT];
    addresses = addresses ? addresses : options[OPTION_ADDRESS];
    if (!parse_addresses(addresses ? addresses : "1-247", search->wanted))
        return arguments_refuse(arguments, "addresses go from 1 to 247, as in 1-10,17, not \"%s\"",
                                addresses);
    CLEANUP(cli_release_config)
    struct config *config =
        cli_make_config(arguments, port, json_pack("{ss ss}", "name", "any", "model", "na1"));
    if (!config)
        return EXIT_USAGE;
    if (!cli_open_link(arguments, &config->buses[0].line, &link))
        return EXIT_FAILURE;

    struct sigaction once = {.sa_handler = interrupt, .sa_flags = SA_RESETHAND | SA_RESTART};
    sigaction(SIGINT, &once, NULL);
    models_init(&models);
    search_run(search);
    return report(search, &config->buses[0].line);
}

const struct subcommand cli_scan = {
    .name = "scan",
    .summary = "find the devices on a port, and print a config for them",
    .usage = "Usage: breaker2mqtt scan [PORT] [OPTION...]\n"
             "\n"
             "Finds the devices on PORT and prints a config for them. It tries the factory\n"
             "settings first, and shows how long the rest will take. It only reads.\n"
             "Without PORT, it lists this machine's serial ports and opens none.\n" HELP_PORT,
    .takes_operand = true,
    .options = {[OPTION_CONFIG] = "",
                [OPTION_PORT] = "",
                [OPTION_ADDRESS] = "",
                [OPTION_TRACE] = HELP_TRACE,
                [OPTION_BAUD] = "try only this rate",
                [OPTION_PARITY] = "try only none, even or odd",
                [OPTION_ADDRESSES] = "try only these, as in 1-10,17",
                [OPTION_TIMEOUT] = "wait this long for every reply, as in 500ms",
                [OPTION_RS485] = HELP_RS485},
    .epilogue = "Progress goes to standard error. Ctrl-C prints what has been found so far.\n"
                "\n"
                "Example:\n"
                "  breaker2mqtt scan /dev/ttyUSB0 > config.yaml\n",
    .run = run,
};
