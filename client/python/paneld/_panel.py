"""The `Panel` class, which holds most of the library's API, and `open`, which returns one."""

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

# The D-Bus interface that every panel has.
PANEL = "org.paneld.Panel1"
# The number of unread events that each iterator from `Panel.keys` buffers. Newer ones are dropped.
MAX_QUEUED_KEYS = 256
# The prefix of the name generated for a notice that has an area but no name. panelctl uses it too.
AREA_PREFIX = "area:"
# The most notices with an area but no name that a `Panel` keeps; it clears the oldest beyond that.
# The daemon holds 16 named notices for each panel, so this leaves some for other uses.
MAX_AREA_NOTICES = 12

# The options of PostTextWith or PostPictureWith. Each value is a D-Bus variant: (signature, value).
Options = dict[str, tuple[str, object]]


@dataclass(frozen=True)
class Key:
    """A key event, as yielded by `Panel.keys`.

    Attributes:
        name: The key's name, such as "up" or "select". A switch has the name that paneld.toml
            gives it, and each detent of a knob is a press of "clockwise" or "counterclockwise".
        action: "press" when the key goes down, "long" once it has been held for 0.8 s,
            "repeat" every 0.15 s after that, and "release" when it comes up.
    """

    name: str
    action: str


@dataclass(frozen=True)
class Shortfall:
    """The parts of a text that `Panel.text` could not show. The notice is posted regardless.

    Attributes:
        missing: The characters for which no built-in font has a glyph. Each is drawn as a box.
        cut_off: True if the text did not fit, so that part of it is not shown. A line that
            `cut=True` truncates on purpose does not count.
    """

    missing: str
    cut_off: bool


def open(name: str | None = None, *, bus: str | None = None) -> Panel:
    """Connects to paneld and returns a panel. Any user may call this.

    If no daemon is running, D-Bus starts the service, provided that it is enabled.

    Args:
        name: The panel's name in paneld.toml. By default this opens the only small LCD or OLED,
            or the only TFT if there is no small panel.
        bus: "system", "session" or a D-Bus address. The default is the environment variable
            PANELD_BUS. If that is unset too, this tries the user's simulator
            (`paneld --simulate`), the system bus and the session bus, in that order.

    Raises:
        NoSuchPanel: No panel matches, or no name was given and several do.
        NotRunning: No daemon is running, and the service cannot be started.
        InvalidArgument: `bus` does not name a bus.
        Error: No thread can be started, as in an `atexit` handler from Python 3.12 on.
    """
    return Panel(Link(name, bus))


