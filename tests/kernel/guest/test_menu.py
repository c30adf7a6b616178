"""Tests menus, from GPIO edges to the commands that run in the pages' sandbox.

The menu's real shutdown is tested by main.py.
"""

import subprocess
import time
from pathlib import Path

from case import Case
from front_panel import PAGES, TWO_KEYS, on_top_line, start_pages, start_shipped_menu, tap
from header import set_switch, turn_knob
from service import COG, crash, sh, start, status, wait_until

# The line of paneld.toml that configures a knob.
KNOB = 'knob = ["GPIO22", "GPIO27"]\n'


class Menu(Case):
    def setUp(self) -> None:
        super().setUp()
        self.addCleanup(sh, f"systemctl stop paneld-pages; rm -f {PAGES}")

    def test_the_shipped_menu_sets_the_brightness_and_never_to_0(self) -> None:
        start(COG, TWO_KEYS, 'pwm = "pwmchip0:1"\nbrightness = 90')
        start_shipped_menu()
        tap("select select next next next")
        self.assertEqual(status()["front"]["brightness"], 90)
        tap("select")
        wait_until("the brightness has wrapped round", lambda: status()["front"]["brightness"] == 5)

    def test_a_knob_and_a_long_press_operate_a_scripts_menu_across_a_crash(self) -> None:
        start(COG, KNOB, 'keys = { next = "GPIO17" }')
        sh("panelctl text --priority 99 Below")
        with subprocess.Popen(
            "seq 10000 | panelctl menu", shell=True, stdout=subprocess.PIPE
        ) as menu:
            wait_until("the menu is on top", lambda: "panelctl menu" in on_top_line())
            # Turn 60 detents, from the first item to the 61st.
            turn_knob((22, 27), list(range(4 * 60 + 1)), 0.0025)
            time.sleep(0.2)
            picture = self.current_picture()
            crash()
            time.sleep(0.5)
            self.assertEqual(
                (self.current_picture(), "panelctl menu" in on_top_line()), (picture, True)
            )
            set_switch("press", 17, bounces=3)
            self.addCleanup(set_switch, "release", 17)
            self.assertEqual(menu.communicate(timeout=5)[0], b"61\n")

    def test_what_a_key_command_leaves_running_is_not_killed_as_a_values_orphan(self) -> None:
        start(COG, TWO_KEYS)
        value = 'values.a = { command = ["echo", "a"], every = 0.2 }\npage = [{ rows = ["{a}"] }]'
        start_pages(f'{value}\nkeys.next = ["env", "-i", "setsid", "--fork", "sleep", "77"]')
        tap("next")
        time.sleep(1)
        self.assertEqual(sh("pgrep -c -u paneld-pages -fx 'sleep 77'"), "1")

    def test_a_command_can_write_only_after_the_sandbox_allows_it(self) -> None:
        start(COG, TWO_KEYS)
        written = Path("/var/lib/paneld-pages/written")
        sh(f"install -d -o paneld-pages {written.parent}")
        self.addCleanup(sh, f"rm -r {written.parent}")
        config = f'page = [{{ rows = ["a"] }}]\nkeys.next = ["touch", "{written}"]'
        start_pages(config)
        tap("next")
        wait_until("the command's failure is shown", lambda: "pages-command" in on_top_line())
        self.assertIn(
            "see ReadWritePaths", sh("journalctl --sync; journalctl -n 5 -u paneld-pages")
        )
        override = Path("/run/systemd/system/paneld-pages.service.d/write.conf")
        override.parent.mkdir(exist_ok=True)
        override.write_text("[Service]\nStateDirectory=paneld-pages")
        self.addCleanup(sh, f"rm {override}; systemctl daemon-reload")
        sh("systemctl daemon-reload")
        start_pages(config)
        tap("next")
        wait_until("the command has written its file", written.exists)
