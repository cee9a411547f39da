/* Moves the wall clock by as many seconds as the symbolic link $CLOCK_OFFSET says. A link is read
 * and replaced in one step, so the test can make the clock jump. */
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static time_t offset(void)
{
    char text[32] = "";
    const char *link = getenv("CLOCK_OFFSET");
    return link && readlink(link, text, sizeof text - 1) > 0 ? strtoll(text, NULL, 10) : 0;
}

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    int result = (int)syscall(SYS_clock_gettime, clock_id, tp);
    if (clock_id == CLOCK_REALTIME)
        tp->tv_sec += offset();
    return result;
}

/* The kernel compares these deadlines with the true clock. One that was worked out just before a
 * jump back would be years ahead. */
static struct timespec on_true_clock(const struct timespec *deadline)
{
    struct timespec moved = {deadline->tv_sec - offset(), deadline->tv_nsec};
    time_t latest = time(NULL) + 2;
    moved.tv_sec = moved.tv_sec < 0 ? 0 : moved.tv_sec > latest ? latest : moved.tv_sec;
    return moved;
}

int sem_timedwait(sem_t *sem, const struct timespec *abstime)
{
    struct timespec deadline = on_true_clock(abstime);
    return sem_clockwait(sem, CLOCK_REALTIME, &deadline);
}

int pthread_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                           const struct timespec *abstime)
{
    struct timespec deadline = on_true_clock(abstime);
    return pthread_cond_clockwait(cond, mutex, CLOCK_REALTIME, &deadline);
}
