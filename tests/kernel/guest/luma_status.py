"""A typical status screen for luma.oled, but without subprocesses. measure.py benchmarks it."""

import os
import time
from pathlib import Path

from luma.core.interface.serial import i2c
from luma.core.render import canvas
from luma.oled.device import ssd1306

device = ssd1306(i2c(port=1, address=0x3C))
before = 0, 0
while True:
    ticks = [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]
    now = sum(ticks) - ticks[3] - ticks[4], sum(ticks)
    total, _, free = (int(size) for size in Path("/proc/meminfo").read_text().split()[1:9:3])
    disk = os.statvfs("/")
    has_a_route = "\t00000000\t" in Path("/proc/net/route").read_text()
    rows = [
        f"IP {'192.0.2.7' if has_a_route else 'no network'}",
        f"CPU {100 * (now[0] - before[0]) // max(now[1] - before[1], 1)} %",
        f"Memory {100 - 100 * free // total} %",
        f"Disk {100 - 100 * disk.f_bfree // max(disk.f_blocks, 1)} %",
        time.strftime("%H:%M:%S"),
    ]
    with canvas(device) as draw:
        for number, text in enumerate(rows):
            draw.text((2, 2 + 12 * number), text, fill="white")
    before = now
    time.sleep(1 - time.time() % 1)
