"""A device for programs that were written for luma.oled or luma.lcd.

Only the line that makes the device changes:

    device = ssd1306(spi(device=0, port=0))     # before
    device = paneld.luma.Device()               # after
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from luma.core.device import device
from luma.core.interface.serial import noop

from ._panel import open

if TYPE_CHECKING:
    from PIL.Image import Image


class Device(device):  # type: ignore[misc]
    """It has the panel's size, unless it is given another, which is then centred or shrunk.

    Hiding it and its contrast leave the panel itself alone, since other programs share that.
    """

    def __init__(
        self,
        serial_interface: object = None,
        width: int | None = None,
        height: int | None = None,
        rotate: int = 0,
        mode: str = "1",
        *,
        panel: str | None = None,
        priority: int = 0,
        **_: object,
    ) -> None:
        self.panel = open(panel)
        self._layer = self.panel.layer(priority=priority)
        super().__init__(serial_interface=noop())
        self.capabilities(width or self.panel.width, height or self.panel.height, rotate, mode)
        self._image: Image | None = None
        self._is_hidden = False

    def display(self, image: Image) -> None:
        self._image = self.preprocess(image).copy()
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
            self.panel.picture(self._image)
        self._layer.close()
        self.panel.close()

    def _present(self) -> None:
        dark = bytes(self.panel.width * self.panel.height)
        self._layer.present(dark if self._is_hidden or not self._image else self._image)
