"""The exceptions that the library raises. Each one's message says how to fix the problem."""


class Error(Exception):
    """The base class of all exceptions that this library raises.

    It is raised itself for a failure without a class of its own, such as a call that gets no reply
    within 40 seconds, or a power request that a later one overrides.
    """


class NotRunning(Error):
    """The daemon is not running or could not be started, or the bus cannot be reached."""

    # The message for a bus that cannot be reached, or None if the daemon itself is missing.
    _bus_problem: "str | None" = None

    def __str__(self) -> str:
        return self._bus_problem or (
            "paneld is not running; start it with `sudo systemctl start paneld` "
            "(`panelctl doctor` says what it lacks), or try `paneld --simulate`"
        )


class NotAllowed(Error):
    """Permission was denied. Only root and the group video may do more than read the status."""

    def __str__(self) -> str:
        return (
            "only root and the group video may do this; "
            "run `sudo usermod -aG video $USER` and log in again"
        )


class NoSuchPanel(Error):
    """`paneld.open` found no matching panel, or was given no name and found more than one."""


class Gone(Error):
    """A reload has removed the panel, or the program has closed the panel or layer."""

    def __str__(self) -> str:
        return "the panel or layer has gone; check paneld.toml, and open it again"


class InvalidArgument(Error, ValueError):
    """An argument is malformed, of the wrong type or out of range, or a limit was exceeded."""


class NotSupported(Error):
    """The panel or the daemon lacks the feature.

    The panel may have no backlight, or be a TFT while the call needs a small LCD or OLED. The
    daemon may also be older than this library.
    """


class Fault(Error):
    """The panel has failed, or is a TFT that has no video signal. The daemon keeps retrying."""


# The exception class for each D-Bus error, keyed by the last part of the error's name.
_ERRORS_BY_NAME: "dict[str, type[Error]]" = {
    "ServiceUnknown": NotRunning,
    "NameHasNoOwner": NotRunning,
    "NoReply": NotRunning,
    "TimedOut": NotRunning,
    "AccessDenied": NotAllowed,
    "UnknownObject": Gone,
    "InvalidArgs": InvalidArgument,
    "LimitsExceeded": InvalidArgument,
    "NotSupported": NotSupported,
    "Fault": Fault,
}


def of_unreachable_bus(bus: str, cause: Exception) -> NotRunning:
    """Returns the exception for a connection to `bus` that failed with the error `cause`."""
    if bus == "system":
        remedy = (
            "start it with `sudo systemctl start dbus`, "
            "or try `paneld --simulate`, which needs no bus"
        )
    else:
        remedy = "start that bus, or name another"
    error = NotRunning()
    error._bus_problem = f"cannot reach D-Bus (the bus {bus!r}): {cause}; {remedy}"
    return error


def of_dbus(name: str, text: str) -> Error:
    """Returns the exception for the D-Bus error called `name`, whose message is `text`."""
    short = name.rpartition(".")[2]
    if ".Spawn." in name or name.startswith("org.freedesktop.systemd1."):
        return NotRunning()
    if short == "UnknownInterface":
        return NotSupported("only a small LCD or OLED can do this; name one in paneld.open()")
    if short == "UnknownMethod":
        return NotSupported("this paneld is older than the library; upgrade it")
    return _ERRORS_BY_NAME.get(short, Error)(text)
