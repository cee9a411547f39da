#include "outputs/mqtt/addresses.h"

#include <dlfcn.h>
#include <net/if.h>
#include <netdb.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    char host[NI_MAXHOST];
    char known[INET6_ADDRSTRLEN + IF_NAMESIZE];
    unsigned index, count;
} choice;

void addresses_choose(const char *host, unsigned index, const char *known)
{
    pthread_mutex_lock(&lock);
    snprintf(choice.host, sizeof choice.host, "%s", host);
    snprintf(choice.known, sizeof choice.known, "%s", known ? known : "");
    choice.index = index;
    choice.count = 0;
    pthread_mutex_unlock(&lock);
}

unsigned addresses_count(void)
{
    pthread_mutex_lock(&lock);
    unsigned count = choice.count;
    pthread_mutex_unlock(&lock);
    return count;
}

static struct addrinfo **find(struct addrinfo **list, unsigned index)
{
    for (int ipv4 = 1; ipv4 >= 0; ipv4--)
        for (struct addrinfo **link = list; *link; link = &(*link)->ai_next)
            if (((*link)->ai_family == AF_INET) == ipv4 && index-- == 0)
                return link;
    return list;
}

static void keep_chosen(struct addrinfo **list)
{
    choice.count = 1;
    for (const struct addrinfo *other = (*list)->ai_next; other; other = other->ai_next)
        choice.count++;
    struct addrinfo **link = find(list, choice.index % choice.count), *chosen = *link;
    *link = chosen->ai_next;
    chosen->ai_next = NULL;
    if (*list)
        freeaddrinfo(*list);
    *list = chosen;
}

int getaddrinfo(const char *name, const char *service, const struct addrinfo *req,
                struct addrinfo **pai)
{
    __typeof__(getaddrinfo) *real = dlsym(RTLD_NEXT, "getaddrinfo");
    /* Only Paho asks without a port. */
    if (!name || service)
        return real(name, service, req, pai);
    char known[sizeof choice.known] = "";
    pthread_mutex_lock(&lock);
    if (strcmp(name, choice.host) == 0)
        memcpy(known, choice.known, sizeof known);
    pthread_mutex_unlock(&lock);

    int code = real(known[0] ? known : name, service, req, pai);
    if (code != 0)
        return code;
    pthread_mutex_lock(&lock);
    if (strcmp(name, choice.host) == 0)
        keep_chosen(pai);
    pthread_mutex_unlock(&lock);
    return 0;
}
