#include "outputs/modbus_server/connections.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/log.h"
#include "outputs/modbus_server/answer.h"

#define COMPLAINT_INTERVAL MINUTE
/* When room is needed, a connection that has never asked counts as idle for this much longer. */
#define STRANGER_HANDICAP (10 * SECOND)

enum {
    SOCKET_BUFFER = 16 * 1024,
    ACCEPTS_PER_TURN = 8,
};

enum complaint {
    COMPLAINT_NOT_LISTED,
    COMPLAINT_MALFORMED,
    COMPLAINT_TOO_SLOW,
    COMPLAINT_NO_ROOM,
    COMPLAINT_COUNT,
};

struct connection {
    int fd; /* -1 for a free place */
    struct in6_addr address;
    struct query query;
    bool awaits_room; /* for the reply to `query` */
    usec_t idle_since, close_at;
};

struct connections {
    int listener, epoll;
    modbus_t *modbus;
    usec_t quiet_until[COMPLAINT_COUNT];
    struct connection places[MAX_CONNECTIONS];
};

static struct connection *end_of(struct connections *connections)
{
    return connections->places + MAX_CONNECTIONS;
}

/* `connection` is NULL for the listener. */
static bool watch(struct connections *connections, int operation, struct connection *connection)
{
    struct epoll_event event = {.events =
                                    connection && connection->awaits_room ? EPOLLOUT : EPOLLIN,
                                .data.ptr = connection};
    return epoll_ctl(connections->epoll, operation,
                     connection ? connection->fd : connections->listener, &event) == 0;
}

static void hang_up(struct connection *connection)
{
    if (connection->fd >= 0)
        close(connection->fd);
    connection->fd = -1;
}

static void turn_away(struct connections *connections, struct connection *connection,
                      enum complaint complaint, usec_t now)
{
    static const char *const reasons[COMPLAINT_COUNT] = {
        [COMPLAINT_NOT_LISTED] = "it is not among the clients",
        [COMPLAINT_MALFORMED] = "it does not speak Modbus TCP",
        [COMPLAINT_TOO_SLOW] = "it left a request unfinished, or its replies unread",
        [COMPLAINT_NO_ROOM] = "its place was needed for a new connection",
    };
    if (now >= connections->quiet_until[complaint]) {
        log_warning("modbus_server: hung up on %s: %s", address_format(&connection->address).text,
                    reasons[complaint]);
        connections->quiet_until[complaint] = now + COMPLAINT_INTERVAL;
    }
    hang_up(connection);
}

struct connections *connections_open(int listener, struct error *error)
{
    struct connections *connections = xcalloc(1, sizeof *connections);
    connections->listener = listener;
    for (struct connection *place = connections->places; place < end_of(connections); place++)
        place->fd = -1;
    connections->modbus = modbus_new_tcp(NULL, 0);
    connections->epoll = epoll_create1(EPOLL_CLOEXEC);
    if (connections->modbus && connections->epoll >= 0 && watch(connections, EPOLL_CTL_ADD, NULL))
        return connections;
    error_format(error, "%s", strerror(errno));
    connections_close(connections);
    return NULL;
}

void connections_close(struct connections *connections)
{
    for (struct connection *place = connections->places; place < end_of(connections); place++)
        hang_up(place);
    if (connections->epoll >= 0)
        close(connections->epoll);
    close(connections->listener);
    modbus_free(connections->modbus);
    free(connections);
}

int connections_fd(const struct connections *connections)
{
    return connections->epoll;
}

/* Letting clients in */

static size_t count_from(struct connections *connections, const struct in6_addr *address)
{
    size_t count = 0;
    for (struct connection *place = connections->places; place < end_of(connections); place++)
        count += IN6_ARE_ADDR_EQUAL(&place->address, address);
    return count;
}

/* A newcomer is never refused: it may be a system whose earlier connections died unnoticed. The
 * address with the most connections gives up the one that has been idle longest. */
static struct connection *make_room(struct connections *connections, usec_t now)
{
    struct connection *chosen = connections->places;
    size_t most = 0;
    for (struct connection *place = connections->places; place < end_of(connections); place++)
        if (place->fd < 0)
            return place;
    for (struct connection *place = connections->places; place < end_of(connections); place++) {
        size_t count = count_from(connections, &place->address);
        if (count > most || (count == most && place->idle_since < chosen->idle_since)) {
            most = count;
            chosen = place;
        }
    }
    turn_away(connections, chosen, COMPLAINT_NO_ROOM, now);
    return chosen;
}

