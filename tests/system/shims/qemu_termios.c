/* qemu-user 7 does not know termios2. Preloaded into the guest, this uses the older requests, whose
 * structure is the same but for the speeds at its end. That serves the classic baud rates. */
#include <asm/termbits.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, ...)
{
    va_list list;
    va_start(list, request);
    void *argument = va_arg(list, void *);
    va_end(list);
    if (request == TCSETS2)
        request = TCSETS;
    else if (request == TCGETS2)
        request = TCGETS;
    return (int)syscall(SYS_ioctl, fd, request, argument);
}
