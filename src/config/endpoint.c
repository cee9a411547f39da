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

bool endpoint_address(const struct endpoint *endpoint, struct in6_addr *address)
{
    return address_parse(text_equal(endpoint->host, "localhost") ? "127.0.0.1" : endpoint->host,
                         address);
}

bool endpoint_equal(const struct endpoint *a, const struct endpoint *b)
{
    return a->port == b->port && text_equal(a->host, b->host);
}

struct phrase endpoint_format(const struct endpoint *endpoint)
{
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, strchr(endpoint->host, ':') ? "[%s]:%d" : "%s:%d",
             endpoint->host, endpoint->port);
    return phrase;
}

bool read_listen(const struct node *map, int default_port, struct endpoint *out,
                 struct error *error)
{
    const struct node *node = node_get(map, "listen");
    const char *listen;
    struct in6_addr ignored;
    if (!node_to_text(node, "listen", &listen, error))
        return false;
    /* A bare port listens on this machine alone. */
    bool bare_port = !listen[strspn(listen, "0123456789")];
    AUTO_FREE char *address = xasprintf("%s%s", bare_port ? "127.0.0.1:" : "", listen);
    if (!endpoint_parse(address, strlen(address), default_port, out, error))
        return node_blame(node, "listen", error);
    /* A name server would hold up the main loop. */
    return endpoint_address(out, &ignored) ||
           NODE_FAIL(node, error,
                     "listen takes an IP address or localhost, such as 0.0.0.0:%d for all",
                     default_port);
}
