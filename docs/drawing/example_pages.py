"""Shows a page with `panelctl pages`, with fixed example readings in place of the machine's own.

Each value that the page names is redefined under `[values]` to follow lines of JSON from a FIFO.
A line is written only once the one before it is on the panel, so no picture depends on timing.
"""

import json
import math
import os
import re
import tomllib
from pathlib import Path

from PIL.Image import Image

from . import REPOSITORY
from .simulator import simulate

# A row as `tomllib` parses it.
Row = str | dict[str, object]

MODEL = "SSD1306-128x64"
# This many points fill the width of any graph on that model.
GRAPH_POINTS = 128

# The readings that never change, written as the built-in values write them.
STEADY_READINGS = {
    "host": "raspberrypi",
    "ip": "192.168.1.20",
    "time": "09:41",
    "date": "Mon 21 Dec",
    "temperature": "48",
    "memory": "38",
    "disk": "61",
    "traffic_down": "1.2 MB/s",
    "traffic_up": "86 kB/s",
}

# The graph of a built-in value has a scale without labels, and that of a user's value has labels.
# These bounds give the stand-ins the built-in scales, which a test compares with the real ones.
BUILT_IN_SCALES = {"cpu": {"min": 0, "max": 100}, "traffic": {"min": 0, "max": 2**21}}

# A row may show this file as its picture.
LOGO = """<svg xmlns="http://www.w3.org/2000/svg" width="120" height="60" fill="white">
<path d="M0 60L38 6L62 40L78 22L120 60z"/><circle cx="102" cy="13" r="11"/></svg>"""


def readings_at(step: int) -> dict[str, str]:
    """Returns every example reading, for the point of a graph that is numbered `step`."""
    slow = math.sin(step / 9)
    fast = math.sin(step / 2.3)
    burst = max(0.0, math.sin(step / 6.3 - 0.4)) ** 2
    return {
        **STEADY_READINGS,
        "cpu": f"{40 + 22 * slow + 9 * fast:.0f}",
        "traffic": f"{200_000 + 1_500_000 * burst + 90_000 * fast:.0f}",
        "water": f"{20 + 2.4 * math.sin(step / 17):.1f}",
    }


def read_pages(path: Path) -> list[list[Row]]:
    """Returns the rows of each page in a pages file."""
    return [page["rows"] for page in tomllib.loads(path.read_text(encoding="utf-8"))["page"]]


def built_in_pages() -> list[list[Row]]:
    return read_pages(REPOSITORY / "client/pages/pages.toml")


def pages_file(rows: list[Row], values: str = "") -> str:
    """Returns the text of a pages file that has one page, whose turn never ends."""
    written_rows = ", ".join(_write_row(row) for row in rows)
    return f"seconds = 86400\n[[page]]\nrows = [{written_rows}]\n[values]\n{values}"


def screenshot(rows: list[Row], graph_points: int = GRAPH_POINTS) -> Image:
    """Returns the picture of a page with these rows, once it has all its example readings."""
    rows = [_with_built_in_scale(row) for row in rows]
    # The name of a user's value cannot have a dot.
    text = pages_file(rows).replace("{traffic.", "{traffic_")
    names = _value_names(text)
    for name in names:
        text += f'{name} = {{ follow = ["cat", "readings"], json = "{name}", timeout = "1h" }}\n'

    if any(isinstance(row, dict) and "graph" in row for row in rows):
        line_count = graph_points
    else:
        line_count = 1 if names else 0

    with simulate(MODEL) as simulator:
        (simulator.folder / "pages.toml").write_text(text, encoding="utf-8")
        (simulator.folder / "logo.svg").write_text(LOGO)
        fifo = simulator.folder / "readings"
        os.mkfifo(fifo)
        simulator.panelctl("pages", "--check", "pages.toml")
        blank = simulator.screenshot()
        # Opening a FIFO for both reading and writing does not wait for a reader.
        with (
            fifo.open("r+b", buffering=0) as feed,
            simulator.running("panelctl", "pages", "pages.toml"),
        ):
            # The first picture has a placeholder for each reading.
            picture = simulator.next_screenshot(blank)
            for step in range(line_count):
                feed.write(json.dumps(readings_at(step)).encode() + b"\n")
                picture = simulator.next_screenshot(picture)
            return picture


def _with_built_in_scale(row: Row) -> Row:
    if isinstance(row, str):
        return row
    return {**BUILT_IN_SCALES.get(str(row.get("graph")), {}), **row}


def _value_names(pages_text: str) -> list[str]:
    """Returns the values that placeholders, bars and graphs name. Each needs an example reading."""
    names = set(re.findall(r'(?:\{|bar = "|graph = ")([a-z][\w.]*)', pages_text))
    unknown = names - readings_at(0).keys()
    if unknown:
        raise ValueError(f"There is no example reading for {unknown}; add one in {__file__}")
    return sorted(names)


def _write_row(row: Row) -> str:
    """Returns `row` as TOML, whose strings, numbers and booleans are written like JSON's."""
    if isinstance(row, str):
        return json.dumps(row, ensure_ascii=False)
    pairs = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in row.items())
    return f"{{ {', '.join(pairs)} }}"
