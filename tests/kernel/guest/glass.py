"""A model of a COG module on SPI, written from its datasheet.

The model shares no code with the daemon's simulator.
"""

import math
from dataclasses import dataclass

# The voltage regulator's gain for each value of the resistor ratio command (0x20 to 0x27).
RESISTOR_RATIOS = (3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.4)
# The GPIO line of the module's active-low reset pin, as the trace spells it.
RESET_LINE = "24"
# The commands that set or clear one flag. The key is the opcode that clears the flag. The value is
# the flag's name, and the bit of the opcode that sets it.
FLAG_COMMANDS = {
    0xA0: ("adc", 1),  # Reverses the order of the columns.
    0xA4: ("all", 1),  # Drives all dots, whatever the memory holds.
    0xA6: ("reverse", 1),  # Inverts the picture.
    0xAE: ("on", 1),  # Turns the display on.
    0xC0: ("shl", 8),  # Reverses the order of the rows.
}
# Masks for the operand of the power control command (0x28 to 0x2F), which has a bit for each of
# the booster, the voltage regulator and the voltage follower.
REGULATOR = 0b010
ALL_POWER_CIRCUITS = 0b111


@dataclass(frozen=True)
class Module:
    """The datasheet's figures for one kind of module. The width and height are in dots."""

    width: int
    height: int
    # The rated V0, the voltage that drives the LCD. It is None for the S6B0715, whose voltage is
    # set by external resistors.
    volts: float | None
    # The fastest SPI clock that the controller accepts. A faster transfer is recorded as a fault.
    max_hz: int = 4_000_000
    # True if a driven dot looks light instead of dark.
    negative: bool = False


# The datasheet's figures for each supported module, by its model name in paneld.toml.
MODULES = {
    "MI12864J-G-7": Module(128, 64, 9.0, negative=True),
    "MI10656A-G-2": Module(106, 56, 9.5),
    "MI10065A-G": Module(100, 65, 12.0),
    "MI9632A-G": Module(96, 32, None, max_hz=2_222_222),
}


