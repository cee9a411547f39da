#include "base/address.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

enum {
    V6_BITS = 128,
    V4_BITS = 32,
    V4_AT = 12, /* the first byte of an IPv4 address in the IPv6 one that maps it */
};

static struct in6_addr map(struct in_addr v4)
{
    struct in6_addr address = {.s6_addr = {[V4_AT - 2] = 0xFF, 0xFF}};
    memcpy(&address.s6_addr[V4_AT], &v4, sizeof v4);
    return address;
}

bool address_parse(const char *text, struct in6_addr *address)
{
    struct in_addr v4;
    if (inet_pton(AF_INET, text, &v4) != 1)
        return inet_pton(AF_INET6, text, address) == 1;
    *address = map(v4);
    return true;
}

struct in6_addr address_of_socket(const struct sockaddr_storage *socket)
{
    union {
        struct sockaddr_storage any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } copy = {*socket};
    return socket->ss_family == AF_INET6 ? copy.v6.sin6_addr : map(copy.v4.sin_addr);
}

struct phrase address_format(const struct in6_addr *address)
{
    struct phrase phrase = {""};
    if (IN6_IS_ADDR_V4MAPPED(address))
        inet_ntop(AF_INET, &address->s6_addr[V4_AT], phrase.text, sizeof phrase.text);
    else
        inet_ntop(AF_INET6, address, phrase.text, sizeof phrase.text);
    return phrase;
}

bool address_is_loopback(const struct in6_addr *address)
{
    return IN6_IS_ADDR_LOOPBACK(address) ||
           (IN6_IS_ADDR_V4MAPPED(address) && address->s6_addr[V4_AT] == IN_LOOPBACKNET);
}

bool address_is_any(const struct in6_addr *address)
{
    struct in6_addr any_v4 = map((struct in_addr){INADDR_ANY});
    return IN6_IS_ADDR_UNSPECIFIED(address) || IN6_ARE_ADDR_EQUAL(address, &any_v4);
}

static struct in6_addr keep_bits(struct in6_addr address, unsigned bits)
{
    for (unsigned bit = bits; bit < V6_BITS; bit++)
        address.s6_addr[bit / 8] &= (uint8_t)~(0x80U >> bit % 8);
    return address;
}

bool network_holds(const struct network *network, const struct in6_addr *address)
{
    struct in6_addr start = keep_bits(*address, network->bits);
    return IN6_ARE_ADDR_EQUAL(&start, &network->address);
}

bool network_parse(const char *text, struct network *network, struct error *error)
{
    AUTO_FREE char *host = xstrndup(text, strcspn(text, "/"));
    const char *rest = text + strlen(host);
    if (!address_parse(host, &network->address))
        return FAIL(error,
                    "\"%.60s\" is not an IP address or a network; write a list such as "
                    "[192.168.1.20, 10.0.5.0/24]",
                    text);
    unsigned long most = strchr(host, ':') ? V6_BITS : V4_BITS;
    unsigned long bits = *rest ? strtoul(rest + 1, NULL, 10) : most;
    if (bits > most || (*rest && (!rest[1] || rest[1 + strspn(rest + 1, "0123456789")])))
        return FAIL(error, "in \"%.60s\", the number after the / must be from 0 to %lu", text,
                    most);
    network->bits = (unsigned)(bits + V6_BITS - most);
    if (network_holds(network, &network->address))
        return true;
    struct in6_addr start = keep_bits(network->address, network->bits);
    return FAIL(error,
                "\"%.60s\" is ambiguous: write %s for that one machine, or %s/%lu for its network",
                text, host, address_format(&start).text, bits);
}
