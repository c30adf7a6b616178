"""Access to the simulated Raspberry Pi header of board.c: its trace, switches and parameters."""

import time
from itertools import pairwise
from pathlib import Path
from typing import Protocol

# The log of everything that happens on the header, one event per line. board.c gives the format.
TRACE = Path("/sys/kernel/debug/board/trace")
# The directory of board.c's module parameters.
PARAMETERS = Path("/sys/module/board/parameters")
# Whether each of a knob's two contacts is closed, in each quarter of its quadrature cycle.
KNOB_CONTACTS = ((False, False), (True, False), (True, True), (False, True))
# The time between two bounces of a contact.
BOUNCE_SECONDS = 0.0002


class Listener(Protocol):
    """A consumer of the events that board.c logs on its pins, such as the model of a module."""

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Handles one event.

        `ms` is the event's time on the monotonic clock, in milliseconds. `kind` is "gpio", "spi",
        "i2c", "pwm", "backlight" or "mark", and `fields` are the remaining words of its line.
        """


def set_parameter(name: str, value: int | str) -> None:
    """Writes a parameter, such as `fail_spi`, of the kernel module that simulates the board."""
    (PARAMETERS / name).write_text(str(value))


def set_switch(action: str, line: int, bounces: int = 0) -> None:
    """Closes ("press") or opens ("release") the switch on a GPIO line.

    The contact bounces back `bounces` times before it settles.
    """
    opposite = "press" if action == "release" else "release"
    for step in [action, opposite] * bounces:
        set_parameter(step, line)
        time.sleep(BOUNCE_SECONDS)
    set_parameter(action, line)


def turn_knob(
    lines: tuple[int, int], quarters: list[int], seconds_per_quarter: float, bounces: int = 3
) -> None:
    """Turns a knob whose two contacts are on the GPIO `lines`.

    `quarters` lists the knob's positions in quarters of its cycle, starting with the current one.
    Each differs from the one before by 1, and counting up is clockwise. At each step the contact
    that changes bounces back `bounces` times.
    """
    start_time = time.monotonic()
    with (
        (PARAMETERS / "release").open("wb", buffering=0) as release,
        (PARAMETERS / "press").open("wb", buffering=0) as press,
    ):
        for count, (old_quarter, new_quarter) in enumerate(pairwise(quarters), 1):
            before = KNOB_CONTACTS[old_quarter % 4]
            after = KNOB_CONTACTS[new_quarter % 4]
            contact = 0 if before[0] != after[0] else 1
            for edge in range(2 * bounces + 1):
                is_bounce_back = edge % 2 == 1
                is_closed = after[contact] != is_bounce_back
                parameter = press if is_closed else release
                parameter.write(b"%d" % lines[contact])
                time.sleep(BOUNCE_SECONDS)
            time.sleep(max(0, start_time + count * seconds_per_quarter - time.monotonic()))


class Header:
    """A reader of the trace, which passes new events to its listeners whenever `read` is called.

    The trace is board.c's log of every GPIO, SPI, I2C and PWM event on the simulated pin header.

    Attributes:
        levels: The last level ("0", "1" or "z") of each GPIO line that has had an event.
        last_event: The fields of the last event of each kind.
        offset: The position in the trace of the first unread byte.
    """

    def __init__(self, *listeners: Listener, since_mark: str | None = None) -> None:
        """Starts at the current end of the trace, or after the last mark with the given text.

        A mark is a line of text that `mark` has added to the trace, the board's event log.
        """
        self.listeners = list(listeners)
        self.levels: dict[int, str] = {}
        self.last_event: dict[str, list[str]] = {}
        trace = TRACE.read_bytes()
        self.offset = len(trace)
        if since_mark:
            mark_offset = trace.rfind(since_mark.encode())
            self.offset = trace.find(b"\n", mark_offset) + 1

    def mark(self, text: str) -> None:
        """Adds a "mark" event with this text and the current time to the board's event log."""
        with TRACE.open("w") as trace:
            trace.write(text)

    def read(self) -> int:
        """Passes all unread events to the listeners, and returns how many there were."""
        with TRACE.open("rb") as trace:
            trace.seek(self.offset)
            text = trace.read()
        # Leave an incomplete last line for the next call.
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
