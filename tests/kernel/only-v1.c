/*
 * An LD_PRELOAD library that hides version 2 of the GPIO character device's interface from the
 * service, which then has only version 1, as on Linux 5.9.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Fails the GPIO ioctls (type 0xb4) of version 2 with EINVAL, and passes on all other ioctls. */
int ioctl(int descriptor, unsigned long request, void *argument)
{
	unsigned number = _IOC_NR(request);

	if (_IOC_TYPE(request) == 0xb4 && ((number >= 0x05 && number <= 0x07) || number >= 0x0d)) {
		errno = EINVAL;
		return -1;
	}
	return syscall(SYS_ioctl, descriptor, request, argument);
}
