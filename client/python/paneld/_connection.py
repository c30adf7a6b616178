"""One connection, to a bus or straight to a simulator, and finding the daemon."""

from __future__ import annotations

import concurrent.futures
import contextlib
import itertools
import os
import socket
import stat
import struct
import threading
from collections.abc import Callable, Iterator
from typing import Any

from jeepney import DBusAddress, HeaderFields, MessageFlag, MessageType, Parser, new_method_call
from jeepney.bus import get_connectable_addresses
from jeepney.io.blocking import prep_socket

from .errors import Error, InvalidArgument, NotAllowed, NotRunning, of_dbus

NAME = "org.paneld.Paneld1"
ROOT = "/org/paneld/Paneld1"
THE_BUS = "org.freedesktop.DBus"
# Above the longest power sequence that can be configured.
TIMEOUT = 40

# Takes a signal's path, member and arguments; the member is empty when the connection has ended.
Listener = Callable[[str, str, "tuple[Any, ...]"], None]


class Connection:
    """A thread reads it, so that any thread may call, and signals never pile up unread."""

    def __init__(self, place: str, listener: Listener) -> None:
        """`place` is system, session, a D-Bus address, or the path of a simulator's socket."""
        self.place, self.is_open, self._listener = place, True, listener
        self._is_a_bus = not place.startswith("/")
        self._serials = itertools.count(1)
        self._replies: dict[int, concurrent.futures.Future[Any]] = {}
        self._sending = threading.Lock()
        path = _socket_of(place)
        try:
            self._socket = prep_socket(path, timeout=TIMEOUT)
        except PermissionError as error:
            raise NotAllowed from error
        except (OSError, ValueError) as error:
            raise NotRunning from error
        threading.Thread(target=self._read, name="paneld", daemon=True).start()
        if self._is_a_bus:
            self.call("/", THE_BUS, "Hello", to=THE_BUS)

    def call(
        self,
        path: str,
        interface: str,
        method: str,
        signature: str = "",
        *arguments: object,
        to: str = NAME,
        may_start: bool = False,
    ) -> tuple[Any, ...]:
        address = DBusAddress(path, to, interface)
        message = new_method_call(address, method, signature or None, arguments)
        if not may_start:
            # Else a program that keeps drawing would undo `systemctl stop`.
            message.header.flags |= MessageFlag.no_auto_start
        serial = next(self._serials) % 0xFFFFFFFF + 1
        try:
            encoded = message.serialise(serial=serial)
        except (struct.error, TypeError, ValueError, AttributeError) as error:
            raise InvalidArgument(f"a value is out of range or of a wrong type: {error}") from error
        reply = self._replies[serial] = concurrent.futures.Future()
        try:
            with self._sending:
                self._socket.sendall(encoded)
            answer = reply.result(TIMEOUT)
        except concurrent.futures.TimeoutError as error:
            raise Error("paneld does not answer; see `systemctl status paneld`") from error
        except OSError as error:
            raise NotRunning from error
        finally:
            del self._replies[serial]
        if answer.header.message_type == MessageType.error:
            name = answer.header.fields[HeaderFields.error_name]
            raise of_dbus(name, answer.body[0] if answer.body else name)
        return tuple(answer.body)

    def subscribe(self, rule: str) -> None:
        """A simulator sends all its signals unasked."""
        if self._is_a_bus:
            self.call("/", THE_BUS, "AddMatch", "s", f"type='signal',{rule}", to=THE_BUS)

    def close(self) -> None:
        self.is_open = False
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def _read(self) -> None:
        parser = Parser()
        with contextlib.suppress(OSError):
            while data := self._socket.recv(65536):
                for message in parser.feed(data):
                    self._receive(message)
        self.is_open = False
        with self._sending:
            self._socket.close()
        for reply in list(self._replies.values()):
            if not reply.done():
                reply.set_exception(NotRunning())
        self._listener("", "", ())

    def _receive(self, message: Any) -> None:
        fields = message.header.fields
        if message.header.message_type != MessageType.signal:
            if reply := self._replies.get(fields.get(HeaderFields.reply_serial)):
                reply.set_result(message)
        # Anyone can send a signal to this connection alone, and the daemon never does.
        elif HeaderFields.destination not in fields:
            self._listener(fields[HeaderFields.path], fields[HeaderFields.member], message.body)


def _socket_of(place: str) -> str:
    runtime = os.environ.get("XDG_RUNTIME_DIR", f"/run/user/{os.getuid()}")
    address = {
        "system": os.environ.get(
            "DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/run/dbus/system_bus_socket"
        ),
        "session": os.environ.get("DBUS_SESSION_BUS_ADDRESS", f"unix:path={runtime}/bus"),
    }.get(place, place)
    try:
        return place if place.startswith("/") else str(next(get_connectable_addresses(address)))
    except (RuntimeError, ValueError) as error:
        if place in ("system", "session"):
            raise NotRunning from error
        raise InvalidArgument(
            f"{place!r} is not a bus; use system, session or an address like unix:path=/run/bus"
        ) from error


def _simulators() -> Iterator[str]:
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    temporary = os.path.join(os.environ.get("TMPDIR", "/tmp"), f"paneld-{os.geteuid()}")
    for folder in (os.environ.get("RUNTIME_DIRECTORY"), runtime and f"{runtime}/paneld", temporary):
        path = os.path.abspath(f"{folder}/paneld-simulator.socket")
        with contextlib.suppress(OSError):
            found = os.stat(path)
            # Anyone can make a socket in /tmp.
            if folder and stat.S_ISSOCK(found.st_mode) and found.st_uid == os.geteuid():
                yield path


def connect(place: str, listener: Listener, may_start: bool = False) -> Connection:
    """To a daemon that answers."""
    connection = Connection(place, listener)
    try:
        connection.call(ROOT, f"{THE_BUS}.Peer", "Ping", may_start=may_start)
    except Error:
        connection.close()
        raise
    return connection


def find(bus: str | None, listener: Listener, may_start: bool) -> Connection:
    """As panelctl does: one's own simulator, the two buses, and last by starting the service."""
    bus = bus or os.environ.get("PANELD_BUS")
    for place in () if bus else (*_simulators(), "system", "session"):
        with contextlib.suppress(Error):
            return connect(place, listener)
    return connect(bus or "system", listener, may_start)
