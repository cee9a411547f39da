/* The config, the ports to listen on, the state directory and the clock. Nothing is written. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/file.h"
#include "bus/roster.h"
#include "commission/checkup.h"
#include "outputs/listener.h"
#include "store/journal.h"

enum {
    LEAST_FREE_MIB = 16
};

void checkup_config(struct checkup *checkup)
{
    const struct config *config = checkup->config;
    struct stat status;
    checkup_heading("Config %s", config->path);
    checkup_say(checkup, GRADE_OK, "it is valid, with %zu device%s", config->device_count,
                config->device_count == 1 ? "" : "s");
    for (size_t i = 0; i < config->warning_count; i++) {
        checkup_say(checkup, GRADE_WARNING, "%s", config->warnings[i]);
        checkup_remedy("Change that line, unless it is meant so.");
    }
    if (config->mqtt.password && stat(config->path, &status) == 0 && status.st_mode & S_IROTH) {
        checkup_say(checkup, GRADE_WARNING, "it holds a password, and every user can read it");
        checkup_remedy("Run: sudo chmod o-r %s", config->path);
    }
    for (size_t i = 0; i < config->bus_count; i++) {
        struct forecast forecast = roster_forecast(&config->buses[i]);
        if (!forecast.overloaded)
            continue;
        AUTO_FREE char *explanation = forecast_explain_overload(&forecast);
        checkup_say(checkup, GRADE_WARNING, "%s: %s", config->buses[i].line.port, explanation);
        checkup_remedy("Lengthen the intervals, raise the baud rate or split the bus.");
    }
}

static void check_listener(struct checkup *checkup, const char *section,
                           const struct endpoint *address)
{
    struct error error;
    checkup_heading("Listener %s (%s)", endpoint_format(address).text, section);
    int fd = listener_open(address, &error);
    if (fd >= 0) {
        checkup_say(checkup, GRADE_OK, "the port is free");
        close(fd);
        return;
    }
    /* The service itself may have the port, or a right to it that this user lacks. */
    checkup_say(checkup, GRADE_WARNING, "cannot listen: %s", error.message);
    checkup_remedy("If the service's log says \"cannot listen\" too, change %s.listen.", section);
}

void checkup_listeners(struct checkup *checkup)
{
    const struct config *config = checkup->config;
    if (config->http.enabled)
        check_listener(checkup, "http", &config->http.listen);
    if (config->modbus_server.enabled)
        check_listener(checkup, "modbus_server", &config->modbus_server.listen);
}

static void check_missing_directory(struct checkup *checkup, const char *path)
{
    AUTO_FREE char *copy = xstrdup(path);
    char *parent = dirname(copy);
    while (!file_exists(parent) && strlen(parent) > 1)
        parent = dirname(parent);
    if (access(parent, W_OK | X_OK) == 0) {
        checkup_say(checkup, GRADE_OK, "it does not exist yet, and is made at the first start");
        return;
    }
    checkup_say(checkup, GRADE_WARNING, "it does not exist, and this user cannot make it: %m");
    checkup_remedy("The service is given its own. To run the daemon by hand, set state_dir.");
}

/* Root may write anywhere, so what counts is whether the directory's owner can. */
static bool check_owners(struct checkup *checkup, const char *path, const struct stat *directory)
{
    DIR *entries = opendir(path);
    bool sound = true;
    for (const struct dirent *entry; sound && entries && (entry = readdir(entries));) {
        struct stat file;
        if (directory->st_uid == 0 || fstatat(dirfd(entries), entry->d_name, &file, 0) < 0 ||
            !S_ISREG(file.st_mode) || file.st_uid == directory->st_uid)
            continue;
        sound = false;
        checkup_say(checkup, GRADE_FAILED, "%s has another owner than the directory",
                    entry->d_name);
        checkup_remedy("Running the daemon with sudo does this. "
                       "Run: sudo chown -R --reference=%s/ %s/",
                       path, path);
    }
    if (entries)
        closedir(entries);
    return sound;
}

static bool check_room(struct checkup *checkup, const char *path)
{
    struct statvfs disk;
    if (access(path, W_OK | X_OK) < 0) {
        bool read_only = errno == EROFS;
        checkup_say(checkup, GRADE_FAILED, "this user cannot write to it: %m");
        checkup_remedy(read_only ? "Set state_dir to a writable disk. A failing SD card turns "
                                   "read-only: see \"sudo dmesg\"."
                                 : "Use sudo, or give the directory to the daemon's user.");
        return false;
    }
    if (statvfs(path, &disk) < 0 || disk.f_blocks == 0)
        return true;
    uint64_t free_bytes = (uint64_t)disk.f_bavail * disk.f_frsize;
    if (free_bytes >> 20 >= LEAST_FREE_MIB)
        return true;
    checkup_say(checkup, free_bytes >> 20 ? GRADE_WARNING : GRADE_FAILED,
                "its disk has only %" PRIu64 " KiB free", free_bytes >> 10);
    checkup_remedy("Make room: on a full disk, trips do not survive a restart.");
    return false;
}

static void check_journal(struct checkup *checkup, const char *path)
{
    struct journal *journal;
    struct error error;
    if (!journal_open_readonly(path, &journal, &error)) {
        checkup_say(checkup, GRADE_FAILED, "%s", error.message);
        checkup_remedy("The daemon sets a corrupt journal aside at its next start. For a newer "
                       "one, upgrade breaker2mqtt or move the file away.");
    } else if (!journal) {
        checkup_say(checkup, GRADE_OK, "there is no journal yet");
    } else {
        checkup_say(checkup, GRADE_OK, "the journal opens; events waiting for the broker: %" PRId64,
                    journal_waiting_count(journal));
    }
    journal_close(journal);
}

void checkup_state_dir(struct checkup *checkup)
{
    const char *path = checkup->config->state_dir;
    struct stat status;
    checkup_heading("State directory %s", path);
    int failure = stat(path, &status) < 0 ? errno : S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
    if (failure == ENOENT) {
        check_missing_directory(checkup, path);
    } else if (failure) {
        checkup_say(checkup, GRADE_FAILED, "%s", strerror(failure));
        checkup_remedy(failure == EACCES ? "Use sudo." : "Set state_dir to a directory.");
    } else {
        if (check_room(checkup, path) && check_owners(checkup, path, &status))
            checkup_say(checkup, GRADE_OK, "it is writable, and has room");
        if (access(path, X_OK) == 0)
            check_journal(checkup, path);
    }
}

void checkup_clock(struct checkup *checkup)
{
    checkup_heading("Clock %s", clock_format(clock_wall()).text);
    if (clock_is_plausible(clock_wall()) && clock_is_synchronised()) {
        checkup_say(checkup, GRADE_OK, "it is synchronised");
        return;
    }
    checkup_say(checkup, GRADE_WARNING,
                "it is not synchronised: events may bear a wrong time, and sync_clock is refused");
    checkup_remedy("Run: sudo timedatectl set-ntp true");
}
