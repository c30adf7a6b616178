"""A model of the grey OLEDs, an SSD1322 on SPI or an SSD1327 on I2C, written from their datasheets.

The model shares no code with the daemon's simulator, and supports only an unrotated picture.
"""

import random

# The GPIO line of the SSD1322's data/command pin, as the trace spells it.
RS_LINE = "25"
# The control byte that starts an I2C message of display data.
I2C_DATA = 0x40

# The opcodes that both controllers share.
SET_COLUMN_RANGE = 0x15
SET_ROW_RANGE = 0x75
SET_REMAP = 0xA0
SET_START_LINE = 0xA1
DISPLAY_OFF = 0xAE
DISPLAY_ON = 0xAF

# The number of operands of each command, by opcode. A command that is not listed takes one.
SSD1322_OPERANDS = dict.fromkeys(b"\x00\x5c\xa6\xa9\xae\xaf", 0) | dict.fromkeys(b"\xa0\xb4\xd1", 2)
SSD1327_OPERANDS = dict.fromkeys(b"\x2e\xa4\xae\xaf\xbb", 0)
SHARED_OPERANDS = {SET_COLUMN_RANGE: 2, SET_ROW_RANGE: 2, 0xB8: 15}

# The operands, by opcode, with which the glass shows an upright picture: the remap command's, and
# those of the multiplex ratio command (0xCA or 0xA8). An SSD1327 also needs its GPIO high (0xB5),
# which enables the boost converter on some boards.
SSD1322_EXPECTED_REGISTERS = {SET_REMAP: b"\x14\x11", 0xCA: b"\x3f"}
SSD1327_EXPECTED_REGISTERS = {SET_REMAP: b"\x51", 0xA8: b"\x7f", 0xB5: b"\x03"}

# Tables for `bytes.translate` that turn one nibble of a byte into a shade from 0 to 255.
HIGH_NIBBLE_SHADES = bytes(17 * (byte >> 4) for byte in range(256))
LOW_NIBBLE_SHADES = bytes(17 * (byte & 0x0F) for byte in range(256))


def grey_noise() -> bytes:
    """Returns a random picture in the 16 shades of a grey OLED, with one byte per dot.

    The picture fits both modules, since 256x64 and 128x128 are the same number of dots.
    """
    return random.randbytes(256 * 64).translate(LOW_NIBBLE_SHADES)


class GreyOled:
    """A 256x64 SSD1322 or a 128x128 SSD1327 that executes the traced transfers.

    Attributes:
        is_data: True while the data/command pin is high.
        blinks: How often a command has turned the display from on to off.
        longest_transfer: The most bytes in one transfer so far, without I2C's control byte.
        memory: The rows of the display memory, with two dots in each byte.
        registers: The latest operands of each command, by opcode.
        pending: The opcode and operands of a command that is not complete yet.
        written: The number of bytes of display data since the column or row range was last set.
    """

    def __init__(self, is_ssd1322: bool) -> None:
        self.is_ssd1322 = is_ssd1322
        chip_operands = SSD1322_OPERANDS if is_ssd1322 else SSD1327_OPERANDS
        self.operand_counts = SHARED_OPERANDS | chip_operands
        self.is_data = False
        self.blinks = 0
        self.longest_transfer = 0
        self.lose_power()

    def lose_power(self) -> None:
        """Simulates a power cut: the display is off, registers are lost, and memory is garbage."""
        self.memory = [bytearray(b"\x5a" * 240) for _ in range(128)]
        self.registers: dict[int, bytes] = {}
        self.pending = bytearray()
        self.written = 0
        self.is_on = False

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Applies one logged GPIO, SPI or I2C event (see `header.Listener`), for any address."""
        if kind == "gpio" and fields[0] == RS_LINE:
            self.is_data = fields[1] == "1"
        elif kind == "spi":
            self.receive(self.is_data, bytes.fromhex("".join(fields[3:])))
        elif kind == "i2c":
            message = bytes.fromhex("".join(fields[1:]))
            if message:
                self.receive(message[0] == I2C_DATA, message[1:])

    def receive(self, is_data: bool, data: bytes) -> None:
        """Handles the bytes of one transfer, which was sent as data or else as commands.

        An SSD1322 takes a command's operands as data. An SSD1327 takes them as command bytes.
        """
        self.longest_transfer = max(self.longest_transfer, len(data))
        if is_data and not (self.is_ssd1322 and self.pending):
            self.write_memory(data)
            return
        for byte in data:
            if self.is_ssd1322 and not is_data:
                # A new opcode abandons a command that still lacks operands.
                self.pending.clear()
            self.pending.append(byte)
            opcode = self.pending[0]
            if len(self.pending) > self.operand_counts.get(opcode, 1):
                self.execute(opcode, bytes(self.pending[1:]))
                self.pending.clear()

    def execute(self, opcode: int, operands: bytes) -> None:
        """Executes a complete command, and stores its operands in `registers`."""
        self.registers[opcode] = operands
        if opcode in (SET_COLUMN_RANGE, SET_ROW_RANGE):
            self.written = 0
        elif opcode == DISPLAY_ON:
            self.is_on = True
        elif opcode == DISPLAY_OFF and self.is_on:
            self.is_on = False
            self.blinks += 1

    def write_memory(self, data: bytes) -> None:
        """Stores `data` in the window of the column and row ranges, wrapping at its edges."""
        left, right = self.registers[SET_COLUMN_RANGE]
        top, bottom = self.registers[SET_ROW_RANGE]
        bytes_per_column = 2 if self.is_ssd1322 else 1
        row_bytes = bytes_per_column * (right + 1 - left)
        row_count = bottom + 1 - top
        while data:
            row, offset = divmod(self.written, row_bytes)
            part = data[: row_bytes - offset]
            data = data[row_bytes - offset :]
            start = bytes_per_column * left + offset
            self.memory[top + row % row_count][start : start + len(part)] = part
            self.written += len(part)

    def picture(self) -> bytes | None:
        """Returns what the glass shows, row by row, with one byte per dot: 0 dark, 255 light.

        Returns None unless the display is on and set up for an upright picture.
        """
        if self.is_ssd1322:
            expected = SSD1322_EXPECTED_REGISTERS
            first_byte, row_bytes, height = 56, 128, 64
        else:
            expected = SSD1327_EXPECTED_REGISTERS
            first_byte, row_bytes, height = 0, 64, 128
        is_set_up = expected.items() <= self.registers.items()
        if not self.is_on or not is_set_up:
            return None
        start_line = self.registers[SET_START_LINE][0]
        rows = (self.memory[(start_line + y) % 128] for y in range(height))
        packed = b"".join(row[first_byte : first_byte + row_bytes] for row in rows)
        dots = bytearray(2 * len(packed))
        dots[::2] = packed.translate(HIGH_NIBBLE_SHADES)
        dots[1::2] = packed.translate(LOW_NIBBLE_SHADES)
        return bytes(dots)
