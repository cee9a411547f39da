/* Preloaded into qemu-user itself, this adds $FUTURE_SECONDS to the wall clock and to every file's
 * times. The guest gets them from its "kernel", so its C library meets them as it really would. */
#include <dlfcn.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static time_t ahead;
static __typeof__(clock_gettime) *real_clock_gettime;
static __typeof__(syscall) *real_syscall;

/* Other libraries' constructors may need the functions before ours would have run. */
static void prepare(void)
{
    if (real_syscall)
        return;
    const char *seconds = getenv("FUTURE_SECONDS");
    ahead = seconds ? strtoll(seconds, NULL, 10) : 0;
    real_clock_gettime = dlsym(RTLD_NEXT, "clock_gettime");
    real_syscall = dlsym(RTLD_NEXT, "syscall");
}

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    prepare();
    int result = real_clock_gettime(clock_id, tp);
    if (result == 0 && (clock_id == CLOCK_REALTIME || clock_id == CLOCK_REALTIME_COARSE))
        tp->tv_sec += ahead;
    return result;
}

/* A 32-bit glibc builds every stat on statx, which qemu passes on through this function. */
long syscall(long sysno, ...)
{
    va_list list;
    void *arguments[6];
    va_start(list, sysno);
    for (size_t i = 0; i < sizeof arguments / sizeof *arguments; i++)
        arguments[i] = va_arg(list, void *);
    va_end(list);
    prepare();
    long result = real_syscall(sysno, arguments[0], arguments[1], arguments[2], arguments[3],
                               arguments[4], arguments[5]);
    if (sysno == SYS_statx && result == 0) {
        struct statx *status = arguments[4];
        status->stx_atime.tv_sec += ahead;
        status->stx_ctime.tv_sec += ahead;
        status->stx_mtime.tv_sec += ahead;
    }
    return result;
}
