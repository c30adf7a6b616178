"""usage: play_driver.py (luma.oled.CLASS | luma.lcd.CLASS | adafruit.CLASS) WIDTH HEIGHT

Runs a third-party display driver on a fake bus, and prints what the driver sends.

Reads pictures from stdin, with one byte per dot, and passes each to the driver. Prints one line for
each transfer, "instructions HEX" or "data HEX", and an empty line after each picture.
"""

import importlib
import sys
from collections.abc import Callable, Iterable
from typing import Any
from unittest.mock import MagicMock, Mock

from PIL import Image, ImageOps

# The longest transfer that spidev accepts by default, in bytes.
SPIDEV_BUFFER = 4096
# The size of the display and of each picture, in dots.
WIDTH = int(sys.argv[2])
HEIGHT = int(sys.argv[3])

# A function that makes a driver display one picture.
Show = Callable[[Image.Image], None]


class Bus:
    """A fake of luma's serial interface, which prints each transfer instead of sending it."""

    def command(self, *instructions: int) -> None:
        """Prints one transfer of command bytes."""
        print("instructions", bytes(instructions).hex())

    def data(self, data: Iterable[int]) -> None:
        """Prints data bytes, split into transfers that fit spidev's buffer."""
        payload = bytes(data)
        for start in range(0, len(payload), SPIDEV_BUFFER):
            print("data", payload[start : start + SPIDEV_BUFFER].hex())

    def cleanup(self) -> None:
        """Does nothing. luma calls this to close the bus."""


def open_luma(package: str, name: str) -> Show:
    """Initialises the driver class `name` of "luma.oled" or "luma.lcd", and returns its `Show`.

    The result is a function that makes the driver display one picture.
    """
    driver_class = getattr(importlib.import_module(f"{package}.device"), name)
    device = driver_class(Bus(), width=WIDTH, height=HEIGHT, gpio=Mock())
    # Keep luma from clearing the display at exit.
    device.persist = True

    def show(picture: Image.Image) -> None:
        # To luma, white is a driven dot, which on an LCD is dark.
        if package == "luma.lcd":
            picture = ImageOps.invert(picture)
        device.display(picture.convert(device.mode))

    return show


def pack_page(picture: Image.Image, page: int) -> bytes:
    """Returns eight rows of `picture` as a memory page: one byte per column, top row in bit 0.

    The rows start at row `8 * page`.
    """
    strip = picture.crop((0, 8 * page, WIDTH, 8 * page + 8)).convert("1")
    return bytes(strip.transpose(Image.Transpose.ROTATE_270).tobytes())


class BusDisplay(Bus):
    """A fake of CircuitPython's `BusDisplay`, the base class of Adafruit's displayio drivers.

    Sends the driver's initialisation sequence, and writes memory as the driver's options describe.
    """

    def __init__(self, _bus: object, init_sequence: bytes, **options: Any) -> None:
        self.options = options
        # Each entry is an opcode, a count of operands, the operands, and a byte of delay if the
        # count has its top bit set.
        while init_sequence:
            operand_count = init_sequence[1] & 0x7F
            delay_bytes = init_sequence[1] >> 7
            self.send_command(init_sequence[0], *init_sequence[2 : 2 + operand_count])
            init_sequence = init_sequence[2 + operand_count + delay_bytes :]

    def send_command(self, opcode: int, *operands: int) -> None:
        """Sends an opcode, and then its operands as data or, if the driver asks, as commands."""
        self.command(opcode)
        if operands and self.options.get("data_as_commands"):
            self.command(*operands)
        else:
            self.data(operands)

    def show(self, picture: Image.Image) -> None:
        """Prints the transfers for a whole picture: by 8-row pages at 1 bit per dot, or in grey."""
        options = self.options
        if options["color_depth"] == 1:
            for page in range(HEIGHT // 8):
                # Select the page, and column 0.
                self.command(0xB0 | page, 0x00, 0x10)
                self.data(pack_page(picture, page))
            return
        first_column = options["colstart"]
        columns = WIDTH // (2 * options.get("bytes_per_cell", 1))
        self.send_command(options["set_column_command"], first_column, first_column + columns - 1)
        self.send_command(options["set_row_command"], 0, HEIGHT - 1)
        if "write_ram_command" in options:
            self.send_command(options["write_ram_command"])
        # Each byte holds two neighbouring dots, with four bits for each.
        left_dots = picture.tobytes()[::2]
        right_dots = picture.tobytes()[1::2]
        if options.get("reverse_pixels_in_byte"):
            pairs = zip(left_dots, right_dots, strict=True)
        else:
            pairs = zip(right_dots, left_dots, strict=True)
        self.data((high & 0xF0) | (low >> 4) for high, low in pairs)


def fake_circuitpython_modules() -> None:
    """Installs fakes of the CircuitPython modules that Adafruit's drivers import."""
    for module in ("adafruit_bus_device", "busio", "digitalio", "fourwire", "i2cdisplaybus"):
        sys.modules[module] = MagicMock()
    sys.modules["micropython"] = Mock(const=int)
    sys.modules["busdisplay"] = Mock(BusDisplay=BusDisplay)
    sys.modules["framebuf"] = Mock(
        FrameBuffer=type("Plain", (), {"__init__": Mock(), "fill": Mock()})
    )


def open_adafruit_ssd1305() -> Show:
    """Initialises Adafruit's SSD1305 driver, which is not a displayio one, and returns its `Show`.

    The result is a function that displays one picture. The driver sends the commands, and this
    script sends the picture's data in its place.
    """
    driver_class = importlib.import_module("adafruit_ssd1305")._SSD1305
    driver_class.write_cmd = Bus.command
    driver_class.write_framebuf = Mock()
    device = driver_class(None, width=WIDTH, height=HEIGHT, external_vcc=False, reset=None)

    def show(picture: Image.Image) -> None:
        device.show()
        Bus().data(b"".join(pack_page(picture, page) for page in range(HEIGHT // 8)))

    return show


def open_adafruit(name: str) -> Show:
    """Initialises Adafruit's driver class `name`, such as "SH1107", and returns its `Show`.

    The result is a function that makes the driver display one picture.
    """
    fake_circuitpython_modules()
    if name == "SSD1305":
        return open_adafruit_ssd1305()
    # Each driver's module, and the options that Adafruit's examples pass to it.
    module, options = {
        "SH1107": (
            "displayio_sh1107",
            {"rotation": 0, "display_offset": 0x60 if WIDTH == 64 else 0},
        ),
        "SSD1322": ("ssd1322", {"colstart": 28}),
        "SSD1327": ("ssd1327", {"colstart": 0}),
    }[name]
    driver_class = getattr(importlib.import_module(f"adafruit_{module}"), name)
    display: BusDisplay = driver_class(None, width=WIDTH, height=HEIGHT, **options)
    return display.show


package, _, name = sys.argv[1].rpartition(".")
dots = sys.stdin.buffer.read()
show = open_adafruit(name) if package == "adafruit" else open_luma(package, name)
for start in range(0, len(dots), WIDTH * HEIGHT):
    show(Image.frombytes("L", (WIDTH, HEIGHT), dots[start : start + WIDTH * HEIGHT]))
    print()
