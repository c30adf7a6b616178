"""The D-Bus connection, to a bus or directly to a simulator, and the search for the daemon."""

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

from .errors import Error, InvalidArgument, NotAllowed, NotRunning, of_dbus, of_unreachable_bus

# The daemon's well-known name on D-Bus.
BUS_NAME = "org.paneld.Paneld1"
# The path of the daemon's manager object. The panels and layers are below it.
ROOT_PATH = "/org/paneld/Paneld1"
# The bus name, and also the interface name, of the message bus itself.
BUS_DRIVER = "org.freedesktop.DBus"
# The seconds that a method call waits for its reply before it raises Error. This exceeds the
# longest TFT power sequence that can be configured, which SetPower waits for.
CALL_TIMEOUT = 40

# A callback that receives each signal's object path, member name and arguments, on the connection's
# reader thread. It is called a last time, with an empty member, when the connection has closed.
Listener = Callable[[str, str, "tuple[Any, ...]"], None]


def start_thread(work: Callable[[], None]) -> None:
    """Runs `work` on a new daemon thread. Raises Error if no thread can be started."""
    try:
        threading.Thread(target=work, name="paneld", daemon=True).start()
    except RuntimeError as error:
        raise Error(
            f"no thread could be started ({error}); from Python 3.12 on none can in `atexit`, "
            "so open the panel before the program ends"
        ) from error