static void admit(struct connections *connections, struct connection newcomer, usec_t now)
{
    const int yes = 1, size = SOCKET_BUFFER;
    setsockopt(newcomer.fd, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    setsockopt(newcomer.fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
    newcomer.idle_since = now - STRANGER_HANDICAP;
    newcomer.close_at = now + LONGEST_IDLE;
    struct connection *place = make_room(connections, now);
    *place = newcomer;
    if (!watch(connections, EPOLL_CTL_ADD, place))
        hang_up(place);
}

static bool accept_some(struct connections *connections, const struct server_config *config,
                        usec_t now, struct error *error)
{
    for (size_t i = 0; i < ACCEPTS_PER_TURN; i++) {
        struct sockaddr_storage peer = {0};
        socklen_t size = sizeof peer;
        int fd = accept4(connections->listener, (struct sockaddr *)&peer, &size,
                         SOCK_CLOEXEC | SOCK_NONBLOCK);
        /* After these the listener stays readable. Any other error is one client's. */
        if (fd < 0)
            return (errno != EMFILE && errno != ENFILE && errno != ENOBUFS && errno != ENOMEM) ||
                   FAIL(error, "%s", strerror(errno));
        struct connection newcomer = {.fd = fd, .address = address_of_socket(&peer)};
        if (server_admits(config, &newcomer.address))
            admit(connections, newcomer, now);
        else
            turn_away(connections, &newcomer, COMPLAINT_NOT_LISTED, now);
    }
    return true;
}

void connections_review(struct connections *connections, const struct server_config *config)
{
    for (struct connection *place = connections->places; place < end_of(connections); place++)
        if (place->fd >= 0 && !server_admits(config, &place->address))
            hang_up(place);
}

/* Serving them */

/* Returns whether the query is whole. Those behind it stay in the socket. */
static bool receive(struct connections *connections, struct connection *connection, usec_t now)
{
    struct query *query = &connection->query;
    for (size_t missing; (missing = query_missing(query)) > 0;) {
        ssize_t count = recv(connection->fd, query->bytes + query->length, missing, 0);
        if (count == 0 || (count < 0 && errno != EAGAIN))
            hang_up(connection);
        if (count <= 0)
            return false;
        if (query->length == 0)
            connection->close_at = now + LONGEST_QUERY;
        query->length += (size_t)count;
        if (query_is_malformed(query)) {
            turn_away(connections, connection, COMPLAINT_MALFORMED, now);
            return false;
        }
    }
    return true;
}

/* Also true if it has failed, which sending then shows. */
static bool has_room(int fd)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, 0) > 0;
}

static void serve(struct connections *connections, struct connection *connection,
                  const struct view *view, usec_t now)
{
    if (!receive(connections, connection, now))
        return;
    if (connection->awaits_room == has_room(connection->fd)) {
        connection->awaits_room = !connection->awaits_room;
        watch(connections, EPOLL_CTL_MOD, connection);
    }
    if (connection->awaits_room)
        return;
    modbus_set_socket(connections->modbus, connection->fd);
    if (!answer_send(connections->modbus, &connection->query, view, now))
        hang_up(connection);
    connection->query.length = 0;
    connection->idle_since = now;
    connection->close_at = now + LONGEST_IDLE;
}

bool connections_serve(struct connections *connections, const struct view *view, usec_t now,
                       struct error *error)
{
    struct epoll_event events[MAX_CONNECTIONS + 1];
    int count = epoll_wait(connections->epoll, events, COUNT_OF(events), 0);
    bool has_newcomer = false;
    for (int i = 0; i < count; i++)
        if (events[i].data.ptr)
            serve(connections, events[i].data.ptr, view, now);
        else
            has_newcomer = true;
    /* Last, since a newcomer may take a place that an event points to. */
    return !has_newcomer || accept_some(connections, &view->config->modbus_server, now, error);
}

usec_t connections_expire(struct connections *connections, usec_t now)
{
    usec_t next = NEVER;
    for (struct connection *place = connections->places; place < end_of(connections); place++) {
        if (place->fd < 0)
            continue;
        if (now < place->close_at)
            next = MIN(next, place->close_at);
        else if (place->query.length > 0)
            turn_away(connections, place, COMPLAINT_TOO_SLOW, now);
        else
            hang_up(place);
    }
    return next;
}
