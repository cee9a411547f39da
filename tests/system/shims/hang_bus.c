/* While the file $HANG_WHILE exists, a thread that writes to the port $HANG_PORT is stuck, as it
 * would be in a wedged USB driver. */
#include <dlfcn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_the_port(int fd)
{
    const char *path = getenv("HANG_PORT");
    struct stat written, port;
    return path && fstat(fd, &written) == 0 && S_ISCHR(written.st_mode) && stat(path, &port) == 0 &&
           written.st_rdev == port.st_rdev;
}

ssize_t write(int fd, const void *buf, size_t n)
{
    const char *flag = getenv("HANG_WHILE");
    while (flag && access(flag, F_OK) == 0 && is_the_port(fd))
        usleep(10000);
    ssize_t (*real)(int, const void *, size_t) = dlsym(RTLD_NEXT, "write");
    return real(fd, buf, n);
}
