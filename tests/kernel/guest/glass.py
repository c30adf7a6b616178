"""A COG module as its datasheet describes it. It shares nothing with the daemon's simulator."""

from dataclasses import dataclass

RESISTOR_RATIOS = (3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.4)
RESET_LINE = "24"
# The instructions that set one flag, by their code with the flag clear, and the flag's bit.
FLAG_COMMANDS = {
    0xA0: ("adc", 1),
    0xA4: ("all", 1),
    0xA6: ("reverse", 1),
    0xAE: ("on", 1),
    0xC0: ("shl", 8),
}


@dataclass(frozen=True)
class Module:
    width: int
    height: int
    # None for the S6B0715, whose voltage is set by resistors outside it.
    volts: float | None
    max_hz: int = 4_000_000
    negative: bool = False


MODULES = {
    "MI12864J-G-7": Module(128, 64, 9.0, negative=True),
    "MI10656A-G-2": Module(106, 56, 9.5),
    "MI10065A-G": Module(100, 65, 12.0),
    "MI9632A-G": Module(96, 32, None, max_hz=2_222_222),
}


class Glass:
    def __init__(self, model: str = "MI12864J-G-7", rs: int = 25, cs: int = 8) -> None:
        self.module = MODULES[model]
        self.is_s6b0715 = self.module.volts is None
        self.rs, self.cs = str(rs), str(cs)
        self.pins: dict[str, str] = {}
        self.faults: set[str] = set()
        self.memory = [bytearray(100 if self.is_s6b0715 else 132) for _ in range(9)]
        self.unwritten_pages = set(range(-(-self.module.height // 8)))
        self.flags: set[str] = set()
        self.blinks = 0
        self.reset()

    def reset(self) -> None:
        self.blinks += "on" in self.flags
        self.flags = set()
        self.power_circuits = self.start_line = self.page = self.column = 0
        self.ratio, self.volume, self.awaits_volume = 4, 32, False

    def corrupt(self) -> None:
        """The worst that static does."""
        self.reset()
        self.flags, self.start_line, self.awaits_volume = {"adc", "reverse"}, 21, True
        for page in self.memory:
            page[:] = b"\x5a" * len(page)

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        if kind == "gpio":
            self.pins[fields[0]] = fields[1]
            if fields == [RESET_LINE, "0"]:
                self.reset()
        elif kind == "spi" and self.pins.get(self.cs) == ("1" if self.is_s6b0715 else "0"):
            if fields[1] not in ("0", "3") or int(fields[2]) > self.module.max_hz:
                self.faults.add(f"mode {fields[1]} at {fields[2]} Hz")
            self.receive(bytes.fromhex("".join(fields[3:])))

    def receive(self, data: bytes) -> None:
        if self.pins.get(self.rs) == "1":
            page = self.memory[self.page]
            data = data[: max(0, len(page) - self.column)]
            page[self.column : self.column + len(data)] = data
            if self.column == 0 and len(data) >= self.module.width:
                self.unwritten_pages.discard(self.page)
            self.column += len(data)
            return
        for byte in data:
            self.execute(byte)
        volts = RESISTOR_RATIOS[self.ratio] * (1 - (63 - self.volume) / 162) * 2.1
        if self.module.volts and self.power_circuits & 2 and volts > self.module.volts + 0.5:
            self.faults.add(f"V0 is {volts:.2f} V")
        if "on" in self.flags and self.unwritten_pages:
            self.faults.add("on before its memory is written")

    def execute(self, byte: int) -> None:
        flag = next((flag for code, flag in FLAG_COMMANDS.items() if byte & ~flag[1] == code), None)
        if self.awaits_volume:
            self.volume, self.awaits_volume = byte & 0x3F, False
        elif flag:
            name, bit = flag
            self.blinks += name == "on" and not byte & bit and name in self.flags
            self.flags = self.flags | {name} if byte & bit else self.flags - {name}
        elif byte < 0x10:
            self.column = self.column & 0xF0 | byte
        elif byte < 0x19:
            self.column = self.column & 0x0F | (byte & 0x0F) << 4
        elif byte >> 3 == 4 and not self.is_s6b0715:
            self.ratio = byte & 7
        elif byte >> 3 == 5:
            self.power_circuits = byte & 7
        elif byte == 0x40 or (byte >> 6 == 1 and not self.is_s6b0715):
            self.start_line = byte & 0x3F
        elif byte == 0x81:
            self.awaits_volume = True
        elif 0xB0 <= byte <= 0xB8:
            self.page = byte & 0x0F
        elif byte != 0xA2:
            self.faults.add(f"the instruction {byte:#04x}")

    def is_in_power_save(self) -> bool:
        return "all" in self.flags and "on" not in self.flags

    def picture(self) -> bytes | None:
        """A byte a dot, 0 where it looks dark; None while it shows nothing."""
        if "on" not in self.flags or "all" in self.flags or self.power_circuits != 7:
            return None
        dark_bit = ("reverse" in self.flags) == self.module.negative
        shades = [
            bytes(0 if (byte >> bit & 1) == dark_bit else 255 for byte in range(256))
            for bit in range(8)
        ]
        last = 31 if self.is_s6b0715 else 63
        rows = []
        for y in range(self.module.height):
            line = (
                64 if y == 64 else (self.start_line + (y if "shl" in self.flags else last - y)) % 64
            )
            page = self.memory[line // 8][:: -1 if "adc" in self.flags else 1]
            rows.append(page[: self.module.width].translate(shades[line % 8]))
        return b"".join(rows)