class Glass:
    """A COG module that executes the traced SPI transfers, and records each rule that they break.

    Attributes:
        pins: The last level ("0", "1" or "z") of each GPIO line, by the line's number as text.
        faults: A description of each datasheet rule that has been broken.
        memory: The display memory: nine pages of eight rows, with one byte per column.
        unwritten_pages: The visible pages that have never been written across their full width.
        flags: The names of the flags of `FLAG_COMMANDS` that are set.
        blinks: How often the display has gone from on to off, by a command or a reset.
        volume: The electronic volume (contrast) register, 0 to 63.
        awaits_volume: True if the next command byte is the operand of the volume command (0x81).
    """

    def __init__(self, model: str = "MI12864J-G-7", rs: int = 25, cs: int = 8) -> None:
        """Creates a module whose register select and chip select are on the lines `rs` and `cs`."""
        self.module = MODULES[model]
        self.is_s6b0715 = self.module.volts is None
        self.rs = str(rs)
        self.cs = str(cs)
        self.pins: dict[str, str] = {}
        self.faults: set[str] = set()
        self.memory = [bytearray(100 if self.is_s6b0715 else 132) for _ in range(9)]
        self.unwritten_pages = set(range(math.ceil(self.module.height / 8)))
        self.flags: set[str] = set()
        self.blinks = 0
        self.reset()

    def reset(self) -> None:
        """Returns the registers to their defaults, as the reset pin does. The memory is kept."""
        if "on" in self.flags:
            self.blinks += 1
        self.flags = set()
        self.power_circuits = 0
        self.start_line = 0
        self.page = 0
        self.column = 0
        self.ratio = 4
        self.volume = 32
        self.awaits_volume = False

    def corrupt(self) -> None:
        """Simulates the worst that static does: wrong registers, wrong memory, half a command."""
        self.reset()
        self.flags = {"adc", "reverse"}
        self.start_line = 21
        self.awaits_volume = True
        for page in self.memory:
            page[:] = b"\x5a" * len(page)

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Applies one logged GPIO or SPI event (see `header.Listener`) to the module.

        Adds to `faults` if a transfer has the wrong SPI mode or too fast a clock.
        """
        if kind == "gpio":
            self.pins[fields[0]] = fields[1]
            if fields == [RESET_LINE, "0"]:
                self.reset()
        elif kind == "spi" and self.is_selected():
            _, mode, hz, *payload = fields
            if mode not in ("0", "3") or int(hz) > self.module.max_hz:
                self.faults.add(f"mode {mode} at {hz} Hz")
            self.receive(bytes.fromhex("".join(payload)))

    def is_selected(self) -> bool:
        """Returns True if the chip select is active: high on an S6B0715, and low on the others."""
        return self.pins.get(self.cs) == ("1" if self.is_s6b0715 else "0")

    def receive(self, data: bytes) -> None:
        """Handles one SPI transfer: display data if the RS pin is high, and otherwise commands."""
        if self.pins.get(self.rs) == "1":
            self.write_memory(data)
            return
        for byte in data:
            self.execute(byte)
        self.check_registers()

    def write_memory(self, data: bytes) -> None:
        """Stores `data` at the current page and column, and drops bytes beyond the last column."""
        page = self.memory[self.page]
        data = data[: max(0, len(page) - self.column)]
        page[self.column : self.column + len(data)] = data
        if self.column == 0 and len(data) >= self.module.width:
            self.unwritten_pages.discard(self.page)
        self.column += len(data)

    def check_registers(self) -> None:
        """Adds to `faults` if the LCD's drive voltage, V0, is over 0.5 V more than its rating.

        Also adds to it if the display is on before all its visible memory has been written.
        """
        volts = RESISTOR_RATIOS[self.ratio] * (1 - (63 - self.volume) / 162) * 2.1
        is_regulator_on = self.power_circuits & REGULATOR
        if self.module.volts and is_regulator_on and volts > self.module.volts + 0.5:
            self.faults.add(f"V0 is {volts:.2f} V")
        if "on" in self.flags and self.unwritten_pages:
            self.faults.add("on before its memory is written")

    def execute(self, byte: int) -> None:
        """Executes one command byte, and adds to `faults` if paneld should never send it."""
        flag = next(
            ((name, bit) for code, (name, bit) in FLAG_COMMANDS.items() if (byte & ~bit) == code),
            None,
        )
        if self.awaits_volume:
            self.volume = byte & 0x3F
            self.awaits_volume = False
        elif flag:
            name, bit = flag
            self.set_flag(name, bool(byte & bit))
        elif byte < 0x10:  # Set the low nibble of the column.
            self.column = (self.column & 0xF0) | byte
        elif byte < 0x19:  # Set the high nibble of the column.
            self.column = (self.column & 0x0F) | ((byte & 0x0F) << 4)
        elif 0x20 <= byte <= 0x27 and not self.is_s6b0715:
            self.ratio = byte & 7
        elif 0x28 <= byte <= 0x2F:
            self.power_circuits = byte & 7
        elif byte == 0x40 or (0x40 <= byte <= 0x7F and not self.is_s6b0715):
            self.start_line = byte & 0x3F
        elif byte == 0x81:
            self.awaits_volume = True
        elif 0xB0 <= byte <= 0xB8:
            self.page = byte & 0x0F
        elif byte != 0xA2:  # The bias command (0xA2) is allowed, and changes nothing here.
            self.faults.add(f"the instruction {byte:#04x}")

    def set_flag(self, name: str, is_set: bool) -> None:
        """Sets or clears a flag of `FLAG_COMMANDS`. Adds 1 to `blinks` if the display goes off."""
        if is_set:
            self.flags.add(name)
        elif name in self.flags:
            self.flags.remove(name)
            if name == "on":
                self.blinks += 1

    def is_in_power_save(self) -> bool:
        """Returns True in power-save mode, which is "display off" together with "all dots on"."""
        return "all" in self.flags and "on" not in self.flags

    def picture(self) -> bytes | None:
        """Returns what the glass shows, row by row, with one byte per dot: 0 dark, 255 light.

        Returns None if the display is off, all dots are forced on, or a power circuit is off.
        """
        if "on" not in self.flags or "all" in self.flags:
            return None
        if self.power_circuits != ALL_POWER_CIRCUITS:
            return None
        # The value of a memory bit whose dot looks dark.
        dark_bit = ("reverse" in self.flags) == self.module.negative
        # For each row of a page, a translation table from a byte of memory to that row's shade.
        shades = [
            bytes(0 if ((byte >> bit) & 1) == dark_bit else 255 for byte in range(256))
            for bit in range(8)
        ]
        last_common = 31 if self.is_s6b0715 else 63
        column_step = -1 if "adc" in self.flags else 1
        rows = []
        for y in range(self.module.height):
            if y == 64:
                # The 65th row always shows the ninth page, and is neither scrolled nor flipped.
                line = 64
            else:
                common = y if "shl" in self.flags else last_common - y
                line = (self.start_line + common) % 64
            page = self.memory[line // 8][::column_step]
            rows.append(page[: self.module.width].translate(shades[line % 8]))
        return b"".join(rows)
