"""usage: play_driver.py (luma.oled.CLASS | luma.lcd.CLASS | adafruit.CLASS) WIDTH HEIGHT

Has a driver show the pictures on standard input, which have a byte a dot. It prints a line for each
transfer, "instructions HEX" or "data HEX", and an empty line after each picture.
"""

import importlib
import sys
from collections.abc import Callable, Iterable
from typing import Any
from unittest.mock import MagicMock, Mock

from PIL import Image, ImageOps

SPIDEV_BUFFER = 4096
SIZE = WIDTH, HEIGHT = int(sys.argv[2]), int(sys.argv[3])

Show = Callable[[Image.Image], None]


class Bus:
    def command(self, *instructions: int) -> None:
        print("instructions", bytes(instructions).hex())

    def data(self, data: Iterable[int]) -> None:
        whole = bytes(data)
        for start in range(0, len(whole), SPIDEV_BUFFER):
            print("data", whole[start : start + SPIDEV_BUFFER].hex())

    def cleanup(self) -> None:
        pass


def luma(package: str, name: str) -> Show:
    kind = getattr(importlib.import_module(f"{package}.device"), name)
    device = kind(Bus(), width=WIDTH, height=HEIGHT, gpio=Mock())
    device.persist = True
    # To luma, white is a driven dot, which on an LCD is dark.
    as_driven = ImageOps.invert if package == "luma.lcd" else lambda picture: picture
    return lambda picture: device.display(as_driven(picture).convert(device.mode))


def page(picture: Image.Image, number: int) -> bytes:
    lit = picture.crop((0, 8 * number, WIDTH, 8 * number + 8)).convert("1")
    return bytes(lit.transpose(Image.Transpose.ROTATE_270).tobytes())


class BusDisplay(Bus):
    """In the place of CircuitPython's: it plays a start-up, and writes memory as it is told to."""

    def __init__(self, _: object, start_up: bytes, **options: Any) -> None:
        self.options = options
        while start_up:
            count, has_a_wait = start_up[1] & 0x7F, start_up[1] >> 7
            self.instruct(start_up[0], *start_up[2 : 2 + count])
            start_up = start_up[2 + count + has_a_wait :]

    def instruct(self, code: int, *operands: int) -> None:
        self.command(code)
        if operands and self.options.get("data_as_commands"):
            self.command(*operands)
        else:
            self.data(operands)

    def show(self, picture: Image.Image) -> None:
        options = self.options
        if options["color_depth"] == 1:
            for number in range(HEIGHT // 8):
                self.command(0xB0 | number, 0x00, 0x10)
                self.data(page(picture, number))
            return
        first, columns = options["colstart"], WIDTH // (2 * options.get("bytes_per_cell", 1))
        self.instruct(options["set_column_command"], first, first + columns - 1)
        self.instruct(options["set_row_command"], 0, HEIGHT - 1)
        if "write_ram_command" in options:
            self.instruct(options["write_ram_command"])
        left, right = picture.tobytes()[::2], picture.tobytes()[1::2]
        high, low = (left, right) if options.get("reverse_pixels_in_byte") else (right, left)
        self.data(one & 0xF0 | other >> 4 for one, other in zip(high, low, strict=True))


def adafruit(name: str) -> Show:
    for absent in ("adafruit_bus_device", "busio", "digitalio", "fourwire", "i2cdisplaybus"):
        sys.modules[absent] = MagicMock()
    sys.modules["micropython"] = Mock(const=int)
    sys.modules["busdisplay"] = Mock(BusDisplay=BusDisplay)
    sys.modules["framebuf"] = Mock(
        FrameBuffer=type("Plain", (), {"__init__": Mock(), "fill": Mock()})
    )
    size = {"width": WIDTH, "height": HEIGHT}
    if name == "SSD1305":
        kind = importlib.import_module("adafruit_ssd1305")._SSD1305
        kind.write_cmd, kind.write_framebuf = Bus.command, Mock()
        device = kind(None, **size, external_vcc=False, reset=None)

        def show(picture: Image.Image) -> None:
            device.show()
            Bus().data(b"".join(page(picture, number) for number in range(HEIGHT // 8)))

        return show
    # What its examples give it.
    module, options = {
        "SH1107": ("displayio_sh1107", {"rotation": 0, "display_offset": 0x60 * (WIDTH == 64)}),
        "SSD1322": ("ssd1322", {"colstart": 28}),
        "SSD1327": ("ssd1327", {"colstart": 0}),
    }[name]
    display: BusDisplay = getattr(importlib.import_module(f"adafruit_{module}"), name)(
        None, **size, **options
    )
    return display.show


package, _, name = sys.argv[1].rpartition(".")
dots = sys.stdin.buffer.read()
show = adafruit(name) if package == "adafruit" else luma(package, name)
for start in range(0, len(dots), WIDTH * HEIGHT):
    show(Image.frombytes("L", SIZE, dots[start : start + WIDTH * HEIGHT]))
    print()
