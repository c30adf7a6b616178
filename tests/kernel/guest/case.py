"""The base class of all tests in the virtual machine, with their set-up and shared helpers."""

import random
import subprocess
import time
import unittest
from pathlib import Path

from glass import Glass
from header import Header, set_parameter
from sequence import Sequence
from service import FRAMEBUFFER, SETTINGS, noise, sh, wait_until
from uinput import Device, remove_udev_rules

# The file that receives the stdout of `Case.start_key_listener`'s command.
KEY_LOG = Path("/run/heard")


class Case(unittest.TestCase):
    """A test that starts with paneld stopped, and checks the hardware models when it ends.

    Every test fails if paneld breaks a datasheet rule of the COG or the TFT, or if one of the
    TFT's signals is still high after the service has stopped.

    Attributes:
        glass: The model of the COG module on SPI.
        tft: The checker of the TFT's power sequence.
        header: The reader of the board's trace. Its `read` brings `glass` and `tft` up to date.
        start_time: The time at which the test began, in seconds since the epoch.
    """

    def setUp(self) -> None:
        """Stops paneld, deletes its settings and framebuffer, and creates new hardware models."""
        random.seed(7565)
        sh("systemctl stop paneld")
        SETTINGS.unlink(missing_ok=True)
        FRAMEBUFFER.unlink(missing_ok=True)
        self.start_time = time.time()
        self.glass = Glass()
        self.tft = Sequence()
        self.header = Header(self.glass, self.tft)

    def tearDown(self) -> None:
        """Stops paneld, and fails if it broke a datasheet rule or left a TFT signal high."""
        for name in ("fail_spi", "hang_spi", "fail_i2c", "fail_pwm"):
            set_parameter(name, 0)
        sh("systemctl stop paneld")
        set_parameter("keep_outputs", 0)
        self.header.read()
        self.assertEqual((self.glass.faults, self.tft.faults, self.tft.high), (set(), [], set()))

    def replace_glass(self, glass: Glass) -> None:
        """Replaces the simulated LCD with `glass`. Fails if the old one recorded a broken rule."""
        self.header.read()
        self.assertEqual(self.glass.faults, set())
        self.glass = glass
        self.header.listeners[0] = glass

    def override_service(self, lines: str) -> None:
        """Adds `lines` to the [Service] section of paneld.service, in a drop-in.

        The lines apply from the service's next start until the end of the test. A second call
        replaces the lines of the first.
        """
        override = Path("/run/systemd/system/paneld.service.d/test.conf")
        override.parent.mkdir(exist_ok=True)
        override.write_text(f"[Service]\n{lines}")
        self.addCleanup(sh, f"rm -f {override}; systemctl daemon-reload")
        sh("systemctl daemon-reload")

    def journal(self) -> str:
        """Returns the journal of paneld.service since the start of the test."""
        return sh(f"journalctl --sync; journalctl -u paneld -o cat --since @{self.start_time:.6f}")

    def start_key_listener(self, command: str = "panelctl keys") -> None:
        """Runs `command` in the background until the end of the test, with stdout in `KEY_LOG`.

        Sleeps for 0.3 s so that the command can connect. `new_key_lines` returns its output.
        """
        with KEY_LOG.open("w") as log:
            listener = subprocess.Popen(command.split(), stdout=log)
        self.addCleanup(listener.wait)
        self.addCleanup(listener.kill)
        self.key_lines_read = 0
        time.sleep(0.3)

    def new_key_lines(self) -> list[str]:
        """Waits 0.2 s, and returns the lines that the key listener has printed since the last call.

        A line is a key and an action, such as "up press".
        """
        time.sleep(0.2)
        lines = KEY_LOG.read_text().splitlines()[self.key_lines_read :]
        self.key_lines_read += len(lines)
        return lines

    def unplug_after_test(self, device: Device) -> Device:
        """Returns `device`, and registers clean-ups that unplug it and remove the udev rules."""
        self.addCleanup(remove_udev_rules)
        self.addCleanup(device.unplug)
        return device

    def current_picture(self) -> bytes | None:
        """Returns the picture on the glass now, one byte per dot, or None if it is blank."""
        self.header.read()
        return self.glass.picture()

    def high_signals(self) -> set[str]:
        """Returns the names of the TFT's signals that are high now, such as "vdd" and "pwm"."""
        self.header.read()
        return self.tft.high

    def wait_until_shown(self, picture: bytes, seconds: float = 10) -> None:
        """Waits until the glass shows `picture`, and fails the test after `seconds`."""
        wait_until(
            "the glass shows the picture", lambda: self.current_picture() == picture, seconds
        )

    def draw_noise(self) -> bytes:
        """Writes a random picture to the framebuffer, waits until it is shown, and returns it."""
        picture = noise(self.glass.module.width * self.glass.module.height)
        FRAMEBUFFER.write_bytes(picture)
        self.wait_until_shown(picture)
        return picture
