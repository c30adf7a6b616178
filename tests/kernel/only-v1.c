/* Preloaded into the service, it hides version 2 of the GPIO character device, as Linux 5.9 would. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int descriptor, unsigned long request, void *argument)
{
	unsigned number = _IOC_NR(request);

	if (_IOC_TYPE(request) == 0xb4 && ((number >= 0x05 && number <= 0x07) || number >= 0x0d)) {
		errno = EINVAL;
		return -1;
	}
	return syscall(SYS_ioctl, descriptor, request, argument);
}
