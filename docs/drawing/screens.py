"""Draws the manual's pictures of a display."""

import tomllib

from PIL.Image import Image

from . import PICTURES, example_pages, sheet
from .example_pages import Row
from .simulator import screenshot_of

# The examples in rows.png. Each is both the caption and the only row of its page. A newline
# breaks the caption, and counts as a space in the page.
EXAMPLE_ROWS = [
    '"Hi, {host}"',
    '{ text = "{temperature}°C",\nsize = "large" }',
    '{ text = "Up and running",\nsize = "small" }',
    '{ left = "Disk",\nright = "{disk} %" }',
    '{ bar = "disk", label = "SD",\nright = "{disk} %" }',
    '{ picture = "logo.svg" }',
    '{ graph = "cpu" }',
    '{ graph = "water" }',
    '{ qr = "http://{ip}/" }',
]


def parse_row(toml: str) -> Row:
    one_line = toml.replace("\n", " ")
    row: Row = tomllib.loads(f"row = {one_line}")["row"]
    return row


def draw_test_pattern() -> Image:
    pattern = screenshot_of(example_pages.MODEL, "test-pattern")
    return sheet.arrange([sheet.enlarge(pattern, 4)])


def draw_first_page() -> Image:
    [rows] = example_pages.read_pages(PICTURES / "first-page.toml")
    return sheet.arrange([sheet.enlarge(example_pages.screenshot(rows), 3)])


def draw_rows() -> Image:
    examples = []
    for toml in EXAMPLE_ROWS:
        screenshot = example_pages.screenshot([parse_row(toml)])
        examples.append(sheet.with_caption(sheet.enlarge(screenshot, 2), toml))
    return sheet.arrange(examples, columns=3)


def draw_overview() -> Image:
    screenshots = [example_pages.screenshot(rows) for rows in example_pages.built_in_pages()]
    return sheet.arrange([sheet.enlarge(screenshot, 2) for screenshot in screenshots], columns=3)
