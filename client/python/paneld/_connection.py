"""One connection, to a bus or straight to a simulator, and finding the daemon."""

from __future__ import annotations

import contextlib
import itertools
import os
import queue
import socket
import stat
import struct
import threading
import weakref
from collections.abc import Callable, Iterator
from typing import Any

from jeepney import DBusAddress, HeaderFields, MessageFlag, MessageType, Parser, new_method_call
from jeepney.bus import get_connectable_addresses
from jeepney.io.blocking import prep_socket

from .errors import Error, InvalidArgument, NotAllowed, NotRunning, of_dbus

BUS_NAME = "org.paneld.Paneld1"
ROOT_PATH = "/org/paneld/Paneld1"
BUS_DRIVER = "org.freedesktop.DBus"
# Above the longest power sequence that can be configured.
CALL_TIMEOUT = 40

# Takes a signal's path, member and arguments; the member is empty when the connection has ended.
Listener = Callable[[str, str, "tuple[Any, ...]"], None]


def start_thread(work: Callable[[], None]) -> None:
    try:
        threading.Thread(target=work, name="paneld", daemon=True).start()
    except RuntimeError as error:
        raise Error(
            f"no thread could be started ({error}); from Python 3.12 on none can in `atexit`, "
            "so open the panel before the program ends"
        ) from error


