"""Reads the status of the panels from the daemon."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

from ._connection import BUS_DRIVER, ROOT_PATH, Connection, find


@dataclass(frozen=True)
class Status:
    """A panel's properties at one moment, as returned by `paneld.status` and `Panel.status`.

    Attributes:
        name: The panel's name in paneld.toml.
        model: The model of the display module, such as "SSD1306-128x64", or "custom".
        kind: "cog" for any small LCD or OLED, or "tft".
        width: The panel's width in dots, after rotation.
        height: The panel's height in dots, after rotation.
        state: The power state: "off", "starting", "on", "stopping" or "fault". In the state
            "fault" the panel cannot run, and the daemon keeps retrying.
        fault: A message that says what is wrong and how to fix it, or None if nothing is wrong.
            A panel that is on can have one too, for example while its source is missing.
        brightness: The requested brightness, from 0 (light off) to 100. During a fade this is
            the target. It is None if the panel has no backlight and is not an OLED.
        contrast: The contrast from 0 to 100, or None for a TFT.
        inverted: True if dark and light are swapped, or None for a TFT.
        theme: "dark" or "light": the background that a program should draw on to match what
            paneld draws. It is None for a TFT.
        idle: True if the daemon has dimmed or darkened the panel for lack of activity, or
            because it is the configured night. The state stays "on".
        refresh_rate: The maximum frame rate, from 1 to 120 frames per second, or None for a TFT.
        grey_levels: The number of shades shown: 2, 16 on a grey OLED, or None for a TFT.
    """

    name: str
    model: str
    kind: str
    width: int
    height: int
    state: str
    fault: str | None
    brightness: int | None
    contrast: int | None
    inverted: bool | None
    theme: str | None
    idle: bool | None
    refresh_rate: int | None = None
    grey_levels: int | None = None


def read_status(connection: Connection) -> list[Status]:
    """Fetches the status of every panel over `connection`, sorted by name."""
    (objects,) = connection.call(ROOT_PATH, f"{BUS_DRIVER}.ObjectManager", "GetManagedObjects")
    panels = []
    for _, interfaces in sorted(objects.items()):
        if "org.paneld.Panel1" not in interfaces:
            continue
        # Merge the properties of all the panel's interfaces, and drop their D-Bus signatures.
        properties = {
            name: value
            for interface in interfaces.values()
            for name, (_signature, value) in interface.items()
        }
        # An older daemon lacks the property GreyLevels.
        default_grey_levels = 2 if properties["Kind"] == "cog" else None
        panels.append(
            Status(
                name=properties["Name"],
                model=properties["Model"],
                kind=properties["Kind"],
                width=properties["Width"],
                height=properties["Height"],
                state=properties["State"],
                fault=properties["Fault"] or None,
                brightness=properties["Brightness"] if properties["HasBacklight"] else None,
                contrast=properties.get("Contrast"),
                inverted=properties.get("Inverted"),
                theme=properties.get("Theme"),
                idle=properties.get("Idle"),
                refresh_rate=properties.get("RefreshRate"),
                grey_levels=properties.get("GreyLevels", default_grey_levels),
            )
        )
    return panels


def status(bus: str | None = None) -> list[Status]:
    """Returns the status of every panel, sorted by name. Any user may call this.

    This never starts the service.

    Args:
        bus: "system", "session" or a D-Bus address. The default is the environment variable
            PANELD_BUS. If that is unset too, this tries the user's simulator
            (`paneld --simulate`), the system bus and the session bus, in that order.

    Raises:
        NotRunning: No daemon is running.
        InvalidArgument: `bus` does not name a bus.
    """
    with contextlib.closing(find(bus, lambda *_: None, may_start=False)) as connection:
        return read_status(connection)
