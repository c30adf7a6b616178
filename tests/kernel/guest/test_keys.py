"""Tests bouncing switches and knobs through the kernel's GPIO interface, and the night setting."""

import subprocess
import time

from case import KEY_LOG, Case
from header import set_parameter, set_switch, turn_knob
from sequence import LIT
from service import COG, CONFIG, TFT, crash, sh, start, status, wait_until

# Three keys for paneld.toml. "high" is active high: `Keys.setUp` connects its switch to 3.3 V.
KEYS = 'keys = { up = "GPIO17", select = "GPIO4", high = "!GPIO22" }\n'
# The line of paneld.toml that configures a knob.
KNOB = 'knob = ["GPIO17", "GPIO27"]\n'


class Keys(Case):
    def setUp(self) -> None:
        """Also wires the switch on GPIO22 to 3.3 V instead of ground, until the test ends."""
        super().setUp()
        set_parameter("to_supply", 1 << 22)
        self.addCleanup(set_parameter, "to_supply", 0)

    def key_lines_from_press(self, line: int, seconds: float = 0.1) -> list[str]:
        """Holds the bouncing switch on GPIO `line` for `seconds`, and then releases it.

        Returns the lines that the key listener has printed meanwhile.
        """
        before = len(KEY_LOG.read_text().splitlines())
        for action, pause in (("press", seconds), ("release", 0.1)):
            set_switch(action, line, bounces=3)
            time.sleep(pause)
        return KEY_LOG.read_text().splitlines()[before:]

    def assert_keys_work(self) -> None:
        """Asserts that the key listener reports each key of `KEYS`, including a long press."""
        self.assertEqual(self.key_lines_from_press(17), ["up press", "up release"])
        self.assertEqual(self.key_lines_from_press(22), ["high press", "high release"])
        held = [f"select {action}" for action in ("press", "long", "repeat", "release")]
        self.assertEqual(self.key_lines_from_press(4, 1.02), held)

    def test_a_bounce_is_one_press_with_both_gpio_interfaces_and_after_a_crash(self) -> None:
        start(COG)
        self.assertNotIn("paneld", sh("gpioinfo | grep GPIO17"))
        sh(f"echo '{KEYS}' >>/etc/paneld/paneld.toml; panelctl reload")
        self.start_key_listener()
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
        self.start_key_listener("panelctl --panel front keys")
        sh("panelctl --panel main off")
        with subprocess.Popen(["panelctl", "--panel", "main", "on"]):
            set_switch("release", 17, bounces=2000)
        self.assertIn("GPIO17 chatters", self.journal())
        self.assertEqual((KEY_LOG.read_text(), status()["main"]["state"]), ("", "on"))
        self.draw_noise()
        wait_until("the key is accepted again", lambda: not status()["front"].get("fault"))
        self.assert_keys_work()

    def test_night_begins_when_the_clock_is_set_and_a_press_only_wakes(self) -> None:
        real_start = time.time()
        monotonic_start = time.monotonic()

        def restore_clock() -> None:
            now = real_start + time.monotonic() - monotonic_start
            time.clock_settime(time.CLOCK_REALTIME, now)

        self.addCleanup(restore_clock)
        sh("date -s 12:00")
        start(COG, KEYS, 'led_enable = "GPIO23"\nnight = "23:00-07:00"')
        self.start_key_listener()
        self.assertFalse(status()["front"]["idle"])
        sh("date -s 23:30")
        wait_until("the panel is idle", lambda: status()["front"]["idle"], seconds=1)
        self.assertEqual(self.key_lines_from_press(17), [])
        self.assertFalse(status()["front"]["idle"])
        self.assertEqual(self.key_lines_from_press(17), ["up press", "up release"])

    def assert_knob_works(self, edges: int, bounces: int = 3) -> None:
        """Turns the knob at 100 detents a second, and asserts that each detent is reported once.

        `edges` is the number of edges per detent. The turn includes reversals, and nudges that stop
        short of a detent. The knob ends where it began.
        """
        directions = [1] * 30 + [-1, 1, -1, -1, 1, 1] + [-1] * 30
        quarters = [0]
        for count, direction in enumerate(directions):
            position = quarters[-1]
            if count % 5 == 0:
                # Nudge the knob to one edge short of a detent, and back again.
                nudge_direction = direction if count % 2 else -direction
                nudge = [position + nudge_direction * edge for edge in range(edges)]
                quarters += nudge[1:] + nudge[-2::-1]
            quarters += [position + direction * edge for edge in range(1, edges + 1)]
        self.new_key_lines()  # Discard earlier output.
        start_time = time.monotonic()
        turn_knob((17, 27), quarters, 0.01 / edges, bounces)
        self.assertLess(
            time.monotonic() - start_time, len(quarters) * 0.0105 / edges, "the turn kept pace"
        )
        names = ["clockwise" if direction > 0 else "counterclockwise" for direction in directions]
        self.assertEqual(
            self.new_key_lines(),
            [f"{name} {action}" for name in names for action in ("press", "release")],
        )

    def test_a_knob_gives_each_detent_once(self) -> None:
        start(TFT, KNOB)
        self.start_key_listener("panelctl keys --real")
        self.assert_knob_works(4)
        self.assertIn("knob: GPIO27 is held by paneld", sh("panelctl doctor", None))
        for edges in (2, 1):
            CONFIG.write_text(f"{TFT}{KNOB}knob_edges = {edges}")
            sh("panelctl reload; sleep 0.1")
            self.assert_knob_works(edges)
        self.override_service("Environment=LD_PRELOAD=/tests/only-v1.so")
        start(TFT, KNOB)
        self.assert_knob_works(4)

    def test_a_knob_loses_nothing_while_the_daemon_is_suspended(self) -> None:
        start(COG, KNOB)
        self.start_key_listener()
        sh("systemctl kill --signal STOP paneld")
        turn_knob((17, 27), list(range(4 * 50 + 1)), 0.0025)
        sh("systemctl kill --signal CONT paneld; sleep 0.3")
        self.assertEqual(self.new_key_lines(), ["clockwise press", "clockwise release"] * 50)

    def test_presence_keeps_a_tft_lit_even_if_it_is_active_at_startup(self) -> None:
        set_switch("press", 22)
        self.addCleanup(set_switch, "release", 22)
        start(TFT, 'keys = { presence = "!GPIO22" }\nidle_seconds = 1')
        time.sleep(30)
        self.assertEqual(self.high_signals(), LIT)
        set_switch("release", 22)
        time.sleep(0.9)
        self.assertEqual(self.high_signals(), LIT)
        time.sleep(0.2)
        self.assertEqual(self.high_signals(), LIT - {"led_enable"})

    def test_a_key_on_a_chip_without_interrupts_is_explained(self) -> None:
        CONFIG.write_text(f'{COG}keys = {{ up = "expander:6", down = "expander:7" }}')
        sh("gpioset expander 7=0")
        self.assertIn("expander:7 was last an output", sh("panelctl doctor", 1))
        advice = "expander:6 is on a chip that gives it no interrupt"
        self.assertIn(f"keys.up: {advice}", sh("panelctl doctor", 1))
        for preload in ("", "/tests/only-v1.so"):
            self.override_service(f"Environment=LD_PRELOAD={preload}")
            sh("systemctl restart paneld; sleep 0.3")
            self.assertIn(advice, status()["front"]["fault"])
            self.assertIn("interrupt line", status()["front"]["fault"])
