"""A device for programs that were written for luma.oled or luma.lcd.

Only the line that makes the device changes:

    device = ssd1306(spi(device=0, port=0))     # before
    device = paneld.luma.Device()               # after
"""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from luma.core.device import device
from luma.core.interface.serial import noop
from PIL import ImageChops, ImageFilter

from ._panel import open
from ._pictures import BLACK, WHITE, grey_copy, to_pixels

if TYPE_CHECKING:
    from PIL.Image import Image

OPPOSITES = bytes(range(WHITE, BLACK - 1, -1))


def _reds_to_white(image: Image) -> Image:
    """A copy. A program for the mode "1" means white by the colours 255 and 1, which in "RGB" are reds."""
    if image.mode != "RGB":
        return image.copy()
    red, green, blue = image.split()
    if green.tobytes() != blue.tobytes():
        return image.copy()
    redness = ImageChops.subtract(red, green)
    ones = redness.point(lambda by: WHITE * (by == 1))
    if ones.getbbox():
        # The smoothed edges of text in the colour 255 have the colour 1 too, but beside half reds.
        half_reds = redness.point(lambda by: WHITE * (1 < by < WHITE)).filter(
            ImageFilter.BoxBlur(1)
        )
        edges = half_reds.point(lambda share: WHITE * (share > 0))
        red.paste(WHITE, mask=ImageChops.subtract(ones, edges))
    return red


class Device(device):  # type: ignore[misc]
    """It has the panel's size, unless it is given another, which is then centred or shrunk.

    Its mode is "RGB" on a grey panel, as that of luma's own grey devices is, and "1" on any other.
    Hiding it and its contrast leave the panel itself alone, since other programs share that.
    With `lcd`, what the program draws in "white" is a driven dot, and so dark, as under luma.lcd.
    """

    def __init__(
        self,
        serial_interface: object = None,
        width: int | None = None,
        height: int | None = None,
        rotate: int = 0,
        mode: str | None = None,
        *,
        panel: str | None = None,
        priority: int = 0,
        lcd: bool = False,
        **_: object,
    ) -> None:
        self.panel = open(panel)
        self._layer = self.panel.layer(priority=priority)
        super().__init__(serial_interface=noop())
        self._guesses_colours = mode is None and self.panel.grey_levels != 2
        mode = mode or ("RGB" if self._guesses_colours else "1")
        self.capabilities(width or self.panel.width, height or self.panel.height, rotate, mode)
        self._image: Image | None = None
        self._is_hidden, self._is_lcd, self._next_frame = False, lcd, 0.0

    def display(self, image: Image) -> None:
        """It waits for the panel's next frame, since luma's programs rely on a bus to slow them."""
        time.sleep(max(0.0, self._next_frame - time.monotonic()))
        period = 1 / (self.panel.refresh_rate or 1)
        self._next_frame = max(self._next_frame + period, time.monotonic() + period / 2)
        image = self.preprocess(image)
        self._image = _reds_to_white(image) if self._guesses_colours else image.copy()
        self._present()

    def show(self) -> None:
        self._is_hidden = False
        self._present()

    def hide(self) -> None:
        self._is_hidden = True
        self._present()

    def backlight(self, on: bool) -> None:
        """luma.lcd's programs call this; the light is paneld's to switch."""

    def cleanup(self) -> None:
        """luma calls this at exit. With `persist`, the last picture stays as a notice."""
        if self.persist and self._image and not self._is_hidden and not self._layer.is_closed:
            self.panel.picture(self._picture())
        self._layer.close()
        self.panel.close()

    def _picture(self) -> Image | bytes:
        size = self.panel.size
        picture = bytes(size[0] * size[1]) if self._is_hidden or not self._image else self._image
        if self._is_lcd:
            return to_pixels(grey_copy(picture), size, BLACK).translate(OPPOSITES)
        return picture

    def _present(self) -> None:
        self._layer.present(self._picture())
