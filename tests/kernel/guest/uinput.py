"""Virtual input devices, made with uinput, and a reader that stands in for another program."""

import fcntl
import os
import struct
from collections.abc import Iterable
from pathlib import Path

from service import sh

# `struct input_event`: seconds, microseconds, type, code and value.
INPUT_EVENT = struct.Struct("llHHi")

# From linux/input-event-codes.h.
EV_SYN = 0
EV_KEY = 1
EV_REL = 2
EV_ABS = 3
INPUT_PROP_DIRECT = 1
KEY_ESC = 1
KEY_1 = 2
KEY_ENTER = 28
KEY_A = 30
KEY_KP8 = 72
KEY_UP = 103
KEY_DOWN = 108
KEY_POWER = 116
KEY_BRIGHTNESSDOWN = 224
KEY_BRIGHTNESSUP = 225
BTN_TOUCH = 0x14A

# From linux/input.h and linux/uinput.h.
BUS_HOST = 25
ABS_CNT = 64
EVIOCGRAB = 0x40044590
UI_DEV_CREATE = 0x5501
UI_SET_EVBIT = 0x40045564
UI_SET_KEYBIT = 0x40045565
UI_SET_RELBIT = 0x40045566
UI_SET_ABSBIT = 0x40045567
UI_SET_PROPBIT = 0x4004556E
UI_GET_SYSNAME_64 = 0x8040552C  # UI_GET_SYSNAME(64), which fills a buffer of 64 bytes.

# The file in which `panelctl doctor` advises putting the rules that let paneld read a device.
UDEV_RULES = Path("/etc/udev/rules.d/99-paneld-input.rules")


class Device:
    """A virtual input device, which other programs cannot tell from a real one.

    Attributes:
        node: The device's path, /dev/input/eventN.
    """

    def __init__(
        self,
        name: str,
        keys: Iterable[int] = (),
        relative: Iterable[int] = (),
        absolute: Iterable[int] = (),
        properties: Iterable[int] = (),
    ) -> None:
        """Plugs in a device with these key codes, axes and properties, and waits for udev.

        Each absolute axis ranges from 0 to 24.
        """
        sh("modprobe -a evdev uinput")
        self.file = Path("/dev/uinput").open("wb", buffering=0)  # noqa: SIM115
        for event_type, request, codes in (
            (EV_KEY, UI_SET_KEYBIT, keys),
            (EV_REL, UI_SET_RELBIT, relative),
            (EV_ABS, UI_SET_ABSBIT, absolute),
        ):
            for code in codes:
                fcntl.ioctl(self.file, UI_SET_EVBIT, event_type)
                fcntl.ioctl(self.file, request, code)
        for code in properties:
            fcntl.ioctl(self.file, UI_SET_PROPBIT, code)

        # `struct uinput_user_dev`: the name, the ID, the number of force feedback effects, and the
        # arrays absmax, absmin, absfuzz and absflat.
        device_id = (BUS_HOST, 1, 1, 1)
        axes = [24] * ABS_CNT + [0] * (3 * ABS_CNT)
        self.file.write(struct.pack("80s4HI256i", name.encode(), *device_id, 0, *axes))
        fcntl.ioctl(self.file, UI_DEV_CREATE)

        sysfs_name = fcntl.ioctl(self.file, UI_GET_SYSNAME_64, bytes(64)).rstrip(b"\0").decode()
        event_directory = next(Path("/sys/class/input", sysfs_name).glob("event*"))
        self.node = Path("/dev/input", event_directory.name)
        sh("udevadm settle")

    def send(self, *events: tuple[int, int, int]) -> None:
        """Emits the events, each a type, a code and a value, followed by one SYN_REPORT."""
        report = [*events, (EV_SYN, 0, 0)]
        self.file.write(b"".join(INPUT_EVENT.pack(0, 0, *event) for event in report))

    def tap(self, *keys: int) -> None:
        """Presses and releases each key code in turn, without any pause."""
        for key in keys:
            self.send((EV_KEY, key, 1))
            self.send((EV_KEY, key, 0))

    def unplug(self) -> None:
        """Removes the device from the system. A second call does nothing."""
        self.file.close()


class Reader:
    """A reader of an input device besides paneld, such as a compositor would be."""

    def __init__(self, device: Device) -> None:
        self.descriptor = os.open(device.node, os.O_RDONLY | os.O_NONBLOCK)

    def events(self) -> list[tuple[int, int, int]]:
        """Returns the type, code and value of up to 1000 unread events, without waiting."""
        try:
            data = os.read(self.descriptor, 1000 * INPUT_EVENT.size)
        except BlockingIOError:
            return []
        return [(kind, code, value) for _, _, kind, code, value in INPUT_EVENT.iter_unpack(data)]

    def keys(self) -> list[tuple[int, int]]:
        """Returns the code and value (1 down, 0 up) of each unread key event. Drops the rest."""
        return [(code, value) for kind, code, value in self.events() if kind == EV_KEY]

    def grab(self, is_grabbed: bool) -> None:
        """Takes (True) or gives up (False) exclusive access to the device's events."""
        fcntl.ioctl(self.descriptor, EVIOCGRAB, int(is_grabbed))

    def close(self) -> None:
        os.close(self.descriptor)


def apply_doctor_udev_rules() -> None:
    """Gives paneld access to its input devices by following the advice of `panelctl doctor`.

    Writes the udev rules that the doctor prints to `UDEV_RULES`, and runs the command that it
    suggests. Fails if the doctor gives no such advice.
    """
    advice = sh("panelctl doctor", 1)
    assert str(UDEV_RULES) in advice, advice
    rules = [line for line in advice.splitlines() if "SUBSYSTEM" in line]
    UDEV_RULES.write_text("".join(f"{rule}\n" for rule in rules))
    command = advice.split("Then run `")[1].split("`")[0]
    sh(command.replace("sudo ", ""))
    sh("udevadm settle")


def remove_udev_rules() -> None:
    """Removes the rules that `apply_doctor_udev_rules` wrote, if any, and reloads udev."""
    sh(f"rm -f {UDEV_RULES}; udevadm control --reload")
