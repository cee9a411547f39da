#include "pty.h"

/* termios2 carries any baud rate, and cannot be included together with <termios.h>. */
#include <asm/termbits.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define PTS_DIRECTORY "/dev/pts/"

void pty_init(struct pty *pty)
{
    *pty = (struct pty){.master = -1, .slave = -1, .notify = -1};
}

static bool pty_open(struct pty *pty)
{
    pty->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (pty->master < 0 || grantpt(pty->master) < 0 || unlockpt(pty->master) < 0 ||
        ptsname_r(pty->master, pty->name, sizeof pty->name) != 0)
        return false;
    /* Holding the slave keeps the master from hanging up, and lets us end TIOCEXCL. */
    pty->slave = open(pty->name, O_RDWR | O_NOCTTY | O_CLOEXEC);
    struct termios2 raw = {
        .c_iflag = pty->initial.parity == PARITY_NONE ? 0 : INPCK,
        .c_cflag = BOTHER | CS8 | CREAD | CLOCAL | (pty->initial.stop_bits == 2 ? CSTOPB : 0) |
                   (pty->initial.parity == PARITY_ODD ? PARODD : 0),
        .c_cc[VMIN] = 1,
        .c_ispeed = pty->initial.baud,
        .c_ospeed = pty->initial.baud,
    };
    return pty->slave >= 0 && ioctl(pty->slave, TCSETS2, &raw) == 0 &&
           (!pty->mode || fchmod(pty->slave, pty->mode) == 0);
}

static bool pty_watch(struct pty *pty)
{
    pty->holders = 0;
    pty->notify = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (pty->notify < 0)
        return false;
    pty->watch = inotify_add_watch(pty->notify, pty->name, IN_OPEN | IN_CLOSE);
    /* inotify merges equal events in a row. The directory's events keep ours apart. */
    return pty->watch >= 0 &&
           inotify_add_watch(pty->notify, PTS_DIRECTORY, IN_OPEN | IN_CLOSE) >= 0;
}

/* Removes the link only if its target starts with `prefix`, so never a user's own file. */
static void pty_remove_link(const struct pty *pty, const char *prefix, size_t length)
{
    char target[sizeof pty->name] = "";
    if (readlink(pty->link, target, sizeof target - 1) > 0 && strncmp(target, prefix, length) == 0)
        unlink(pty->link);
}

bool pty_plug(struct pty *pty, struct problem *problem)
{
    if (pty->master >= 0)
        return true;
    pty_remove_link(pty, PTS_DIRECTORY, strlen(PTS_DIRECTORY));
    if (!pty_open(pty) || !pty_watch(pty))
        problem_set(problem, "cannot set up a pseudo-terminal: %s", strerror(errno));
    else if (symlink(pty->name, pty->link) < 0)
        problem_set(problem, "cannot make the link %s: %s", pty->link, strerror(errno));
    else
        return true;
    pty_unplug(pty);
    return false;
}

void pty_unplug(struct pty *pty)
{
    if (pty->master < 0)
        return;
    pty_remove_link(pty, pty->name, sizeof pty->name);
    int *descriptors[] = {&pty->master, &pty->slave, &pty->notify};
    for (size_t i = 0; i < COUNT(descriptors); i++) {
        if (*descriptors[i] >= 0)
            close(*descriptors[i]);
        *descriptors[i] = -1;
    }
}

/* Makes the port as ready for its next holder as a real one is after the last close. */
static void pty_release(const struct pty *pty)
{
    ioctl(pty->slave, TIOCNXCL);
    ioctl(pty->slave, TCFLSH, TCIFLUSH);
    /*
     * Debian's tcsetattr() fails if PARENB is dropped and nothing else changes, as when a killed
     * program comes back to its own settings. HUPCL gives it something harmless to change.
     */
    struct termios2 settings;
    if (ioctl(pty->slave, TCGETS2, &settings) == 0 && settings.c_iflag & INPCK) {
        settings.c_cflag |= HUPCL;
        ioctl(pty->slave, TCSETS2, &settings);
    }
}

void pty_count_holders(struct pty *pty)
{
    _Alignas(struct inotify_event) char buffer[4096];
    bool closed = false;
    for (ssize_t length; (length = read(pty->notify, buffer, sizeof buffer)) > 0;) {
        for (const char *next = buffer; next < buffer + length;) {
            const struct inotify_event *event = (const void *)next;
            next += sizeof *event + event->len;
            if (event->wd != pty->watch)
                continue;
            closed |= (event->mask & IN_CLOSE) != 0;
            pty->holders += event->mask & IN_OPEN ? 1 : -1;
        }
    }
    if (closed && pty->holders == 0)
        pty_release(pty);
}

struct line_format pty_format(const struct pty *pty)
{
    struct termios2 settings;
    if (ioctl(pty->slave, TCGETS2, &settings) < 0 || settings.c_ospeed == 0)
        return pty->initial;
    /* A pty drops PARENB, but programs turn input checking on together with it. */
    int parity = settings.c_cflag & PARODD ? PARITY_ODD : PARITY_EVEN;
    return (struct line_format){
        .baud = (int)settings.c_ospeed,
        .parity = settings.c_iflag & INPCK ? parity : PARITY_NONE,
        .stop_bits = settings.c_cflag & CSTOPB ? 2 : 1,
    };
}

void pty_write(const struct pty *pty, const uint8_t *bytes, size_t length)
{
    /* As on a wire, what nobody reads is lost. */
    if (pty->master >= 0 && pty->holders > 0 && write(pty->master, bytes, length) < 0 &&
        errno != EAGAIN)
        warn("cannot write to %s", pty->name);
}
