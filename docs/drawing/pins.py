"""The Pi's 40-pin header, and the wires that the diagrams connect to it."""

from dataclasses import dataclass

# The signals of header pins 1 to 40. Each line has an odd pin and the even pin beside it.
# fmt: off
HEADER = dict(enumerate([
    "3.3 V",  "5 V",
    "GPIO2",  "5 V",
    "GPIO3",  "Ground",
    "GPIO4",  "GPIO14",
    "Ground", "GPIO15",
    "GPIO17", "GPIO18",
    "GPIO27", "Ground",
    "GPIO22", "GPIO23",
    "3.3 V",  "GPIO24",
    "GPIO10", "Ground",
    "GPIO9",  "GPIO25",
    "GPIO11", "GPIO8",
    "Ground", "GPIO7",
    "GPIO0",  "GPIO1",
    "GPIO5",  "Ground",
    "GPIO6",  "GPIO12",
    "GPIO13", "Ground",
    "GPIO19", "GPIO16",
    "GPIO26", "GPIO20",
    "Ground", "GPIO21",
], start=1))
# fmt: on


@dataclass(frozen=True)
class Wire:
    """A wire from the header pin numbered `pin` to a module."""

    pin: int
    # What modules print beside their end of the wire.
    marked: str
    # The signal's purpose, or its key in paneld.toml, if the marking does not make that plain.
    role: str = ""
    # True if only some modules need the wire.
    is_optional: bool = False

    @property
    def signal(self) -> str:
        return HEADER[self.pin]


# These are in the order of a common module's pins.
I2C = [Wire(6, "GND"), Wire(1, "VCC"), Wire(5, "SCL"), Wire(3, "SDA")]

# These are in the order of the header's pins, so that no wires cross in the diagram.
SPI = [
    Wire(15, "", "cs", is_optional=True),
    Wire(17, "VCC"),
    Wire(18, "RES, RST", "reset"),
    Wire(19, "SI, DIN, D1", "data"),
    Wire(20, "GND"),
    Wire(22, "DC, A0", "rs"),
    Wire(23, "SCL, CLK, D0", "clock"),
    Wire(24, "CS", "select"),
]

BACKLIGHT_SUPPLY = 2
BACKLIGHT_SWITCH = 16
BACKLIGHT_GROUND = 14
