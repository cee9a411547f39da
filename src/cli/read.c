#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "cli/cli.h"
#include "commission/identity.h"
#include "commission/snapshot.h"
#include "commission/table.h"

static void print_heading(const char *heading)
{
    putchar('\n');
    style_print(STYLE_BOLD, heading);
    putchar('\n');
}

static void print_part(const char *heading, json_t *values, const struct profile *profile)
{
    static const struct column columns[] = {
        {.key = "key"}, {.key = "value", .right = true}, {.key = "unit"}};
    json_auto_t *rows = json_array();
    const char *key;
    json_t *value;
    if (json_object_size(values) == 0)
        return;
    json_object_foreach (values, key, value) {
        const struct field *field = profile_field(profile, key);
        const char *unit = field && json_is_number(value) ? field->unit : NULL;
        json_array_append_new(rows,
                              json_pack("{ss sO ss*}", "key", key, "value", value, "unit", unit));
    }
    print_heading(heading);
    table_print(columns, COUNT_OF(columns), rows, "  ");
}

static void print_tables(const struct station *station, const json_t *snapshot)
{
    const struct profile *profile = station->reader.image.profile;
    const json_t *trips = json_object_get(snapshot, "trips");
    printf("%s at address %d on %s\n", profile->title, station->address,
           station->link->config.port);
    print_part("Nameplate", json_object_get(snapshot, "info"), profile);
    print_part("State", json_object_get(snapshot, "state"), profile);
    print_part("Measurements", json_object_get(snapshot, "telemetry"), profile);
    print_part("Settings", json_object_get(snapshot, "settings"), profile);
    if (!trips)
        return;
    print_heading("Trip log, newest first");
    if (json_array_size(trips) > 0)
        table_print_trips(trips, false, "  ");
    else
        puts(json_is_null(trips) ? "  cannot be read" : "  empty");
}

/* With braces it is valid at any indentation, and also inside a device that is written in braces.
 */
static int print_approved(const struct device_config *device, json_t *settings)
{
    const char *key;
    json_t *value;
    size_t count = 0;
    json_object_foreach (settings, key, value) {
        struct error error;
        AUTO_FREE char *text = json_to_text(value);
        json_auto_t *approved =
            approved_value(device, profile_field(device->profile, key),
                           json_is_string(value) ? json_string_value(value) : text, &error);
        if (approved)
            printf("%s          %s: %s", count++ ? ",\n" : "        approved_settings: {\n", key,
                   text);
        else
            log_warning("%s is left out: it has no known value", key);
    }
    if (count == 0) {
        log_error("there are no settings to approve");
        return EXIT_FAILURE;
    }
    puts("\n          }");
    return EXIT_SUCCESS;
}

static int fail_station(const struct station *station, const char *what, const char *remedy)
{
    if (!link_is_up(station->link))
        return cli_fail_link(station->link);
    log_error("%s: address %d %s", station->link->config.port, station->address, what);
    log_info("%s", remedy);
    return EXIT_FAILURE;
}

static int print_device(const struct arguments *arguments, struct station *station,
                        struct device_config device)
{
    json_auto_t *snapshot = snapshot_take(station, &device.scaling);
    if (!snapshot || (arguments->options[OPTION_RAW] && !snapshot_print_dump(station)))
        return fail_station(station, "stopped answering", CHECK_THE_WIRING);
    device.profile = station->reader.image.profile; /* which may have been detected */
    if (arguments->options[OPTION_APPROVED])
        return print_approved(&device, json_object_get(snapshot, "settings"));
    if (arguments->options[OPTION_JSON]) {
        AUTO_FREE char *text = json_to_text(snapshot);
        puts(text);
    } else if (!arguments->options[OPTION_RAW]) {
        print_tables(station, snapshot);
    }
    fflush(stdout);
    if (snapshot_missing(station) > 0)
        log_warning("%zu registers could not be read: is the model right?",
                    snapshot_missing(station));
    return EXIT_SUCCESS;
}

/* Without an address of the user's, the other kind's factory address gets a try too. */
static enum presence find_station(struct station *station, int other_address)
{
    const struct profile *profile = station->reader.image.profile;
    struct link *link = station->link;
    enum presence presence = station_call_adapting(station);
    if (presence == PRESENCE_SILENT)
        presence = station_call_adapting(station);
    if (presence != PRESENCE_SILENT || !other_address)
        return presence;
    log_info("No answer from address %d: trying %d.", station->address, other_address);
    station_finish(station);
    station_init(station, link, other_address, profile);
    return station_call_adapting(station);
}

