"""Draws the Pi's header, wired to a module on I2C or SPI.

From left to right, each diagram has the whole board, its header enlarged, and the module.
"""

from . import pins
from .pins import Wire
from .svg import GREY, INK, PAPER, RED, Drawing

WIDTH = 880
HEIGHT = 610
BOARD_GREEN = "#2f7d4f"
GOLD = "#f2cc60"

# The centre of pin 1 on the enlarged header, and the distance between its pins.
PIN_1_X = 256
PIN_1_Y = 52
PITCH = 28
PIN_RADIUS = 10
# The outline of the enlarged header.
HEADER_X = PIN_1_X - 18
HEADER_Y = PIN_1_Y - 20
HEADER_WIDTH = 2 * PITCH + 8
HEADER_HEIGHT = 20 * PITCH + 8

# A wire leaves the header level, bends between these two positions, and is labelled after them.
BEND_START_X = 310
BEND_END_X = 420
MODULE_X = 620
MODULE_WIDTH = 240
MODULE_PITCH = 40

SUPPLY_COLOURS = {"3.3 V": RED, "Ground": INK}
SIGNAL_COLOURS = ["#0969da", "#bc4c00", "#1a7f37", "#8250df", "#0b7c86", "#bf3989"]


def draw_i2c() -> str:
    drawing = Drawing(WIDTH, HEIGHT, "A Raspberry Pi's header, wired to a four-pin OLED on I2C")
    _draw_wiring(drawing, pins.I2C, "OLED on I2C", first_wire_y=108)
    drawing.rect(MODULE_X + 76, 126, 148, 84, rx=3, fill="#000000", stroke="#8c959f")
    drawing.caution(
        BEND_END_X,
        300,
        MODULE_X + MODULE_WIDTH - BEND_END_X,
        "Follow the labels on your module, not this order.",
        "Some modules have GND, VCC, SCL, SDA, as drawn here.\n"
        "Others have VCC, GND, SCL, SDA.\n"
        "Swapping VCC and GND can destroy the module.\n"
        "Leave pins 2 and 4 free: they carry 5 V.\n"
        "Unplug the Pi before you connect any wire.",
    )
    return drawing.finish()


def draw_spi() -> str:
    drawing = Drawing(WIDTH, HEIGHT, "A Raspberry Pi's header, wired to an LCD or OLED on SPI")
    _draw_wiring(drawing, pins.SPI, "LCD or OLED on SPI", first_wire_y=132)
    drawing.text(MODULE_X + 26, 130, "MI9632A-G only: its select,", fill=PAPER, font_size=12)
    select = next(wire for wire in pins.SPI if wire.marked == "CS")
    drawing.text(MODULE_X + 26, 145, f"in place of pin {select.pin}", fill=PAPER, font_size=12)
    drawing.caution(
        BEND_END_X - 90,
        460,
        MODULE_X + MODULE_WIDTH - BEND_END_X + 90,
        "Follow the labels on your module, not this order.",
        "The MI10656A-G-2 must not be wired like this: it needs\n"
        "a 3.0 V regulator, and a level shifter on every signal.\n"
        "Not shown: the 10 kΩ pull-up on reset, a backlight's transistor,\n"
        "and the capacitors that a bare glass needs.\n"
        "Unplug the Pi before you connect any wire.",
    )
    return drawing.finish()


def _draw_wiring(drawing: Drawing, wires: list[Wire], module_name: str, first_wire_y: int) -> None:
    """Draws the board, the header, and a module whose top pin is at `first_wire_y`."""
    _draw_board(drawing)
    drawing.rect(HEADER_X, HEADER_Y, HEADER_WIDTH, HEADER_HEIGHT, rx=4, fill="#eaeef2", stroke=GREY)

    module_top = first_wire_y - 30
    module_height = len(wires) * MODULE_PITCH + 20
    drawing.rect(MODULE_X, module_top, MODULE_WIDTH, module_height, rx=8, fill="#1b3f73")
    drawing.text(MODULE_X, module_top - 10, module_name, font_weight="bold")

    colours = _choose_colours(wires)
    for index, wire in enumerate(wires):
        _draw_wire(drawing, wire, colours[wire.pin], first_wire_y + index * MODULE_PITCH)
    for pin in pins.HEADER:
        _draw_pin(drawing, pin, colours.get(pin))


def _choose_colours(wires: list[Wire]) -> dict[int, str]:
    """Returns the colour of each wire, by its header pin."""
    unused = iter(SIGNAL_COLOURS)
    return {wire.pin: SUPPLY_COLOURS.get(wire.signal) or next(unused) for wire in wires}


