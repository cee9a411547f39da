/* IP addresses and networks. An IPv4 address is kept as IPv6 maps it, so that it is the same
 * address on a socket of either family. */
#pragma once

#include <netinet/in.h>

#include "base/error.h"
#include "base/text.h"

struct network {
    struct in6_addr address;
    unsigned bits; /* of the 128, that its members share */
};

/* Digits only: it resolves no name. */
bool address_parse(const char *text, struct in6_addr *address);
struct in6_addr address_of_socket(const struct sockaddr_storage *socket);
struct phrase address_format(const struct in6_addr *address);
bool address_is_loopback(const struct in6_addr *address);

/* 0.0.0.0 or ::, which stand for every address of this machine. */
bool address_is_any(const struct in6_addr *address);

/* ADDRESS or ADDRESS/BITS */
bool network_parse(const char *text, struct network *network, struct error *error);
bool network_holds(const struct network *network, const struct in6_addr *address);
