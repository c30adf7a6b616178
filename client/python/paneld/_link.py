"""The way to one panel, which is mended after a restart of the daemon or the bus, and after a fork."""

from __future__ import annotations

import contextlib
import os
import queue
import threading
import weakref
from collections.abc import Callable
from typing import Any

from ._connection import BUS_DRIVER, BUS_NAME, ROOT_PATH, Connection, connect, find, start_thread
from ._status import Status, read_status
from .errors import Error, Gone, NoSuchPanel

RECONNECT_INTERVAL = 0.25
COG = "org.paneld.Cog1"
TFT = "org.paneld.Tft1"


class Link:
    def __init__(self, name: str | None, bus: str | None) -> None:
        self.path = ""
        # Called when the daemon may have lost the layers, and with each key's signal and arguments.
        self.restore_callbacks: list[Callable[[], None]] = []
        self.on_key: Callable[..., None] = lambda *_: None
        self._is_closed = False
        self._reset_process_state()
        self._connection = find(bus, self._on_signal, may_start=True)
        _LINKS.add(self)
        try:
            self.path = (
                f"{ROOT_PATH}/panel/{_choose_panel(read_status(self._connection), name).name}"
            )
            self._attach(self._connection)
            self._status = self.read_status()
        except Error:
            self.close()
            raise

    def _reset_process_state(self) -> None:
        # The only lock, and re-entrant, so a signal handler waits for nothing that it has interrupted.
        self.lock = threading.RLock()
        self._wakeups: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._is_watching, self._is_stale = False, True

    def connection(self) -> Connection:
        with self.lock:
            if self._is_closed:
                raise Gone
            if not self._connection.is_open:
                new = connect(self._connection.endpoint, self._on_signal)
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
                if self.path == f"{ROOT_PATH}/panel/{panel.name}":
                    self._status = panel
                    return panel
            raise Gone
        except Error:
            self._is_stale = True
            raise

    def cached_status(self) -> Status:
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
        interface = TFT if self.cached_status().kind == "tft" else COG
        self.connection().call(self.path, interface, method, signature, *arguments)

    def set(self, path: str, interface: str, name: str, value: tuple[str, object]) -> None:
        self.connection().call(
            path, f"{BUS_DRIVER}.Properties", "Set", "ssv", interface, name, value
        )

    def close(self) -> None:
        self._is_closed = True
        self._connection.close()
        self._wakeups.put(None)

    def _attach(self, connection: Connection) -> None:
        try:
            connection.subscribe(
                f"sender='{BUS_DRIVER}',member='NameOwnerChanged',arg0='{BUS_NAME}'"
            )
            connection.subscribe(
                f"sender='{BUS_NAME}',member='InterfacesAdded',arg0path='{self.path}'"
            )
            connection.subscribe(f"sender='{BUS_NAME}',path='{self.path}'")
            if not self._is_watching:
                start_thread(self._watch_daemon)
                self._is_watching = True
        except Error:
            connection.close()
            raise

    def _on_signal(self, path: str, member: str, arguments: tuple[Any, ...]) -> None:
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
            self._wakeups.put(None)

    def _watch_daemon(self) -> None:
        """Runs beside the program, which may be asleep when the daemon returns."""
        while not self._is_closed:
            with contextlib.suppress(queue.Empty):
                self._wakeups.get(timeout=None if self._connection.is_open else RECONNECT_INTERVAL)
            for mend in [self.connection, *self.restore_callbacks]:
                with contextlib.suppress(Error):
                    mend()


_LINKS: weakref.WeakSet[Link] = weakref.WeakSet()


def _reset_all_after_fork() -> None:
    """The child has none of the threads, and connects anew when it first uses a panel."""
    for link in _LINKS:
        link._reset_process_state()


os.register_at_fork(after_in_child=_reset_all_after_fork)


def _choose_panel(panels: list[Status], name: str | None) -> Status:
    small = [panel for panel in panels if panel.kind == "cog"]
    meant = [panel for panel in panels if panel.name == name] if name else small or panels
    if len(meant) == 1:
        return meant[0]
    names = ", ".join(repr(panel.name) for panel in meant or panels)
    if not panels:
        raise NoSuchPanel("there is no panel; add one to paneld.toml (man paneld.toml) and reload")
    problem = "more than one panel could be meant" if meant else f"there is no panel {name!r}"
    raise NoSuchPanel(f"{problem}; give paneld.open() one of {names}")
