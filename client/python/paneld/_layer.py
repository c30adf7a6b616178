"""A rectangle of a panel that is this program's to draw in."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING

from ._arguments import Area, check_area, program_name
from ._connection import Connection
from ._link import COG, Link
from ._pictures import BLACK, WHITE, Picture, grey_copy, to_pixels
from ._status import Status
from .errors import Error, Gone, NotRunning

if TYPE_CHECKING:
    from PIL.Image import Image

LAYER = "org.paneld.Layer1"


def background_shade(panel: Status) -> int:
    return BLACK if panel.theme == "dark" else WHITE


class Layer:
    """It shows until it is closed or the program ends, and comes back after a restart of paneld.

    While paneld is away, drawing raises nothing: the latest picture shows when it is back. After a
    fork, the child gets a layer of its own when it first draws.
    """

    def __init__(self, link: Link, area: Area | None, priority: int) -> None:
        """Without an area it covers the panel, whatever size that comes to have."""
        self._link, self._priority = link, priority
        self._area = None if area is None else check_area(area, self._panel_size())
        # With the process that gave it, and the size that it was given for.
        self._picture: tuple[int, tuple[int, int], Image | bytes] | None = None
        self._is_visible, self.is_closed = True, False
        self._path, self._created_size = "", (0, 0)
        self._created_on: Connection | None = None
        with link.lock:
            self._create()
            link.restore_callbacks.append(self._send)

    @property
    def size(self) -> tuple[int, int]:
        return self._area[2:] if self._area else self._panel_size()

    @property
    def id(self) -> int:
        """Its number in the daemon, which changes when it is made anew."""
        return int(self._path.rpartition("/")[2])

    @property
    def has_a_picture(self) -> bool:
        return self._picture is not None and self._picture[0] == os.getpid() and not self.is_closed

    def present(self, picture: Picture) -> None:
        """Shows an image of Pillow's, or bytes: one a pixel, row by row, 0 black and 255 white."""
        copy, size = grey_copy(picture), self.size
        if isinstance(copy, bytes):
            to_pixels(copy, size, BLACK)
        self._picture = os.getpid(), size, copy
        self._send()

    def set_visible(self, visible: bool) -> None:
        self._is_visible = bool(visible)
        with self._link.lock, contextlib.suppress(NotRunning, Gone):
            if self._created_on is self._link.connection():
                self._link.set(self._path, LAYER, "Visible", ("b", self._is_visible))

    def close(self) -> None:
        with self._link.lock, contextlib.suppress(ValueError):
            self.is_closed = True
            self._link.restore_callbacks.remove(self._send)
            self._destroy()

    def __enter__(self) -> Layer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _panel_size(self) -> tuple[int, int]:
        panel = self._link.cached_status()
        return panel.width, panel.height

    def _destroy(self) -> None:
        if self._created_on:
            with contextlib.suppress(Error):
                self._created_on.call(self._path, LAYER, "Destroy")

    def _create(self) -> None:
        self._link.read_status()
        connection, area = self._link.connection(), self._area or (0, 0, *self.size)
        (path,) = connection.call(
            self._link.path, COG, "CreateLayer", "uuuui", *area, self._priority
        )
        # A signal handler may have made one meanwhile.
        self._destroy()
        self._path, self._created_on, self._created_size = path, connection, area[2:]
        self._link.set(path, LAYER, "Program", ("s", program_name()))
        if not self._is_visible:
            self._link.set(path, LAYER, "Visible", ("b", False))

    def _send(self) -> None:
        with self._link.lock, contextlib.suppress(NotRunning):
            if self.is_closed:
                raise Gone
            connection = self._link.connection()
            if not self.has_a_picture:
                return
            with contextlib.suppress(Gone):
                if self._created_on is connection and self._created_size == self.size:
                    return self._present(connection)
            # A panel that a reload is making anew is gone for a moment.
            with contextlib.suppress(Gone):
                self._create()
                self._present(connection)

    def _present(self, connection: Connection) -> None:
        sent = None
        # A signal handler may draw in between, and then its picture is the latest.
        while (latest := self._picture) and latest is not sent:
            (_, size, picture), sent = latest, latest
            # Bytes for another size would be noise.
            if size == self._created_size or not isinstance(picture, bytes):
                pixels = to_pixels(
                    picture, self._created_size, background_shade(self._link.cached_status())
                )
                connection.call(self._path, LAYER, "Present", "ay", pixels)
