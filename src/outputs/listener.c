#include "outputs/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

static const char *hint_for(int code)
{
    switch (code) {
    case EADDRINUSE:
        return " (another program has this port)";
    case EADDRNOTAVAIL:
        return " (this machine does not have that address)";
    case EACCES:
        return " (choose a port above 1023, or grant CAP_NET_BIND_SERVICE as install.md shows)";
    default:
        return "";
    }
}

int listener_open(const struct endpoint *address, struct error *error)
{
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    const char *host = strcasecmp(address->host, "localhost") == 0 ? "127.0.0.1" : address->host;
    AUTO_FREE char *port = xasprintf("%d", address->port);
    struct addrinfo *found;
    if (getaddrinfo(host, port, &hints, &found) != 0) {
        error_format(error, "listen takes an IP address or localhost, not a name");
        return -1;
    }
    int fd = socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), yes = 1;
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) < 0 ||
        bind(fd, found->ai_addr, found->ai_addrlen) < 0 || listen(fd, 128) < 0) {
        error_format(error, "%s%s", strerror(errno), hint_for(errno));
        if (fd >= 0)
            close(fd);
        fd = -1;
    }
    freeaddrinfo(found);
    return fd;
}

bool listener_is_loopback(int listener)
{
    union address address = {0};
    socklen_t size = sizeof address;
    getsockname(listener, &address.any, &size);
    if (address.any.sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&address.v6.sin6_addr);
    return ntohl(address.v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

bool listener_host_is_local(const char *host)
{
    if (!host || host[0] == '[')
        return true;
    AUTO_FREE char *name = xstrndup(host, strcspn(host, ":"));
    const char *ending = strrchr(name, '.');
    struct in_addr ignored;
    return !ending || strcasecmp(ending, ".localhost") == 0 || inet_pton(AF_INET, name, &ignored);
}
