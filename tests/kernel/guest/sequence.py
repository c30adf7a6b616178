"""The MI0650DT-1's rules, held against what the header recorded."""

from math import inf

PINS = {"5": "vdd", "6": "lvds", "13": "vled", "16": "led_enable", "20": "sel68"}
ORDER = ("vdd", "lvds", "vled", "pwm", "led_enable")
LIT = {*ORDER, "sel68"}
# For each edge: the interval that it ends, whose edge began that, and its limits in milliseconds.
RULES = {
    ("vdd", True): ("T11", ("vdd", False), 1000, inf),
    ("lvds", True): ("T2", ("vdd", True), 30, 50),
    ("vled", True): ("T3", ("lvds", True), 200, inf),
    ("pwm", True): ("T4", ("vled", True), 10, inf),
    ("led_enable", True): ("T5", ("pwm", True), 10, inf),
    ("vled", False): ("T7", ("pwm", False), 10, inf),
    ("lvds", False): ("T8", ("vled", False), 100, inf),
    ("vdd", False): ("T9", ("lvds", False), 0, 50),
}


class Sequence:
    def __init__(self) -> None:
        self.high: set[str] = set()
        self.last_edge_ms: dict[tuple[str, bool], float] = {}
        self.intervals: dict[str, list[float]] = {}
        self.faults: list[str] = []
        self.edges = 0
        self.duty = 0.0
        self.order: tuple[str, ...] = ORDER

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        if kind == "gpio" and fields[0] in PINS:
            # A line that floats is pulled down.
            self.edge(ms, PINS[fields[0]], fields[1] == "1")
        elif kind == "pwm" and fields[0] == "0":
            enabled, period, duty = map(int, fields[1:])
            self.duty = duty / period if enabled else 0.0
            if self.duty and not (200 <= 1e9 / period <= 30_000 and self.duty >= 0.01):
                self.faults.append(f"{ms:.1f}: PWM of {duty} in {period} ns")
            self.edge(ms, "pwm", self.duty > 0)

    def edge(self, ms: float, signal: str, rises: bool) -> None:
        if (signal in self.high) == rises:
            return
        self.high ^= {signal}
        self.edges += 1
        chain = [link in self.high for link in self.order]
        if chain != sorted(chain, reverse=True) or (self.high and not chain[0]):
            self.faults.append(f"{ms:.1f}: {signal} leaves {sorted(self.high)} high")
        if rule := RULES.get((signal, rises)):
            name, since, least, most = rule
            began = self.last_edge_ms.get(since)
            # After a turn-round, the edge that begins it may belong to an earlier run.
            if began is not None and began >= self.last_edge_ms.get((signal, not rises), 0):
                self.intervals.setdefault(name, []).append(ms - began)
                if not least <= ms - began <= most:
                    self.faults.append(f"{ms:.1f}: {name} is {ms - began:.1f} ms")
        self.last_edge_ms[signal, rises] = ms
