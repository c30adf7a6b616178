"""Validates the caller's arguments, and converts them to the types that the daemon takes."""

from __future__ import annotations

import math
import os
import sys
from typing import Any

from .errors import InvalidArgument

# A rectangle of a panel, in dots: left, top, width and height.
Area = tuple[int, int, int, int]

# The length of the longest program name that the daemon accepts.
MAX_PROGRAM_NAME_BYTES = 64
# The longest time that an argument may give: 49 days, whose milliseconds still fit in 32 bits.
MAX_SECONDS = 49 * 86400


def dbus_string(text: object) -> str:
    """Returns `str(text)` with `?` in place of each NUL and each character that is not valid UTF-8.

    The bus disconnects a client that sends either in a string.
    """
    return str(text).replace("\0", "?").encode(errors="replace").decode()


def notice_name(name: object) -> str:
    """Returns a notice's name as a D-Bus string. None becomes "", the unnamed notice."""
    return "" if name is None else dbus_string(name)


def program_name() -> str:
    """Returns this script's file name, which `panelctl status` lists for its notices and layers.

    The name is truncated to 64 bytes, and is "python" if there is no script.
    """
    script = os.path.basename(sys.argv[0]) if sys.argv and sys.argv[0] else "python"
    return dbus_string(script).encode()[:MAX_PROGRAM_NAME_BYTES].decode(errors="ignore")


def _is_in_range(value: Any, maximum: float) -> bool:
    """Returns True if `value` is from 0 to `maximum`. Raises InvalidArgument for a non-number."""
    try:
        return bool(0 <= value <= maximum)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InvalidArgument(f"{value!r} is not a number; give an int or a float") from error


def millis(seconds: float) -> int:
    """Converts seconds to milliseconds, rounding up. Raises InvalidArgument unless 0 to 49 days."""
    if not _is_in_range(seconds, MAX_SECONDS):
        raise InvalidArgument(f"{seconds} seconds are out of range; use 0 to 49 days")
    return math.ceil(seconds * 1000)


def percent(value: float) -> int:
    """Rounds `value` to an integer. Raises InvalidArgument unless it is a number from 0 to 100."""
    if not _is_in_range(value, 100):
        raise InvalidArgument(f"{value} is out of range; use 0 to 100")
    return round(value)


def check_area(area: Any, panel_size: tuple[int, int]) -> Area:
    """Returns `area` as a tuple of four integers: left, top, width and height.

    Raises InvalidArgument if the area is malformed or empty, or does not lie within a panel whose
    width and height are `panel_size`.
    """
    try:
        x, y, width, height = (number.__index__() for number in area)
    except (TypeError, ValueError, AttributeError) as error:
        raise InvalidArgument(
            f"{area!r} is not an area; give its left, top, width and height, like (0, 48, 128, 16)"
        ) from error
    panel_width, panel_height = panel_size
    if not (0 <= x < x + width <= panel_width and 0 <= y < y + height <= panel_height):
        raise InvalidArgument(
            f"the area {area!r} is empty or out of range; it is left, top, width and height, "
            f"within the panel's {panel_width}x{panel_height}"
        )
    return x, y, width, height
