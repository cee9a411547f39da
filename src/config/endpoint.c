#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"

bool endpoint_parse(const char *text, size_t length, int default_port, struct endpoint *out,
                    struct error *error)
{
    AUTO_FREE char *copy = xstrndup(text, length);
    bool bracketed = copy[0] == '[';
    char *host = copy + bracketed;
    size_t host_length = strcspn(host, bracketed ? "]" : ":");
    const char *rest = host + host_length;
    if (bracketed && *rest++ != ']')
        return FAIL(error, "an IPv6 address needs its closing ]");
    if (host_length == 0 || host_length >= sizeof out->host || strpbrk(copy, " /@?#"))
        return FAIL(error, "expected HOST or HOST:PORT");

    out->port = default_port;
    if (*rest) {
        char *end = NULL;
        long port = rest[0] == ':' ? strtol(rest + 1, &end, 10) : 0;
        if (port < 1 || port > 65535 || !end || *end)
            return FAIL(error, "the port must be a number from 1 to 65535 "
                               "(and an IPv6 address goes in [brackets])");
        out->port = (int)port;
    }
    if (out->port == 0)
        return FAIL(error, "expected HOST:PORT, with the port");
    snprintf(out->host, sizeof out->host, "%.*s", (int)host_length, host);
    return true;
}
