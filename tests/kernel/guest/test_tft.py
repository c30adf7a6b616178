"""Tests the TFT's power sequence on the kernel's GPIO and PWM devices."""

import random
import signal
import subprocess
import time
from pathlib import Path

from case import Case
from header import set_parameter
from sequence import LIT, ORDER
from service import (
    COG,
    CONFIG,
    FRAMEBUFFER,
    TFT,
    crash,
    noise,
    remove_display_driver,
    sh,
    start,
    status,
    wait_until,
)

# The signals that remain when paneld controls only the TFT's backlight.
BACKLIGHT_SIGNALS = ORDER[2:]
# Values for a framebuffer's `blank` file in sysfs.
FB_BLANK_UNBLANK = "0"
FB_BLANK_POWERDOWN = "4"


class Tft(Case):
    def test_it_comes_up_and_goes_down(self) -> None:
        start(TFT)
        self.assertEqual((self.high_signals(), self.tft.duty), (LIT, 1.0))
        sh("panelctl power off")
        self.assertEqual(self.high_signals(), set())
        sh("panelctl power on")
        self.assertEqual(self.high_signals(), LIT)
        reported = status()["main"]
        self.assertEqual((reported["real_time"], reported["misses"]), (True, 0))
        for name, lengths in self.tft.intervals.items():
            self.assertAlmostEqual(reported["intervals_ms"][name], lengths[-1], delta=2, msg=name)

    def test_brightness_1_is_the_minimum_duty_and_0_leaves_the_panel_powered(self) -> None:
        start(TFT)
        sh("panelctl brightness 1 --fade 300ms")
        wait_until("the fade ends", lambda: self.high_signals() and self.tft.duty == 0.01)
        sh("panelctl brightness 0")
        wait_until("the light is off", lambda: self.high_signals() == LIT - {"led_enable"})

    def test_a_pwm_error_powers_down_and_is_reported(self) -> None:
        start(TFT)
        set_parameter("fail_pwm", 1)
        sh("panelctl brightness 50")
        wait_until("the TFT is powered down", lambda: not self.high_signals())
        self.assertEqual(status()["main"]["state"], "fault")
        self.assertIn("tft.main.pwm", status()["main"]["fault"])
        wait_until("the power-up is retried", lambda: self.high_signals() == LIT)

    def test_it_follows_its_video(self) -> None:
        start(TFT, 'video = "Virtual-1"', wait=False)
        self.assertIn("driver has not loaded", sh("panelctl on", 1))
        self.assertEqual(
            (self.high_signals(), self.tft.edges, status()["main"]["state"]), (set(), 0, "off")
        )
        sh("modprobe bochs")
        self.addCleanup(remove_display_driver, "bochs")
        blank = Path("/sys/class/graphics/fb0/blank")
        for _ in range(3):
            wait_until("the TFT is lit", lambda: self.high_signals() == LIT)
            blank.write_text(FB_BLANK_POWERDOWN)
            time.sleep(0.3)
            self.assertEqual(self.high_signals(), set())
            self.assertIn("blanked", status()["main"]["fault"])
            blank.write_text(FB_BLANK_UNBLANK)

    def test_the_backlight_alone_follows_its_video(self) -> None:
        self.tft.order = BACKLIGHT_SIGNALS
        table = TFT.replace("GPIO5", "none").replace('"GPIO6"', '"none"').replace("GPIO20", "none")
        start(table, 'video = "Virtual-1"', wait=False)
        sh("modprobe bochs")
        self.addCleanup(remove_display_driver, "bochs")
        wait_until("the TFT is lit", lambda: self.high_signals() == set(BACKLIGHT_SIGNALS))
        blank = Path("/sys/class/graphics/fb0/blank")
        blank.write_text(FB_BLANK_POWERDOWN)
        time.sleep(0.2)
        self.assertEqual(self.high_signals(), set())
        unblank_ms = time.monotonic() * 1000
        blank.write_text(FB_BLANK_UNBLANK)
        wait_until("the TFT is lit again", lambda: self.high_signals() == set(BACKLIGHT_SIGNALS))
        self.assertAlmostEqual(self.tft.last_edge_ms["vled", True] - unblank_ms, 2200, delta=200)
        edges = self.tft.edges
        crash()
        time.sleep(1)
        self.assertEqual((self.high_signals(), self.tft.edges), (set(BACKLIGHT_SIGNALS), edges))
        # The lines that are configured as "none" were never touched.
        self.assertFalse({5, 6, 20} & set(self.header.levels))
        sh("systemctl stop paneld")

    def test_a_second_daemon_touches_no_pin(self) -> None:
        start(TFT)
        self.header.read()
        for command in ("paneld", "paneld --power-down", "RUNTIME_DIRECTORY=/tmp/other paneld"):
            self.assertIn("already running", sh(command, 75))
        self.assertEqual(self.header.read(), 0)

    def leave_lit(self, keep_outputs: int) -> None:
        """Lights the TFT with a daemon that runs outside systemd, and kills that daemon.

        With `keep_outputs` 1 the GPIO lines then keep their levels, and with 0 they float.
        """
        set_parameter("keep_outputs", keep_outputs)
        CONFIG.write_text(TFT)
        with subprocess.Popen("paneld", stderr=subprocess.DEVNULL) as daemon:
            wait_until("the TFT is lit", lambda: self.high_signals() == LIT)
            daemon.kill()

    def test_lines_left_high_are_adopted_or_powered_down(self) -> None:
        self.leave_lit(keep_outputs=1)
        edges = self.tft.edges
        start(TFT)
        self.assertEqual((self.high_signals(), self.tft.edges), (LIT, edges))
        sh("systemctl stop paneld")

        self.leave_lit(keep_outputs=1)
        sh("paneld --power-down")
        self.assertEqual(self.high_signals(), set())

        # Leave the TFT half powered, as a boot loader might.
        time.sleep(1)
        sh("gpioset gpiochip0 5=1; sleep 0.035; gpioset gpiochip0 6=1")
        start(TFT)
        self.assertEqual(self.high_signals(), LIT)

    def test_a_pwm_left_running_over_floating_lines_is_stopped_first(self) -> None:
        self.leave_lit(keep_outputs=0)
        self.assertEqual(self.high_signals(), {"pwm"})
        # The kernel released all lines at once, which breaks the sequence. Only the service's file
        # descriptor store can prevent that, so those faults do not count.
        self.tft.faults.clear()
        start(TFT)
        self.assertEqual(self.high_signals(), LIT)

    def test_stops_and_requests_at_any_moment_under_load(self) -> None:
        self.header.listeners.remove(self.glass)
        CONFIG.write_text(f"{COG}fps = 60\n{TFT}")
        pictures = noise(), noise()
        # The CPU hogs run only at the moments that matter, since a busy guest is slow to emulate.
        hogs = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in range(3)]
        for hog in hogs:
            self.addCleanup(hog.wait)
            self.addCleanup(hog.kill)

        def set_load(is_on: bool) -> None:
            """Resumes (True) or suspends (False) the CPU hogs."""
            for hog in hogs:
                hog.send_signal(signal.SIGCONT if is_on else signal.SIGSTOP)

        def keep_busy(seconds: float) -> None:
            """Writes frames to the COG's framebuffer for `seconds`."""
            end = time.monotonic() + seconds
            while time.monotonic() < end:
                FRAMEBUFFER.write_bytes(random.choice(pictures))
                time.sleep(0.004)

        for run in range(12):
            set_load(False)
            set_parameter("keep_outputs", run % 2)
            with subprocess.Popen("paneld", stderr=subprocess.DEVNULL) as daemon:
                time.sleep(0.98)
                set_load(True)
                keep_busy(random.uniform(0.03, 0.08 if run < 4 else 0.4))
                if run % 3 == 2:
                    sh("panelctl -p main power off & panelctl -p main power on; wait", None)
                daemon.send_signal(random.choice([signal.SIGTERM, signal.SIGINT]))
                while daemon.poll() is None:
                    keep_busy(0.02)
            self.assertEqual((daemon.returncode, self.high_signals()), (0, set()))
        self.assertGreaterEqual(len(self.tft.intervals["T9"]), 6)
