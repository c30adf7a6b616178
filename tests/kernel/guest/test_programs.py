"""Other programs on the panel, beside a real console, and the manual's recipes that take root."""

import re
import subprocess
import time
from pathlib import Path

from case import Case
from service import COG, crash, sh, start, unit, until

LEFT_HALF = (b"\xff" * 64 + b"\x00" * 64) * 64


class Programs(Case):
    def background(self, command: str) -> subprocess.Popen[bytes]:
        program = subprocess.Popen(
            command.split(), stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
        )
        self.addCleanup(program.communicate)
        self.addCleanup(program.kill)
        return program

    def test_run_needs_no_root_leaves_the_real_framebuffer_alone_and_outlasts_the_daemon(
        self,
    ) -> None:
        sh("modprobe vfb vfb_enable=1; echo 0 >/sys/class/vtconsole/vtcon1/bind")
        self.addCleanup(sh, "modprobe -r vfb")
        start(COG)
        before = sh("fbset; cksum /dev/fb0")
        self.background(
            "setpriv --reuid nobody --regid video --clear-groups panelctl run /tests/flipper"
        )
        self.shows(LEFT_HALF)
        self.assertEqual(sh("fbset; cksum /dev/fb0"), before)
        crash()
        time.sleep(1)
        self.assertEqual((self.shown(), self.glass.blinks), (LEFT_HALF, 0))
        sh("systemctl stop paneld; sleep 2")
        self.assertEqual(unit("ActiveState"), "inactive")
        sh("systemctl start paneld")
        until("it is back", lambda: self.shown() == LEFT_HALF and self.glass.blinks)

    def test_a_program_that_is_not_dumpable_is_remarked_on(self) -> None:
        start(COG)
        sh("install -m 711 /bin/cat /tmp/unreadable")
        as_nobody = "setpriv --reuid nobody --regid video --clear-groups"
        said = sh(f"{as_nobody} panelctl run /tmp/unreadable /dev/null")
        self.assertIn("unreadable is not dumpable", said)
        said = sh(f"{as_nobody} panelctl run -- sh -c 'cat /dev/zero >/dev/fb0'", 1)
        self.assertIn("No space left on device", said)

    def test_a_console_is_mirrored_around_its_cursor(self) -> None:
        start(COG)
        lines = "".join(f"line {n}\r\n" for n in range(9)) + "\033[7mGrüße\033[m $ "
        Path("/tests/lines").write_text(lines)
        same = self.background("panelctl terminal -- tail -f /tests/lines")
        time.sleep(1)
        expected = self.shown()
        same.kill()
        until("it has gone", lambda: self.shown() != expected)

        console = Path("/dev/tty2")
        console.write_text("\033[2J\033[Hbefore")
        self.background("panelctl terminal --console 2")
        time.sleep(1)
        console.write_text(f"\033[2J\033[H{lines}")
        until("it shows the last lines", lambda: self.shown() == expected)

    def test_the_recipes_for_boot_and_shutdown(self) -> None:
        recipes = re.findall(r"```sh\n(sudo.*?)```", Path("unattended.md").read_text(), re.DOTALL)
        self.assertEqual(len(recipes), 2)
        start(COG, "keep_picture = true")
        sh("panelctl text Shutting down; sleep 0.2")
        farewell = self.shown()
        sh("panelctl show logo.png; sleep 0.2")
        logo = self.shown()
        sh("panelctl clear; systemctl stop paneld")

        self.addCleanup(sh, "systemctl disable --now panel-logo panel-farewell")
        for recipe in recipes:
            sh("set -e\n" + recipe.replace("sudo ", ""))
        until("the logo is shown", lambda: self.shown() == logo != farewell)
        # In one transaction, as shutdown.target does it. `systemctl stop` makes one for each unit.
        both = "'paneld.service panel-farewell.service'"
        sh(f"systemd-run --quiet --wait -p Conflicts={both} -p After={both} true")
        self.assertEqual(sh("systemctl show -P ActiveState paneld"), "inactive")
        self.assertEqual(self.shown(), farewell)
