"""Layers: rectangles of a panel that a program draws in."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING, NamedTuple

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
    """Returns the background of the panel's theme: BLACK if the theme is dark, or else WHITE."""
    return BLACK if panel.theme == "dark" else WHITE


class _Presented(NamedTuple):
    """The picture that was last passed to `Layer.present`."""

    # The process that presented the picture. After a fork, the child must not show the parent's.
    pid: int
    # The layer's width and height at that time.
    size: tuple[int, int]
    picture: Image | bytes


class Layer:
    """An opaque rectangle of a panel that this program draws in. `Panel.layer` creates one.

    A layer lies over the panel's source and under its notices. It shows from the first `present`
    until it is closed, its panel is closed, or the program exits. As a context manager, it closes
    itself at the end of the `with` block.

    The library recreates the layer after a restart of paneld. Drawing raises no error while the
    daemon is not running, and the latest picture appears when it is back. After a fork, the child
    gets a separate layer when it first draws.

    Attributes:
        is_closed: True once this layer's `close` has been called.
    """

    def __init__(self, link: Link, area: Area | None, priority: int) -> None:
        """Creates the layer in the daemon. Programs call `Panel.layer` instead.

        If `area` is None, the layer covers the whole panel and follows changes of its size.
        """
        self._link = link
        self._priority = priority
        self._area = None if area is None else check_area(area, self._panel_size())
        self._presented: _Presented | None = None
        self._is_visible = True
        self.is_closed = False
        # The D-Bus object path of the layer in the daemon, the size that it was created with, and
        # the connection that owns it.
        self._path = ""
        self._created_size = (0, 0)
        self._created_on: Connection | None = None
        with link.lock:
            self._create()
            link.restore_callbacks.append(self._send)

    @property
    def size(self) -> tuple[int, int]:
        """The layer's width and height in dots.

        For a layer that was created without an area this is the panel's current size, which a
        reload may change.
        """
        return self._area[2:] if self._area else self._panel_size()

    @property
    def id(self) -> int:
        """The layer's ID in the daemon. It changes when the layer is recreated after a restart."""
        return int(self._path.rpartition("/")[2])

    @property
    def has_a_picture(self) -> bool:
        """True if this process has presented a picture on the layer, and has not closed it."""
        presented = self._presented
        return presented is not None and presented.pid == os.getpid() and not self.is_closed

    def present(self, picture: Picture) -> None:
        """Replaces the layer's whole picture. The caller may modify `picture` afterwards.

        The daemon dithers any grey that the panel cannot show. If pictures arrive faster than the
        panel's refresh rate, it skips to the latest one.

        Args:
            picture: Either a Pillow image or a bytes-like object. An image may have any mode
                and size: it is converted to grey, shrunk if it is too large, and centred on the
                theme's background. Bytes must match the layer's `size`, with one byte per
                pixel, row by row, where 0 is black and 255 is white.

        Raises:
            InvalidArgument: The picture is empty, unreadable, or of the wrong type or length.
                A layer whose area no longer fits on the panel raises this too.
            Gone: The layer or its panel has been closed.
        """
        copy = grey_copy(picture)
        size = self.size
        if isinstance(copy, bytes):
            # This call only checks the length, so that wrong bytes raise now and are not stored.
            to_pixels(copy, size, BLACK)
        self._presented = _Presented(os.getpid(), size, copy)
        self._send()

    def set_visible(self, visible: bool) -> None:
        """Shows (True) or hides the layer. A hidden layer keeps its picture.

        A new layer is visible. If paneld is not running, the setting applies when it is back.
        """
        self._is_visible = bool(visible)
        with self._link.lock, contextlib.suppress(NotRunning, Gone):
            if self._created_on is self._link.connection():
                self._link.set(self._path, LAYER, "Visible", ("b", self._is_visible))

    def close(self) -> None:
        """Removes the layer from the panel for good. Closing it again does nothing."""
        with self._link.lock, contextlib.suppress(ValueError):
            self.is_closed = True
            self._link.restore_callbacks.remove(self._send)
            self._destroy()

    def __enter__(self) -> Layer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _panel_size(self) -> tuple[int, int]:
        """Returns the panel's width and height in dots, from the cached status."""
        panel = self._link.cached_status()
        return panel.width, panel.height

    def _destroy(self) -> None:
        """Destroys the layer's object in the daemon, if one was created, ignoring any error."""
        if self._created_on:
            with contextlib.suppress(Error):
                self._created_on.call(self._path, LAYER, "Destroy")

    def _create(self) -> None:
        """Creates the layer's object in the daemon, replacing any previous one.

        This also sends the program name and the visibility, but not the picture.
        """
        self._link.read_status()
        connection = self._link.connection()
        area = self._area or (0, 0, *self.size)
        (path,) = connection.call(
            self._link.path, COG, "CreateLayer", "uuuui", *area, self._priority
        )
        # Destroy the previous object only now, since a signal handler may have created one during
        # the call above.
        self._destroy()
        self._path = path
        self._created_on = connection
        self._created_size = area[2:]
        self._link.set(path, LAYER, "Program", ("s", program_name()))
        if not self._is_visible:
            self._link.set(path, LAYER, "Visible", ("b", False))

    def _send(self) -> None:
        """Sends the latest picture, first recreating the layer if it is lost or has a new size.

        Does nothing if there is no picture, or if the daemon or the panel is currently missing.
        Raises Gone if the layer or its `Panel` has been closed.
        """
        with self._link.lock, contextlib.suppress(NotRunning):
            if self.is_closed:
                raise Gone
            connection = self._link.connection()
            if not self.has_a_picture:
                return
            with contextlib.suppress(Gone):
                if self._created_on is connection and self._created_size == self.size:
                    self._present(connection)
                    return
            # The panel itself is briefly gone while a reload recreates it.
            with contextlib.suppress(Gone):
                self._create()
                self._present(connection)

    def _present(self, connection: Connection) -> None:
        """Converts the latest picture to pixels, and sends them to the layer's existing object.

        Raw bytes are not sent if the layer's size has changed since they were presented.
        """
        sent = None
        # A signal handler may present another picture during the call. Repeat until the last
        # picture sent is the latest one.
        while (latest := self._presented) and latest is not sent:
            sent = latest
            # An image can be fitted to a new size, but raw bytes would show as noise.
            if latest.size == self._created_size or not isinstance(latest.picture, bytes):
                size = self._created_size
                background = background_shade(self._link.cached_status())
                pixels = to_pixels(latest.picture, size, background)
                connection.call(self._path, LAYER, "Present", "ay", pixels)
