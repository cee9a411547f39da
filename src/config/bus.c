/* The buses section. */
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "config/load.h"

const char *const parity_names[] = {"none", "odd", "even", NULL};

static const char *const bus_keys[] = {"port",    "baud",        "parity",     "stop_bits",
                                       "timeout", "request_gap", "local_echo", "rs485",
                                       "devices", NULL};

bool line_config_init(struct line_config *line, const char *port, struct error *error)
{
    *line = (struct line_config){
        .port = port, .format = {.baud = 9600, .stop_bits = 2}, .timeout = 200 * MSEC};
    const char *separator = strstr(port, "://");
    if (!separator) {
        if (!strchr(port, '/'))
            return FAIL(error,
                        "\"%.60s\" must be a path such as /dev/ttyUSB0, or tcp://HOST:502 "
                        "or rtu+tcp://HOST:PORT",
                        port);
        return true;
    }
    if (strncasecmp(port, "tcp://", 6) == 0)
        line->transport = TRANSPORT_TCP;
    else if (strncasecmp(port, "rtu+tcp://", 10) == 0)
        line->transport = TRANSPORT_RTU_OVER_TCP;
    else
        return FAIL(error, "a gateway's address must start with tcp:// or rtu+tcp://");
    /* A gateway answers only once it has the whole reply, and the network adds its own delay. */
    line->timeout = SECOND;
    const char *authority = separator + 3;
    size_t length = strlen(authority);
    length -= length > 0 && authority[length - 1] == '/';
    return endpoint_parse(authority, length, line->transport == TRANSPORT_TCP ? 502 : 0,
                          &line->gateway, error);
}

static bool load_format(struct serial_format *format, const struct node *map, struct error *error)
{
    /* An adapter takes nearly any rate, but one that no device uses is a slip of the pen. */
    static const char *const rates[] = {
        "300",    "600",    "1200",   "1800",   "2400",   "4800",    "7200",   "9600",   "14400",
        "19200",  "28800",  "38400",  "56000",  "57600",  "76800",   "115200", "128000", "230400",
        "250000", "256000", "460800", "500000", "921600", "1000000", NULL};
    static const struct synonym letters[] = {
        {"n", PARITY_NONE}, {"no", PARITY_NONE}, {"o", PARITY_ODD}, {"e", PARITY_EVEN}, {0}};
    int parity = PARITY_NONE;
    if (!read_integer(map, "baud", 300, 1000000, &format->baud, error) ||
        !read_synonym(map, "parity", parity_names, letters, &parity, error))
        return false;
    struct decimal_text baud = decimal_format(format->baud * DECIMAL_ONE);
    if (text_find(rates, baud.text) < 0)
        return NODE_FAIL(node_at(map, "baud"), error, "baud must be %s, not %s",
                         text_list(rates).text, baud.text);
    format->parity = parity;
    format->stop_bits = format->parity == PARITY_NONE ? 2 : 1;
    return read_integer(map, "stop_bits", 1, 2, &format->stop_bits, error);
}

static bool load_line(struct line_config *line, const struct node *map, struct error *error)
{
    const char *port = "";
    int rs485 = RS485_OFF;
    if (!read_text(map, "port", &port, error))
        return false;
    if (!line_config_init(line, port, error))
        return node_blame(node_at(map, "port"), "port", error);
    if (!load_format(&line->format, map, error) ||
        !read_duration(map, "timeout", 10 * MSEC, 5 * SECOND, &line->timeout, error) ||
        !read_duration(map, "request_gap", 0, SECOND, &line->request_gap, error) ||
        !read_flag(map, "local_echo", &line->local_echo, error) ||
        !read_synonym(map, "rs485", NAMES("false", "true", "rts_low"), flag_synonyms, &rs485,
                      error))
        return false;

    line->rs485 = rs485;
    if (line->rs485 != RS485_OFF && line->transport != TRANSPORT_SERIAL)
        return NODE_FAIL(node_at(map, "rs485"), error, "rs485 is only for a serial port");
    if (line->local_echo && line->transport == TRANSPORT_TCP)
        return NODE_FAIL(node_at(map, "local_echo"), error, "Modbus TCP has no local_echo");
    return true;
}

static bool same_port(const struct line_config *a, const struct line_config *b)
{
    if (a->transport != TRANSPORT_SERIAL || b->transport != TRANSPORT_SERIAL)
        return a->gateway.port == b->gateway.port &&
               strcasecmp(a->gateway.host, b->gateway.host) == 0;
    return file_identical(a->port, b->port);
}

static bool load_bus(struct config *config, const struct node *buses, const char *profile_dir,
                     struct error *error)
{
    const struct node *map = node_item(buses, config->bus_count);
    const struct node *devices = node_get(map, "devices");
    struct bus_config *bus = &config->buses[config->bus_count];
    if (!node_check_map(map, "a bus", bus_keys, error) ||
        !node_require(map, "a bus", NAMES("port"), error) || !load_line(&bus->line, map, error))
        return false;
    for (size_t i = 0; i < config->bus_count; i++)
        if (same_port(&config->buses[i].line, &bus->line))
            return NODE_FAIL(node_at(map, "port"), error,
                             "duplicate port %s: it is already used on line %u", bus->line.port,
                             node_at(node_item(buses, i), "port")->line);
    if (node_item_count(devices) == 0)
        return NODE_FAIL(map, error, "a bus needs \"devices\", with at least one device");

    config->bus_count++;
    bus->devices = &config->devices[config->device_count];
    for (size_t i = 0; i < node_item_count(devices); i++)
        if (!device_load(config, bus, node_item(devices, i), profile_dir, error))
            return false;
    if (bus->device_count > RS485_UNIT_LOADS)
        config_warn(config, map, "%zu devices on one bus: RS-485 carries %d without a repeater",
                    bus->device_count, RS485_UNIT_LOADS);
    return true;
}

bool buses_load(struct config *config, const struct node *root, struct error *error)
{
    const struct node *buses = node_get(root, "buses");
    size_t count = node_item_count(buses), devices = 0;
    if (count == 0)
        return NODE_FAIL(
            node_at(root, "buses"), error,
            "no buses are configured: \"breaker2mqtt scan\" finds devices and writes them down");
    if (count > MAX_BUSES)
        return NODE_FAIL(node_item(buses, MAX_BUSES), error, "over the limit of %d buses",
                         MAX_BUSES);
    for (size_t i = 0; i < count; i++) {
        const struct node *list = node_get(node_item(buses, i), "devices");
        if (node_item_count(list) > MAX_DEVICES_ON_BUS)
            return NODE_FAIL(node_item(list, MAX_DEVICES_ON_BUS), error,
                             "over the limit of %d devices on a bus", MAX_DEVICES_ON_BUS);
        devices += node_item_count(list);
    }

    const char *profile_dir =
        documents_keep(&config->documents, file_resolve(config->path, "profiles"));
    if (!read_path(config, root, "profile_dir", &profile_dir, error))
        return false;
    if (node_get(root, "profile_dir") && !file_exists(profile_dir))
        return NODE_FAIL(node_at(root, "profile_dir"), error, "profile_dir %s: %m", profile_dir);

    config->buses = xcalloc(count, sizeof *config->buses);
    config->devices = xcalloc(devices, sizeof *config->devices);
    while (config->bus_count < count)
        if (!load_bus(config, buses, profile_dir, error))
            return false;
    return feeds_load(config, buses, error);
}
