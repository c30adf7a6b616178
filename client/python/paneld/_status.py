"""How the panels are."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

from ._connection import BUS_DRIVER, ROOT_PATH, Connection, find


@dataclass(frozen=True)
class Status:
    name: str
    model: str
    kind: str
    """Either cog, for any small LCD or OLED, or tft."""
    width: int
    height: int
    state: str
    """One of off, starting, on, stopping and fault."""
    fault: str | None
    brightness: int | None
    """None if it has no light."""
    contrast: int | None
    """None for a TFT, as are `inverted`, `theme`, `refresh_rate` and `grey_levels`."""
    inverted: bool | None
    theme: str | None
    idle: bool | None
    refresh_rate: int | None = None
    """The most frames a second."""
    grey_levels: int | None = None
    """How many shades it shows: 2, or 16 on a grey OLED."""


def read_status(connection: Connection) -> list[Status]:
    (objects,) = connection.call(ROOT_PATH, f"{BUS_DRIVER}.ObjectManager", "GetManagedObjects")
    panels = []
    for _, interfaces in sorted(objects.items()):
        if "org.paneld.Panel1" in interfaces:
            own = {key: value for one in interfaces.values() for key, (_, value) in one.items()}
            panels.append(
                Status(
                    name=own["Name"],
                    model=own["Model"],
                    kind=own["Kind"],
                    width=own["Width"],
                    height=own["Height"],
                    state=own["State"],
                    fault=own["Fault"] or None,
                    brightness=own["Brightness"] if own["HasBacklight"] else None,
                    contrast=own.get("Contrast"),
                    inverted=own.get("Inverted"),
                    theme=own.get("Theme"),
                    idle=own.get("Idle"),
                    refresh_rate=own.get("RefreshRate"),
                    # An older daemon does not say.
                    grey_levels=own.get("GreyLevels", 2 if own["Kind"] == "cog" else None),
                )
            )
    return panels


def status(bus: str | None = None) -> list[Status]:
    """Of every panel. It never starts the service."""
    with contextlib.closing(find(bus, lambda *_: None, may_start=False)) as connection:
        return read_status(connection)
