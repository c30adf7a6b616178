"""Why a call failed. Each message says what to do about it."""


class Error(Exception):
    """Any of them."""


class NotRunning(Error):
    """The daemon, or the bus, is not there."""

    def __str__(self) -> str:
        return (
            "paneld is not running; start it with `sudo systemctl start paneld` "
            "(`panelctl doctor` says what it lacks), or try `paneld --simulate`"
        )


class NotAllowed(Error):
    """The bus's policy refuses the call."""

    def __str__(self) -> str:
        return (
            "only root and the group video may do this; "
            "run `sudo usermod -aG video $USER` and log in again"
        )


class NoSuchPanel(Error):
    """No panel has that name, or more than one could be meant."""


class Gone(Error):
    """The panel has gone in a reload, or has been closed."""

    def __str__(self) -> str:
        return "the panel or layer has gone; check paneld.toml, and open it again"


class InvalidArgument(Error, ValueError):
    """A value is malformed, out of range or over a limit."""


class NotSupported(Error):
    """The panel cannot do this."""


class Fault(Error):
    """The panel has failed."""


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


def of_dbus(name: str, text: str) -> Error:
    """The exception for a D-Bus error."""
    short = name.rpartition(".")[2]
    if ".Spawn." in name or name.startswith("org.freedesktop.systemd1."):
        return NotRunning()
    if short == "UnknownInterface":
        return NotSupported("only a small LCD or OLED can do this; name one in paneld.open()")
    if short == "UnknownMethod":
        return NotSupported("this paneld is older than the library; upgrade it")
    return _ERRORS_BY_NAME.get(short, Error)(text)
