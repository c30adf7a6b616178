"""usage: judge.py SYSTEM <LOG, or judge.py --screen

Decides whether a run on the emulated Raspberry Pi has passed. Reconstructs the signals on the
header's pins from QEMU's log of register writes, and checks them against the models of the modules.
The log's timestamps are the host's, so only the order of events and the pictures are judged.

With --screen, writes the picture that tests/pi/init copies to /dev/fb0 to stdout instead.
"""

import random
import re
import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from glass import Glass
from sequence import LIT, Sequence

# Matches a line of the log: its time in seconds, the address after the peripherals' base
# (0x3F000000), and the value.
REGISTER_WRITE = re.compile(r"@(\d+\.\d+):.* addr 0x3f(\w{6}) value (\w+)")

# The addresses of registers, from the peripherals' base. The GPIO block starts with the function
# select registers, and the SPI and PWM blocks with their control registers.
GPIO = 0x200000
GPIO_SET = GPIO + 0x1C
GPIO_CLEAR = GPIO + 0x28
SPI = 0x204000
SPI_FIFO = SPI + 4
SPI_CLOCK_DIVIDER = SPI + 8
# The data register of the mini UART, which is the console.
CONSOLE = 0x215040
# header.dts moves the PWM's registers to this address, since QEMU has no PWM.
PWM = 0x600000
PWM_RANGE = PWM + 0x10
PWM_DATA = PWM + 0x14

# A pin's functions, as the function select registers encode them.
OUTPUT = 1
ALT0 = 4
ALT5 = 2

# The clock that the SPI clock is divided from.
CORE_HZ = 400_000_000
# The unit of the PWM's range (period) and data (duty) registers.
PWM_TICK_NS = 100

# The picture on /dev/fb0: 640x480 pixels of black and white noise, with one byte per pixel.
SCREEN = random.Random(7565).randbytes(640 * 480).translate(b"\x00\xff" * 128)
# The part of `SCREEN` that the `crop` in tests/pi/init selects.
CROPPED = b"".join(SCREEN[640 * y + 100 :][:128] for y in range(50, 114))
# The picture that flipper, a test program for framebuffers, draws first: the left half is white.
LEFT_HALF = (b"\xff" * 64 + b"\x00" * 64) * 64


