/* Sends every lookup through glibc's real DNS client to 127.0.0.1:$NAME_SERVER_PORT. resolv.conf
 * cannot name a port. */
#include <dlfcn.h>
#include <netdb.h>
#include <nss.h>
#include <resolv.h>
#include <stdlib.h>

__attribute__((constructor)) static void use_only_dns(void)
{
    __nss_configure_lookup("hosts", "dns");
}

int getaddrinfo(const char *name, const char *service, const struct addrinfo *req,
                struct addrinfo **pai)
{
    const char *port = getenv("NAME_SERVER_PORT");
    if (!port || res_init() != 0)
        return EAI_FAIL;
    _res.nscount = 1;
    _res.nsaddr_list[0] = (struct sockaddr_in){.sin_family = AF_INET,
                                               .sin_port = htons((uint16_t)strtol(port, NULL, 10)),
                                               .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    __typeof__(getaddrinfo) *real = dlsym(RTLD_NEXT, "getaddrinfo");
    return real(name, service, req, pai);
}
