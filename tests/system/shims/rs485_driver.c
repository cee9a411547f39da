/* Gives every terminal RS-485 direction control, and logs what is asked of it. With
 * RS485_ONLY_RTS_HIGH set, it corrects the other polarity as the kernel does for such a driver. */
#include <linux/serial.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (request != TIOCSRS485)
        return (int)syscall(SYS_ioctl, fd, request, argument);

    struct serial_rs485 *rs485 = argument;
    fprintf(stderr, "TIOCSRS485 %#x\n", rs485->flags);
    if (getenv("RS485_ONLY_RTS_HIGH"))
        rs485->flags = (rs485->flags & ~SER_RS485_RTS_AFTER_SEND) | SER_RS485_RTS_ON_SEND;
    return 0;
}
