/* The config that a search ends in. It permits no write. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "commission/ports.h"
#include "commission/search.h"

#define PLAIN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-+"

static void print_port(const struct line_config *line)
{
    AUTO_FREE char *port = line->transport == TRANSPORT_SERIAL ? port_stable_name("", line->port)
                                                               : xstrdup(line->port);
    json_auto_t *text = json_string(port);
    AUTO_FREE char *quoted = json_dumps(text, JSON_ENCODE_ANY);
    bool plain = !port[strspn(port, PLAIN_CHARACTERS ":")] && port[strlen(port) - 1] != ':';
    printf("  - port: %s\n", plain || !quoted ? port : quoted);
}

/* Twice what the slowest device took, in tenths of a second, if the usual time-out is less. */
static usec_t fitting_timeout(const struct search *search, usec_t usual)
{
    const usec_t step = 100 * MSEC;
    usec_t needed = 0;
    for (size_t i = 0; i < COUNT_OF(search->findings); i++)
        needed = MAX(needed, 2 * search->findings[i].sounding.slowest);
    return CLAMP((needed + step - 1) / step * step, usual, 5 * SECOND);
}

static void print_line(const struct search *search, const struct line_config *line)
{
    const struct line_config *found = &search->link->config;
    struct line_config defaults;
    struct error ignored;
    line_config_init(&defaults, line->port, &ignored);
    print_port(line);
    if (line->transport == TRANSPORT_SERIAL || search->keep_baud)
        printf("    baud: %d\n    parity: %s\n    stop_bits: %d\n", found->format.baud,
               parity_names[found->format.parity], found->format.stop_bits);
    /* A short --timeout is for a quick search, not for good. */
    usec_t timeout = fitting_timeout(search, MAX(line->timeout, defaults.timeout));
    if (timeout != defaults.timeout)
        printf("    timeout: %" PRId64 "ms\n", timeout / MSEC);
    if (found->request_gap)
        printf("    request_gap: %" PRId64 "ms\n", (found->request_gap + MSEC - 1) / MSEC);
    if (found->local_echo)
        puts("    local_echo: true");
    if (found->rs485 != RS485_OFF)
        printf("    rs485: %s\n", found->rs485 == RS485_RTS_LOW ? "rts_low" : "true");
}

static void print_device(int address, const struct finding *finding)
{
    const struct profile *profile = finding->identity.profile;
    printf("      # Address %d: %s\n", address, finding_describe(finding).text);
    if (!profile)
        return;
    printf("      - name: %s-%d\n        model: %s\n        address: %d\n",
           kind_names[profile->kind], address, profile->model, address);
    if (!profile->read_only)
        printf("        # allow: [%s]\n",
               profile->kind == KIND_BREAKER ? "open, close" : "run, stop");
}

bool search_print_config(const struct search *search, const struct line_config *line)
{
    bool any = false;
    for (size_t i = 0; i < COUNT_OF(search->findings); i++)
        any = any || (search->findings[i].presence && search->findings[i].identity.profile);
    if (!any)
        return false;

    puts("# Written by \"breaker2mqtt scan\". Set the broker, and give the devices their names.\n"
         "# Nothing is written to a device until its \"allow\" says so. See breaker2mqtt.yaml(5).\n"
         "mqtt:\n"
         "  url: mqtt://localhost:1883\n"
         "  # username: gateway\n"
         "  # password: secret\n"
         "# homeassistant:\n"
         "#   discovery: true\n"
         "buses:");
    print_line(search, line);
    puts("    devices:");
    for (int address = 1; address <= MAX_DEVICES_ON_BUS; address++)
        if (search->findings[address].presence != PRESENCE_SILENT)
            print_device(address, &search->findings[address]);
    return true;
}
