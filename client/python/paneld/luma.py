"""A device for programs that were written for luma.oled or luma.lcd.

Change the line that makes the device, and remove the call of `spi` or `i2c`, which would open the
real bus:

    serial = spi(device=0, port=0)      # before
    device = ssd1306(serial)

    device = paneld.luma.Device()       # after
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

# A table for `bytes.translate` that inverts each shade.
OPPOSITES = bytes(range(WHITE, BLACK - 1, -1))


def _reds_to_white(image: Image) -> Image:
    """Returns a copy of `image` in which the colours that were meant as white are white.

    A program written for mode "1" draws white as the colour 255 or 1. In mode "RGB", Pillow takes
    those for the reds (255, 0, 0) and (1, 0, 0). An RGB image that has only greys and reds is
    therefore converted to mode L, with those reds as white. Any other image is copied unchanged.
    """
    if image.mode != "RGB":
        return image.copy()
    red, green, blue = image.split()
    if green.tobytes() != blue.tobytes():
        return image.copy()
    redness = ImageChops.subtract(red, green)
    # A mask of the pixels that have the colour 1, which is (1, 0, 0).
    ones = redness.point(lambda excess: WHITE if excess == 1 else BLACK)
    if ones.getbbox():
        # The anti-aliased edges of text in the colour 255 contain the colour 1 too. Those pixels
        # must stay dark, and can be recognised by having a partly red neighbour.
        partly_red = redness.point(lambda excess: WHITE if 1 < excess < WHITE else BLACK)
        blurred = partly_red.filter(ImageFilter.BoxBlur(1))
        edges = blurred.point(lambda share: WHITE if share > 0 else BLACK)
        red.paste(WHITE, mask=ImageChops.subtract(ones, edges))
    return red


class Device(device):  # type: ignore[misc]
    """A luma device that draws on a full-size layer of a paneld panel.

    Hiding the device affects only its layer, and `contrast` and `backlight` do nothing, because
    other programs share the panel. Requires a small panel, and root or the group video.

    Attributes:
        panel: The `paneld.Panel` that the device draws on. Use it for brightness and keys.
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
        """Opens the panel and creates the layer.

        Keyword arguments that are not listed here are accepted and ignored.

        Args:
            serial_interface: Ignored, since paneld owns the SPI or I2C bus.
            width: The device's width in pixels, by default the panel's. Pictures of another
                size than the panel are centred, and shrunk if they are too large.
            height: The device's height in pixels, by default the panel's.
            rotate: The clockwise rotation in quarter turns, from 0 to 3, as in luma.
            mode: The Pillow mode of the device's images: "1", "RGB" or "RGBA". The default is
                "1" on a black and white panel. On a grey panel it is "RGB", as for luma's own
                grey devices, but the colours 255 and 1 still give white as they do in mode "1".
            panel: The panel's name in paneld.toml. It is needed if there are several.
            priority: The layer's priority. A layer with a higher priority lies on top.
            lcd: If True, "white" is a driven and therefore dark dot, as in luma.lcd.

        Raises:
            paneld.Error: `paneld.open` or `Panel.layer` failed. luma's own checks of the
                arguments raise their usual exceptions.
        """
        self.panel = open(panel)
        self._layer = self.panel.layer(priority=priority)
        super().__init__(serial_interface=noop())
        # True if the mode is "RGB" by default, so the program may have been written for mode "1".
        self._guesses_colours = mode is None and self.panel.grey_levels != 2
        mode = mode or ("RGB" if self._guesses_colours else "1")
        self.capabilities(width or self.panel.width, height or self.panel.height, rotate, mode)
        self._image: Image | None = None
        self._is_hidden = False
        self._is_lcd = lcd
        # The `time.monotonic()` before which `display` does not send the next frame.
        self._next_frame = 0.0

    def display(self, image: Image) -> None:
        """Shows `image`, first sleeping if necessary to keep to the panel's refresh rate.

        The sleep is needed because luma programs rely on a slow SPI or I2C bus to pace them.
        """
        time.sleep(max(0.0, self._next_frame - time.monotonic()))
        period = 1 / (self.panel.refresh_rate or 1)
        self._next_frame = max(self._next_frame + period, time.monotonic() + period / 2)
        image = self.preprocess(image)
        self._image = _reds_to_white(image) if self._guesses_colours else image.copy()
        self._present()

    def show(self) -> None:
        """Undoes `hide`, and shows the last displayed image again."""
        self._is_hidden = False
        self._present()

    def hide(self) -> None:
        """Blanks the device's layer until `show` is called. The panel stays on."""
        self._is_hidden = True
        self._present()

    def backlight(self, on: bool) -> None:
        """Does nothing, since paneld controls the backlight. luma.lcd programs call this."""

    def cleanup(self) -> None:
        """Removes the layer and closes the panel. luma calls this when the program exits.

        If the attribute `persist` is True and the device is not hidden, the last image stays on
        the panel as the unnamed notice.
        """
        if self.persist and self._image and not self._is_hidden and not self._layer.is_closed:
            self.panel.picture(self._picture())
        self._layer.close()
        self.panel.close()

    def _picture(self) -> Image | bytes:
        """Returns the picture for the layer: the last image, or a blank one while hidden.

        The picture is also blank before the first image. For an LCD it is inverted.
        """
        size = self.panel.size
        picture = bytes(size[0] * size[1]) if self._is_hidden or not self._image else self._image
        if self._is_lcd:
            return to_pixels(grey_copy(picture), size, BLACK).translate(OPPOSITES)
        return picture

    def _present(self) -> None:
        """Sends the last image to the layer, or a blank picture while the device is hidden."""
        self._layer.present(self._picture())