class Connection:
    """One thread reads it and another writes it. A caller only uses queues, and holds no lock, so
    any thread may call, and so may a signal handler that has interrupted a call.
    """

    def __init__(self, endpoint: str, listener: Listener) -> None:
        """`endpoint` is system, session, a D-Bus address, or the path of a simulator's socket."""
        self.endpoint, self.is_open, self._listener = endpoint, True, listener
        self._is_bus = not endpoint.startswith("/")
        self._serials = itertools.count(1)
        # Each gets its reply, or None when the connection has ended.
        self._replies: dict[int, queue.SimpleQueue[Any]] = {}
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        path = _socket_path(endpoint)
        try:
            self._socket = prep_socket(path, timeout=CALL_TIMEOUT)
        except PermissionError as error:
            raise NotAllowed from error
        except (OSError, ValueError) as error:
            raise NotRunning from error
        _CONNECTIONS.add(self)
        try:
            start_thread(self._write)
        except Error:
            self._socket.close()
            raise
        try:
            start_thread(self._read)
            if self._is_bus:
                self.call("/", BUS_DRIVER, "Hello", to=BUS_DRIVER)
        except Error:
            self.close()
            self._outbox.put(None)
            raise

    def call(
        self,
        path: str,
        interface: str,
        method: str,
        signature: str = "",
        *arguments: object,
        to: str = BUS_NAME,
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
        except (struct.error, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InvalidArgument(f"a value is out of range or of a wrong type: {error}") from error
        reply = self._replies[serial] = queue.SimpleQueue()
        try:
            self._outbox.put(encoded)
            answer = _wait_for_reply(reply) if self.is_open else None
        finally:
            del self._replies[serial]
        if answer is None:
            raise NotRunning
        if answer.header.message_type == MessageType.error:
            name = answer.header.fields[HeaderFields.error_name]
            raise of_dbus(name, answer.body[0] if answer.body else name)
        return tuple(answer.body)

    def subscribe(self, rule: str) -> None:
        """A simulator sends all its signals unasked."""
        if self._is_bus:
            self.call("/", BUS_DRIVER, "AddMatch", "s", f"type='signal',{rule}", to=BUS_DRIVER)

    def close(self) -> None:
        self.is_open = False
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close_after_fork(self) -> None:
        """After a fork. Closing this copy of the socket does not end the connection."""
        self.is_open = False
        self._socket.close()

    def _write(self) -> None:
        while (message := self._outbox.get()) is not None:
            try:
                self._socket.sendall(message)
            except OSError:
                self.close()
        self._socket.close()

    def _read(self) -> None:
        parser = Parser()
        with contextlib.suppress(OSError):
            while data := self._socket.recv(65536):
                for message in parser.feed(data):
                    self._receive(message)
        self.close()
        self._outbox.put(None)
        for reply in self._replies.copy().values():
            reply.put(None)
        self._listener("", "", ())

    def _receive(self, message: Any) -> None:
        kind, fields = message.header.message_type, message.header.fields
        if kind in (MessageType.method_return, MessageType.error):
            if reply := self._replies.get(fields.get(HeaderFields.reply_serial)):
                reply.put(message)
        # The bus holds a broadcast against the rules, each of which names its sender. A signal to
        # this connection alone passes no rule, and anyone can send one.
        elif kind == MessageType.signal and HeaderFields.destination not in fields:
            self._listener(fields[HeaderFields.path], fields[HeaderFields.member], message.body)


_CONNECTIONS: weakref.WeakSet[Connection] = weakref.WeakSet()


def _close_all_after_fork() -> None:
    for connection in _CONNECTIONS:
        connection.close_after_fork()


os.register_at_fork(after_in_child=_close_all_after_fork)


def _wait_for_reply(reply: queue.SimpleQueue[Any]) -> Any:
    try:
        return reply.get(timeout=CALL_TIMEOUT)
    except queue.Empty as error:
        raise Error("paneld does not answer; see `systemctl status paneld`") from error


def _socket_path(endpoint: str) -> str:
    runtime = os.environ.get("XDG_RUNTIME_DIR", f"/run/user/{os.getuid()}")
    address = {
        "system": os.environ.get(
            "DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/run/dbus/system_bus_socket"
        ),
        "session": os.environ.get("DBUS_SESSION_BUS_ADDRESS", f"unix:path={runtime}/bus"),
    }.get(endpoint, endpoint)
    try:
        return (
            endpoint if endpoint.startswith("/") else str(next(get_connectable_addresses(address)))
        )
    except (RuntimeError, ValueError) as error:
        if endpoint in ("system", "session"):
            raise NotRunning from error
        raise InvalidArgument(
            f"{endpoint!r} is not a bus; use system, session or an address like unix:path=/run/bus"
        ) from error


def _simulator_sockets() -> Iterator[str]:
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    temporary = os.path.join(os.environ.get("TMPDIR", "/tmp"), f"paneld-{os.geteuid()}")
    for folder in (os.environ.get("RUNTIME_DIRECTORY"), runtime and f"{runtime}/paneld", temporary):
        path = os.path.abspath(f"{folder}/paneld-simulator.socket")
        with contextlib.suppress(OSError):
            found, home = os.lstat(path), os.lstat(os.path.dirname(path))
            # Anyone can make this folder in /tmp, and swap what is in it after a look.
            is_safe = home.st_uid in (0, os.geteuid()) and found.st_uid == os.geteuid()
            if folder and is_safe and stat.S_ISSOCK(found.st_mode):
                yield path


def connect(endpoint: str, listener: Listener, may_start: bool = False) -> Connection:
    """To a daemon that answers."""
    connection = Connection(endpoint, listener)
    try:
        connection.call(ROOT_PATH, f"{BUS_DRIVER}.Peer", "Ping", may_start=may_start)
    except Error:
        connection.close()
        raise
    return connection


def find(bus: str | None, listener: Listener, may_start: bool) -> Connection:
    """As panelctl does: one's own simulator, the two buses, and last by starting the service."""
    if not isinstance(bus, (str, type(None))):
        raise InvalidArgument(f"{bus!r} is not a bus; use system, session or an address")
    bus = bus or os.environ.get("PANELD_BUS")
    for endpoint in () if bus else (*_simulator_sockets(), "system", "session"):
        try:
            return connect(endpoint, listener)
        except Error as error:
            # Without a thread no other endpoint would do either.
            if isinstance(error.__cause__, RuntimeError) and type(error) is Error:
                raise
    return connect(bus or "system", listener, may_start)
