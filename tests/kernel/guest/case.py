"""What all the tests start from and end with."""

import random
import subprocess
import time
import unittest
from pathlib import Path

from glass import Glass
from header import Header, set_parameter
from sequence import Sequence
from service import FRAMEBUFFER, SETTINGS, noise, sh, until
from uinput import Device, remove_udev_rules

KEY_LOG = Path("/run/heard")


class Case(unittest.TestCase):
    """Every test fails if it breaks a rule of either module, or leaves a rail up after a stop."""

    def setUp(self) -> None:
        random.seed(7565)
        sh("systemctl stop paneld")
        SETTINGS.unlink(missing_ok=True)
        FRAMEBUFFER.unlink(missing_ok=True)
        self.start_time = time.time()
        self.glass, self.tft = Glass(), Sequence()
        self.header = Header(self.glass, self.tft)

    def tearDown(self) -> None:
        for name in ("fail_spi", "hang_spi", "fail_i2c", "fail_pwm"):
            set_parameter(name, 0)
        sh("systemctl stop paneld")
        set_parameter("keep_outputs", 0)
        self.header.read()
        self.assertEqual((self.glass.faults, self.tft.faults, self.tft.high), (set(), [], set()))

    def replace_glass(self, glass: Glass) -> None:
        self.header.read()
        self.assertEqual(self.glass.faults, set())
        self.glass = self.header.listeners[0] = glass

    def override_service(self, lines: str) -> None:
        """Adds to the unit's [Service], from its next start until the end of the test."""
        override = Path("/run/systemd/system/paneld.service.d/test.conf")
        override.parent.mkdir(exist_ok=True)
        override.write_text(f"[Service]\n{lines}")
        self.addCleanup(sh, f"rm -f {override}; systemctl daemon-reload")
        sh("systemctl daemon-reload")

    def journal(self) -> str:
        return sh(f"journalctl --sync; journalctl -u paneld -o cat --since @{self.start_time:.6f}")

    def start_key_listener(self, command: str = "panelctl keys") -> None:
        with KEY_LOG.open("w") as heard:
            listener = subprocess.Popen(command.split(), stdout=heard)
        self.addCleanup(listener.wait)
        self.addCleanup(listener.kill)
        self.key_lines_read = 0
        time.sleep(0.3)

    def new_key_lines(self) -> list[str]:
        """What `listen` has printed since the last call."""
        time.sleep(0.2)
        lines = KEY_LOG.read_text().splitlines()[self.key_lines_read :]
        self.key_lines_read += len(lines)
        return lines

    def unplug_after_test(self, device: Device) -> Device:
        self.addCleanup(remove_udev_rules)
        self.addCleanup(device.unplug)
        return device

    def shown(self) -> bytes | None:
        self.header.read()
        return self.glass.picture()

    def rails(self) -> set[str]:
        self.header.read()
        return self.tft.high

    def shows(self, picture: bytes) -> None:
        until("the glass shows the picture", lambda: self.shown() == picture)

    def draw_noise(self) -> bytes:
        picture = noise(self.glass.module.width * self.glass.module.height)
        FRAMEBUFFER.write_bytes(picture)
        self.shows(picture)
        return picture
