"""Draws the schematic of a backlight that a GPIO switches through an NPN transistor."""

from dataclasses import dataclass

from . import pins
from .svg import GREY, INK, PAPER, RED, Drawing

SUPPLY_VOLTS = 5.0
# The voltage between the collector and the emitter of a small transistor that is fully on.
SATURATION_VOLTS = 0.2


@dataclass(frozen=True)
class Led:
    """A module's backlight as its datasheet gives it, and the series resistor chosen for it."""

    model: str
    volts: float
    max_milliamps: int
    resistor_ohms: int

    @property
    def milliamps(self) -> float:
        return 1000 * (SUPPLY_VOLTS - SATURATION_VOLTS - self.volts) / self.resistor_ohms


LEDS = [Led("MI12864J-G-7", 3.1, 80, 33), Led("MI10065A-G", 3.2, 50, 47)]

# The positions of the header's terminals, of the pull-down resistor, and of the LED's branch.
TERMINAL_X = 150
PULL_DOWN_X = 190
BRANCH_X = 370
SUPPLY_Y = 40
SWITCH_Y = 280
GROUND_Y = 390
NOTES_X = 530


def draw() -> str:
    drawing = Drawing(880, 430, "A backlight, switched by a transistor from a Raspberry Pi's GPIO")
    # The wires come first, and the parts are drawn over them.
    drawing.path(f"M{TERMINAL_X} {SUPPLY_Y}H{BRANCH_X}V{SWITCH_Y - 24}")
    drawing.path(f"M{TERMINAL_X} {SWITCH_Y}H{BRANCH_X - 26}")
    drawing.path(f"M{TERMINAL_X} {GROUND_Y}H{BRANCH_X}V{SWITCH_Y + 24}")
    drawing.path(f"M{PULL_DOWN_X} {SWITCH_Y}V{GROUND_Y}")
    drawing.circle(PULL_DOWN_X, SWITCH_Y, 4)
    drawing.circle(PULL_DOWN_X, GROUND_Y, 4)

    _draw_terminal(drawing, SUPPLY_Y, pins.BACKLIGHT_SUPPLY, RED)
    _draw_terminal(drawing, SWITCH_Y, pins.BACKLIGHT_SWITCH, "#0969da")
    _draw_terminal(drawing, GROUND_Y, pins.BACKLIGHT_GROUND, INK)
    _draw_upright_resistor(drawing, BRANCH_X, 86, "R")
    _draw_upright_resistor(drawing, PULL_DOWN_X, 335, "10 kΩ")
    drawing.rect(230, SWITCH_Y - 9, 48, 18, fill=PAPER, stroke=INK, stroke_width=2)
    drawing.text(254, SWITCH_Y - 17, "1 kΩ", text_anchor="middle", font_weight="bold")
    _draw_led(drawing, BRANCH_X, 175)
    _draw_transistor(drawing, BRANCH_X, SWITCH_Y)
    _draw_notes(drawing)
    return drawing.finish()


def _draw_terminal(drawing: Drawing, y: int, pin: int, colour: str) -> None:
    drawing.circle(TERMINAL_X, y, 6, fill=colour)
    drawing.text(20, y + 5, f"Pin {pin}", fill=colour, font_weight="bold")
    drawing.text(78, y + 5, pins.HEADER[pin])


def _draw_upright_resistor(drawing: Drawing, x: int, y: int, label: str) -> None:
    drawing.rect(x - 9, y - 24, 18, 48, fill=PAPER, stroke=INK, stroke_width=2)
    drawing.text(x + 17, y + 5, label, font_weight="bold")


def _draw_led(drawing: Drawing, x: int, y: int) -> None:
    """Draws an LED with its anode at the top, in a box that stands for the module."""
    drawing.rect(x - 130, y - 44, 230, 88, rx=6, fill="none", stroke=GREY, stroke_dasharray="5 4")
    drawing.text(x - 120, y - 5, "The module's\nbacklight")
    drawing.path(f"M{x - 13} {y - 11}h26l-13 22z", fill="#f2cc60")
    drawing.path(f"M{x - 13} {y + 11}h26")
    for arrow_y in [y - 7, y + 3]:
        drawing.path(f"M{x + 20} {arrow_y}l14 7m-7 0h7l-4 -6", stroke_width=1.5)
    drawing.text(x + 10, y - 24, "A (+)")
    drawing.text(x + 10, y + 34, "K (−)")


def _draw_transistor(drawing: Drawing, x: int, y: int) -> None:
    """Draws an NPN transistor whose collector and emitter are at `x`, and whose base is at `y`."""
    drawing.circle(x - 12, y, 29, fill="none", stroke=INK, stroke_width=2)
    drawing.path(f"M{x - 26} {y - 16}v32", stroke_width=4)
    drawing.path(f"M{x - 26} {y - 7}L{x} {y - 24}M{x - 26} {y + 7}L{x} {y + 24}")
    drawing.path(f"M{x - 3} {y + 22}l-11 -2l5 -7z", fill=INK, stroke_width=1)
    drawing.text(x - 56, y - 7, "B", fill=GREY)
    drawing.text(x + 8, y - 32, "C", fill=GREY)
    drawing.text(x + 8, y + 42, "E", fill=GREY)
    drawing.text(x + 28, y - 4, "NPN", font_weight="bold")
    drawing.text(x + 28, y + 15, "e.g. BC337")


def _draw_notes(drawing: Drawing) -> None:
    drawing.text(NOTES_X, 45, "R sets the LED's current", font_weight="bold")
    formula = f"R = ({SUPPLY_VOLTS - SATURATION_VOLTS:g} V − LED voltage) ÷ current"
    drawing.text(NOTES_X, 67, formula)
    table = [("Model", "LED", "R, ¼ W", "Current")]
    for led in LEDS:
        current = f"{led.milliamps:.0f} mA"
        table.append((led.model, f"{led.volts} V", f"{led.resistor_ohms} Ω", current))
    for index, row in enumerate(table):
        for offset, cell in zip([0, 125, 185, 260], row, strict=True):
            drawing.text(NOTES_X + offset, 102 + 24 * index, cell, fill=INK if index else GREY)
    drawing.path(f"M{NOTES_X} 109h330", stroke=GREY, stroke_width=1)

    unrated = "The MI10656A-G-2's LED takes 4.2 V, but its\ndatasheet gives no current."
    drawing.text(NOTES_X, 176, unrated, fill=GREY, font_size=13)

    drawing.text(NOTES_X, 230, "In paneld.toml", font_weight="bold")
    setting = f'led_enable = "{pins.HEADER[pins.BACKLIGHT_SWITCH]}"'
    drawing.text(NOTES_X, 252, setting, font_family="monospace")
    drawing.caution(
        NOTES_X,
        274,
        330,
        "Never leave out R.",
        "Never connect the LED or 5 V to a GPIO.\n"
        "Transistors differ in the order of their\n"
        "legs, so look up B, C and E for yours.\n"
        "These values are calculated, and have\n"
        "not been tried on a real module.",
    )
