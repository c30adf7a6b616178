"""usage: play_luma.py (oled.CLASS | lcd.CLASS) WIDTH

Has luma show the picture on standard input: a byte a dot. Each byte that it sends is
written after a 0 for an instruction or a 1 for data.
"""

import importlib
import sys
from unittest.mock import Mock

from PIL import Image, ImageOps


class Bus:
    def command(self, *instructions: int) -> None:
        sys.stdout.buffer.write(bytes(part for byte in instructions for part in (0, byte)))

    def data(self, data: list[int]) -> None:
        sys.stdout.buffer.write(bytes(part for byte in data for part in (1, byte)))

    def cleanup(self) -> None:
        pass


package, name = sys.argv[1].split(".")
dots = sys.stdin.buffer.read()
picture = Image.frombytes("L", (int(sys.argv[2]), len(dots) // int(sys.argv[2])), dots)
kind = getattr(importlib.import_module(f"luma.{package}.device"), name)
device = kind(Bus(), width=picture.width, height=picture.height, gpio=Mock())
device.persist = True
# To luma, white is a driven dot, which on an LCD is dark.
device.display((ImageOps.invert(picture) if package == "lcd" else picture).convert("1"))
