"""Talks to paneld, the daemon for small LCDs, OLEDs and LVDS TFTs.

import paneld

panel = paneld.open()
panel.text("Press a key", timeout=60)
for key in panel.keys():
    print(key.name, key.action)
"""

from ._layer import Layer
from ._panel import Key, Panel, Shortfall, open
from ._status import Status, status
from .errors import (
    Error,
    Fault,
    Gone,
    InvalidArgument,
    NoSuchPanel,
    NotAllowed,
    NotRunning,
    NotSupported,
)

__all__ = [
    "Error",
    "Fault",
    "Gone",
    "InvalidArgument",
    "Key",
    "Layer",
    "NoSuchPanel",
    "NotAllowed",
    "NotRunning",
    "NotSupported",
    "Panel",
    "Shortfall",
    "Status",
    "open",
    "status",
]