static int read_device(const struct arguments *arguments, const struct device_config *device,
                       bool detect)
{
    CLEANUP(link_close) struct link link;
    if (!cli_open_link(arguments, &device->bus->line, &link))
        return EXIT_FAILURE;
    CLEANUP(models_finish) struct models models;
    CLEANUP(station_finish) struct station station;
    models_init(&models);
    station_init(&station, &link, device->address, device->profile);

    bool anywhere = detect && !arguments->options[OPTION_ADDRESS];
    enum presence presence = find_station(&station, anywhere ? models.scr->default_address : 0);
    if (link.config.local_echo != device->bus->line.local_echo)
        log_warning("this adapter needs \"local_echo: %s\"",
                    link.config.local_echo ? "true" : "false");
    struct request probe = station_probe(device->address, device->profile);
    if (link_has_wrong_framing(&link, &probe, 1))
        return cli_fail_framing(&link);
    if (presence == PRESENCE_SILENT)
        return fail_station(&station, "does not answer",
                            CHECK_THE_WIRING " \"breaker2mqtt scan\" tries all settings.");
    if (presence != PRESENCE_ANSWERS)
        return fail_station(&station, "gives garbled replies", CHECK_FOR_TWINS);
    station_sound(&station); /* for the pause that it may need */
    if (detect) {
        struct identity identity = identity_find(&station, &models);
        if (identity.trouble.text[0])
            return fail_station(&station, identity.trouble.text, TRY_AGAIN_LATER);
        if (!identity.profile)
            return fail_station(&station, "answers, but not as a built-in model does",
                                "To read it all the same, give --model.");
        if (identity.doubt)
            log_info("Taking it for %s (unsure: %s).", identity.profile->model, identity.doubt);
        station_set_profile(&station, identity.profile);
    }
    return print_device(arguments, &station, *device);
}

static int read_port(const struct arguments *arguments, const char *port)
{
    const char *const *options = arguments->options;
    const char *model = options[OPTION_MODEL];
    json_t *device =
        json_pack("{ss ss ss* ss*}", "name", "any", "model", model ? model : "na1", "address",
                  options[OPTION_ADDRESS], "current_factor", options[OPTION_CURRENT_FACTOR]);
    CLEANUP(cli_release_config) struct config *config = cli_make_config(arguments, port, device);
    return config ? read_device(arguments, &config->devices[0], !model) : EXIT_USAGE;
}

static int read_named(const struct arguments *arguments, const char *name)
{
    for (enum option_id id = OPTION_BAUD; id <= OPTION_CURRENT_FACTOR; id++)
        if (arguments->options[id])
            return arguments_refuse(arguments, "--%s goes with a port, such as /dev/ttyUSB0",
                                    option_name(id));
    CLEANUP(cli_release_config) struct config *config = cli_load_config(arguments);
    if (!config)
        return EXIT_BAD_CONFIG;
    const struct device_config *only = config->device_count == 1 ? config->devices : NULL;
    const struct device_config *device = name ? config_device(config, name) : only;
    return device ? read_device(arguments, device, false)
                  : cli_refuse_device(arguments, config, name);
}

static int run(const struct arguments *arguments)
{
    const char *const *options = arguments->options;
    enum option_id option = options[OPTION_PORT] ? OPTION_PORT : OPTION_DEVICE;
    const char *target;
    if (options[OPTION_JSON] && options[OPTION_RAW])
        return arguments_refuse(arguments, "give --json or --raw, not both");
    if (options[OPTION_APPROVED] && (options[OPTION_JSON] || options[OPTION_RAW]))
        return arguments_refuse(arguments, "--approved does not go with --json or --raw");
    if (options[OPTION_PORT] && options[OPTION_DEVICE])
        return arguments_refuse(arguments, "give --port or --device, not both");
    if (!cli_operand(arguments, option, &target))
        return EXIT_USAGE;
    /* Every port has a slash, and no name has. */
    bool is_port = option == OPTION_PORT || (arguments->operand && strchr(target, '/'));
    return is_port ? read_port(arguments, target) : read_named(arguments, target);
}

const struct subcommand cli_read = {
    .name = "read",
    .summary = "show one device's state, measurements, settings and trip log",
    .usage =
        "Usage: breaker2mqtt read [--config FILE] [NAME] [--json | --raw | --approved]\n"
        "       breaker2mqtt read PORT [OPTION...] [--json | --raw | --approved]\n"
        "\n"
        "Reads one device once: by its NAME in the config, or on PORT with no config.\n" HELP_PORT,
    .takes_operand = true,
    .options = {[OPTION_CONFIG] = HELP_CONFIG,
                [OPTION_TRACE] = HELP_TRACE,
                [OPTION_PORT] = "the same as PORT",
                [OPTION_BAUD] = "default: 9600",
                [OPTION_PARITY] = "none (default), even or odd",
                [OPTION_STOP_BITS] = "default: 2 without parity, otherwise 1",
                [OPTION_TIMEOUT] = "how long to wait for a reply, as in 500ms",
                [OPTION_REQUEST_GAP] = "a rest before each request, as in 50ms",
                [OPTION_LOCAL_ECHO] = "the adapter echoes what it sends",
                [OPTION_RS485] = HELP_RS485,
                [OPTION_ADDRESS] = "default: 3 for an NA1 or NA8, otherwise 1",
                [OPTION_MODEL] = "such as na8, sdm630 or your own; default: detect it",
                [OPTION_CURRENT_FACTOR] = "default: from the breaker's frame size",
                [OPTION_DEVICE] = "the same as NAME",
                [OPTION_JSON] = "print one JSON object",
                [OPTION_RAW] = "dump the registers, for a bug report or the simulator",
                [OPTION_APPROVED] = "print the settings as approved_settings, for the config"},
    .epilogue = "Examples:\n"
                "  breaker2mqtt read incomer\n"
                "  breaker2mqtt read incomer --approved\n"
                "  breaker2mqtt read /dev/ttyUSB0 --address 3 --raw > dump.txt\n",
    .run = run,
};