def _draw_board(drawing: Drawing) -> None:
    """Draws a small Pi from above, turned so that its header lies like the enlarged one."""
    drawing.text(20, 32, "Raspberry Pi, from above", font_weight="bold")
    drawing.rect(73, 102, 34, 14, rx=2, fill=GREY)
    drawing.rect(20, 110, 140, 212, rx=9, fill=BOARD_GREEN)
    drawing.text(90, 96, "SD card", text_anchor="middle", font_size=12)
    for x, y in [(29, 119), (151, 119), (29, 264), (151, 264)]:
        drawing.circle(x, y, 4, fill=PAPER)
    drawing.rect(60, 165, 38, 38, rx=2, fill="#afb8c1")
    for x in [26, 72, 118]:
        drawing.rect(x, 284, 36, 44, rx=2, fill="#d1d9e0", stroke=GREY)
    drawing.text(90, 346, "USB and Ethernet", text_anchor="middle", font_size=12)

    # Each of the two dashed lines is a column of 20 pins.
    drawing.rect(143, 129, 15, 124, fill=INK)
    for x in [147, 154]:
        drawing.path(f"M{x} 132v120", stroke=GOLD, stroke_width=3, stroke_dasharray="3 3")
    drawing.circle(147, 133, 7, fill="none", stroke=PAPER)
    drawing.text(135, 138, "Pin 1", fill=PAPER, font_weight="bold", text_anchor="end")

    # These lines lead from the small header to the corners of the enlarged one.
    leaders = f"M158 129L{HEADER_X} {HEADER_Y}M158 253L{HEADER_X} {HEADER_Y + HEADER_HEIGHT}"
    drawing.path(leaders, stroke=GREY, stroke_width=1, stroke_dasharray="4 4")
    drawing.text(
        20,
        400,
        "Pin 1 is at the\nSD card's end, in the\nrow that is farther\nfrom the board's edge.\n"
        "Its solder pad on the\nunderside is square.",
        font_size=13,
    )


def _pin_centre(pin: int) -> tuple[int, int]:
    row, column = divmod(pin - 1, 2)
    return PIN_1_X + column * PITCH, PIN_1_Y + row * PITCH


def _draw_pin(drawing: Drawing, pin: int, wire_colour: str | None) -> None:
    """Draws a numbered pin, in the colour of its wire if it has one. Pin 1 is square."""
    x, y = _pin_centre(pin)
    style = {"fill": wire_colour} if wire_colour else {"fill": PAPER, "stroke": "#8c959f"}
    if pin == 1:
        drawing.rect(x - PIN_RADIUS, y - PIN_RADIUS, 2 * PIN_RADIUS, 2 * PIN_RADIUS, **style)
    else:
        drawing.circle(x, y, PIN_RADIUS, **style)
    lettering = {"fill": PAPER, "font_weight": "bold"} if wire_colour else {"fill": GREY}
    drawing.text(x, y + 4, str(pin), font_size=11, text_anchor="middle", **lettering)


def _draw_wire(drawing: Drawing, wire: Wire, colour: str, end_y: int) -> None:
    """Draws a labelled wire from its header pin to the module's pin at `end_y`."""
    x, y = _pin_centre(wire.pin)
    route = f"M{x} {y}"
    if wire.pin % 2 == 1:
        # A wire from the inner row passes between two pins of the outer row.
        y -= PITCH // 2
        route += f"L{x + PITCH // 2} {y}"
    middle_x = (BEND_START_X + BEND_END_X) // 2
    route += f"H{BEND_START_X}C{middle_x} {y} {middle_x} {end_y} {BEND_END_X} {end_y}H{MODULE_X}"

    # The white border shows that two wires cross without a joint.
    drawing.path(route, stroke=PAPER, stroke_width=7)
    dashes = {"stroke_dasharray": "7 4"} if wire.is_optional else {}
    drawing.path(route, stroke=colour, stroke_width=3, **dashes)

    drawing.text(BEND_END_X, end_y - 8, f"Pin {wire.pin}", fill=colour, font_weight="bold")
    role = f" ({wire.role})" if wire.role else ""
    drawing.text(BEND_END_X + 58, end_y - 8, wire.signal + role)
    drawing.path(f"M{MODULE_X} {end_y}h12", stroke=GOLD, stroke_width=3)
    drawing.circle(MODULE_X + 12, end_y, 6, fill=GOLD)
    drawing.text(MODULE_X + 26, end_y + 5, wire.marked, fill=PAPER, font_weight="bold")
