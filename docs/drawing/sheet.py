"""Enlarges screenshots, and arranges them with captions on a sheet."""

from collections.abc import Sequence

from PIL import Image

from .simulator import screenshot_of

# The shades of grey. The sheet is opaque, so that it is readable on a light or a dark page.
PAPER = 224
BEZEL = 160
INK = 0

BEZEL_WIDTH = 4
GAP = 12
CAPTION_GAP = 4


def enlarge(screenshot: Image.Image, factor: int) -> Image.Image:
    """Returns `screenshot` with each dot `factor` pixels wide, inside a bezel."""
    width = screenshot.width * factor
    height = screenshot.height * factor
    framed = Image.new("L", (width + 2 * BEZEL_WIDTH, height + 2 * BEZEL_WIDTH), BEZEL)
    framed.paste(screenshot.resize((width, height), Image.NEAREST), (BEZEL_WIDTH, BEZEL_WIDTH))
    return framed


def with_caption(picture: Image.Image, caption: str) -> Image.Image:
    """Returns `picture` above its caption, which may be up to 256 pixels wide and 4 lines long.

    panelctl sets the caption in one of its bitmap fonts. Unlike a system font, that gives the same
    pixels on every machine.
    """
    style = ["--font", "8x13", "--align", "left", "--valign", "top"]
    lettering = screenshot_of("SSD1322-256x64", "text", *style, caption)
    _, _, _, text_height = lettering.getbbox()
    text_top = picture.height + CAPTION_GAP
    captioned = Image.new("L", (picture.width, text_top + text_height), PAPER)
    captioned.paste(picture, (0, 0))
    captioned.paste(INK, (0, text_top), mask=lettering)
    return captioned


def arrange(pictures: Sequence[Image.Image], columns: int = 1) -> Image.Image:
    """Returns a sheet with `pictures` in a grid, in reading order."""
    rows = [pictures[start : start + columns] for start in range(0, len(pictures), columns)]
    column_width = max(picture.width for picture in pictures) + GAP
    row_heights = [max(picture.height for picture in row) + GAP for row in rows]
    sheet = Image.new("L", (GAP + columns * column_width, GAP + sum(row_heights)), PAPER)
    y = GAP
    for row, row_height in zip(rows, row_heights, strict=True):
        for column, picture in enumerate(row):
            sheet.paste(picture, (GAP + column * column_width, y))
        y += row_height
    return sheet
