"""Installing, upgrading and removing the package, and the effect on the rest of the system."""

import os
import signal
import subprocess
import time
from pathlib import Path

from case import Case
from sequence import LIT
from service import (
    COG,
    CONFIG,
    FRAMEBUFFER,
    SETTINGS,
    TFT,
    install,
    noise,
    sh,
    start,
    status,
    unit_property,
    wait_until,
    wait_until_on,
)


class Package(Case):
    def install_the_last_release(self) -> None:
        """Replaces the package under test with the previous release, until the end of the test.

        Starts it with an LCD and a TFT, sets the brightness and contrast, and posts a notice.
        """
        sh("dpkg --purge paneld; dpkg -i released.deb")
        self.addCleanup(install)
        start(COG, TFT)
        sh("panelctl brightness 33; panelctl contrast 61; panelctl text Upgrading")

    def neighbours_file(self) -> Path:
        """Creates another program's file in the group video, which the package must not delete."""
        shared = Path("/dev/shm/camera")
        sh(f"install -m 660 -g video /dev/null {shared}")
        self.addCleanup(shared.unlink, missing_ok=True)
        return shared

    def test_install_remove_and_purge_harm_nothing(self) -> None:
        sh("dpkg --purge paneld")
        shared = self.neighbours_file()
        with subprocess.Popen(
            ["udevadm", "monitor", "--kernel"], stdout=subprocess.PIPE, text=True
        ) as monitor:
            time.sleep(0.5)
            install()
            monitor.terminate()
            self.assertNotIn("gpiochip", monitor.communicate()[0])
        self.assertEqual(
            (unit_property("StatusText"), self.header.read()), ("no panels are configured", 0)
        )
        for page in ("man8/paneld.8", "man1/panelctl.1", "man5/paneld.toml.5"):
            self.assertTrue(Path(f"/usr/share/man/{page}.gz").exists(), page)

        CONFIG.write_text(COG + TFT)
        sh("systemctl reload paneld && panelctl brightness 33")
        wait_until_on()
        self.assertEqual(
            (self.high_signals(), unit_property("StatusText")), (LIT, "front: on, main: on")
        )
        sh("dpkg --remove paneld")
        self.assertEqual(
            (self.high_signals(), CONFIG.exists(), SETTINGS.exists()), (set(), True, True)
        )
        sh("dpkg --purge paneld")
        self.assertEqual(
            (CONFIG.exists(), SETTINGS.exists(), shared.exists()), (False, False, True)
        )
        self.assertEqual(sh("find /run -name 'paneld*' -not -path '/run/systemd/*'"), "")
        install()

    def test_an_upgrade_keeps_everything(self) -> None:
        self.install_the_last_release()
        shared = self.neighbours_file()
        old_pid = unit_property("MainPID")
        picture = noise()
        FRAMEBUFFER.write_bytes(picture)
        sh("dpkg --force-confold -i paneld.deb")
        wait_until_on()
        self.assertNotEqual(unit_property("MainPID"), old_pid)
        self.assertEqual(
            (sh("panelctl brightness; panelctl contrast"), CONFIG.read_text()),
            ("33\n61", COG + TFT),
        )
        self.wait_until_shown(picture)
        self.assertEqual((self.high_signals(), shared.exists()), (LIT, True))
        sh("systemctl stop paneld; panelctl text Activated")
        self.assertTrue(shared.exists())

    def test_this_release_takes_over_from_a_crash_of_the_last(self) -> None:
        self.install_the_last_release()
        time.sleep(0.2)
        before = self.current_picture(), self.tft.edges, self.tft.duty
        sh("dpkg-deb --fsys-tarfile paneld.deb | tar -x -C / --unlink-first ./usr/bin/paneld")
        os.kill(int(unit_property("MainPID")), signal.SIGKILL)
        time.sleep(3)
        self.assertEqual((self.current_picture(), self.tft.edges, self.tft.duty), before)
        self.assertEqual(status()["front"]["state"], "on")
        sh("systemctl stop paneld; dpkg --force-confold -i paneld.deb")

    def test_looking_starts_nothing_and_nothing_starts_a_disabled_service(self) -> None:
        CONFIG.write_text(COG)
        for command in (
            "status",
            "screenshot -",
            "watch",
            "brightness",
            "contrast",
            "--bus system status",
        ):
            self.assertIn("not running", sh(f"panelctl {command}", 3))
        sh("panelctl doctor; systemctl disable paneld")
        self.addCleanup(sh, "systemctl enable paneld")
        sh("panelctl text Hello", 3)
        install()
        self.assertEqual(unit_property("ActiveState"), "inactive")
        sh("systemctl enable paneld; panelctl text Hello")
        wait_until("it runs", lambda: unit_property("ActiveState") == "active")
