"""One panel."""

from __future__ import annotations

import contextlib
import queue
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ._arguments import Area, check_area, dbus_string, millis, notice_name, percent, program_name
from ._layer import Layer, background_shade
from ._link import COG, Link
from ._pictures import Picture, grey_copy, to_pixels
from ._status import Status
from .errors import Error

PANEL = "org.paneld.Panel1"
# A reader that falls further behind loses the newest.
MAX_QUEUED_KEYS = 256
# As in panelctl, what the name of a notice begins with that was given an area but no name.
AREA_PREFIX = "area:"
# Of the 16 named notices that a panel holds, some are left for others.
MAX_AREA_NOTICES = 12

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
    """The panel of this name, the only small one, or the only one. `bus` is as for panelctl."""
    return Panel(Link(name, bus))


class Panel:
    """Times are in seconds. An area is left, top, width and height."""

    def __init__(self, link: Link) -> None:
        self.name = link.cached_status().name
        self._link = link
        self._layers: list[Layer] = []
        # Those that have been posted without a name, the oldest first.
        self._areas: list[Area] = []
        self._default_layer: Layer | None = None
        # Each reader of keys, and the signal that it listens to.
        self._key_queues: weakref.WeakKeyDictionary[queue.SimpleQueue[Key | None], str]
        self._key_queues = weakref.WeakKeyDictionary()
        # So that a program which opens a panel for each message leaks no connections.
        weakref.finalize(self, link.close).atexit = False

    @property
    def size(self) -> tuple[int, int]:
        """Its width and height, which a reload may change."""
        panel = self._link.cached_status()
        return panel.width, panel.height

    @property
    def width(self) -> int:
        return self.size[0]

    @property
    def height(self) -> int:
        return self.size[1]

    @property
    def refresh_rate(self) -> int | None:
        """The most frames a second that it shows; None for a TFT."""
        return self._link.cached_status().refresh_rate

    @property
    def grey_levels(self) -> int | None:
        """How many shades it shows: 2, or 16 on a grey OLED; None for a TFT."""
        return self._link.cached_status().grey_levels

    def status(self) -> Status:
        return self._link.read_status()

    def set_power(self, on: bool) -> None:
        """Returns once it is so."""
        self._link.connection().call(self._link.path, PANEL, "SetPower", "b", bool(on))

    def on(self) -> None:
        self.set_power(True)

    def off(self) -> None:
        self.set_power(False)

    def set_brightness(self, brightness: int, *, fade: float = 0) -> None:
        """From 0 (dark) to 100."""
        arguments = (percent(brightness), millis(fade))
        self._link.connection().call(self._link.path, PANEL, "FadeBrightness", "uu", *arguments)

    def set_contrast(self, contrast: int) -> None:
        """From 0 to 100."""
        self._link.set(self._link.path, COG, "Contrast", ("u", percent(contrast)))

    def text(
        self,
        text: str,
        *,
        name: str | None = "",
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
        """Posts a notice, as `panelctl text` does. It stays after this program has ended.

        Each `area` without a name has a notice of its own. One that overlaps an earlier area of
        the same size has moved, and replaces that.
        """
        style: Options = {
            "font": ("s", font and dbus_string(font)),
            "size": ("u", size),
            "align": ("s", align and dbus_string(align)),
            "valign": ("s", valign and dbus_string(valign)),
            "bar": ("u", None if bar is None else percent(bar)),
            "cut": ("b", bool(cut)),
            "scroll": ("b", bool(scroll)),
            "speed": ("u", speed),
            "pause_ms": ("u", None if pause is None else millis(pause)),
        }
        options = _without_unset({**self._notice_options(name, priority, timeout, area), **style})
        _, missing, cut_off = self._link.call("PostTextWith", "sa{sv}", dbus_string(text), options)
        self._track_area(name, area)
        return Shortfall(missing, cut_off)

    def picture(
        self,
        picture: Picture,
        *,
        name: str | None = "",
        priority: int = 0,
        timeout: float | None = None,
        area: Area | None = None,
    ) -> None:
        """Posts a picture as a notice. It is what `Layer.present` takes."""
        panel = self.status()
        options = _without_unset(self._notice_options(name, priority, timeout, area))
        size = self.size if area is None else check_area(area, self.size)[2:]
        pixels = to_pixels(grey_copy(picture), size, background_shade(panel))
        self._link.call("PostPictureWith", "uuaya{sv}", *size, pixels, options)
        self._track_area(name, area)

    def clear(self, name: str | None = "") -> None:
        """Takes down the notice of this name, or else all those without one."""
        names = [notice_name(name)]
        if not names[0]:
            (notices,) = self._link.call("ListNotices")
            names += [other for other, _ in notices if other.startswith(AREA_PREFIX)]
        for each in names:
            self._link.call("ClearNotice", "s", each)

    def present(self, picture: Picture) -> None:
        """Shows a picture on the whole panel while this program runs."""
        with self._link.lock:
            if not self._default_layer:
                new = self.layer()
                # A signal handler may have made one meanwhile.
                self._default_layer = self._default_layer or new
                if self._default_layer is not new:
                    new.close()
        self._default_layer.present(picture)

    def layer(self, area: Area | None = None, *, priority: int = 0) -> Layer:
        """Makes a layer, by default over the whole panel. Higher priorities lie on top."""
        self._keep_alive()
        with self._link.lock:
            layer = Layer(self._link, area, priority)
            self._layers = [own for own in self._layers if not own.is_closed] + [layer]
        return layer

    def snapshot(self) -> bytes:
        """What the panel shows: a byte a dot, row by row."""
        return bytes(self._link.call("Snapshot")[2])

    def keys(self, *, real: bool = False) -> Iterator[Key]:
        """Its keys from now on, but for those pressed while all this program's layers are covered.

        With `real`, what `press` makes is left out: anyone in the group video may call that.
        """
        # The bus would drop the signals in silence, but it does refuse these calls. The second is
        # one that older daemons have.
        if self._link.cached_status().kind == "tft":
            self.key_names()
        else:
            self._link.call("ListNotices")
        keys: queue.SimpleQueue[Key | None] = queue.SimpleQueue()
        self._key_queues[keys] = "RealKey" if real else "Key"
        self._keep_alive()

        def next_key() -> Key | None:
            # After a fork, nothing is heard until this process has connected.
            with contextlib.suppress(Error):
                self._link.connection()
            return keys.get()

        return iter(next_key, None)

    def key_names(self) -> list[str]:
        """Of its keys, its knob, and what its input devices can send just now."""
        return list(self._link.connection().call(self._link.path, PANEL, "ListKeys")[0])

    def press(self, key: str, *, long: bool = False) -> None:
        """Presses a key of any name, as if the panel had it."""
        self._link.call_either_kind("Press", "sb", dbus_string(key), bool(long))

    def wake(self) -> None:
        """Wakes an idle panel, and starts the idle time anew."""
        self._link.call_either_kind("Wake")

    def close(self) -> None:
        """Takes its layers away, and ends `keys`."""
        self._link.close()
        for keys in list(self._key_queues):
            keys.put(None)

    def __enter__(self) -> Panel:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _keep_alive(self) -> None:
        """From now on the connection holds on to this panel, until it is closed."""
        self._link.on_key = self._on_key

    def _notice_options(
        self, name: object, priority: int, timeout: float | None, area: object
    ) -> Options:
        place = None if area is None else check_area(area, self.size)
        return {
            "name": ("s", notice_name(name) or (_area_notice_name(place) if place else "")),
            "priority": ("i", priority),
            "timeout_ms": ("u", 0 if timeout is None else millis(timeout)),
            "area": ("(uuuu)", place),
            "program": ("s", program_name()),
        }

    def _track_area(self, name: object, area: object) -> None:
        """Takes down the notice that has only moved here, and the oldest of too many."""
        if area is None or notice_name(name):
            return
        x, y, width, height = new = check_area(area, self.size)
        others = [old for old in self._areas if old != new]
        kept = [
            old
            for old in others
            if old[2:] != new[2:] or abs(old[0] - x) >= width or abs(old[1] - y) >= height
        ][1 - MAX_AREA_NOTICES :]
        self._areas = [*kept, new]
        for old in others:
            if old not in kept:
                self.clear(_area_notice_name(old))

    def _on_key(self, signal: str, name: str, action: str, showing: list[int]) -> None:
        own = [layer.id for layer in self._layers if layer.has_a_picture]
        if not own or any(layer in showing for layer in own):
            # Another thread may be adding a reader.
            with contextlib.suppress(RuntimeError):
                for keys, wanted in list(self._key_queues.items()):
                    if signal == wanted and keys.qsize() < MAX_QUEUED_KEYS:
                        keys.put(Key(name, action))


def _area_notice_name(area: Area) -> str:
    return AREA_PREFIX + ",".join(map(str, area))


def _without_unset(options: Options) -> Options:
    return {key: option for key, option in options.items() if option[1] is not None}
