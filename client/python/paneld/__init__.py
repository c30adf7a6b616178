"""A client for paneld, the daemon for small LCDs, OLEDs and LVDS TFTs.

    import paneld

    panel = paneld.open()
    panel.text("Press a key", timeout=60)
    for key in panel.keys():
        print(key.name, key.action)

`open` returns a `Panel`, which has most of the API. `status` lists all panels, and the module
`paneld.luma` has a device for luma programs. Pillow is needed only for passing images.

A panel is one display, as named in paneld.toml, and a dot is one of its picture elements. paneld
draws on small LCDs and OLEDs. For a TFT it controls the power and backlight, but not the picture.
A small panel shows these, from bottom to top:

1. The source, which is the framebuffer that the panel mirrors.
2. Layers: rectangles that belong to running programs (`Panel.present` and `Panel.layer`).
3. Notices, which stay after their sender has exited (`Panel.text` and `Panel.picture`).
4. Menus, such as that of `panelctl menu`.

On the system bus, any user may open a panel and read its status. Everything else requires root or
membership of the group video, and otherwise raises `NotAllowed`. Every failure raises `Error` or a
subclass of it. So does an argument of the wrong type, except that any object is accepted as a text
(through `str`) or as a flag (by its truth value).

Any thread may call this library, and so may a signal handler. After a fork, the child opens its
own connection and draws on its own layers.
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
