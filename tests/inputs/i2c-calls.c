/*
 * Makes valid and invalid i2c-dev calls and asserts their results, for the tests of
 * `panelctl run --as`. Then draws the tests' pattern on an SSD1306, and waits for the end of stdin.
 */
#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Asserts that `call` returns -1 and sets errno to `number`. */
#define FAILS(call, number) assert((call) == -1 && errno == (number))

/* `big` exceeds i2c-dev's limit of 8192 bytes. `frame` starts with the control byte for data. */
static unsigned char big[20000], frame[1025] = {0x40};

/* Sends `count` messages with I2C_RDWR, and returns the ioctl's result. */
static int transfer(int bus, struct i2c_msg *messages, unsigned count)
{
	struct i2c_rdwr_ioctl_data list = {messages, count};
	return ioctl(bus, I2C_RDWR, &list);
}

/* Makes an I2C_SMBUS call with the command 0. `way` is I2C_SMBUS_READ or I2C_SMBUS_WRITE. */
static int smbus(int bus, int way, int size, void *data)
{
	struct i2c_smbus_ioctl_data call = {way, 0, size, data};
	return ioctl(bus, I2C_SMBUS, &call);
}

int main(void)
{
	int bus = open("/dev/i2c-9", O_RDWR);
	unsigned long functions[2] = {0, 7};
	void *volatile nowhere = (void *)8;
	union i2c_smbus_data data = {.block = {33}};

	assert(ioctl(bus, I2C_FUNCS, functions) == 0 && functions[0] & I2C_FUNC_I2C && functions[1] == 7);
	FAILS(ioctl(bus, I2C_SLAVE, 0x80), EINVAL);
	assert(ioctl(bus, I2C_SLAVE, 0x1a) == 0);
	FAILS(write(bus, big, 1), EREMOTEIO);
	assert(ioctl(bus, I2C_SLAVE, 0x3c) == 0 && write(bus, big, 0) == 0);
	FAILS(ioctl(bus, I2C_FUNCS, nowhere), EFAULT);
	FAILS(ioctl(bus, I2C_RDWR, nowhere), EFAULT);
	FAILS(ioctl(bus, I2C_SMBUS, nowhere), EFAULT);
	FAILS(write(bus, nowhere, 5), EFAULT);
	FAILS(read(bus, nowhere, 5), EFAULT);
	FAILS(transfer(bus, nowhere, 1), EFAULT);
	FAILS(transfer(bus, (void *)big, 43), EINVAL);
	FAILS(transfer(bus, (void *)big, -1), EINVAL);
	FAILS(transfer(bus, &(struct i2c_msg){0x3c, 0, 8193, big}, 1), EINVAL);
	FAILS(transfer(bus, &(struct i2c_msg){0x3c, 0, 5, nowhere}, 1), EFAULT);
	FAILS(smbus(bus, I2C_SMBUS_WRITE, I2C_SMBUS_I2C_BLOCK_DATA, &data), EINVAL);
	FAILS(smbus(bus, I2C_SMBUS_WRITE, 9, &data), EINVAL);
	FAILS(smbus(bus, I2C_SMBUS_READ, I2C_SMBUS_BYTE_DATA, NULL), EINVAL);
	assert(smbus(bus, I2C_SMBUS_READ, I2C_SMBUS_BYTE_DATA, &data) == 0 && !(data.byte & 0x40));
	assert(write(bus, big, sizeof big) == 8192);

	for (int y = 0; y < 64; y++)
		for (int x = 0; x < 128; x++)
			frame[1 + y / 8 * 128 + x] |= ((x * 7 + y * 13 + x * y) % 11 < 3) << y % 8;
	/* Commands for horizontal addressing over all columns and pages. */
	unsigned char window[] = {0, 0x20, 0, 0x21, 0, 127, 0x22, 0, 0xff};
	struct i2c_msg both[] = {{0x3c, 0, sizeof window, window}, {0x3c, 0, sizeof frame, frame}};
	assert(transfer(bus, both, 2) == 2);
	return read(0, big, 1) < 0;
}
