"""The way to one panel, which is mended after a restart of the daemon or the bus."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable
from typing import Any

from ._connection import NAME, ROOT, THE_BUS, Connection, connect, find
from ._status import Status, read_status
from .errors import Error, Gone, NoSuchPanel

LOOK_AGAIN = 0.25
COG = "org.paneld.Cog1"


class Link:
    def __init__(self, name: str | None, bus: str | None) -> None:
        self.path = ""
        # Called when the daemon may have lost the layers, and with each key's signal.
        self.on_return: list[Callable[[], None]] = []
        self.on_key: Callable[..., None] = lambda *_: None
        self._is_closed, self._has_changed = False, threading.Event()
        self._connecting = threading.Lock()
        self._connection = find(bus, self._hear, may_start=True)
        try:
            self.first_status = _choose(read_status(self._connection), name)
            self.path = f"{ROOT}/panel/{self.first_status.name}"
            self._subscribe(self._connection)
        except Error:
            self.close()
            raise
        threading.Thread(target=self._keep_up, name="paneld", daemon=True).start()

    def connection(self) -> Connection:
        with self._connecting:
            if self._is_closed:
                raise Gone
            if not self._connection.is_open:
                self._connection = connect(self._connection.place, self._hear)
                self._subscribe(self._connection)
            return self._connection

    def call(self, method: str, signature: str = "", *arguments: object) -> tuple[Any, ...]:
        """One of a small panel's methods."""
        return self.connection().call(self.path, COG, method, signature, *arguments)

    def set(self, path: str, interface: str, name: str, value: tuple[str, object]) -> None:
        self.connection().call(path, f"{THE_BUS}.Properties", "Set", "ssv", interface, name, value)

    def close(self) -> None:
        self._is_closed = True
        self._connection.close()
        self._has_changed.set()

    def _subscribe(self, connection: Connection) -> None:
        connection.subscribe(f"sender='{THE_BUS}',member='NameOwnerChanged',arg0='{NAME}'")
        connection.subscribe(f"sender='{NAME}',member='InterfacesAdded',arg0path='{self.path}'")
        connection.subscribe(f"sender='{NAME}',member='Key',path='{self.path}'")

    def _hear(self, path: str, member: str, arguments: tuple[Any, ...]) -> None:
        if member == "Key" and path == self.path:
            self.on_key(*arguments)
        elif (
            member in ("", "NameOwnerChanged")
            or member == "InterfacesAdded"
            and arguments[0] == self.path
        ):
            self._has_changed.set()

    def _keep_up(self) -> None:
        """Runs beside the program, which may be asleep when the daemon returns."""
        while not self._is_closed:
            self._has_changed.wait(None if self._connection.is_open else LOOK_AGAIN)
            self._has_changed.clear()
            for mend in [self.connection, *self.on_return]:
                with contextlib.suppress(Error):
                    mend()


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
