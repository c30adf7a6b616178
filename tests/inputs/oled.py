"""usage: oled.py luma CLASS WIDTH HEIGHT | adafruit WIDTH HEIGHT | smbus | write | flood

Draws the tests' pattern on an I2C OLED as other people's programs do, and waits for its input to end.
"""

import fcntl
import os
import sys
import time


def is_lit(x: int, y: int) -> bool:
    return (x * 7 + y * 13 + x * y) % 11 < 3


def byte_at(x: int, page: int) -> int:
    return sum(is_lit(x, 8 * page + bit) << bit for bit in range(8))


def with_luma(name: str, width: str, height: str) -> None:
    import luma.oled.device
    from luma.core.interface.serial import i2c
    from luma.core.render import canvas

    kind = getattr(luma.oled.device, name)
    device = kind(i2c(port=1, address=0x3C), width=int(width), height=int(height))
    with canvas(device) as draw:
        dots = [(x, y) for x in range(device.width) for y in range(device.height)]
        draw.point([dot for dot in dots if is_lit(*dot)], fill="white")


def with_adafruit(width: str, height: str) -> None:
    os.environ.update(BLINKA_FORCEBOARD="RASPBERRY_PI_4B", BLINKA_FORCECHIP="BCM2XXX")
    import adafruit_ssd1306
    import board

    display = adafruit_ssd1306.SSD1306_I2C(int(width), int(height), board.I2C())
    for x in range(display.width):
        for y in range(display.height):
            display.pixel(x, y, is_lit(x, y))
    display.show()


def with_smbus() -> None:
    """As Argon's: no start-up, vertical addressing, and a control byte with stray bits."""
    import smbus

    bus = smbus.SMBus(7)
    for instruction in (0x20, 1, 0x21, 0, 127, 0x22, 0, 7):
        bus.write_byte_data(0x3C, 0, instruction)
    memory = [byte_at(x, page) for x in range(128) for page in range(8)]
    for start in range(0, 1024, 32):
        bus.write_i2c_block_data(0x3C, 0x6A, memory[start : start + 32])


def with_write() -> None:
    """As UCTRONICS's: two bytes at a time. Half of them go through a copy of the descriptor."""
    first = os.open("/dev/i2c-1", os.O_RDWR)
    fcntl.ioctl(first, 0x0706, 0x3C)
    both = first, os.dup(first)
    for page in range(8):
        os.write(both[page % 2], bytes([0, 0xB0 + page, 0x00, 0x10]))
        for x in range(128):
            os.write(both[page % 2], bytes([0x40, byte_at(x, page)]))


def with_flood() -> None:
    """Black and white frames in turn, page by page and as fast as it can. It prints their time."""
    bus = os.open("/dev/i2c-1", os.O_RDWR)
    fcntl.ioctl(bus, 0x0703, 0x3C)
    start = time.monotonic()
    for frame in range(40):
        for page in range(8):
            os.write(bus, bytes([0, 0xB0 + page, 0x00, 0x10]))
            os.write(bus, b"\x40" + bytes([255 * (frame % 2)]) * 128)
    print("took", time.monotonic() - start, flush=True)


globals()[f"with_{sys.argv[1]}"](*sys.argv[2:])
sys.stdin.read()
