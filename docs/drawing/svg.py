"""A minimal SVG writer, and the colours that the diagrams share."""

from xml.sax.saxutils import escape

PAPER = "#ffffff"
INK = "#1f2328"
GREY = "#59636e"
RED = "#cf222e"

LINE_HEIGHT = 20


class Drawing:
    """A diagram on an opaque white card, which keeps it readable on a light or a dark page.

    The keyword arguments of each method become SVG attributes, with `-` in place of `_`.
    """

    def __init__(self, width: int, height: int, title: str) -> None:
        opening_tag = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" '
            f'font-size="14" fill="{INK}" stroke-linejoin="round">'
        )
        self._lines = [opening_tag, f"<title>{escape(title)}</title>"]
        self.rect(1, 1, width - 2, height - 2, rx=8, fill=PAPER, stroke="#d1d9e0")

    def rect(self, x: int, y: int, width: int, height: int, **style: object) -> None:
        self._add("rect", {"x": x, "y": y, "width": width, "height": height, **style})

    def circle(self, x: int, y: int, radius: int, **style: object) -> None:
        self._add("circle", {"cx": x, "cy": y, "r": radius, **style})

    def path(self, commands: str, **style: object) -> None:
        """Draws a path, by default as an unfilled dark line."""
        defaults = {"fill": "none", "stroke": INK, "stroke_width": 2}
        self._add("path", {"d": commands, **defaults, **style})

    def text(self, x: int, y: int, text: str, **style: object) -> None:
        """Writes `text`, which may have several lines. `y` is the baseline of the first."""
        for index, line in enumerate(text.splitlines()):
            self._add("text", {"x": x, "y": y + index * LINE_HEIGHT, **style}, line)

    def caution(self, x: int, y: int, width: int, heading: str, text: str) -> None:
        """Draws a yellow box with a bold heading. Its height follows from the lines of `text`."""
        height = (len(text.splitlines()) + 2) * LINE_HEIGHT
        self.rect(x, y, width, height, rx=6, fill="#fff8c5", stroke="#d4a72c")
        self.text(x + 12, y + 25, heading, font_weight="bold")
        self.text(x + 12, y + 25 + LINE_HEIGHT, text)

    def finish(self) -> str:
        """Returns the text of the SVG file."""
        return "\n".join([*self._lines, "</svg>", ""])

    def _add(self, tag: str, attributes: dict[str, object], content: str = "") -> None:
        pairs = " ".join(f'{key.replace("_", "-")}="{value}"' for key, value in attributes.items())
        ending = f">{escape(content)}</{tag}>" if content else "/>"
        self._lines.append(f"<{tag} {pairs}{ending}")
