/* The Modbus server's time limits, which are too long for a system test. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "outputs/listener.h"
#include "outputs/modbus_server/connections.h"
#include "unit.h"

static const uint8_t request[] = {0, 1, 0, 0, 0, 6, 3, 3, 0, 0, 0, 1};
static const struct config config;
static const struct view view = {.config = &config};
static struct connections *connections;
static struct sockaddr_in address;

static int set_up(void **state)
{
    struct error error;
    socklen_t size = sizeof address;
    int listener = listener_open(&(struct endpoint){"127.0.0.1", 0}, &error);
    (void)state;
    getsockname(listener, (struct sockaddr *)&address, &size);
    connections = connections_open(listener, &error);
    return !connections;
}

static int tear_down(void **state)
{
    (void)state;
    connections_close(connections);
    return 0;
}

static void take_turn(usec_t now)
{
    struct error error;
    assert_true(clock_wait_readable(connections_fd(connections), clock_now() + MINUTE));
    assert_true(connections_serve(connections, &view, now, &error));
}

static int connect_at(usec_t now)
{
    int fd = socket(AF_INET, SOCK_STREAM, 0), little = 2048;
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &little, sizeof little);
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    assert_int_equal(connect(fd, (struct sockaddr *)&address, sizeof address), 0);
    take_turn(now);
    return fd;
}

static void send_at(int fd, size_t from, size_t to, usec_t now)
{
    assert_int_equal(send(fd, request + from, to - from, MSG_NOSIGNAL), to - from);
    take_turn(now);
}

static void ask_at(int fd, usec_t now)
{
    uint8_t reply[16];
    send_at(fd, 0, sizeof request, now);
    assert_int_equal(recv(fd, reply, sizeof reply, 0), 9);
}

static void assert_hung_up(int fd)
{
    assert_int_equal(poll(&(struct pollfd){.fd = fd, .events = POLLRDHUP}, 1, 60000), 1);
    close(fd);
}

TEST(a_connection_ends_after_five_idle_minutes)
{
    int silent = connect_at(0), asking = connect_at(0);
    ask_at(asking, 4 * MINUTE);
    assert_int_equal(connections_expire(connections, 5 * MINUTE - 1), 5 * MINUTE);
    assert_int_equal(connections_expire(connections, 5 * MINUTE), 9 * MINUTE);
    assert_hung_up(silent);
    assert_int_equal(connections_expire(connections, 9 * MINUTE), NEVER);
    assert_hung_up(asking);
}

TEST(a_request_has_ten_seconds_however_it_trickles)
{
    int fd = connect_at(0);
    send_at(fd, 0, 1, MINUTE);
    send_at(fd, 1, 9, MINUTE + 9 * SECOND);
    assert_int_equal(connections_expire(connections, MINUTE + 9 * SECOND), MINUTE + 10 * SECOND);
    connections_expire(connections, MINUTE + 10 * SECOND);
    assert_hung_up(fd);
}

TEST(a_client_that_never_reads_is_hung_up_on)
{
    int fd = connect_at(0);
    while (connections_expire(connections, 0) == 5 * MINUTE)
        if (send(fd, request, sizeof request, MSG_DONTWAIT) > 0)
            take_turn(0);
    assert_int_equal(connections_expire(connections, 0), 10 * SECOND);
    connections_expire(connections, 10 * SECOND);
    assert_int_equal(connections_expire(connections, 10 * SECOND), NEVER);
    close(fd);
}

TEST(silent_newcomers_push_out_the_long_idle_and_each_other_but_nobody_who_asks)
{
    int idle = connect_at(0), asking = connect_at(0), silent[2 * MAX_CONNECTIONS];
    ask_at(idle, 0);
    ask_at(asking, MINUTE);
    for (size_t i = 0; i < COUNT_OF(silent); i++)
        silent[i] = connect_at(MINUTE + (usec_t)i * MSEC);
    ask_at(asking, MINUTE + SECOND);
    assert_hung_up(idle);
    for (size_t i = 0; i <= MAX_CONNECTIONS; i++)
        assert_hung_up(silent[i]);
    ask_at(silent[MAX_CONNECTIONS + 1], MINUTE + SECOND);
}

int main(void)
{
#define WITH_SERVER(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        WITH_SERVER(a_connection_ends_after_five_idle_minutes),
        WITH_SERVER(a_request_has_ten_seconds_however_it_trickles),
        WITH_SERVER(a_client_that_never_reads_is_hung_up_on),
        WITH_SERVER(silent_newcomers_push_out_the_long_idle_and_each_other_but_nobody_who_asks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
