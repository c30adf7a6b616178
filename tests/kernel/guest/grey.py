"""An SSD1322 on SPI or an SSD1327 on I2C, as their datasheets describe them.

It shares nothing with the daemon's simulator, and knows only the upright picture.
"""

import random

RS_LINE = "25"
# How many operands each instruction takes, where that is not one.
SSD1322_OPERANDS = dict.fromkeys(b"\x00\x5c\xa6\xa9\xae\xaf", 0) | dict.fromkeys(b"\xa0\xb4\xd1", 2)
SSD1327_OPERANDS = dict.fromkeys(b"\x2e\xa4\xae\xaf\xbb", 0)
SHARED_OPERANDS = {0x15: 2, 0x75: 2, 0xB8: 15}
HIGH_NIBBLE_SHADES, LOW_NIBBLE_SHADES = (
    bytes(17 * (byte >> shift & 15) for byte in range(256)) for shift in (4, 0)
)


def grey_noise() -> bytes:
    """Both modules have as many dots."""
    return random.randbytes(256 * 64).translate(LOW_NIBBLE_SHADES)


class GreyOled:
    def __init__(self, is_ssd1322: bool) -> None:
        self.is_ssd1322 = is_ssd1322
        self.operand_counts = SHARED_OPERANDS | (
            SSD1322_OPERANDS if is_ssd1322 else SSD1327_OPERANDS
        )
        self.is_data = False
        self.blinks = self.longest_transfer = 0
        self.lose_power()

    def lose_power(self) -> None:
        self.memory = [bytearray(b"\x5a" * 240) for _ in range(128)]
        self.registers: dict[int, bytes] = {}
        self.pending = bytearray()
        self.written = 0
        self.is_on = False

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        if kind == "gpio" and fields[0] == RS_LINE:
            self.is_data = fields[1] == "1"
        elif kind == "spi":
            self.receive(self.is_data, bytes.fromhex("".join(fields[3:])))
        elif kind == "i2c" and (message := bytes.fromhex("".join(fields[1:]))):
            self.receive(message[0] == 0x40, message[1:])

    def receive(self, is_data: bool, data: bytes) -> None:
        self.longest_transfer = max(self.longest_transfer, len(data))
        if is_data and not (self.is_ssd1322 and self.pending):
            return self.write_memory(data)
        for byte in data:
            if self.is_ssd1322 and not is_data:
                self.pending.clear()
            self.pending.append(byte)
            code = self.pending[0]
            if len(self.pending) > self.operand_counts.get(code, 1):
                self.registers[code], self.pending = bytes(self.pending[1:]), bytearray()
                self.written = 0 if code in (0x15, 0x75) else self.written
                self.blinks += code == 0xAE and self.is_on
                self.is_on = code == 0xAF or (self.is_on and code != 0xAE)

    def write_memory(self, data: bytes) -> None:
        (left, right), (top, bottom) = self.registers[0x15], self.registers[0x75]
        step = 2 if self.is_ssd1322 else 1
        width = step * (right + 1 - left)
        while data:
            row, at = divmod(self.written, width)
            part, data = data[: width - at], data[width - at :]
            start = step * left + at
            self.memory[top + row % (bottom + 1 - top)][start : start + len(part)] = part
            self.written += len(part)

    def picture(self) -> bytes | None:
        """A byte a dot; None unless it is on and set up."""
        right = (
            {0xA0: b"\x14\x11", 0xCA: b"\x3f"}
            if self.is_ssd1322
            else {0xA0: b"\x51", 0xA8: b"\x7f"}
        )
        if not self.is_on or not right.items() <= self.registers.items():
            return None
        first, width, height = (56, 128, 64) if self.is_ssd1322 else (0, 64, 128)
        start = self.registers[0xA1][0]
        pairs = b"".join(self.memory[(start + y) % 128][first:][:width] for y in range(height))
        dots = bytearray(2 * len(pairs))
        dots[::2], dots[1::2] = (
            pairs.translate(HIGH_NIBBLE_SHADES),
            pairs.translate(LOW_NIBBLE_SHADES),
        )
        return bytes(dots)