def events(log: Iterable[str]) -> Iterator[tuple[float, str, list[str]]]:
    """Translates the lines of QEMU's log into events like those of tests/kernel/board.c.

    Yields the time in milliseconds, the kind and the fields of each "gpio", "spi" and "pwm" event.
    Each line on the console becomes a "console" event, whose only field is the line.
    """
    # The last value that was written to each register, by address.
    registers: dict[int, int] = {}
    # The last state that was yielded for each output, by kind of event and pin or channel.
    reported: dict[tuple[str, str], list[str]] = {}
    # The output latch, with one bit per pin.
    output_levels = 0
    spi_bytes = bytearray()
    console_line = ""

    def pin_function(pin: int) -> int:
        """Returns the pin's current function. Each register has three bits for each of ten pins."""
        register = registers.get(GPIO + (pin // 10) * 4, 0)
        return (register >> ((pin % 10) * 3)) & 7

    def output_states() -> dict[tuple[str, str], list[str]]:
        """Returns the current state of each pin and of the PWM, in the form of `reported`."""
        states = {}
        for pin in range(28):
            level = str((output_levels >> pin) & 1) if pin_function(pin) == OUTPUT else "z"
            states["gpio", str(pin)] = [level]
        # The PWM's signal reaches GPIO18 only while that pin has the PWM's function.
        enabled = registers.get(PWM, 0) & 1 if pin_function(18) == ALT5 else 0
        period_ns = registers.get(PWM_RANGE, 0) * PWM_TICK_NS
        duty_ns = registers.get(PWM_DATA, 0) * PWM_TICK_NS
        states["pwm", "0"] = [str(enabled), str(period_ns), str(duty_ns)]
        return states

    for line in log:
        write = REGISTER_WRITE.search(line)
        if not write:
            continue
        ms = float(write[1]) * 1000
        address = int(write[2], 16)
        value = int(write[3], 16)
        block = address & ~0xFF

        # A write to any other GPIO or SPI register ends a transfer.
        if spi_bytes and block in (GPIO, SPI) and address != SPI_FIFO:
            # The transfer reaches the header only if MOSI and SCLK have the SPI's function.
            if pin_function(10) == pin_function(11) == ALT0:
                mode = (registers[SPI] >> 2) & 3
                hz = CORE_HZ // (registers[SPI_CLOCK_DIVIDER] or 65536)
                yield ms, "spi", ["0", str(mode), str(hz), spi_bytes.hex()]
            spi_bytes.clear()

        registers[address] = value
        if address == SPI_FIFO:
            spi_bytes.append(value & 0xFF)
        elif address == CONSOLE:
            console_line += chr(value)
            if console_line.endswith("\n"):
                yield ms, "console", [console_line.strip()]
                console_line = ""
        elif block == GPIO or address == PWM:
            if address == GPIO_SET:
                output_levels |= value
            elif address == GPIO_CLEAR:
                output_levels &= ~value
            states = output_states()
            for (kind, number), state in states.items():
                if reported.get((kind, number)) != state:
                    yield ms, kind, [number, *state]
            reported = states


class Snapshot(NamedTuple):
    """The state of both panels at the moment when a line appeared on the console."""

    # The COG's picture, or None if it was blank.
    picture: bytes | None
    # The names of the TFT's signals that were high.
    tft_high: set[str]
    # The level ("0", "1" or "z") of GPIO4, which enables the COG's backlight.
    backlight_level: str


def judge(system: str) -> None:
    """Checks the log on stdin, and prints that `system` has passed or raises an AssertionError.

    The log is QEMU's record of register writes. `system` is only a label for the output.
    """
    glass = Glass()
    tft = Sequence()
    console = ""
    snapshots: dict[str, Snapshot] = {}
    for ms, kind, fields in events(sys.stdin):
        glass.feed(ms, kind, fields)
        tft.feed(ms, kind, fields)
        if kind == "console":
            line = fields[0]
            console += line + "\n"
            snapshots[line] = Snapshot(glass.picture(), set(tft.high), glass.pins.get("4", "z"))

    mirrored = snapshots["mark mirrored"]
    assert mirrored == Snapshot(CROPPED, LIT, "1"), "/dev/fb0 is mirrored, and both are lit"
    assert snapshots["mark run"].picture == LEFT_HALF, "an armhf program draws through panelctl run"
    stopped = snapshots["mark stopped"]
    assert stopped.picture is None and glass.is_in_power_save(), "the COG is powered down"
    assert not stopped.tft_high, "the TFT is powered down"
    # The host may stall the emulator for longer than T2 or T9 allow.
    faults = [fault for fault in tft.faults if not re.search(r"T[29] is", fault)]
    assert (glass.faults, faults) == (set(), []), (glass.faults, faults)
    for message in (
        "error: /etc/paneld/paneld.toml:25: tft.wrong.vdd: GPIO11 belongs to SPI",
        "warning: /etc/paneld/paneld.toml:26: tft.wrong.lvds: GPIO9 belongs to SPI",
        "which reaches GPIO18 (pin 12)",
        "GPIO5 is pulled up",
        "an SVG is drawn",
        "the SVG is too large",
    ):
        assert message in console, message
    print(f"{system}: passed")


if __name__ == "__main__":
    if sys.argv[1] == "--screen":
        # In RGB565, both bytes of a black or a white pixel are the same.
        sys.stdout.buffer.write(bytes(byte for shade in SCREEN for byte in (shade, shade)))
    else:
        judge(sys.argv[1])
