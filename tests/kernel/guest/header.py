"""The recorded Pi header of board.c."""

import time
from itertools import pairwise
from pathlib import Path
from typing import Protocol

TRACE = Path("/sys/kernel/debug/board/trace")


class Listener(Protocol):
    def feed(self, ms: float, kind: str, fields: list[str]) -> None: ...


def set_parameter(name: str, value: int | str) -> None:
    Path("/sys/module/board/parameters", name).write_text(str(value))


def set_switch(action: str, line: int, bounces: int = 0) -> None:
    """Presses or releases the switch of a line, which first bounces back so often."""
    for step in [action, "press" if action == "release" else "release"] * bounces:
        set_parameter(step, line)
        time.sleep(0.0002)
    set_parameter(action, line)


def turn_knob(lines: tuple[int, int], quarters: list[int], each: float, bounces: int = 3) -> None:
    """Goes through these quarters of its cycle, from the first, taking `each` seconds for one."""
    closed = ((False, False), (True, False), (True, True), (False, True))
    folder, began = Path("/sys/module/board/parameters"), time.monotonic()
    with (folder / "release").open("wb", 0) as release, (folder / "press").open("wb", 0) as press:
        for count, (before, after) in enumerate(pairwise(quarters), 1):
            contact = int(closed[before % 4][0] == closed[after % 4][0])
            for bounce in range(2 * bounces + 1):
                is_closed = closed[after % 4][contact] != (bounce % 2 == 1)
                (press if is_closed else release).write(b"%d" % lines[contact])
                time.sleep(0.0002)
            time.sleep(max(0, began + count * each - time.monotonic()))


class Header:
    """Passes the events from now on, or from a mark, to its listeners."""

    def __init__(self, *listeners: Listener, since_mark: str | None = None) -> None:
        self.listeners = list(listeners)
        self.levels: dict[int, str] = {}
        self.last_event: dict[str, list[str]] = {}
        so_far = TRACE.read_bytes()
        self.offset = len(so_far)
        if since_mark:
            self.offset = so_far.find(b"\n", so_far.rfind(since_mark.encode())) + 1

    def mark(self, text: str) -> None:
        with TRACE.open("w") as trace:
            trace.write(text)

    def read(self) -> int:
        """Returns how many events there were."""
        with TRACE.open("rb") as trace:
            trace.seek(self.offset)
            text = trace.read()
        text = text[: text.rfind(b"\n") + 1]
        self.offset += len(text)
        lines = text.decode().splitlines()
        for line in lines:
            nanoseconds, kind, *fields = line.split()
            self.last_event[kind] = fields
            if kind == "gpio":
                self.levels[int(fields[0])] = fields[1]
            for listener in self.listeners:
                listener.feed(int(nanoseconds) / 1e6, kind, fields)
        return len(lines)