class Panel:
    """A connection to one panel. `paneld.open` returns it.

    All times are in seconds. An area is a tuple of left, top, width and height in dots, and must
    lie within the panel. The object keeps working after a restart of the daemon or the bus. As a
    context manager, it closes itself at the end of the `with` block.

    Any user may read the properties and call `status`. Besides the errors that each one lists,
    the methods can raise:

        NotAllowed: The call requires root or the group video, and the caller is neither.
        NotSupported: The call requires a small LCD or OLED, and the panel is a TFT.
        NotRunning: The daemon is not running.
        Gone: A reload has removed the panel, or `close` has been called.

    Attributes:
        name: The panel's name in paneld.toml.
    """

    def __init__(self, link: Link) -> None:
        """Wraps the connection `link`. Programs call `paneld.open` instead."""
        self.name = link.cached_status().name
        self._link = link
        self._layers: list[Layer] = []
        # The areas of the notices that were posted with an area but no name, oldest first.
        self._areas: list[Area] = []
        # The full-size layer that `present` creates on first use.
        self._default_layer: Layer | None = None
        # The event queue of each live iterator from `keys`, mapped to the name of the D-Bus signal
        # that feeds it. None in a queue ends the iterator.
        self._key_queues: weakref.WeakKeyDictionary[queue.SimpleQueue[Key | None], str]
        self._key_queues = weakref.WeakKeyDictionary()
        # Close the connection when this object is garbage-collected, so that a program that opens
        # a panel for each message leaks no connections.
        finalizer = weakref.finalize(self, link.close)
        finalizer.atexit = False

    @property
    def size(self) -> tuple[int, int]:
        """The panel's width and height in dots, after rotation. A reload may change them."""
        panel = self._link.cached_status()
        return panel.width, panel.height

    @property
    def width(self) -> int:
        """The panel's width in dots, after rotation. A reload may change it."""
        return self.size[0]

    @property
    def height(self) -> int:
        """The panel's height in dots, after rotation. A reload may change it."""
        return self.size[1]

    @property
    def refresh_rate(self) -> int | None:
        """The maximum frame rate, from 1 to 120 frames per second, or None for a TFT."""
        return self._link.cached_status().refresh_rate

    @property
    def grey_levels(self) -> int | None:
        """The number of shades that the panel shows: 2, 16 on a grey OLED, or None for a TFT."""
        return self._link.cached_status().grey_levels

    def status(self) -> Status:
        """Fetches the panel's current status from the daemon. Any user may call this."""
        return self._link.read_status()

    def set_power(self, on: bool) -> None:
        """Switches the panel on (True) or off, and waits until it has reached that state.

        A panel that has failed is retried at once. Requires root or the group video.

        Raises:
            Fault: The panel failed, or is a TFT without video. Such a TFT comes on by itself
                when its video starts.
            Error: A later request for the opposite state took over.
        """
        self._link.connection().call(self._link.path, PANEL, "SetPower", "b", bool(on))

    def on(self) -> None:
        """Switches the panel on, and waits until it is on. This is `set_power(True)`."""
        self.set_power(True)

    def off(self) -> None:
        """Switches the panel off, and waits until it is off. This is `set_power(False)`."""
        self.set_power(False)

    def set_brightness(self, brightness: int, *, fade: float = 0) -> None:
        """Sets the brightness of the backlight or OLED. Requires root or the group video.

        Args:
            brightness: From 0 (light off) to 100, in steps that look even to the eye. The
                daemon saves any value but 0 for its next start.
            fade: The seconds, up to 3600, over which the light fades to the new level. The
                call does not wait for the fade.

        Raises:
            InvalidArgument: An argument is out of range.
            NotSupported: The panel has no backlight and is not an OLED.
        """
        arguments = (percent(brightness), millis(fade))
        self._link.connection().call(self._link.path, PANEL, "FadeBrightness", "uu", *arguments)

    def set_contrast(self, contrast: int) -> None:
        """Sets the contrast, from 0 to 100. Requires a small panel, and root or the group video.

        50 is an LCD's datasheet voltage, or an OLED's usual current. The daemon saves the value
        for its next start. Raises InvalidArgument if the value is out of range.
        """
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
        """Posts a text as a notice, like `panelctl text`, and returns what could not be shown.

        A notice lies over the source and all layers except menus. It stays, even after this
        program has exited, until it times out, is replaced, or is removed with `clear`. Requires
        a small panel, and root or the group video.

        Each `area` that is used without a name gets a separate notice. If it overlaps an earlier
        such area of the same size, it counts as having moved, and replaces that notice. This
        object keeps at most 12 such notices, and clears the oldest.

        Args:
            text: Up to 4096 bytes of UTF-8. By default it is wrapped, in the largest font that
                fits.
            name: Up to 64 bytes. The notice replaces any other of the same name. A panel holds
                16 named notices, and one unnamed notice, whose name is "" or None.
            priority: A notice with a higher priority lies on top. A new notice above 0 is an
                alert, which by default wakes an idle panel.
            timeout: The seconds, up to 49 days, until the notice disappears. None or 0 means
                never.
            area: The left, top, width and height to cover, in dots. None is the whole panel.
            font: A built-in bitmap font: "4x6", "5x7", "5x8", "6x10", "6x12", "6x13", "7x13",
                "7x14", "8x13", "8x16", "9x15", "9x18" or "10x20".
            size: The height of a line, from 6 to 128 dots. It has no effect if `font` is given.
            align: The horizontal alignment. By default, a text without line breaks is centred,
                and any other text is aligned with the side that it is read from.
            valign: The vertical position of the text, by default "middle".
            bar: Adds a progress bar under the text, filled to this percentage (0 to 100).
            cut: Truncates a line that is too long with an ellipsis, instead of wrapping it.
            scroll: Scrolls a line that is too long sideways, instead of wrapping it. This
                cannot be combined with `cut`.
            speed: The scrolling speed, from 1 to 200 dots per second. The default is 30.
            pause: The seconds, up to 3600, that a scrolling line rests at its beginning on each
                pass. By default it rests for half a second before the first pass only.

        Raises:
            InvalidArgument: An argument is invalid, or this would be the 17th named notice.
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
        """Posts a picture as a notice. Requires a small panel, and root or the group video.

        A notice lies over the source and all layers except menus. It stays, even after this
        program has exited, until it times out, is replaced, or is removed with `clear`.

        Args:
            picture: Either a Pillow image or a bytes-like object. An image may have any mode
                and size: it is converted to grey, shrunk if it is too large, and centred on the
                theme's background. Bytes must match the size of the area, with one byte per
                pixel, row by row, where 0 is black and 255 is white.
            name: Up to 64 bytes. The notice replaces any other of the same name. "" or None is
                the unnamed notice.
            priority: A notice with a higher priority lies on top. A new notice above 0 is an
                alert, which by default wakes an idle panel.
            timeout: The seconds, up to 49 days, until the notice disappears. None or 0 means
                never.
            area: The left, top, width and height to cover, in dots. None is the whole panel.
                Each area that is used without a name gets a separate notice, as in `text`.

        Raises:
            InvalidArgument: An argument is invalid, or this would be the 17th named notice.
        """
        panel = self.status()
        options = _without_unset(self._notice_options(name, priority, timeout, area))
        size = self.size if area is None else check_area(area, self.size)[2:]
        pixels = to_pixels(grey_copy(picture), size, background_shade(panel))
        self._link.call("PostPictureWith", "uuaya{sv}", *size, pixels, options)
        self._track_area(name, area)

    def clear(self, name: str | None = "") -> None:
        """Removes the notice called `name`, whichever program posted it, if it exists.

        Without a name, this removes the unnamed notice, and all notices that were posted with an
        area but no name. Layers stay. Requires a small panel, and root or the group video.
        """
        names = [notice_name(name)]
        if not names[0]:
            (notices,) = self._link.call("ListNotices")
            names += [other for other, _ in notices if other.startswith(AREA_PREFIX)]
        for name_to_clear in names:
            self._link.call("ClearNotice", "s", name_to_clear)

    def present(self, picture: Picture) -> None:
        """Shows a picture on the whole panel until `close` is called or this program exits.

        The first call creates a full-size layer with priority 0, and later calls replace its
        picture. Requires a small panel, and root or the group video.

        Args:
            picture: Either a Pillow image, which is shrunk if necessary and centred, or bytes
                that match the panel's `size`: one per pixel, row by row, where 0 is black and
                255 is white. `Layer.present` has the details.

        Raises:
            InvalidArgument: The picture is empty, unreadable, or of the wrong type or length.
        """
        with self._link.lock:
            if not self._default_layer:
                new = self.layer()
                # A signal handler may have created the layer meanwhile. If so, keep that one.
                self._default_layer = self._default_layer or new
                if self._default_layer is not new:
                    new.close()
        self._default_layer.present(picture)

    def layer(self, area: Area | None = None, *, priority: int = 0) -> Layer:
        """Creates a layer, which shows nothing until its first `Layer.present`.

        Requires a small panel, and root or the group video.

        Args:
            area: The left, top, width and height to cover, in dots. With None, the layer covers
                the whole panel, even after a reload has changed the panel's size.
            priority: A layer with a higher priority lies on top, and so does the newer of two
                equal layers.

        Raises:
            InvalidArgument: The area is empty or does not lie within the panel, or the panel
                already has 256 layers, or 128 from this object.
        """
        self._keep_alive()
        with self._link.lock:
            layer = Layer(self._link, area, priority)
            self._layers = [other for other in self._layers if not other.is_closed] + [layer]
        return layer

    def snapshot(self) -> bytes:
        """Returns the picture that the panel shows when on, with all layers, notices and inversion.

        The result has one byte per dot, row by row, where 0 is black and 255 is white. Requires
        a small panel, and root or the group video.
        """
        _width, _height, pixels = self._link.call("Snapshot")
        return bytes(pixels)

    def keys(self, *, real: bool = False) -> Iterator[Key]:
        """Returns an iterator that blocks until the panel's next key event, from this call on.

        The iterator continues through restarts of the daemon, and ends when `close` is called.
        It buffers up to 256 events, and drops newer ones while it is full. Requires root or the
        group video.

        If this object has presented pictures on layers, events are skipped while all of those
        layers are hidden or covered, or a menu is open. A press that wakes a dark panel is never
        reported.

        Args:
            real: If True, presses simulated with `press` are omitted. Anyone in the group video
                may simulate one, so use this to trigger privileged actions such as a shutdown.
        """
        # The bus silently drops the signals for a user without permission, so first make a call
        # that it refuses with an error. A small panel uses ListNotices, which older daemons have.
        if self._link.cached_status().kind == "tft":
            self.key_names()
        else:
            self._link.call("ListNotices")
        keys: queue.SimpleQueue[Key | None] = queue.SimpleQueue()
        self._key_queues[keys] = "RealKey" if real else "Key"
        self._keep_alive()

        def next_key() -> Key | None:
            """Waits for the next key event. Returns None once the panel has been closed."""
            # After a fork, no signal arrives until this process has opened its own connection.
            with contextlib.suppress(Error):
                self._link.connection()
            return keys.get()

        return iter(next_key, None)

    def key_names(self) -> list[str]:
        """Returns the sorted names of the panel's keys. Requires root or the group video.

        These are the configured keys, the two directions of the knob, and the keys that the
        currently connected input devices can send.
        """
        (names,) = self._link.connection().call(self._link.path, PANEL, "ListKeys")
        return list(names)

    def press(self, key: str, *, long: bool = False) -> None:
        """Simulates a press and release of the key called `key`, which the panel need not have.

        If `long` is True, a "long" event comes between the two, without any delay. The events
        appear in `keys()`, but not in `keys(real=True)`. Requires root or the group video.

        Raises:
            InvalidArgument: `key` is not 1 to 32 bytes long, or contains whitespace or a
                control character.
        """
        self._link.call_either_kind("Press", "sb", dbus_string(key), bool(long))

    def wake(self) -> None:
        """Wakes the panel if it has dimmed for lack of activity, and restarts its idle timer.

        This does not switch on a panel that is off. Requires root or the group video.

        Raises:
            Fault: The panel has failed, or is a TFT without video.
        """
        self._link.call_either_kind("Wake")

    def close(self) -> None:
        """Closes the connection, which removes this object's layers and ends its `keys` iterators.

        Notices stay, and the panel is not switched off. Closing it again does nothing.
        """
        self._link.close()
        for keys in list(self._key_queues):
            keys.put(None)

    def __enter__(self) -> Panel:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _keep_alive(self) -> None:
        """Registers the key callback, which also keeps this object from being garbage-collected.

        The connection then holds a reference to this panel until it is closed, so the layers and
        key iterators keep working even if the program drops its own reference.
        """
        self._link.on_key = self._on_key

    def _notice_options(
        self, name: object, priority: int, timeout: float | None, area: object
    ) -> Options:
        """Validates and encodes the options that text and picture notices have in common.

        A notice with an area but no name gets a generated name. The value of "area" is None if
        there is no area, so pass the result through `_without_unset`.
        """
        checked_area = None if area is None else check_area(area, self.size)
        dbus_name = notice_name(name)
        if not dbus_name and checked_area:
            dbus_name = _area_notice_name(checked_area)
        return {
            "name": ("s", dbus_name),
            "priority": ("i", priority),
            "timeout_ms": ("u", 0 if timeout is None else millis(timeout)),
            "area": ("(uuuu)", checked_area),
            "program": ("s", program_name()),
        }

    def _track_area(self, name: object, area: object) -> None:
        """Records a notice that was just posted, if it has an area but no name.

        This clears any earlier such notice of the same size that overlaps the new area, and the
        oldest ones beyond MAX_AREA_NOTICES.
        """
        if area is None or notice_name(name):
            return
        new = check_area(area, self.size)
        others = [old for old in self._areas if old != new]
        unmoved = [old for old in others if not _has_moved(old, new)]
        # Keep the newest ones, leaving room for the new area.
        kept = unmoved[-(MAX_AREA_NOTICES - 1) :]
        self._areas = [*kept, new]
        for old in others:
            if old not in kept:
                self.clear(_area_notice_name(old))

    def _on_key(self, signal: str, name: str, action: str, target_ids: list[int]) -> None:
        """Queues a key event for each `keys` iterator that listens to the D-Bus signal `signal`.

        `target_ids` lists the layers that the event is meant for. The event is dropped if this
        object has layers with pictures, and none of them is in that list.
        """
        layer_ids = [layer.id for layer in self._layers if layer.has_a_picture]
        if not layer_ids or any(layer_id in target_ids for layer_id in layer_ids):
            # Iterating raises RuntimeError if another thread adds a queue at the same time.
            with contextlib.suppress(RuntimeError):
                for keys, wanted in list(self._key_queues.items()):
                    if signal == wanted and keys.qsize() < MAX_QUEUED_KEYS:
                        keys.put(Key(name, action))


def _has_moved(old: Area, new: Area) -> bool:
    """Returns True if `new` counts as `old` after a move: they have the same size and overlap."""
    old_x, old_y, old_width, old_height = old
    x, y, width, height = new
    is_same_size = (old_width, old_height) == (width, height)
    return is_same_size and abs(old_x - x) < width and abs(old_y - y) < height


def _area_notice_name(area: Area) -> str:
    """Returns the generated name for an unnamed notice with an area, like "area:0,48,128,16"."""
    return AREA_PREFIX + ",".join(map(str, area))


def _without_unset(options: Options) -> Options:
    """Returns a copy of `options` without the entries whose value is None."""
    return {key: option for key, option in options.items() if option[1] is not None}
