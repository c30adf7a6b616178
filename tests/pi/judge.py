"""usage: judge.py SYSTEM <LOG, or judge.py --screen

Works out from QEMU's log of register writes what the header's pins carried, and holds that against
the models of the modules. The log's times are the host's, so only order and pictures are judged.
"""

import random
import re
import sys
from collections.abc import Iterable, Iterator

from glass import Glass
from sequence import LIT, Sequence

REGISTER_WRITE = re.compile(r"@(\d+\.\d+):.* addr 0x3f(\w{6}) value (\w+)")
GPIO, SPI, CONSOLE, PWM = 0x200000, 0x204000, 0x215040, 0x600000
OUTPUT, ALT0, ALT5 = 1, 4, 2
CORE_HZ, PWM_TICK_NS = 400_000_000, 100
SCREEN = random.Random(7565).randbytes(640 * 480).translate(b"\x00\xff" * 128)
CROPPED = b"".join(SCREEN[640 * y + 100 :][:128] for y in range(50, 114))
LEFT_HALF = (b"\xff" * 64 + b"\x00" * 64) * 64


def events(log: Iterable[str]) -> Iterator[tuple[float, str, list[str]]]:
    """Those of tests/kernel/board.c, and each line of the console as `said`."""
    last: dict[int, int] = {}
    shown: dict[tuple[str, str], list[str]] = {}
    output_levels, spi_bytes, console_line = 0, bytearray(), ""

    def pin_function(pin: int) -> int:
        return last.get(GPIO + pin // 10 * 4, 0) >> pin % 10 * 3 & 7

    for write in filter(None, map(REGISTER_WRITE.search, log)):
        ms, address, value = float(write[1]) * 1000, int(write[2], 16), int(write[3], 16)
        if spi_bytes and address & ~0xFF in (GPIO, SPI) and address != SPI + 4:
            if pin_function(10) == pin_function(11) == ALT0:
                mode, hz = last[SPI] >> 2 & 3, CORE_HZ // (last[SPI + 8] or 65536)
                yield ms, "spi", ["0", str(mode), str(hz), spi_bytes.hex()]
            spi_bytes.clear()
        last[address] = value
        if address == SPI + 4:
            spi_bytes.append(value & 0xFF)
        elif address == CONSOLE:
            console_line += chr(value)
            if console_line.endswith("\n"):
                yield ms, "said", [console_line.strip()]
                console_line = ""
        elif address & ~0xFF == GPIO or address == PWM:
            output_levels |= value if address == GPIO + 0x1C else 0
            output_levels &= ~value if address == GPIO + 0x28 else ~0
            now = {
                ("gpio", str(pin)): [
                    str(output_levels >> pin & 1) if pin_function(pin) == OUTPUT else "z"
                ]
                for pin in range(28)
            }
            period, duty = (last.get(PWM + offset, 0) * PWM_TICK_NS for offset in (0x10, 0x14))
            now["pwm", "0"] = [
                str(n) for n in (last.get(PWM, 0) & (pin_function(18) == ALT5), period, duty)
            ]
            yield from (
                (ms, kind, [which, *state])
                for (kind, which), state in now.items()
                if shown.get((kind, which)) != state
            )
            shown = now


def judge(system: str) -> None:
    glass, tft, said = Glass(), Sequence(), ""
    marks: dict[str, tuple[bytes | None, set[str], str]] = {}
    for ms, kind, fields in events(sys.stdin):
        glass.feed(ms, kind, fields)
        tft.feed(ms, kind, fields)
        if kind == "said":
            said += fields[0] + "\n"
            marks[fields[0]] = glass.picture(), set(tft.high), glass.pins.get("4", "z")

    assert marks["mark mirrored"] == (CROPPED, LIT, "1"), "/dev/fb0 is mirrored, and both are lit"
    assert marks["mark run"][0] == LEFT_HALF, "an armhf program draws through panelctl run"
    assert marks["mark stopped"][:2] == (None, set()) and glass.is_in_power_save(), "both are down"
    # The host may stall the emulator for longer than T2 or T9 allow.
    faults = [fault for fault in tft.faults if not re.search(r"T[29] is", fault)]
    assert (glass.faults, faults) == (set(), []), (glass.faults, faults)
    for words in (
        "error: /etc/paneld/paneld.toml:25: tft.wrong.vdd: GPIO11 belongs to SPI",
        "warning: /etc/paneld/paneld.toml:26: tft.wrong.lvds: GPIO9 belongs to SPI",
        "which reaches GPIO18 (pin 12)",
        "GPIO5 is pulled up",
        "an SVG is drawn",
        "the SVG is too large",
    ):
        assert words in said, words
    print(f"{system}: passed")


if __name__ == "__main__":
    if sys.argv[1] == "--screen":
        sys.stdout.buffer.write(bytes(half for shade in SCREEN for half in (shade, shade)))
    else:
        judge(sys.argv[1])
