#include "control.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "command.h"

static void close_keeping_errno(int fd)
{
    int cause = errno;
    close(fd);
    errno = cause;
}

static int socket_open_in(int folder, const char *name, __typeof__(bind) action)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t room = sizeof address.sun_path;
    int length = folder == AT_FDCWD
                     ? snprintf(address.sun_path, room, "%s", name)
                     : snprintf(address.sun_path, room, "/proc/self/fd/%d/%s", folder, name);
    if ((size_t)length >= room) {
        errno = ENAMETOOLONG;
        return -1;
    }
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || action(fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    close_keeping_errno(fd);
    return -1;
}

/* Returns a socket on which `action`, bind() or connect(), has succeeded; or -1 with errno. */
static int socket_open(const char *path, __typeof__(bind) action)
{
    int fd = socket_open_in(AT_FDCWD, path, action);
    const char *slash = strrchr(path, '/');
    if (fd >= 0 || errno != ENAMETOOLONG || !slash)
        return fd;

    /* A socket's address holds 107 bytes, so a deep folder goes by its descriptor. */
    char folder_path[PATH_MAX];
    snprintf(folder_path, sizeof folder_path, "%.*s/", (int)(slash - path), path);
    int folder = open(folder_path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return -1;
    fd = socket_open_in(folder, slash + 1, action);
    close_keeping_errno(folder);
    return fd;
}

/* A simulator that was killed leaves its socket behind. */
static void socket_remove_stale(const char *path)
{
    struct stat status;
    if (lstat(path, &status) < 0 || !S_ISSOCK(status.st_mode))
        return;
    int fd = socket_open(path, connect);
    if (fd >= 0)
        close(fd);
    else if (errno == ECONNREFUSED)
        unlink(path);
}

bool control_open(struct control *control, const char *path, struct problem *problem)
{
    *control = (struct control){.path = path, .listener = -1};
    control->client[0] = (struct client){.in = STDIN_FILENO, .out = STDOUT_FILENO};
    for (int i = 1; i < MAX_CLIENTS; i++)
        control->client[i].in = -1;
    if (!path)
        return true;
    socket_remove_stale(path);
    control->listener = socket_open(path, bind);
    if (control->listener < 0 || listen(control->listener, MAX_CLIENTS) < 0)
        return problem_set(problem, "cannot listen on %s: %s", path, strerror(errno));
    return true;
}

static void client_close(struct client *client)
{
    if (client->in > STDIN_FILENO)
        close(client->in);
    client->in = -1;
}

void control_close(struct control *control)
{
    if (control->listener < 0)
        return;
    for (int i = 0; i < MAX_CLIENTS; i++)
        client_close(&control->client[i]);
    close(control->listener);
    unlink(control->path);
}

static int control_free_place(const struct control *control)
{
    for (int i = 0; i < MAX_CLIENTS; i++)
        if (control->client[i].in < 0)
            return i;
    return -1;
}

void control_watch(const struct control *control, struct pollfd fds[CONTROL_FDS])
{
    for (int i = 0; i < MAX_CLIENTS; i++)
        fds[i] = (struct pollfd){.fd = control->client[i].in, .events = POLLIN};
    /* With every place taken, newcomers wait in the backlog. */
    int listener = control_free_place(control) < 0 ? -1 : control->listener;
    fds[MAX_CLIENTS] = (struct pollfd){.fd = listener, .events = POLLIN};
}

static void client_run_line(struct client *client, struct bus *bus)
{
    int written;
    client->line[client->length] = '\0';
    if (client->too_long) {
        written = dprintf(client->out, "error a command has at most %d bytes\n", MAX_COMMAND);
    } else {
        char *reply = command_run(bus, client->line);
        written = dprintf(client->out, "%s", reply);
        free(reply);
    }
    client->length = 0;
    client->too_long = false;
    /* Sockets do not block: a client that never reads must not stall the wire. */
    if (written < 0)
        client_close(client);
}

static void client_read(struct client *client, struct bus *bus)
{
    char chunk[512];
    ssize_t length = read(client->in, chunk, sizeof chunk);
    if (length < 0 && errno == EAGAIN)
        return;
    for (ssize_t i = 0; i < length && client->in >= 0; i++) {
        if (chunk[i] == '\n')
            client_run_line(client, bus);
        else if (client->length == MAX_COMMAND)
            client->too_long = true;
        else
            client->line[client->length++] = chunk[i];
    }
    if (length > 0)
        return;
    if (client->length > 0)
        client_run_line(client, bus);
    client_close(client);
}

void control_serve(struct control *control, const struct pollfd fds[CONTROL_FDS], struct bus *bus)
{
    for (int i = 0; i < MAX_CLIENTS; i++)
        if (fds[i].revents)
            client_read(&control->client[i], bus);
    int place = control_free_place(control);
    if (fds[MAX_CLIENTS].revents && place >= 0) {
        int fd = accept4(control->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
        control->client[place] = (struct client){.in = fd, .out = fd};
    }
}

int control_call(const char *path, struct words words)
{
    int fd = socket_open(path, connect);
    FILE *replies = fd < 0 ? NULL : fdopen(fd, "r");
    if (!replies)
        err(EXIT_FAILURE, "no simulator at %s", path);
    for (int i = 0; i < words.count; i++)
        dprintf(fd, "%s%c", words.word[i], i + 1 < words.count ? ' ' : '\n');

    char *reply = NULL;
    size_t size = 0;
    bool answered = getline(&reply, &size, replies) > 0;
    bool done = answered && strncmp(reply, "ok", 2) == 0;
    if (answered)
        fputs(reply, done ? stdout : stderr);
    else
        warnx("the simulator at %s did not reply", path);
    free(reply);
    fclose(replies);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
