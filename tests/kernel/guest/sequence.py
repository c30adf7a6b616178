"""Checks the traced GPIO and PWM events against the power sequence of the MI0650DT-1 TFT."""

from math import inf
from typing import NamedTuple

# The TFT's signal on each GPIO line, as `service.TFT` wires them.
PINS = {"5": "vdd", "6": "lvds", "13": "vled", "16": "led_enable", "20": "sel68"}
# The order in which the signals must rise. They must fall in the reverse order.
ORDER = ("vdd", "lvds", "vled", "pwm", "led_enable")
# The signals that are high while the TFT is powered and its backlight is on.
LIT = {*ORDER, "sel68"}

# A signal's name, and True for its rising edge or False for its falling edge.
Edge = tuple[str, bool]


class Interval(NamedTuple):
    """One of the datasheet's intervals: its name, the edge that starts it, and its limits."""

    name: str
    # The signal, and True if its rising edge starts the interval or False if its falling edge does.
    start: Edge
    min_ms: float
    max_ms: float


# The intervals that are checked, by the edge that ends each of them.
INTERVALS = {
    ("vdd", True): Interval("T11", ("vdd", False), 1000, inf),
    ("lvds", True): Interval("T2", ("vdd", True), 30, 50),
    ("vled", True): Interval("T3", ("lvds", True), 200, inf),
    ("pwm", True): Interval("T4", ("vled", True), 10, inf),
    ("led_enable", True): Interval("T5", ("pwm", True), 10, inf),
    ("vled", False): Interval("T7", ("pwm", False), 10, inf),
    ("lvds", False): Interval("T8", ("vled", False), 100, inf),
    ("vdd", False): Interval("T9", ("lvds", False), 0, 50),
}


class Sequence:
    """A checker that follows the TFT's signals, and records each rule of order or timing broken.

    Attributes:
        high: The names of the signals that are high. "pwm" counts as high unless its duty is 0.
        last_edge_ms: The time at which each edge last occurred, on the monotonic clock.
        intervals: Every measured length of each interval in milliseconds, by name, such as "T2".
        faults: A description of each broken rule, with its time.
        edges: The number of edges so far, on all signals together.
        duty: The PWM's duty cycle from 0 to 1, which is 0 while the PWM is disabled.
        order: The signals whose order is checked. A test that wires fewer of them shortens it.
    """

    def __init__(self) -> None:
        self.high: set[str] = set()
        self.last_edge_ms: dict[Edge, float] = {}
        self.intervals: dict[str, list[float]] = {}
        self.faults: list[str] = []
        self.edges = 0
        self.duty = 0.0
        self.order: tuple[str, ...] = ORDER

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Applies one logged GPIO or PWM event (see `header.Listener`), if it is the TFT's.

        Appends to `faults` if the event breaks a rule of order or timing, or if a running PWM is
        outside 200 Hz to 30 kHz or has a duty of less than 1 %.
        """
        if kind == "gpio" and fields[0] in PINS:
            # A floating line ("z") is pulled down.
            self.set_level(ms, PINS[fields[0]], fields[1] == "1")
        elif kind == "pwm" and fields[0] == "0":
            enabled, period_ns, duty_ns = map(int, fields[1:])
            self.duty = duty_ns / period_ns if enabled else 0.0
            # The backlight needs 200 Hz to 30 kHz, and a duty of at least 1 %.
            if self.duty and not (200 <= 1e9 / period_ns <= 30_000 and self.duty >= 0.01):
                self.faults.append(f"{ms:.1f}: PWM of {duty_ns} in {period_ns} ns")
            self.set_level(ms, "pwm", self.duty > 0)

    def set_level(self, ms: float, signal: str, is_high: bool) -> None:
        """Records a signal's level at the time `ms`, and checks the rules if it has changed.

        A change updates `high`, `edges` and `last_edge_ms`. Broken rules are appended to `faults`.
        """
        if (signal in self.high) == is_high:
            return
        if is_high:
            self.high.add(signal)
        else:
            self.high.remove(signal)
        self.edges += 1
        self.check_order(ms, signal)
        self.check_interval(ms, signal, is_high)
        self.last_edge_ms[signal, is_high] = ms

    def check_order(self, ms: float, signal: str) -> None:
        """Appends to `faults` if a signal is high while one that must rise before it is low.

        `signal` has just changed, at the time `ms`. Both are used only in the message.
        """
        levels = [name in self.high for name in self.order]
        is_in_order = levels == sorted(levels, reverse=True)
        # A signal outside `order`, such as sel68, may be high only while the first one is.
        is_high_without_supply = bool(self.high) and not levels[0]
        if not is_in_order or is_high_without_supply:
            self.faults.append(f"{ms:.1f}: {signal} leaves {sorted(self.high)} high")

    def check_interval(self, ms: float, signal: str, is_rising: bool) -> None:
        """Checks the datasheet's delay, if there is one, that ends with this edge of `signal`.

        Appends the delay in milliseconds to `intervals`, and a message to `faults` if it is shorter
        than its minimum or longer than its maximum.
        """
        interval = INTERVALS.get((signal, is_rising))
        if interval is None:
            return
        start_ms = self.last_edge_ms.get(interval.start)
        # If the sequence was reversed part-way, the starting edge may belong to an earlier run.
        if start_ms is None or start_ms < self.last_edge_ms.get((signal, not is_rising), 0):
            return
        length_ms = ms - start_ms
        self.intervals.setdefault(interval.name, []).append(length_ms)
        if not interval.min_ms <= length_ms <= interval.max_ms:
            self.faults.append(f"{ms:.1f}: {interval.name} is {length_ms:.1f} ms")
