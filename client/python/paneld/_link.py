"""Keeps a connection to one panel working through restarts of the daemon or bus, and forks."""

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

# The seconds between attempts to reconnect while the connection is closed.
RECONNECT_INTERVAL = 0.25
# The D-Bus interfaces of a small LCD or OLED, and of a TFT.
COG = "org.paneld.Cog1"
TFT = "org.paneld.Tft1"


class Link:
    """A self-restoring connection to one panel, shared by a `Panel` and its layers.

    The link caches the panel's status. A background watcher thread reconnects when the connection
    closes, and runs `restore_callbacks` whenever the daemon may have lost the layers.
    """

    def __init__(self, name: str | None, bus: str | None) -> None:
        """Connects to the daemon, starting it if necessary, and selects a panel.

        `name` and `bus` have the same meaning as in `paneld.open`.
        """
        # The panel's D-Bus object path.
        self.path = ""
        # The watcher thread calls each of these when the daemon may have lost the layers.
        self.restore_callbacks: list[Callable[[], None]] = []
        # The reader thread calls this with the name and the arguments of each key signal.
        self.on_key: Callable[..., None] = lambda *_: None
        self._is_closed = False
        self._reset_process_state()
        self._connection = find(bus, self._on_signal, may_start=True)
        _LINKS.add(self)
        try:
            panel = _choose_panel(read_status(self._connection), name)
            self.path = f"{ROOT_PATH}/panel/{panel.name}"
            self._attach(self._connection)
            self._status = self.read_status()
        except Error:
            self.close()
            raise

    def _reset_process_state(self) -> None:
        """Creates the lock and the reconnecting thread's state, which a fork must not share."""
        # This is the only lock, and it is re-entrant, so a signal handler cannot deadlock with the
        # call that it has interrupted.
        self.lock = threading.RLock()
        # Putting an item here wakes the watcher thread.
        self._wakeups: queue.SimpleQueue[None] = queue.SimpleQueue()
        # True once the watcher thread has been started in this process.
        self._is_watching = False
        # True if the cached status may be out of date.
        self._is_stale = True

    def connection(self) -> Connection:
        """Returns an open connection, reconnecting to the same endpoint if necessary.

        Raises Gone if the link has been closed, and NotRunning if reconnecting fails.
        """
        with self.lock:
            if self._is_closed:
                raise Gone
            if not self._connection.is_open:
                new = connect(self._connection.endpoint, self._on_signal)
                self._attach(new)
                # A signal handler may have reconnected meanwhile. If so, keep its connection.
                if self._connection.is_open:
                    new.close()
                else:
                    self._connection = new
            return self._connection

    def read_status(self) -> Status:
        """Fetches and caches the panel's status. Raises Gone if the daemon has no such panel."""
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
        """Returns the cached status, refreshing it first if a signal has announced a change.

        The size, theme and refresh rate are therefore up to date. If the daemon cannot be
        reached, this returns the last known status and raises nothing.
        """
        if self._is_stale:
            with contextlib.suppress(Error):
                self.read_status()
        return self._status

    def call(self, method: str, signature: str = "", *arguments: object) -> tuple[Any, ...]:
        """Calls a method of the panel's Cog1 interface, and returns the reply's values."""
        return self.connection().call(self.path, COG, method, signature, *arguments)

    def call_either_kind(self, method: str, signature: str = "", *arguments: object) -> None:
        """Calls a method that both Cog1 and Tft1 have, on the interface that this panel has."""
        interface = TFT if self.cached_status().kind == "tft" else COG
        self.connection().call(self.path, interface, method, signature, *arguments)

    def set(self, path: str, interface: str, name: str, value: tuple[str, object]) -> None:
        """Sets the D-Bus property `name` of the object at `path`. `value` is (signature, value)."""
        self.connection().call(
            path, f"{BUS_DRIVER}.Properties", "Set", "ssv", interface, name, value
        )

    def close(self) -> None:
        """Closes the connection for good, and stops the thread that reconnects."""
        self._is_closed = True
        self._connection.close()
        self._wakeups.put(None)

    def _attach(self, connection: Connection) -> None:
        """Subscribes `connection` to the panel's signals, and starts the reconnect thread once.

        If that fails, it closes the connection and raises the error.
        """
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
        """Handles a D-Bus signal, on the connection's reader thread.

        It passes a key to `on_key`, or marks the cached status as stale. If the layers may have
        been lost, it also wakes the thread that restores them. An empty `member` means a closed
        connection.
        """
        if member in ("Key", "RealKey") and path == self.path:
            self.on_key(member, *arguments)
        elif member == "PropertiesChanged" and path == self.path:
            self._is_stale = True
        elif member in ("", "NameOwnerChanged") or (
            member == "InterfacesAdded" and arguments[0] == self.path
        ):
            # The connection has closed, the daemon has started or stopped, or a reload has
            # recreated the panel.
            self._is_stale = True
            self._wakeups.put(None)

    def _watch_daemon(self) -> None:
        """Runs the watcher thread, which reconnects and restores the layers until `close`.

        This needs its own thread because the program may be asleep when the daemon returns.
        """
        while not self._is_closed:
            timeout = None if self._connection.is_open else RECONNECT_INTERVAL
            with contextlib.suppress(queue.Empty):
                self._wakeups.get(timeout=timeout)
            # Calling `connection` reconnects if necessary.
            for restore in [self.connection, *self.restore_callbacks]:
                with contextlib.suppress(Error):
                    restore()


# All links of this process, so that the child of a fork can reset them.
_LINKS: weakref.WeakSet[Link] = weakref.WeakSet()


def _reset_all_after_fork() -> None:
    """Resets every panel's `Link` in the child of a fork, which inherits none of the threads.

    The child reconnects when it first uses a panel.
    """
    for link in _LINKS:
        link._reset_process_state()


os.register_at_fork(after_in_child=_reset_all_after_fork)


def _choose_panel(panels: list[Status], name: str | None) -> Status:
    """Returns the panel called `name`, or else the only small panel, or else the only panel.

    The last two apply only if no name is given. Raises NoSuchPanel unless exactly one matches.
    """
    if name:
        candidates = [panel for panel in panels if panel.name == name]
    else:
        candidates = [panel for panel in panels if panel.kind == "cog"] or panels
    if len(candidates) == 1:
        return candidates[0]
    names = ", ".join(repr(panel.name) for panel in candidates or panels)
    if not panels:
        raise NoSuchPanel("there is no panel; add one with `sudo panelctl setup`")
    problem = "more than one panel could be meant" if candidates else f"there is no panel {name!r}"
    raise NoSuchPanel(f"{problem}; give paneld.open() one of {names}")
