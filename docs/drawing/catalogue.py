"""Lists each picture's file name, with the function that draws it."""

from collections.abc import Callable

from PIL.Image import Image

from . import backlight, header, screens

DIAGRAMS: dict[str, Callable[[], str]] = {
    "header-i2c.svg": header.draw_i2c,
    "header-spi.svg": header.draw_spi,
    "backlight.svg": backlight.draw,
}

SCREENSHOTS: dict[str, Callable[[], Image]] = {
    "test-pattern.png": screens.draw_test_pattern,
    "first-page.png": screens.draw_first_page,
    "rows.png": screens.draw_rows,
    "overview.png": screens.draw_overview,
}
