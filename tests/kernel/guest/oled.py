"""An SSD1306 on I2C as its datasheet describes it. It shares nothing with the daemon's simulator."""

COMMANDS_WITH_OPERAND = {0x20, 0x81, 0x8D, 0xA8, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB}
# What shows 128x64 glass upright, with 1 for dark.
EXPECTED_REGISTERS = {
    0x20: 0x02,
    0x8D: 0x14,
    0xA8: 0x3F,
    0xDA: 0x12,
    0xA0: 1,
    0xA6: 1,
    0xAE: 1,
    0xC0: 8,
}


class Oled:
    def __init__(self, address: int = 0x3C) -> None:
        self.address = str(address)
        self.faults: set[str] = set()
        self.blinks = 0
        self.lose_power()

    def lose_power(self) -> None:
        self.memory = [bytearray(b"\x5a" * 128) for _ in range(8)]
        self.registers: dict[int, int] = {}
        self.pending_command: int | None = None
        self.start_line = self.page = self.column = 0

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        message = (
            bytes.fromhex("".join(fields[1:]))
            if (kind, *fields[:1]) == ("i2c", self.address)
            else b""
        )
        while message:
            end = 2 if message[0] & 0x80 else len(message)
            if message[0] & 0x40:
                data = message[1:end]
                self.memory[self.page][self.column : self.column + len(data)] = data
                self.column += len(data)
            else:
                for byte in message[1:end]:
                    self.execute(byte)
            message = message[end:]

    def execute(self, byte: int) -> None:
        if self.pending_command is not None:
            self.registers[self.pending_command], self.pending_command = byte, None
        elif byte in COMMANDS_WITH_OPERAND:
            self.pending_command = byte
        elif byte < 0x10:
            self.column = self.column & 0xF0 | byte
        elif byte < 0x18:
            self.column = self.column & 0x0F | (byte & 7) << 4
        elif byte >> 6 == 1:
            self.start_line = byte & 0x3F
        elif byte >> 3 == 0xB0 >> 3:
            self.page = byte & 7
        elif byte & 0xFE in (0xA0, 0xA4, 0xA6, 0xAE):
            self.blinks += byte == 0xAE and self.registers.get(0xAE) == 1
            self.registers[byte & 0xFE] = byte & 1
        elif byte in (0xC0, 0xC8):
            self.registers[0xC0] = byte & 8
        elif byte not in (0x2E, 0xE3):
            self.faults.add(f"the instruction {byte:#04x}")

    def picture(self) -> bytes | None:
        """A byte a dot, 0 where it looks dark; None unless it is on and set up."""
        if not EXPECTED_REGISTERS.items() <= self.registers.items():
            return None
        shades = [bytes(0 if byte >> bit & 1 else 255 for byte in range(256)) for bit in range(8)]
        lines = ((self.start_line + y) % 64 for y in range(64))
        return b"".join(self.memory[line // 8].translate(shades[line % 8]) for line in lines)