class Connection:
    """A D-Bus connection with a reader thread and a writer thread.

    A caller only uses queues and holds no lock. Any thread may therefore make a call, and so may a
    signal handler that has interrupted another call.
    """

    def __init__(self, endpoint: str, listener: Listener) -> None:
        """Connects and starts the two threads, without checking that the daemon is running.

        `endpoint` is "system", "session", a D-Bus address, or the absolute path of a simulator's
        socket. `listener` receives the signals. Raises NotAllowed or NotRunning if the socket
        cannot be opened.
        """
        self.endpoint = endpoint
        self.is_open = True
        self._listener = listener
        self._is_bus = not endpoint.startswith("/")
        self._serials = itertools.count(1)
        # A queue for each pending call, keyed by the call's serial number. The reader thread puts
        # the reply into it, or None if the connection closes first.
        self._replies: dict[int, queue.SimpleQueue[Any]] = {}
        # The encoded messages that the writer thread has yet to send. None stops that thread.
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        path = _socket_path(endpoint)
        try:
            self._socket = prep_socket(path, timeout=CALL_TIMEOUT)
        except PermissionError as error:
            raise NotAllowed from error
        except (OSError, ValueError) as error:
            if self._is_bus:
                raise of_unreachable_bus(endpoint, error) from error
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
        """Calls a D-Bus method, waits for the reply, and returns the reply's values.

        `signature` gives the D-Bus types of `arguments`. `to` is the destination's bus name, by
        default the daemon's. If `may_start` is True, the bus may start the service.

        Raises InvalidArgument if an argument does not fit the signature, NotRunning if the
        connection has closed, and the matching Error for an error reply or a timeout.
        """
        address = DBusAddress(path, to, interface)
        message = new_method_call(address, method, signature or None, arguments)
        if not may_start:
            # Without this flag, a program that keeps drawing would undo `systemctl stop`.
            message.header.flags |= MessageFlag.no_auto_start
        # A D-Bus serial number has 32 bits and must not be 0.
        serial = next(self._serials) % 0xFFFFFFFF + 1
        try:
            encoded = message.serialise(serial=serial)
        except (struct.error, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InvalidArgument(f"a value is out of range or of a wrong type: {error}") from error
        reply_queue: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._replies[serial] = reply_queue
        try:
            self._outbox.put(encoded)
            reply = _wait_for_reply(reply_queue) if self.is_open else None
        finally:
            del self._replies[serial]
        if reply is None:
            raise NotRunning
        if reply.header.message_type == MessageType.error:
            name = reply.header.fields[HeaderFields.error_name]
            raise of_dbus(name, reply.body[0] if reply.body else name)
        return tuple(reply.body)

    def subscribe(self, rule: str) -> None:
        """Asks the bus for the signals that match `rule`, a match rule without `type='signal'`.

        This does nothing on a direct connection to a simulator, which sends all its signals.
        """
        if self._is_bus:
            self.call("/", BUS_DRIVER, "AddMatch", "s", f"type='signal',{rule}", to=BUS_DRIVER)

    def close(self) -> None:
        """Shuts the socket down, which stops both threads and fails any pending calls."""
        self.is_open = False
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close_after_fork(self) -> None:
        """Closes a forked child's copy of the socket. The parent's connection stays open."""
        self.is_open = False
        self._socket.close()

    def _write(self) -> None:
        """Runs the writer thread: sends the queued messages, and closes the socket after None."""
        while (message := self._outbox.get()) is not None:
            try:
                self._socket.sendall(message)
            except OSError:
                self.close()
        self._socket.close()

    def _read(self) -> None:
        """Runs the reader thread: dispatches incoming messages until the connection closes.

        It then stops the writer thread, fails the pending calls and notifies the listener.
        """
        parser = Parser()
        with contextlib.suppress(OSError):
            while data := self._socket.recv(65536):
                for message in parser.feed(data):
                    self._receive(message)
        self.close()
        self._outbox.put(None)
        for reply_queue in self._replies.copy().values():
            reply_queue.put(None)
        self._listener("", "", ())

    def _receive(self, message: Any) -> None:
        """Passes a reply to the call that waits for it, or a broadcast signal to the listener."""
        kind = message.header.message_type
        fields = message.header.fields
        if kind in (MessageType.method_return, MessageType.error):
            reply_queue = self._replies.get(fields.get(HeaderFields.reply_serial))
            if reply_queue is not None:
                reply_queue.put(message)
        # Trust only broadcast signals: the bus checks those against the match rules, each of which
        # names its sender. A signal that is addressed to this connection bypasses the rules, and
        # any user can send one.
        elif kind == MessageType.signal and HeaderFields.destination not in fields:
            self._listener(fields[HeaderFields.path], fields[HeaderFields.member], message.body)


# All connections of this process, so that the child of a fork can close its copies of the sockets.
_CONNECTIONS: weakref.WeakSet[Connection] = weakref.WeakSet()


def _close_all_after_fork() -> None:
    """Closes every inherited socket in the child of a fork."""
    for connection in _CONNECTIONS:
        connection.close_after_fork()


os.register_at_fork(after_in_child=_close_all_after_fork)


def _wait_for_reply(reply_queue: queue.SimpleQueue[Any]) -> Any:
    """Returns the reply message, or None if the connection has closed. Raises Error on timeout."""
    try:
        return reply_queue.get(timeout=CALL_TIMEOUT)
    except queue.Empty as error:
        raise Error("paneld does not answer; see `systemctl status paneld`") from error


def _socket_path(endpoint: str) -> str:
    """Returns the address of the Unix socket for `endpoint`.

    `endpoint` is "system", "session", a D-Bus address or an absolute path. Raises InvalidArgument
    for an unusable address, or NotRunning if that is the address of the system or session bus.
    """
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
            raise of_unreachable_bus(endpoint, error) from error
        raise InvalidArgument(
            f"{endpoint!r} is not a bus; use system, session or an address like unix:path=/run/bus"
        ) from error


def _simulator_sockets() -> Iterator[str]:
    """Yields the paths of the existing sockets on which this user's simulator may be listening."""
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    temporary = os.path.join(os.environ.get("TMPDIR", "/tmp"), f"paneld-{os.geteuid()}")
    directories = (os.environ.get("RUNTIME_DIRECTORY"), runtime and f"{runtime}/paneld", temporary)
    for directory in directories:
        path = os.path.abspath(f"{directory}/paneld-simulator.socket")
        with contextlib.suppress(OSError):
            socket_stat = os.lstat(path)
            directory_stat = os.lstat(os.path.dirname(path))
            # The directory's owner matters because anyone can create it in /tmp, and could then
            # replace the socket between this check and the connection.
            uid = os.geteuid()
            is_trusted = directory_stat.st_uid in (0, uid) and socket_stat.st_uid == uid
            if directory and is_trusted and stat.S_ISSOCK(socket_stat.st_mode):
                yield path


def connect(endpoint: str, listener: Listener, may_start: bool = False) -> Connection:
    """Connects to `endpoint`, and checks with a ping that the daemon replies there.

    If `may_start` is True, the bus may start the service. Raises NotRunning if there is no daemon.
    """
    connection = Connection(endpoint, listener)
    try:
        connection.call(ROOT_PATH, f"{BUS_DRIVER}.Peer", "Ping", may_start=may_start)
    except Error:
        connection.close()
        raise
    return connection


def find(bus: str | None, listener: Listener, may_start: bool) -> Connection:
    """Finds the daemon in the same way as panelctl, and returns a connection to it.

    If `bus` or the environment variable PANELD_BUS is set, only that bus is tried. Otherwise the
    order is this user's simulator, the system bus and the session bus. As a last resort, if
    `may_start` is True, the bus starts the service. Raises NotRunning if there is no daemon.
    """
    if not isinstance(bus, (str, type(None))):
        raise InvalidArgument(f"{bus!r} is not a bus; use system, session or an address")
    bus = bus or os.environ.get("PANELD_BUS")
    if bus:
        return connect(bus, listener, may_start)
    for endpoint in (*_simulator_sockets(), "system", "session"):
        try:
            return connect(endpoint, listener)
        except Error as error:
            # This is the error of `start_thread`. Every other endpoint would fail in the same way.
            if isinstance(error.__cause__, RuntimeError) and type(error) is Error:
                raise
    return connect("system", listener, may_start)
