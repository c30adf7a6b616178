"""Draws the manual's pictures. `docs/draw-pictures` builds the programs and runs this package.

The wiring diagrams are SVG, and take their pin numbers from `pins`. The pictures of a display are
PNG, and are screenshots of the simulator.
"""

from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
PICTURES = REPOSITORY / "docs/pictures"
