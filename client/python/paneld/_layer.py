"""A rectangle of a panel that is this program's to draw in."""

from __future__ import annotations

import contextlib
import threading

from ._encoding import Picture, pixels_of, program_name
from ._link import Link
from .errors import Error, Gone, NotRunning

LAYER = "org.paneld.Layer1"


class Layer:
    """It shows until it is closed or the program ends, and comes back after a restart of paneld.

    While paneld is away, drawing raises nothing: the latest picture shows when it is back.
    """

    def __init__(
        self, link: Link, area: tuple[int, int, int, int], priority: int, ground: int
    ) -> None:
        self.size = area[2:]
        self._link, self._area, self._priority, self._ground = link, area, priority, ground
        self._pixels: bytes | None = None
        self._is_visible, self.is_closed = True, False
        self._lock = threading.RLock()
        self._path = ""
        self._make()
        link.on_return.append(self._send)

    @property
    def id(self) -> int:
        """Its number in the daemon, which changes when it is made anew."""
        return int(self._path.rpartition("/")[2])

    @property
    def has_a_picture(self) -> bool:
        return self._pixels is not None and not self.is_closed

    def present(self, picture: Picture) -> None:
        """Shows an image of Pillow's, or bytes: one a pixel, row by row, 0 black and 255 white."""
        self._pixels = pixels_of(picture, self.size, self._ground)
        self._send()

    def set_visible(self, visible: bool) -> None:
        self._is_visible = bool(visible)
        with self._lock, contextlib.suppress(NotRunning, Gone):
            self._link.set(self._path, LAYER, "Visible", ("b", self._is_visible))

    def close(self) -> None:
        with self._lock, contextlib.suppress(Error, ValueError):
            self.is_closed = True
            self._link.on_return.remove(self._send)
            self._link.connection().call(self._path, LAYER, "Destroy")

    def __enter__(self) -> Layer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _make(self) -> None:
        (self._path,) = self._link.call("CreateLayer", "uuuui", *self._area, self._priority)
        self._link.set(self._path, LAYER, "Program", ("s", program_name()))
        if not self._is_visible:
            self._link.set(self._path, LAYER, "Visible", ("b", False))

    def _send(self) -> None:
        with self._lock, contextlib.suppress(NotRunning):
            if self.is_closed:
                raise Gone
            connection = self._link.connection()
            if self._pixels is not None:
                try:
                    connection.call(self._path, LAYER, "Present", "ay", self._pixels)
                except Gone:
                    # A panel that a reload is making anew is gone for a moment.
                    with contextlib.suppress(Gone):
                        self._make()
                        connection.call(self._path, LAYER, "Present", "ay", self._pixels)
