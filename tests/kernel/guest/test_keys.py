"""Bouncing switches through the real GPIO driver, and a clock that is really set."""

import subprocess
import time
from pathlib import Path

from case import Case
from header import set_parameter, work_switch
from service import COG, TFT, crash, sh, start, status, until

KEYS = 'keys = { up = "GPIO17", select = "GPIO4", high = "!GPIO22" }\n'
HEARD = Path("/run/heard")


class Keys(Case):
    def setUp(self) -> None:
        super().setUp()
        set_parameter("to_supply", 1 << 22)
        self.addCleanup(set_parameter, "to_supply", 0)

    def listen(self, command: str = "panelctl keys") -> None:
        with HEARD.open("w") as heard:
            listener = subprocess.Popen(command.split(), stdout=heard)
        self.addCleanup(listener.wait)
        self.addCleanup(listener.kill)
        time.sleep(0.3)

    def heard_after_pressing(self, line: int, seconds: float = 0.1) -> list[str]:
        before = len(HEARD.read_text().splitlines())
        for action, time_after in (("press", seconds), ("release", 0.1)):
            work_switch(action, line, bounces=3)
            time.sleep(time_after)
        return HEARD.read_text().splitlines()[before:]

    def assert_keys_work(self) -> None:
        self.assertEqual(self.heard_after_pressing(17), ["up press", "up release"])
        self.assertEqual(self.heard_after_pressing(22), ["high press", "high release"])
        held = [f"select {action}" for action in ("press", "long", "repeat", "release")]
        self.assertEqual(self.heard_after_pressing(4, 1.02), held)

    def test_a_bounce_is_one_press_under_both_versions_and_after_a_crash(self) -> None:
        start(COG)
        self.assertNotIn("paneld", sh("gpioinfo | grep GPIO17"))
        sh(f"echo '{KEYS}' >>/etc/paneld/paneld.toml; panelctl reload")
        self.listen()
        self.assert_keys_work()
        self.assertIn("keys.up: GPIO17 is held by paneld", sh("panelctl doctor"))
        crash()
        time.sleep(0.3)
        self.assert_keys_work()
        self.override_service("Environment=LD_PRELOAD=/tests/only-v1.so")
        sh("systemctl restart paneld; sleep 0.3")
        self.assert_keys_work()

    def test_a_chattering_line_floods_nobody_and_delays_nothing(self) -> None:
        start(COG, KEYS, TFT)
        self.listen("panelctl --panel front keys")
        sh("panelctl --panel main off")
        with subprocess.Popen(["panelctl", "--panel", "main", "on"]):
            work_switch("release", 17, bounces=2000)
        self.assertIn("GPIO17 chatters", self.journal())
        self.assertEqual((HEARD.read_text(), status()["main"]["state"]), ("", "on"))
        self.draw()
        until("it is taken again", lambda: not status()["front"].get("fault"))
        self.assert_keys_work()

    def test_night_begins_when_the_clock_is_set_and_a_press_only_wakes(self) -> None:
        was, since = time.time(), time.monotonic()
        self.addCleanup(
            lambda: time.clock_settime(time.CLOCK_REALTIME, was + time.monotonic() - since)
        )
        sh("date -s 12:00")
        start(COG, KEYS, 'led_enable = "GPIO23"\nnight = "23:00-07:00"')
        self.listen()
        self.assertFalse(status()["front"]["idle"])
        sh("date -s 23:30")
        until("it is idle", lambda: status()["front"]["idle"], seconds=1)
        self.assertEqual(self.heard_after_pressing(17), [])
        self.assertFalse(status()["front"]["idle"])
        self.assertEqual(self.heard_after_pressing(17), ["up press", "up release"])
