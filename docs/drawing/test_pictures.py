"""Checks the manual's pictures. tests/e2e/manual_pictures.rs runs these tests."""

import re
import unittest

from PIL import Image

from . import PICTURES, REPOSITORY, backlight, example_pages, pins, screens
from .catalogue import DIAGRAMS, SCREENSHOTS
from .example_pages import Row
from .simulator import simulate


def manual_section(page: str, heading: str) -> str:
    """Returns the text of a page in docs/ from `heading` to the next heading."""
    text = (REPOSITORY / "docs" / page).read_text(encoding="utf-8")
    _, after_heading = text.split(f"# {heading}\n")
    return after_heading.split("\n##")[0]


def manual_table(page: str, heading: str) -> list[dict[str, str]]:
    """Returns the rows of the first table under `heading`, with each cell by its column's name."""
    table = re.findall(r"(?:^\|.*\n)+", manual_section(page, heading), re.MULTILINE)[0]
    lines = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    return [dict(zip(lines[0], cells, strict=True)) for cells in lines[2:]]


class CommittedPictures(unittest.TestCase):
    def test_each_diagram_is_current(self) -> None:
        for name, draw in DIAGRAMS.items():
            with self.subTest(name):
                committed = (PICTURES / name).read_text(encoding="utf-8")
                self.assertTrue(committed == draw(), f"run docs/draw-pictures {name}")

    def test_each_screenshot_is_current(self) -> None:
        for name, draw in SCREENSHOTS.items():
            with self.subTest(name), Image.open(PICTURES / name) as committed:
                drawn = draw()
                is_same = committed.size == drawn.size and committed.tobytes() == drawn.tobytes()
                self.assertTrue(is_same, f"run docs/draw-pictures {name}")

    def test_the_script_draws_every_picture_in_the_folder(self) -> None:
        names = [path.name for path in PICTURES.iterdir() if path.suffix != ".toml"]
        self.assertCountEqual(names, [*DIAGRAMS, *SCREENSHOTS])


class AgreementWithTheManual(unittest.TestCase):
    def test_the_i2c_wires(self) -> None:
        table = manual_table("wiring.md", "An OLED on I2C")
        self.assertCountEqual(
            [(wire.pin, wire.signal, wire.marked) for wire in pins.I2C],
            [(int(row["Header pin"]), row["Pi"], row["Module"]) for row in table],
        )

    def test_the_spi_wires(self) -> None:
        table = manual_table("wiring.md", "LCDs and OLEDs on SPI")
        rows = {int(row["Header pin"]): row for row in table}
        self.assertCountEqual([wire.pin for wire in pins.SPI], rows.keys())
        for wire in pins.SPI:
            with self.subTest(pin=wire.pin):
                row = rows[wire.pin]
                # The row for ground has no cell for the Pi, and a cell may end in a remark.
                self.assertEqual(wire.signal, (row["Pi"] or row["Signal"]).split(",")[0])
                self.assertEqual(wire.marked, row["Marked"])
                self.assertIn(wire.role, row["Signal"].lower())

    def test_the_backlight_pins(self) -> None:
        self.assertEqual(pins.HEADER[pins.BACKLIGHT_SUPPLY], f"{backlight.SUPPLY_VOLTS:g} V")
        self.assertEqual(pins.HEADER[pins.BACKLIGHT_GROUND], "Ground")
        section = manual_section("wiring.md", "LCDs and OLEDs on SPI")
        self.assertIn(f'led_enable = "{pins.HEADER[pins.BACKLIGHT_SWITCH]}"', section)
        section = manual_section("wiring.md", "A backlight")
        self.assertIn(f"header pin {pins.BACKLIGHT_SWITCH}", section)
        used = {pins.BACKLIGHT_SUPPLY, pins.BACKLIGHT_SWITCH, pins.BACKLIGHT_GROUND}
        self.assertFalse(used & {wire.pin for wire in pins.SPI})

    def test_the_backlight_resistors_keep_each_led_within_its_rating(self) -> None:
        table = manual_table("wiring.md", "Multi-Inno modules")
        notes = {row["Model"]: row["Notes"] for row in table}
        for led in backlight.LEDS:
            with self.subTest(led.model):
                self.assertIn(f"{led.volts} V", notes[led.model])
                self.assertIn(f"at most {led.max_milliamps} mA", notes[led.model])
                # In the worst case the supply is 5 % high, and the transistor drops nothing.
                volts = 1.05 * backlight.SUPPLY_VOLTS - led.volts
                self.assertLess(1000 * volts / led.resistor_ohms, led.max_milliamps)
                self.assertLess(volts**2 / led.resistor_ohms, 0.25)

    def test_each_kind_of_row_has_an_example(self) -> None:
        def kind(toml: str) -> str:
            row = screens.parse_row(toml)
            return "string" if isinstance(row, str) else next(iter(row))

        documented = {kind(row["Row"].strip("`")) for row in manual_table("pages.md", "Rows")}
        self.assertEqual({kind(toml) for toml in screens.EXAMPLE_ROWS}, documented)


class AgreementWithTheBuiltInValues(unittest.TestCase):
    """The example readings replace built-in values, and must not make a page look different."""

    # Every machine has the loopback interface, but not every one has a default route.
    LOOPBACK = 'lo = { interface = "lo" }\ntraffic = { value = "lo.traffic" }\n'

    def test_a_graph_has_labels_only_if_the_real_one_has(self) -> None:
        for name in example_pages.BUILT_IN_SCALES:
            with self.subTest(name):
                self.assert_graph_looks_real([{"graph": name}])

    def assert_graph_looks_real(self, rows: list[Row]) -> None:
        # With one point, the left half of a graph has only the axis and any labels.
        example = example_pages.screenshot(rows, graph_points=1)
        with simulate(example_pages.MODEL) as simulator:
            text = example_pages.pages_file(rows, self.LOOPBACK)
            (simulator.folder / "pages.toml").write_text(text)
            blank = simulator.screenshot()
            with simulator.running("panelctl", "pages", "pages.toml"):
                # A graph has no labels before its first point, so this waits for a second picture.
                first = simulator.next_screenshot(blank)
                real = simulator.next_screenshot(first)
        left_half = (0, 0, real.width // 2, real.height)
        self.assertTrue(real.crop(left_half).tobytes() == example.crop(left_half).tobytes())

    def test_the_readings_are_written_like_the_real_ones(self) -> None:
        def shape(reading: str) -> str:
            return re.sub(r"[A-Za-z]+", "a", re.sub(r"[\d.]+", "0", reading))

        real_names = {
            "time": "time",
            "date": "date",
            "cpu": "cpu",
            "memory": "memory",
            "traffic_down": "lo.down",
            "traffic_up": "lo.up",
        }
        rows: list[Row] = [f"{{{name}}}" for name in real_names.values()]
        with simulate(example_pages.MODEL) as simulator:
            text = example_pages.pages_file(rows, self.LOOPBACK)
            (simulator.folder / "pages.toml").write_text(text)
            printed = simulator.panelctl("pages", "--print", "pages.toml").decode()
        examples = example_pages.readings_at(0)
        self.assertEqual(
            [shape(examples[name]) for name in real_names],
            [shape(line) for line in printed.splitlines()],
        )
