"""The library against the real daemon, which has to be on the PATH: over a bus, and without one."""

import os
import subprocess
import sys
import tempfile
import threading
import time
import unittest
from collections.abc import Callable
from pathlib import Path

import paneld
import paneld.luma
from luma.core.render import canvas
from PIL import Image

OLED = "[cog.front]\nmodel = 'SSD1306-128x64'\ni2c = '/dev/i2c-1'\n"
DARK, LIT = bytes(128 * 64), bytes([255]) * 128 * 64


def until(holds: Callable[[], object]) -> None:
    give_up = time.monotonic() + 60
    while True:
        try:
            if holds():
                return
        except paneld.NotRunning:
            pass
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.01)


class WithoutABus(unittest.TestCase):
    def setUp(self) -> None:
        self.home = Path(self.enterContext(tempfile.TemporaryDirectory()))
        os.environ.update(
            RUNTIME_DIRECTORY=f"{self.home}/run",
            STATE_DIRECTORY=f"{self.home}/state",
            DBUS_SYSTEM_BUS_ADDRESS=f"unix:path={self.home}/none",
            DBUS_SESSION_BUS_ADDRESS=f"unix:path={self.home}/bus",
        )
        os.environ.pop("PANELD_BUS", None)
        (self.home / "paneld.toml").write_text(OLED)
        self.start_bus()
        self.start_daemon()
        self.panel = self.enterContext(paneld.open())
        until(lambda: self.panel.status().state == "on")

    def start(self, *command: str) -> "subprocess.Popen[bytes]":
        process = self.enterContext(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )
        self.addCleanup(process.terminate)
        return process

    def start_bus(self) -> None:
        pass

    def start_daemon(self) -> None:
        self.daemon = self.start("paneld", "--simulate", "--config", f"{self.home}/paneld.toml")
        until(paneld.status)

    def stop_daemon(self) -> None:
        self.daemon.terminate()
        self.daemon.wait()

    def test_status_power_and_brightness(self) -> None:
        self.panel.set_brightness(40)
        self.panel.set_contrast(60)
        self.panel.off()
        (status,) = paneld.status()
        self.assertEqual((status.name, status.width, status.theme), ("front", 128, "dark"))
        self.assertEqual((status.state, status.brightness, status.contrast), ("off", 40, 60))

    def test_text_is_what_panelctl_shows(self) -> None:
        self.panel.text("Volume", bar=40, size=24, valign="top", area=(0, 8, 128, 56), name="v")
        picture = self.panel.snapshot()
        self.panel.clear("v")
        self.assertEqual(self.panel.snapshot(), DARK)
        flags = "--bar 40 --size 24 --valign top --area 0,8,128,56 Volume"
        subprocess.run(["panelctl", "text", *flags.split()], check=True)
        self.assertEqual(self.panel.snapshot(), picture)
        self.assertEqual(self.panel.text("a\0\ue000", timeout=60).missing, "\ue000")

    def test_pictures_and_layers(self) -> None:
        self.panel.present(Image.new("1", (128, 64), 1))
        with self.panel.layer((0, 0, 128, 32), priority=1) as layer:
            layer.present(bytes(128 * 32))
            self.assertEqual(self.panel.snapshot(), DARK[:4096] + LIT[:4096])
            layer.set_visible(False)
            self.assertEqual(self.panel.snapshot(), LIT)
        self.panel.picture(Image.new("RGBA", (512, 128), "white"))
        self.assertEqual(self.panel.snapshot(), DARK[:2048] + LIT[:4096] + DARK[:2048])

    def test_a_layer_and_the_keys_come_back_by_themselves(self) -> None:
        keys = self.panel.keys()
        self.panel.present(DARK)
        self.stop_daemon()
        self.panel.present(LIT)
        self.start_daemon()
        with paneld.open("front") as other:
            until(lambda: other.snapshot() == LIT)
            other.press("up")
        self.assertEqual(next(keys), paneld.Key("up", "press"))

    def test_a_covered_program_gets_no_keys(self) -> None:
        keys = self.panel.keys()
        self.panel.present(LIT)
        self.panel.text("Alert")
        self.panel.press("down")
        self.panel.clear()
        self.panel.press("select", long=True)
        for action in ("press", "long", "release"):
            self.assertEqual(next(keys), paneld.Key("select", action))

    def test_errors_say_what_to_do(self) -> None:
        for error, words, call in [
            (paneld.NoSuchPanel, "'front'", lambda: paneld.open("back")),
            (paneld.InvalidArgument, "0 to 100", lambda: self.panel.set_brightness(101)),
            (paneld.InvalidArgument, "8192 bytes", lambda: self.panel.present(b"abc")),
            (paneld.InvalidArgument, "6x10", lambda: self.panel.text("a", font="6x11")),
            (paneld.InvalidArgument, "out of range", lambda: self.panel.layer((-1, 0, 5, 5))),
            (paneld.InvalidArgument, "not a bus", lambda: paneld.open(bus="tram")),
        ]:
            self.assertRaisesRegex(error, words, call)
        self.stop_daemon()
        self.assertRaisesRegex(paneld.NotRunning, "systemctl start", self.panel.text, "a")
        self.assertRaises(paneld.NotRunning, paneld.open)

    def test_a_luma_program_draws(self) -> None:
        device = paneld.luma.Device(rotate=2)
        with canvas(device) as draw:
            draw.rectangle((0, 0, 127, 31), fill="white")
        self.assertEqual(self.panel.snapshot(), DARK[:4096] + LIT[:4096])
        device.contrast(0)
        device.hide()
        self.assertEqual((self.panel.snapshot(), self.panel.status().state), (DARK, "on"))
        device.show()
        device.persist = True
        device.cleanup()
        self.assertEqual(self.panel.snapshot(), DARK[:4096] + LIT[:4096])

    def test_a_panel_that_is_dropped_closes_unless_it_is_showing_something(self) -> None:
        paneld.open().present(LIT)
        threads = threading.active_count()
        for _ in range(10):
            paneld.open().clear()
        until(lambda: threading.active_count() <= threads)
        self.assertEqual(self.panel.snapshot(), LIT)

    def test_it_needs_no_pillow(self) -> None:
        program = "import sys; sys.modules['PIL'] = None; import paneld; paneld.open().text('Hi')"
        subprocess.run([sys.executable, "-c", program], check=True)
        self.assertIn(255, self.panel.snapshot())


class OverABus(WithoutABus):
    def start_bus(self) -> None:
        os.environ["PANELD_BUS"] = address = os.environ["DBUS_SESSION_BUS_ADDRESS"]
        self.start("dbus-daemon", "--session", "--nofork", "--address", address)
        until((self.home / "bus").exists)
