"""One panel."""

from __future__ import annotations

import contextlib
import math
import queue
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ._encoding import Picture, pixels_of, program_name, sendable
from ._layer import Layer
from ._link import COG, Link
from ._status import Status, read_status
from .errors import Gone, InvalidArgument

PANEL = "org.paneld.Panel1"
# A reader that falls further behind loses the newest.
KEYS_KEPT = 256

Area = tuple[int, int, int, int]
Options = dict[str, tuple[str, object]]


@dataclass(frozen=True)
class Key:
    name: str
    action: str
    """One of press, long, repeat and release."""


@dataclass(frozen=True)
class Shortfall:
    """What of a text could not be shown."""

    missing: str
    """The characters that have no glyph."""
    cut_off: bool


def open(name: str | None = None, *, bus: str | None = None) -> Panel:
    """The panel of this name, or the only small one. `bus` is as for `panelctl --bus`."""
    return Panel(Link(name, bus))


class Panel:
    """Times are in seconds. An area is left, top, width and height."""

    def __init__(self, link: Link) -> None:
        self.name = link.first_status.name
        self.width, self.height = self.size = link.first_status.width, link.first_status.height
        self._link = link
        self._layers: list[Layer] = []
        self._own_layer: Layer | None = None
        self._key_queues: weakref.WeakSet[queue.Queue[Key | None]] = weakref.WeakSet()
        # So that a program which opens a panel for each message leaks no connections.
        weakref.finalize(self, link.close).atexit = False

    def status(self) -> Status:
        for panel in read_status(self._link.connection()):
            if panel.name == self.name:
                return panel
        raise Gone

    def set_power(self, on: bool) -> None:
        """Returns once it is so."""
        self._link.connection().call(self._link.path, PANEL, "SetPower", "b", bool(on))

    def on(self) -> None:
        self.set_power(True)

    def off(self) -> None:
        self.set_power(False)

    def set_brightness(self, brightness: int, *, fade: float = 0) -> None:
        """From 0 (dark) to 100."""
        arguments = (_percent(brightness), _millis(fade))
        self._link.connection().call(self._link.path, PANEL, "FadeBrightness", "uu", *arguments)

    def set_contrast(self, contrast: int) -> None:
        """From 0 to 100."""
        self._link.set(self._link.path, COG, "Contrast", ("u", _percent(contrast)))

    def text(
        self,
        text: str,
        *,
        name: str = "",
        priority: int = 0,
        timeout: float | None = None,
        area: Area | None = None,
        font: str | None = None,
        size: int | None = None,
        align: Literal["left", "center", "right"] | None = None,
        valign: Literal["top", "middle", "bottom"] | None = None,
        bar: float | None = None,
        cut: bool = False,
        scroll: bool = False,
        speed: int | None = None,
        pause: float | None = None,
    ) -> Shortfall:
        """Posts a notice, as `panelctl text` does. It stays after this program has ended."""
        style: Options = {
            "font": ("s", font and sendable(font)),
            "size": ("u", size),
            "align": ("s", align and sendable(align)),
            "valign": ("s", valign and sendable(valign)),
            "bar": ("u", None if bar is None else _percent(bar)),
            "cut": ("b", bool(cut)),
            "scroll": ("b", bool(scroll)),
            "speed": ("u", speed),
            "pause_ms": ("u", None if pause is None else _millis(pause)),
        }
        options = _given({**_notice(name, priority, timeout, area), **style})
        _, missing, cut_off = self._link.call("PostTextWith", "sa{sv}", sendable(text), options)
        return Shortfall(missing, cut_off)

    def picture(
        self,
        picture: Picture,
        *,
        name: str = "",
        priority: int = 0,
        timeout: float | None = None,
        area: Area | None = None,
    ) -> None:
        """Posts a picture as a notice. It is what `Layer.present` takes."""
        size = (area[2], area[3]) if area else self.size
        pixels = pixels_of(picture, size, self._ground())
        options = _given(_notice(name, priority, timeout, area))
        self._link.call("PostPictureWith", "uuaya{sv}", *size, pixels, options)

    def clear(self, name: str = "") -> None:
        """Takes down the notice of this name."""
        self._link.call("ClearNotice", "s", sendable(name))

    def present(self, picture: Picture) -> None:
        """Shows a picture on the whole panel while this program runs."""
        self._own_layer = self._own_layer or self.layer()
        self._own_layer.present(picture)

    def layer(self, area: Area | None = None, *, priority: int = 0) -> Layer:
        """Makes a layer, by default over the whole panel. Higher priorities lie on top."""
        self._stay_open()
        layer = Layer(self._link, area or (0, 0, *self.size), priority, self._ground())
        self._layers = [own for own in self._layers if not own.is_closed] + [layer]
        return layer

    def snapshot(self) -> bytes:
        """What the panel shows: a byte a dot, row by row."""
        return bytes(self._link.call("Snapshot")[2])

    def keys(self) -> Iterator[Key]:
        """Its keys from now on, but for those pressed while all this program's layers are covered."""
        # The bus would drop the signals in silence, but it does refuse this call.
        self._link.call("ListNotices")
        keys: queue.Queue[Key | None] = queue.Queue()
        self._key_queues.add(keys)
        self._stay_open()
        return iter(keys.get, None)

    def press(self, key: str, *, long: bool = False) -> None:
        """Presses a key of any name, as if the panel had it."""
        self._link.call("Press", "sb", sendable(key), bool(long))

    def wake(self) -> None:
        """Wakes an idle panel, and starts the idle time anew."""
        self._link.call("Wake")

    def close(self) -> None:
        """Takes its layers away, and ends `keys`."""
        self._link.close()
        for keys in list(self._key_queues):
            keys.put(None)

    def __enter__(self) -> Panel:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _stay_open(self) -> None:
        """From now on the connection holds on to this panel, until it is closed."""
        self._link.on_key = self._hear_key

    def _ground(self) -> int:
        return 0 if self.status().theme == "dark" else 255

    def _hear_key(self, name: str, action: str, showing: list[int]) -> None:
        own = [layer.id for layer in self._layers if layer.has_a_picture]
        if not own or any(layer in showing for layer in own):
            # Another thread may be adding a reader.
            with contextlib.suppress(RuntimeError):
                for keys in list(self._key_queues):
                    if keys.qsize() < KEYS_KEPT:
                        keys.put(Key(name, action))


def _millis(seconds: float) -> int:
    if not 0 <= seconds < 49 * 86400:
        raise InvalidArgument(f"{seconds} seconds are out of range; use 0 to 49 days")
    return math.ceil(seconds * 1000)


def _percent(value: float) -> int:
    if not 0 <= value <= 100:
        raise InvalidArgument(f"{value} is out of range; use 0 to 100")
    return round(value)


def _notice(name: str, priority: int, timeout: float | None, area: Area | None) -> Options:
    return {
        "name": ("s", sendable(name)),
        "priority": ("i", priority),
        "timeout_ms": ("u", _millis(timeout or 0)),
        "area": ("(uuuu)", area and tuple(area)),
        "program": ("s", program_name()),
    }


def _given(options: Options) -> Options:
    return {key: option for key, option in options.items() if option[1] is not None}
