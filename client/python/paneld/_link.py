"""The way to one panel, which is mended after a restart of the daemon or the bus, and after a fork."""

from __future__ import annotations

import contextlib
import os
import queue
import threading
import weakref
from collections.abc import Callable
from typing import Any

from ._connection import NAME, ROOT, THE_BUS, Connection, connect, find, start_thread
from ._status import Status, read_status
from .errors import Error, Gone, NoSuchPanel

LOOK_AGAIN = 0.25
COG = "org.paneld.Cog1"
TFT = "org.paneld.Tft1"


class Link:
    def __init__(self, name: str | None, bus: str | None) -> None:
        self.path = ""
        # Called when the daemon may have lost the layers, and with each key's signal and arguments.
        self.on_return: list[Callable[[], None]] = []
        self.on_key: Callable[..., None] = lambda *_: None
        self._is_closed = False
        self._start_in_this_process()
        self._connection = find(bus, self._hear, may_start=True)
        _LINKS.add(self)
        try:
            self.path = f"{ROOT}/panel/{_choose(read_status(self._connection), name).name}"
            self._attach(self._connection)
            self._status = self.read_status()
        except Error:
            self.close()
            raise

    def _start_in_this_process(self) -> None:
        # The only lock, and re-entrant, so a signal handler waits for nothing that it has interrupted.
        self.lock = threading.RLock()
        self._changes: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._is_keeping_up, self._is_stale = False, True

    def connection(self) -> Connection:
        with self.lock:
            if self._is_closed:
                raise Gone
            if not self._connection.is_open:
                new = connect(self._connection.place, self._hear)
                self._attach(new)
                # A signal handler may have connected meanwhile.
                if self._connection.is_open:
                    new.close()
                else:
                    self._connection = new
            return self._connection

    def read_status(self) -> Status:
        self._is_stale = False
        try:
            for panel in read_status(self.connection()):
                if self.path == f"{ROOT}/panel/{panel.name}":
                    self._status = panel
                    return panel
            raise Gone
        except Error:
            self._is_stale = True
            raise

    def known_status(self) -> Status:
        """Its size, theme and refresh rate are up to date, unless the daemon is away."""
        if self._is_stale:
            with contextlib.suppress(Error):
                self.read_status()
        return self._status

    def call(self, method: str, signature: str = "", *arguments: object) -> tuple[Any, ...]:
        """One of a small panel's methods."""
        return self.connection().call(self.path, COG, method, signature, *arguments)

    def call_either_kind(self, method: str, signature: str = "", *arguments: object) -> None:
        """A method that a small panel and a TFT both have."""
        interface = TFT if self.known_status().kind == "tft" else COG
        self.connection().call(self.path, interface, method, signature, *arguments)

    def set(self, path: str, interface: str, name: str, value: tuple[str, object]) -> None:
        self.connection().call(path, f"{THE_BUS}.Properties", "Set", "ssv", interface, name, value)

    def close(self) -> None:
        self._is_closed = True
        self._connection.close()
        self._changes.put(None)

    def _attach(self, connection: Connection) -> None:
        try:
            connection.subscribe(f"sender='{THE_BUS}',member='NameOwnerChanged',arg0='{NAME}'")
            connection.subscribe(f"sender='{NAME}',member='InterfacesAdded',arg0path='{self.path}'")
            connection.subscribe(f"sender='{NAME}',path='{self.path}'")
            if not self._is_keeping_up:
                start_thread(self._keep_up)
                self._is_keeping_up = True
        except Error:
            connection.close()
            raise

    def _hear(self, path: str, member: str, arguments: tuple[Any, ...]) -> None:
        if member in ("Key", "RealKey") and path == self.path:
            self.on_key(member, *arguments)
        elif member == "PropertiesChanged" and path == self.path:
            self._is_stale = True
        elif (
            member in ("", "NameOwnerChanged")
            or member == "InterfacesAdded"
            and arguments[0] == self.path
        ):
            self._is_stale = True
            self._changes.put(None)

    def _keep_up(self) -> None:
        """Runs beside the program, which may be asleep when the daemon returns."""
        while not self._is_closed:
            with contextlib.suppress(queue.Empty):
                self._changes.get(timeout=None if self._connection.is_open else LOOK_AGAIN)
            for mend in [self.connection, *self.on_return]:
                with contextlib.suppress(Error):
                    mend()


_LINKS: weakref.WeakSet[Link] = weakref.WeakSet()


def _after_a_fork() -> None:
    """The child has none of the threads, and connects anew when it first uses a panel."""
    for link in _LINKS:
        link._start_in_this_process()


os.register_at_fork(after_in_child=_after_a_fork)


def _choose(panels: list[Status], name: str | None) -> Status:
    small = [panel for panel in panels if panel.kind == "cog"]
    meant = [panel for panel in panels if panel.name == name] if name else small or panels
    if len(meant) == 1:
        return meant[0]
    names = ", ".join(repr(panel.name) for panel in meant or panels)
    if not panels:
        raise NoSuchPanel("there is no panel; add one to paneld.toml (man paneld.toml) and reload")
    problem = "more than one panel could be meant" if meant else f"there is no panel {name!r}"
    raise NoSuchPanel(f"{problem}; give paneld.open() one of {names}")
