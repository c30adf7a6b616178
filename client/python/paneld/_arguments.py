"""Checks what a program passes, and turns it into what the daemon takes."""

from __future__ import annotations

import math
import os
import sys
from typing import Any

from .errors import InvalidArgument

Area = tuple[int, int, int, int]


def dbus_string(text: object) -> str:
    """A bus disconnects whoever sends it a NUL, or what is not UTF-8."""
    return str(text).replace("\0", "?").encode(errors="replace").decode()


def notice_name(name: object) -> str:
    """None is no name."""
    return "" if name is None else dbus_string(name)


def program_name() -> str:
    """For `panelctl status`."""
    name = dbus_string(os.path.basename(sys.argv[0]) if sys.argv and sys.argv[0] else "python")
    return name.encode()[:64].decode(errors="ignore")


def _is_in_range(value: Any, most: float) -> bool:
    try:
        return bool(0 <= value <= most)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InvalidArgument(f"{value!r} is not a number; give an int or a float") from error


def millis(seconds: float) -> int:
    if not _is_in_range(seconds, 49 * 86400):
        raise InvalidArgument(f"{seconds} seconds are out of range; use 0 to 49 days")
    return math.ceil(seconds * 1000)


def percent(value: float) -> int:
    if not _is_in_range(value, 100):
        raise InvalidArgument(f"{value} is out of range; use 0 to 100")
    return round(value)


def check_area(area: Any, panel: tuple[int, int]) -> Area:
    try:
        x, y, width, height = (number.__index__() for number in area)
    except (TypeError, ValueError, AttributeError) as error:
        raise InvalidArgument(
            f"{area!r} is not an area; give its left, top, width and height, like (0, 48, 128, 16)"
        ) from error
    if not (0 <= x < x + width <= panel[0] and 0 <= y < y + height <= panel[1]):
        raise InvalidArgument(
            f"the area {area!r} is empty or out of range; it is left, top, width and height, "
            f"within the panel's {panel[0]}x{panel[1]}"
        )
    return x, y, width, height
