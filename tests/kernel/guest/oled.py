"""Models of a 128x64 SSD1306 and SH1106 on I2C, written from their datasheets.

The models share no code with the daemon's simulator.
"""

# The opcodes that are followed by one operand byte.
COMMANDS_WITH_OPERAND = {0x20, 0x81, 0x8D, 0xA8, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB}
# The entries of `Oled.registers` with which the glass shows an upright picture.
EXPECTED_REGISTERS = {
    0x20: 0x02,  # Page addressing.
    0x8D: 0x14,  # The charge pump is on.
    0xA8: 0x3F,  # 64 rows.
    0xDA: 0x12,  # The rows are wired to the commons alternately.
    0xA0: 1,  # The columns are reversed.
    0xA6: 1,  # The picture is inverted, so a memory bit of 1 is dark.
    0xAE: 1,  # The display is on.
    0xC0: 8,  # The rows are reversed.
}
# The bit of an I2C control byte that means that one byte follows, and then another control byte.
CONTROL_CONTINUATION = 0x80
# The bit of an I2C control byte that means that display data follows, and not commands.
CONTROL_DATA = 0x40


class Oled:
    """An SSD1306 that executes the traced I2C messages that are sent to its address.

    Attributes:
        faults: A description of each unexpected command that has been received.
        blinks: How often a command has turned the display from on to off.
        memory: The display memory: eight pages of eight rows, with one byte per column.
        registers: The latest operand of each command, by opcode. For a command that has its flag
            in the opcode, the key is the opcode with the flag clear, and the value is the flag.
        pending_command: The opcode whose operand is the next command byte, or None.
    """

    def __init__(self, address: int = 0x3C) -> None:
        self.address = str(address)
        self.faults: set[str] = set()
        self.blinks = 0
        self.lose_power()

    def lose_power(self) -> None:
        """Simulates a power cut: the registers are lost, and the memory is garbage."""
        self.memory = [bytearray(b"\x5a" * 128) for _ in range(8)]
        self.registers: dict[int, int] = {}
        self.pending_command: int | None = None
        self.start_line = 0
        self.page = 0
        self.column = 0

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Applies one logged event (see `header.Listener`), if it is I2C for this chip."""
        if kind != "i2c" or fields[0] != self.address:
            return
        message = bytes.fromhex("".join(fields[1:]))
        while message:
            control = message[0]
            end = 2 if control & CONTROL_CONTINUATION else len(message)
            payload = message[1:end]
            if control & CONTROL_DATA:
                self.memory[self.page][self.column : self.column + len(payload)] = payload
                self.column += len(payload)
            else:
                for byte in payload:
                    self.execute(byte)
            message = message[end:]

    def execute(self, byte: int) -> None:
        """Executes one command byte, and adds to `faults` if paneld should never send it."""
        if self.pending_command is not None:
            self.registers[self.pending_command] = byte
            self.pending_command = None
        elif byte in COMMANDS_WITH_OPERAND:
            self.pending_command = byte
        elif byte < 0x10:  # Set the low nibble of the column.
            self.column = (self.column & 0xF0) | byte
        elif byte < 0x18:  # Set the high nibble of the column.
            self.column = (self.column & 0x0F) | ((byte & 7) << 4)
        elif 0x40 <= byte <= 0x7F:
            self.start_line = byte & 0x3F
        elif 0xB0 <= byte <= 0xB7:
            self.page = byte & 7
        elif (byte & 0xFE) in (0xA0, 0xA4, 0xA6, 0xAE):
            # Bit 0 is the flag: reversed columns, all dots on, inverted, or display on.
            if byte == 0xAE and self.registers.get(0xAE) == 1:
                self.blinks += 1
            self.registers[byte & 0xFE] = byte & 1
        elif byte in (0xC0, 0xC8):  # Set the order of the rows.
            self.registers[0xC0] = byte & 8
        elif byte not in (0x2E, 0xE3):  # "Stop scrolling" and NOP are allowed, and change nothing.
            self.faults.add(f"the instruction {byte:#04x}")

    def is_set_up(self) -> bool:
        """Returns True if the display is on and set up as in `EXPECTED_REGISTERS`."""
        return EXPECTED_REGISTERS.items() <= self.registers.items()

    def visible_columns(self, page: int) -> bytearray:
        """Returns the part of one page of memory that the glass shows."""
        return self.memory[page]

    def picture(self) -> bytes | None:
        """Returns what the glass shows, row by row, with one byte per dot: 0 dark, 255 light.

        Returns None unless the display is on and set up as in `EXPECTED_REGISTERS`.
        """
        if not self.is_set_up():
            return None
        # For each row of a page, a translation table from a byte of memory to that row's shade.
        shades = [bytes(0 if (byte >> bit) & 1 else 255 for byte in range(256)) for bit in range(8)]
        lines = ((self.start_line + y) % 64 for y in range(64))
        return b"".join(
            self.visible_columns(line // 8).translate(shades[line % 8]) for line in lines
        )


class Sh1106(Oled):
    """An SH1106, whose glass shows the columns 2 to 129 of its 132.

    It ignores the commands that only an SSD1306 has, and takes their operands for commands. Its
    voltage converter is on after a reset, so it shows a shifted picture when driven as an SSD1306.
    """

    def lose_power(self) -> None:
        super().lose_power()
        self.memory = [bytearray(b"\x5a" * 132) for _ in range(8)]

    def execute(self, byte: int) -> None:
        if self.pending_command is not None:
            super().execute(byte)
        elif 0x10 <= byte <= 0x1F:  # Set the high nibble of the column.
            self.column = (self.column & 0x0F) | ((byte & 0x0F) << 4)
        elif byte == 0xAD:  # Switch the voltage converter.
            self.pending_command = byte
        elif not (0x20 <= byte <= 0x33 or byte == 0x8D):
            super().execute(byte)

    def is_set_up(self) -> bool:
        shared = {code: value for code, value in EXPECTED_REGISTERS.items() if code > 0x8D}
        return shared.items() <= self.registers.items()

    def visible_columns(self, page: int) -> bytearray:
        return self.memory[page][2:130]
