"""usage: oled.py luma CLASS WIDTH HEIGHT | adafruit WIDTH HEIGHT | smbus | write | flood

Draws the tests' pattern on an I2C OLED in one of the ways that third-party programs do, and then
waits for the end of stdin. The first argument selects the function `with_ARGUMENT`.
"""

import fcntl
import os
import sys
import time


def is_lit(x: int, y: int) -> bool:
    """Returns True if the dot at (`x`, `y`) is lit in the tests' pattern."""
    return (x * 7 + y * 13 + x * y) % 11 < 3


def byte_at(x: int, page: int) -> int:
    """Returns the pattern's byte for column `x` of a memory page, with the top row in bit 0."""
    return sum(is_lit(x, 8 * page + bit) << bit for bit in range(8))


def with_luma(name: str, width: str, height: str) -> None:
    """Draws the pattern with the luma.oled driver class `name`."""
    import luma.oled.device
    from luma.core.interface.serial import i2c
    from luma.core.render import canvas

    kind = getattr(luma.oled.device, name)
    device = kind(i2c(port=1, address=0x3C), width=int(width), height=int(height))
    with canvas(device) as draw:
        dots = [(x, y) for x in range(device.width) for y in range(device.height)]
        draw.point([dot for dot in dots if is_lit(*dot)], fill="white")


def with_adafruit(width: str, height: str) -> None:
    """Draws the pattern with Adafruit's SSD1306 driver, on what Blinka takes for a Pi 4."""
    os.environ.update(BLINKA_FORCEBOARD="RASPBERRY_PI_4B", BLINKA_FORCECHIP="BCM2XXX")
    import adafruit_ssd1306
    import board

    display = adafruit_ssd1306.SSD1306_I2C(int(width), int(height), board.I2C())
    for x in range(display.width):
        for y in range(display.height):
            display.pixel(x, y, is_lit(x, y))
    display.show()


def with_smbus() -> None:
    """Draws the pattern with SMBus calls, as Argon's script does.

    That script sends no initialisation, and uses vertical addressing and a control byte with stray
    bits.
    """
    import smbus

    bus = smbus.SMBus(7)
    for instruction in (0x20, 1, 0x21, 0, 127, 0x22, 0, 7):
        bus.write_byte_data(0x3C, 0, instruction)
    memory = [byte_at(x, page) for x in range(128) for page in range(8)]
    for start in range(0, 1024, 32):
        bus.write_i2c_block_data(0x3C, 0x6A, memory[start : start + 32])


def with_write() -> None:
    """Draws the pattern with `write`, two bytes at a time, as UCTRONICS's program does.

    Half of the writes go through a duplicate of the file descriptor.
    """
    first = os.open("/dev/i2c-1", os.O_RDWR)
    fcntl.ioctl(first, 0x0706, 0x3C)  # I2C_SLAVE_FORCE
    both = first, os.dup(first)
    for page in range(8):
        os.write(both[page % 2], bytes([0, 0xB0 + page, 0x00, 0x10]))
        for x in range(128):
            os.write(both[page % 2], bytes([0x40, byte_at(x, page)]))


def with_flood() -> None:
    """Draws 40 frames, black and white in turn, page by page and as fast as possible.

    Prints the number of seconds that they took.
    """
    bus = os.open("/dev/i2c-1", os.O_RDWR)
    fcntl.ioctl(bus, 0x0703, 0x3C)  # I2C_SLAVE
    start = time.monotonic()
    for frame in range(40):
        for page in range(8):
            os.write(bus, bytes([0, 0xB0 + page, 0x00, 0x10]))
            os.write(bus, b"\x40" + bytes([255 * (frame % 2)]) * 128)
    print("took", time.monotonic() - start, flush=True)


globals()[f"with_{sys.argv[1]}"](*sys.argv[2:])
sys.stdin.read()
