/* Keeps libraries with a 32-bit time_t working after 19 January 2038.
 *
 * Our own code has a 64-bit time_t, but Debian 12's 32-bit libraries call glibc's old functions,
 * which then fail with EOVERFLOW: SQLite cannot open its file, Paho's timed waits spin, and OpenSSL
 * takes every certificate for not yet valid. Being in the executable, these functions take the
 * place of the old ones. They treat time_t as unsigned, which lasts until 2106. Libraries with a
 * 64-bit time_t call other symbols, as we do, and never get here. */
#undef _TIME_BITS

#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <time.h>

#include "base/clock.h"

#if __TIMESIZE == 32

struct wide_timespec {
    int64_t seconds, nanoseconds;
};

int wide_clock_gettime(clockid_t id, struct wide_timespec *time) __asm__("__clock_gettime64");
struct tm *wide_gmtime_r(const int64_t *seconds, struct tm *utc) __asm__("__gmtime64_r");

int clock_gettime(clockid_t id, struct timespec *time)
{
    struct wide_timespec wide = {0};
    int result = wide_clock_gettime(id, &wide);
    *time = (struct timespec){(time_t)wide.seconds, (long)wide.nanoseconds};
    return result;
}

int gettimeofday(struct timeval *restrict time, void *restrict zone)
{
    usec_t wall = clock_wall();
    (void)zone;
    *time = (struct timeval){(time_t)(wall / SECOND), (suseconds_t)(wall % SECOND)};
    return 0;
}

time_t time(time_t *out)
{
    time_t seconds = (time_t)(clock_wall() / SECOND);
    if (out)
        *out = seconds;
    return seconds;
}

struct tm *gmtime_r(const time_t *restrict seconds, struct tm *restrict utc)
{
    return wide_gmtime_r(&(int64_t){(uint32_t)*seconds}, utc);
}

/* Only Paho calls this, always with a deadline by the wall clock. */
int pthread_cond_timedwait(pthread_cond_t *restrict condition, pthread_mutex_t *restrict mutex,
                           const struct timespec *restrict deadline)
{
    usec_t left = (uint32_t)deadline->tv_sec * SECOND + deadline->tv_nsec / 1000 - clock_wall();
    usec_t until = clock_now() + (left > 0 ? left : 0);
    return pthread_cond_clockwait(
        condition, mutex, CLOCK_MONOTONIC,
        &(struct timespec){(time_t)(until / SECOND), (long)(until % SECOND) * 1000});
}

static struct timespec narrow(struct statx_timestamp time)
{
    return (struct timespec){(time_t)time.tv_sec, (long)time.tv_nsec};
}

static int stat_at(int directory, const char *path, int flags, struct stat64 *status)
{
    struct statx wide;
    if (statx(directory, path, flags | AT_NO_AUTOMOUNT, STATX_BASIC_STATS, &wide) < 0)
        return -1;
    *status = (struct stat64){.st_dev = makedev(wide.stx_dev_major, wide.stx_dev_minor),
                              .st_ino = wide.stx_ino,
                              .st_mode = wide.stx_mode,
                              .st_nlink = wide.stx_nlink,
                              .st_uid = wide.stx_uid,
                              .st_gid = wide.stx_gid,
                              .st_rdev = makedev(wide.stx_rdev_major, wide.stx_rdev_minor),
                              .st_size = (int64_t)wide.stx_size,
                              .st_blksize = (blksize_t)wide.stx_blksize,
                              .st_blocks = (int64_t)wide.stx_blocks,
                              .st_atim = narrow(wide.stx_atime),
                              .st_mtim = narrow(wide.stx_mtime),
                              .st_ctim = narrow(wide.stx_ctime)};
    return 0;
}

int stat64(const char *restrict path, struct stat64 *restrict status)
{
    return stat_at(AT_FDCWD, path, 0, status);
}

int lstat64(const char *restrict path, struct stat64 *restrict status)
{
    return stat_at(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, status);
}

int fstat64(int fd, struct stat64 *status)
{
    return stat_at(fd, "", AT_EMPTY_PATH, status);
}

#endif
