"""Tests the library against the real daemon's simulator, both directly and over a bus.

paneld and panelctl must be on the PATH.
"""

import io
import itertools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
import time
import unittest
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import paneld
import paneld.luma
from luma.core.render import canvas
from PIL import Image, ImageFont

# The paneld.toml that each test starts with: one 128x64 OLED, called "front".
OLED = "[cog.front]\nmodel = 'SSD1306-128x64'\ni2c = '/dev/i2c-1'\n"
# The pixels of the whole panel in black and in white. 4096 bytes are half of the panel.
DARK = bytes(128 * 64)
LIT = bytes([255]) * 128 * 64


def wait_until(condition: Callable[[], object]) -> None:
    """Polls `condition` until it is true, ignoring NotRunning. Fails the test after 60 seconds."""
    deadline = time.monotonic() + 60
    while True:
        try:
            if condition():
                return
        except paneld.NotRunning:
            pass
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


class DirectSocketTests(unittest.TestCase):
    """Runs each test against a new simulator, through the simulator's own socket."""

    def setUp(self) -> None:
        """Starts a simulator in the temporary `self.home`, and opens its panel as `self.panel`."""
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
        wait_until(lambda: self.panel.status().state == "on")

    def start(self, *command: str) -> "subprocess.Popen[bytes]":
        """Starts `command` in the background, and terminates it when the test ends."""
        process = self.enterContext(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )
        self.addCleanup(process.terminate)
        return process

    def start_bus(self) -> None:
        """Does nothing. `BusTests` overrides this to start a bus before the daemon."""

    def start_daemon(self) -> None:
        """Starts the simulator as `self.daemon`, and waits until it reports a panel."""
        self.daemon = self.start("paneld", "--simulate", "--config", f"{self.home}/paneld.toml")
        wait_until(paneld.status)

    def stop_daemon(self) -> None:
        """Sends SIGTERM to the simulator, and waits until it has exited."""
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

    def test_layers_and_keys_survive_a_restart_of_the_daemon(self) -> None:
        keys = self.panel.keys()
        self.panel.present(DARK)
        self.stop_daemon()
        self.panel.present(LIT)
        self.start_daemon()
        with paneld.open("front") as other:
            wait_until(lambda: other.snapshot() == LIT)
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
        for error, pattern, call in [
            (paneld.NoSuchPanel, "'front'", lambda: paneld.open("back")),
            (paneld.InvalidArgument, "0 to 100", lambda: self.panel.set_brightness(101)),
            (paneld.InvalidArgument, "8192 bytes", lambda: self.panel.present(b"abc")),
            (paneld.InvalidArgument, "6x10", lambda: self.panel.text("a", font="6x11")),
            (paneld.InvalidArgument, "out of range", lambda: self.panel.layer((-1, 0, 5, 5))),
            (paneld.InvalidArgument, "not a bus", lambda: paneld.open(bus="tram")),
            (paneld.NotRunning, "cannot reach D-Bus", lambda: paneld.open(bus="system")),
        ]:
            self.assertRaisesRegex(error, pattern, call)
        self.stop_daemon()
        self.assertRaisesRegex(paneld.NotRunning, "systemctl start paneld", self.panel.text, "a")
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
        wait_until(lambda: threading.active_count() <= threads)
        self.assertEqual(self.panel.snapshot(), LIT)

    def panelctl(self, *arguments: str) -> str:
        """Runs panelctl and returns its stdout. Raises an exception if its exit status is not 0."""
        return subprocess.run(
            ["panelctl", *arguments], check=True, capture_output=True, text=True
        ).stdout

    def count_layers(self) -> int:
        """Returns the number of layers that the daemon has, from all clients."""
        return self.panelctl("status", "--json").count('"kind": "layer"')

    def test_a_signal_handler_may_draw_in_the_middle_of_any_call(self) -> None:
        program = """if True:
            import signal, paneld
            panel, count = paneld.open(), 0
            def draw(*_):
                global count
                panel.text("Bye", timeout=0.01)
                panel.present(bytes(8192))
                count += 1
                if count < 300:
                    signal.setitimer(signal.ITIMER_REAL, 0.00001 * (count % 100 + 1))
            signal.signal(signal.SIGALRM, draw)
            signal.setitimer(signal.ITIMER_REAL, 0.0001)
            while count < 300:
                panel.present(bytes(8192))"""
        subprocess.run([sys.executable, "-c", program], check=True, timeout=30)

    def test_a_forked_child_connects_again_and_leaves_its_parent_alone(self) -> None:
        self.panel.present(DARK)
        keys = self.panel.keys()

        def child_main() -> None:
            self.panel.present(LIT)
            assert (self.panel.snapshot(), self.count_layers()) == (LIT, 2)
            self.panel.press("up")
            assert next(keys).name == "up"
            self.panel.close()

        child = multiprocessing.get_context("fork").Process(target=child_main, daemon=True)
        child.start()
        child.join(30)
        self.assertEqual(child.exitcode, 0)
        wait_until(lambda: (self.panel.snapshot(), self.count_layers()) == (DARK, 1))

    def test_a_luma_loop_is_limited_to_the_refresh_rate(self) -> None:
        device = paneld.luma.Device()
        start = time.monotonic()
        for _ in range(32):
            device.display(Image.new("1", device.size))
        device.cleanup()
        # At 30 frames per second, 32 frames take over a second however fast the machine is.
        self.assertGreater(time.monotonic() - start, 1)

    def test_greys_are_kept_and_a_black_and_white_luma_program_stays_white(self) -> None:
        self.assertEqual(self.panel.grey_levels, 2)
        (self.home / "paneld.toml").write_text(OLED.replace("SSD1306-128x64", "SSD1327-128x128"))
        self.panelctl("reload")
        wait_until(lambda: self.panel.status().grey_levels == 16)
        ramp = bytes(17 * (x // 8) for x in range(128)) * 128
        self.panel.picture(Image.frombytes("L", (128, 128), ramp))
        self.assertEqual(self.panel.snapshot(), ramp)
        self.panel.clear()

        device = paneld.luma.Device()
        for fill, shade in (
            ("#888888", 0x88),
            ((17, 17, 17), 17),
            ("white", 255),
            (255, 255),
            (1, 255),
        ):
            with canvas(device) as draw:
                draw.rectangle((0, 0, 127, 63), fill=fill)
            self.assertEqual(self.panel.snapshot(), bytes([shade]) * 128 * 64 + DARK, fill)
        font = ImageFont.truetype("DejaVuSans.ttf", 20)
        texts: dict[bool, bytes] = {}
        for text_fill, box_fill in itertools.product(("white", 255, 1), repeat=2):
            with canvas(device) as draw:
                draw.text((0, 0), "Smooth 80", font=font, fill=text_fill)
                draw.rectangle((0, 64, 127, 127), fill=box_fill)
            picture = self.panel.snapshot()
            self.assertEqual((max(picture[:8192]), picture[8192:]), (255, LIT), text_fill)
            # Faint anti-aliased pixels at the edges of the text must not be mistaken for white.
            self.assertEqual(texts.setdefault(text_fill == 1, picture), picture, text_fill)
        device.display(Image.new("RGB", device.size, (240, 0, 10)))
        self.assertLess(max(self.panel.snapshot()), 100)
        device.cleanup()

    def test_white_is_a_dark_dot_for_a_luma_lcd_program(self) -> None:
        device = paneld.luma.Device(lcd=True)
        with canvas(device) as draw:
            draw.rectangle((0, 0, 127, 31), fill="white")
        self.assertEqual(self.panel.snapshot(), DARK[:4096] + LIT[:4096])
        device.hide()
        self.assertEqual(self.panel.snapshot(), LIT)
        device.cleanup()

    def test_each_area_has_a_notice_of_its_own(self) -> None:
        self.panel.text("Top", area=(0, 0, 128, 32))
        self.panel.picture(LIT[:4096], area=(0, 32, 128, 32))
        picture = self.panel.snapshot()
        self.assertEqual((255 in picture[:4096], picture[4096:]), (True, LIT[:4096]))
        self.panel.clear()
        self.assertEqual(self.panel.snapshot(), DARK)

    def test_an_area_that_moves_leaves_no_trail_and_never_fills_the_panels_notices(self) -> None:
        for x in range(30):
            self.panel.picture(LIT[:100], area=(x, 0, 10, 10))
        self.assertEqual(self.panel.snapshot().count(255), 100)
        for x in range(30):
            self.panel.picture(LIT[:1], area=(x, 20, 1, 1))
        self.assertEqual(self.panel.snapshot().count(255), 12)

    def test_transparency_and_16_bits_show_as_with_panelctl(self) -> None:
        file = self.home / "picture.png"
        pictures = [Image.new("RGBA", (128, 64)), Image.new("RGBA", (128, 64))]
        pictures[0].paste("black", (10, 10, 57, 41))
        pictures[1].paste("yellow", (10, 10, 57, 41))
        halves = (b"\x00\x01" * 61 + b"\x00\xff" * 67) * 64
        for picture in [*pictures, Image.frombytes("I;16", (128, 64), halves)]:
            picture.save(file)
            self.panelctl("show", str(file))
            expected = self.panel.snapshot()
            self.assertEqual(set(expected), {0, 255})
            with Image.open(file) as opened:
                self.panel.picture(opened)
            self.assertEqual(self.panel.snapshot(), expected)

    def test_a_full_size_layer_adapts_when_the_panel_is_rotated(self) -> None:
        self.panel.present(LIT)
        (self.home / "paneld.toml").write_text(OLED + "rotate = 90")
        self.panelctl("reload")
        self.panel.present(Image.new("1", (64, 128), 1))
        self.assertEqual((self.panel.size, self.panel.snapshot()), ((64, 128), LIT))

    def test_threads_that_draw_at_once_share_one_layer(self) -> None:
        threads = [threading.Thread(target=self.panel.present, args=[LIT]) for _ in range(6)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        self.assertEqual(self.count_layers(), 1)

    def test_a_wrong_type_raises_invalid_argument_and_none_means_unnamed(self) -> None:
        file = io.BytesIO()
        Image.effect_noise((99, 99), 50).save(file, "PNG")
        image = Image.new("1", (8, 8))
        for call in [
            lambda: self.panel.text("a", timeout="5"),
            lambda: self.panel.text("a", bar="5"),
            lambda: self.panel.text("a", priority="high"),
            lambda: self.panel.text("a", area=5),
            lambda: self.panel.picture(image, area=(0, 0, 0, 0)),
            lambda: self.panel.picture(image, area=(0, 0, 8)),
            lambda: self.panel.picture(Image.new("1", (0, 0))),
            lambda: self.panel.present(Image.open(io.BytesIO(file.getvalue()[:999]))),
            lambda: self.panel.layer((0, 0, "8", 8)),
            lambda: self.panel.set_brightness(None),
            lambda: paneld.open(bus=5),
        ]:
            self.assertRaises(paneld.InvalidArgument, call)
        self.panel.text("a", name=None)
        self.panel.clear()
        self.assertEqual(self.panel.snapshot(), DARK)

    def test_open_raises_a_paneld_error_if_no_thread_can_start(self) -> None:
        # Python 3.12 raises this error when a thread is started in an `atexit` handler.
        refusal = RuntimeError("can't create new thread at interpreter shutdown")
        with mock.patch.object(threading.Thread, "start", side_effect=refusal):
            self.assertRaisesRegex(paneld.Error, "before the program ends", paneld.open)

    def test_real_keys_exclude_simulated_presses(self) -> None:
        all_keys = self.panel.keys()
        real_keys = self.panel.keys(real=True)
        self.panel.press("select")
        self.assertEqual([next(all_keys).action for _ in range(2)], ["press", "release"])
        self.panel.close()
        self.assertEqual(list(real_keys), [])

    def test_the_library_works_without_pillow(self) -> None:
        program = "import sys; sys.modules['PIL'] = None; import paneld; paneld.open().text('Hi')"
        subprocess.run([sys.executable, "-c", program], check=True)
        self.assertIn(255, self.panel.snapshot())


class BusTests(DirectSocketTests):
    """Repeats all the tests over a private session bus."""

    def start_bus(self) -> None:
        address = os.environ["DBUS_SESSION_BUS_ADDRESS"]
        os.environ["PANELD_BUS"] = address
        self.start("dbus-daemon", "--session", "--nofork", "--address", address)
        wait_until((self.home / "bus").exists)
