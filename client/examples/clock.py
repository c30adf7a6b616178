#!/usr/bin/python3
"""Shows a clock in the top right corner of the panel. Needs python3-paneld and python3-pil."""

import sys
import time

import paneld
from PIL import Image, ImageDraw

# The size of the clock's layer, in dots.
WIDTH = 52
HEIGHT = 12


def main() -> None:
    """Draws the time each second until it is stopped. `--session` selects the session bus."""
    panel = paneld.open(bus="session" if "--session" in sys.argv else None)
    layer = panel.layer((panel.width - WIDTH, 0, WIDTH, HEIGHT), priority=10)
    while True:
        picture = Image.new("L", (WIDTH, HEIGHT), "black")
        ImageDraw.Draw(picture).text((2, 0), time.strftime("%H:%M:%S"), fill="white")
        layer.present(picture)
        # Sleep until the start of the next second.
        time.sleep(1 - time.time() % 1)


if __name__ == "__main__":
    try:
        main()
    except paneld.Error as error:
        sys.exit(str(error))
