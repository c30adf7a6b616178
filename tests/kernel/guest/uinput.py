"""Input devices that the kernel takes for real, and another program that reads them."""

import contextlib
import fcntl
import os
import struct
from collections.abc import Iterable
from pathlib import Path

from service import sh

INPUT_EVENT = struct.Struct("llHHi")
EV_SYN, EV_KEY, EV_REL, EV_ABS = range(4)
BTN_TOUCH, INPUT_PROP_DIRECT, EVIOCGRAB = 0x14A, 1, 0x40044590
(
    KEY_ESC,
    KEY_1,
    KEY_ENTER,
    KEY_A,
    KEY_KP8,
    KEY_UP,
    KEY_DOWN,
    KEY_POWER,
    KEY_BRIGHTNESSDOWN,
    KEY_BRIGHTNESSUP,
) = (
    1,
    2,
    28,
    30,
    72,
    103,
    108,
    116,
    224,
    225,
)
UDEV_RULES = Path("/etc/udev/rules.d/99-paneld-input.rules")


class Device:
    def __init__(
        self,
        name: str,
        keys: Iterable[int] = (),
        relative: Iterable[int] = (),
        absolute: Iterable[int] = (),
        properties: Iterable[int] = (),
    ) -> None:
        """Its absolute axes go from 0 to 24."""
        sh("modprobe -a evdev uinput")
        self.file = Path("/dev/uinput").open("wb", 0)  # noqa: SIM115
        # UI_SET_EVBIT is 100, and those for keys and the two kinds of axis follow it.
        for kind, codes in ((EV_KEY, keys), (EV_REL, relative), (EV_ABS, absolute)):
            for code in codes:
                fcntl.ioctl(self.file, 0x40045500 + 100, kind)
                fcntl.ioctl(self.file, 0x40045500 + 100 + kind, code)
        for code in properties:
            fcntl.ioctl(self.file, 0x40045500 + 110, code)
        self.file.write(
            struct.pack("80s4HI256i", name.encode(), 25, 1, 1, 1, 0, *[24] * 64, *[0] * 192)
        )
        fcntl.ioctl(self.file, 0x5501)
        folder = fcntl.ioctl(self.file, 0x8040552C, bytes(64)).rstrip(b"\0").decode()
        self.node = Path("/dev/input", next(Path("/sys/class/input", folder).glob("event*")).name)
        sh("udevadm settle")

    def send(self, *events: tuple[int, int, int]) -> None:
        self.file.write(
            b"".join(INPUT_EVENT.pack(0, 0, *event) for event in [*events, (EV_SYN, 0, 0)])
        )

    def tap(self, *keys: int) -> None:
        for key in keys:
            self.send((EV_KEY, key, 1))
            self.send((EV_KEY, key, 0))

    def unplug(self) -> None:
        self.file.close()


class Reader:
    """As a compositor is."""

    def __init__(self, device: Device) -> None:
        self.descriptor = os.open(device.node, os.O_RDONLY | os.O_NONBLOCK)

    def events(self) -> list[tuple[int, int, int]]:
        """Each type, code and value since the last call."""
        with contextlib.suppress(BlockingIOError):
            events = INPUT_EVENT.iter_unpack(os.read(self.descriptor, 1000 * INPUT_EVENT.size))
            return [(kind, code, value) for _, _, kind, code, value in events]
        return []

    def keys(self) -> list[tuple[int, int]]:
        return [(code, value) for kind, code, value in self.events() if kind == EV_KEY]

    def grab(self, is_grabbed: bool) -> None:
        fcntl.ioctl(self.descriptor, EVIOCGRAB, int(is_grabbed))

    def close(self) -> None:
        os.close(self.descriptor)


def apply_doctor_udev_rules() -> None:
    """Adds the udev rules that it prints, and runs its commands."""
    advice = sh("panelctl doctor", 1)
    assert str(UDEV_RULES) in advice, advice
    UDEV_RULES.write_text(
        "".join(f"{line}\n" for line in advice.splitlines() if "SUBSYSTEM" in line)
    )
    sh(advice.split("Then run `")[1].split("`")[0].replace("sudo ", ""))
    sh("udevadm settle")


def remove_udev_rules() -> None:
    sh(f"rm -f {UDEV_RULES}; udevadm control --reload")
