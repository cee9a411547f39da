#include "commission/ports.h"

#include <errno.h>
#include <glob.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/text.h"

enum {
    LOCK_LIST_PASSES = 4
};

static bool read_first_line(const char *path, char *line, int size)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    bool read = fgets(line, size, file);
    fclose(file);
    if (read)
        line[strcspn(line, "\n")] = '\0';
    return read;
}

/* Trying the lock would tell as well, but could turn away a daemon that is just starting. */
bool holder_find(const char *path, struct holder *holder)
{
    struct stat status;
    char wanted[64], line[256], file[64];
    FILE *locks = stat(path, &status) == 0 ? fopen("/proc/locks", "re") : NULL;
    if (!locks)
        return false;
    snprintf(wanted, sizeof wanted, "%02x:%02x:%ju", major(status.st_dev), minor(status.st_dev),
             (uintmax_t)status.st_ino);
    bool found = false;
    /* The list is made anew for each read, so a line can slip by while other locks come and go. */
    for (int pass = 0; !found && pass < LOCK_LIST_PASSES; pass++, rewind(locks))
        while (!found && fgets(line, sizeof line, locks))
            found = sscanf(line, "%*s FLOCK %*s %*s %d %63s", &holder->pid, file) == 2 &&
                    strcmp(file, wanted) == 0;
    fclose(locks);
    if (!found)
        return false;
    snprintf(file, sizeof file, "/proc/%d/comm", holder->pid);
    if (!read_first_line(file, holder->name, sizeof holder->name))
        snprintf(holder->name, sizeof holder->name, "another program");
    return true;
}

/* A PC has up to 32 ttyS nodes, of which those without a chip have type 0. */
static bool has_hardware(const char *root, const char *real_path)
{
    char type[16];
    AUTO_FREE char *path = xasprintf("%s/sys/class/tty%s/type", root, strrchr(real_path, '/'));
    return !read_first_line(path, type, sizeof type) || strcmp(type, "0") != 0;
}

/* Adds the matches to `names`, from real paths to the first name that led to each. */
static void gather(json_t *names, const char *root, const char *pattern)
{
    AUTO_FREE char *rooted = xasprintf("%s%s", root, pattern);
    glob_t matches = {0};
    glob(rooted, 0, NULL, &matches);
    for (size_t i = 0; i < matches.gl_pathc; i++) {
        AUTO_FREE char *real = realpath(matches.gl_pathv[i], NULL);
        if (real && !json_object_get(names, real) && has_hardware(root, real))
            json_object_set_new(names, real, json_string(matches.gl_pathv[i]));
    }
    globfree(&matches);
}

json_t *ports_list(const char *root)
{
    static const char *const patterns[] = {"/dev/serial/by-id/*", "/dev/ttyUSB*", "/dev/ttyACM*",
                                           "/dev/serial0",        "/dev/ttyAMA*", "/dev/ttySC*",
                                           "/dev/ttyS[0-9]*"};
    json_auto_t *names = json_object();
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        gather(names, root, patterns[i]);

    json_t *list = json_array(), *name;
    const char *real;
    json_object_foreach (names, real, name)
        json_array_append(list, name);
    return list;
}

char *port_stable_name(const char *root, const char *port)
{
    json_auto_t *names = json_object();
    AUTO_FREE char *real = realpath(port, NULL);
    gather(names, root, "/dev/serial/by-id/*");
    /* Adapters without a serial number share one id, so a name by-path is chosen on purpose. */
    const char *by_id = real && !strstr(port, "/by-path/") ? json_text_at(names, real) : NULL;
    if (by_id)
        return xstrdup(by_id);
    AUTO_FREE char *here = port[0] == '/' ? NULL : getcwd(NULL, 0);
    return here ? xasprintf("%s/%s", here, port) : xstrdup(port);
}

static char *permission_remedy(const struct stat *status)
{
    const struct group *group = getgrgid(status->st_gid);
    const struct passwd *user = getpwuid(geteuid());
    if (!group || status->st_gid == 0 || !(status->st_mode & S_IWGRP))
        return xstrdup("Use sudo. For the service, the port must belong to the group dialout and "
                       "have mode 660; a login console on it takes that away.");
    return xasprintf("Use sudo, or join the port's group and log in again: sudo adduser %s %s",
                     user ? user->pw_name : "USER", group->gr_name);
}

char *port_remedy(const struct line_config *line)
{
    struct stat status;
    struct holder holder;
    if (line->transport != TRANSPORT_SERIAL)
        return xstrdup("Check the gateway's power, address and TCP port. Many take one client at a "
                       "time, so stop the service and any other.");
    if (holder_find(line->port, &holder))
        return xstrdup(strcmp(holder.name, "breaker2mqtt") == 0
                           ? STOP_THE_SERVICE
                           : "Stop that program: a bus has one master.");
    if (stat(line->port, &status) < 0)
        return xstrdup(errno == EACCES ? "Use sudo."
                                       : "Plug the adapter in. \"breaker2mqtt scan\" lists the "
                                         "ports, and \"sudo dmesg\" shows what the kernel saw.");
    if (S_ISCHR(status.st_mode) && access(line->port, R_OK | W_OK) < 0)
        return permission_remedy(&status);
    return xstrdup("Check that this is the adapter's port (\"breaker2mqtt scan\" lists them), and "
                   "that no other program has it open.");
}

bool port_is_shared(const struct config *config, const struct line_config *line,
                    struct error *error)
{
    struct holder holder;
    bool configured = false;
    for (size_t i = 0; i < config->bus_count; i++) {
        const struct endpoint *gateway = &config->buses[i].line.gateway;
        configured = configured || (gateway->port == line->gateway.port &&
                                    strcasecmp(gateway->host, line->gateway.host) == 0);
    }
    if (line->transport != TRANSPORT_RTU_OVER_TCP || !configured ||
        !holder_find(config->state_dir, &holder))
        return false;
    error_format(error, "it is in use by %s (process %d), and two masters would mix up replies",
                 holder.name, holder.pid);
    return true;
}
