"""usage: luma_grey.py MODE

Prints the CPU time, in milliseconds, that luma.oled takes for a fully changed frame on an SSD1322.
MODE is the Pillow mode, "RGB" or "1". The script drives no GPIO pins, so their cost is left out.
"""

import os
import sys
import time
from types import SimpleNamespace

from grey import grey_noise
from luma.oled.device import ssd1322
from PIL import Image

# The number of frames over which the CPU time is averaged.
FRAMES = 10
spi = os.open("/dev/spidev0.0", os.O_WRONLY)


def send(data: list[int]) -> None:
    """Writes the bytes to the SPI device, in transfers that fit spidev's 4096-byte buffer."""
    for start in range(0, len(data), 4096):
        os.write(spi, bytes(data[start : start + 4096]))


bus = SimpleNamespace(command=lambda code: send([code]), data=send, cleanup=lambda: None)
device = ssd1322(bus, mode=sys.argv[1])
pictures = [
    Image.frombytes("L", device.size, grey_noise()).convert(device.mode) for _ in range(FRAMES)
]
began = time.process_time()
for picture in pictures:
    device.display(picture)
print(f"{(time.process_time() - began) / FRAMES * 1000:.2f} ms")
