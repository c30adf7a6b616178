"""Tests the service's sandbox, the D-Bus policy, reloads, saving to disk, and `panelctl doctor`."""

import re
import struct
import time
from pathlib import Path

from case import Case
from header import set_parameter
from service import (
    COG,
    CONFIG,
    SETTINGS,
    TFT,
    remove_display_driver,
    sh,
    start,
    status,
    unit_property,
    wait_until,
    wait_until_on,
)

# The service and object of the panel "front", as arguments for busctl.
FRONT = "org.paneld.Paneld1 /org/paneld/Paneld1/panel/front"


def as_user(name: str) -> str:
    """Returns a prefix that runs a command as the user `name`, with their supplementary groups."""
    return f"setpriv --reuid {name} --regid nogroup --init-groups"


class System(Case):
    def test_the_sandbox_is_tight(self) -> None:
        start(COG)
        verdict = sh("systemd-analyze security paneld").splitlines()[-1]
        self.assertLessEqual(float(re.findall(r"\d+\.\d", verdict)[0]), 2.0)
        self.assertEqual(Path("/proc", unit_property("MainPID")).owner(), "paneld")

    def test_anyone_reads_the_status_and_only_video_does_more(self) -> None:
        sh("useradd -N outsider && useradd -N -G video member")
        self.addCleanup(sh, "userdel outsider && userdel member")
        start(COG, 'led_enable = "GPIO23"')
        self.assertIn("MI12864J-G-7", sh(f"{as_user('outsider')} panelctl status"))
        for command in (
            "text Hi",
            "contrast 9",
            "brightness +1",
            "screenshot - >/dev/null",
            "reload",
        ):
            self.assertIn("usermod -aG video", sh(f"{as_user('outsider')} panelctl {command}", 4))
            sh(f"{as_user('member')} panelctl {command}")

    def test_a_call_starts_the_service_and_the_bus_may_restart(self) -> None:
        CONFIG.write_text(COG + TFT)
        self.assertEqual(sh(f"busctl get-property {FRONT} org.paneld.Panel1 Width"), "u 128")
        wait_until_on()
        pid = unit_property("MainPID")
        # `high_signals` updates the edge count. If no signal is high, the last assertion fails.
        edges = self.high_signals() and self.tft.edges
        sh("systemctl restart dbus")
        wait_until(
            "the daemon is back on the bus",
            lambda: "org.paneld.Paneld1" in sh("busctl list --acquired"),
        )
        self.draw_noise()
        self.assertEqual((unit_property("MainPID"), self.tft.edges), (pid, edges))

    def test_a_wrong_configuration_fails_the_reload_only(self) -> None:
        start(COG)
        CONFIG.write_text(COG + "fps = 0")
        sh("systemctl reload paneld", 1)
        self.assertIn("cog.front.fps", self.journal())
        self.draw_noise()

    def test_a_reload_needs_no_bus(self) -> None:
        start(COG)
        self.addCleanup(sh, "systemctl start dbus")
        sh("systemctl stop dbus.socket dbus.service")
        CONFIG.write_text(COG + TFT)
        sh("systemctl reload paneld")
        wait_until("the TFT is lit", lambda: "led_enable" in self.high_signals())

    def test_the_watchdog_is_fed_while_a_slow_panel_stops(self) -> None:
        slow = "t6_ms = 2000\nt7_ms = 2000\nt8_ms = 2000\n"
        # The stop lasts three watchdog periods, so a missed keep-alive is caught whatever the
        # timer's phase.
        self.override_service("WatchdogSec=2")
        start(TFT, slow)
        pid = unit_property("MainPID")
        start_time = time.monotonic()
        CONFIG.write_text(COG)
        sh("systemctl reload paneld; sleep 3")
        self.assertEqual((unit_property("MainPID"), time.monotonic() - start_time > 8), (pid, True))

    def test_a_lasting_failure_is_retried_ever_more_slowly(self) -> None:
        self.override_service("ExecStart=\nExecStart=/bin/false")
        sh("systemctl --no-block start paneld; sleep 60")
        self.assertIn(int(unit_property("NRestarts")), range(5, 12))

    def test_settings_are_saved_although_the_bus_is_stuck(self) -> None:
        start(COG)
        set_parameter("hang_spi", 1)
        sh("panelctl contrast 23; systemctl --no-block stop paneld; sleep 1")
        self.assertIn('"contrast": 23', SETTINGS.read_text())

    def test_a_full_or_read_only_disk_loses_nothing(self) -> None:
        disk = SETTINGS.parent
        sh(f"mount -t tmpfs -o size=16k small {disk}")
        self.addCleanup(sh, f"umount {disk}")
        # Each key is a command that makes the disk unwritable, and its value undoes that.
        disk_faults = {
            f"! cp /dev/zero {disk}/full": f"rm {disk}/full",
            f"mount -o remount,ro {disk}": f"mount -o remount,rw {disk}",
        }
        for contrast, (break_disk, fix_disk) in enumerate(disk_faults.items(), 20):
            start(COG)
            sh("panelctl contrast 70; systemctl stop paneld")
            sh(f"systemctl start paneld && {break_disk}")
            self.assertEqual(sh("panelctl contrast"), "70")
            sh(f"panelctl contrast {contrast}")
            time.sleep(5)
            self.draw_noise()
            self.assertIn('"contrast": 70', SETTINGS.read_text())
            sh(fix_disk)
            time.sleep(65)
            self.assertIn(f'"contrast": {contrast}', SETTINGS.read_text())
        self.assertEqual(self.journal().count("cannot be saved"), 2)

    def test_saving_resumes_on_a_disk_that_was_read_only_from_the_start(self) -> None:
        disk = SETTINGS.parent
        sh(f"mount -t tmpfs -o size=16k small {disk}")
        self.addCleanup(sh, f"umount {disk}")
        start(COG)
        sh(f"systemctl stop paneld; mount -o remount,ro {disk}; systemctl start paneld")
        pid = unit_property("MainPID")
        sh("panelctl contrast 20")
        wait_until("the failure to save is logged", lambda: "cannot be saved" in self.journal())
        sh(f"mount -o remount,rw {disk}")
        time.sleep(65)
        self.assertEqual(
            ('"contrast": 20' in SETTINGS.read_text(), unit_property("MainPID")), (True, pid)
        )
        sh("panelctl contrast 21; systemctl stop paneld")
        self.assertIn('"contrast": 21', SETTINGS.read_text())

    def test_the_sandboxed_service_avoids_pins_that_the_device_tree_assigns_to_spi(self) -> None:
        # Fake a Raspberry Pi's device tree, in which SPI has GPIO9 to GPIO11.
        sh("mount -t tmpfs tree /sys/firmware")
        self.addCleanup(sh, "umount /sys/firmware")
        for name, value in {
            "compatible": b"brcm,bcm2711\0",
            "gpio@0/compatible": b"brcm,bcm2711-gpio\0",
            "gpio@0/spi0/phandle": struct.pack(">I", 1),
            "gpio@0/spi0/brcm,pins": struct.pack(">3I", 9, 10, 11),
            "gpio@0/spi0/brcm,function": struct.pack(">I", 4),
            "spi@0/pinctrl-0": struct.pack(">I", 1),
        }.items():
            path = Path("/sys/firmware/devicetree/base", name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(value)
        start(COG.replace("GPIO24", "GPIO10"), wait=False)
        wait_until(
            "GPIO10 is refused",
            lambda: "GPIO10 belongs to SPI" in (status()["front"]["fault"] or ""),
        )
        self.header.read()
        self.assertNotIn(10, self.header.levels)
        start(COG.replace("GPIO24", "GPIO9"))
        self.assertIn("GPIO9 belongs to SPI", self.journal())

    def test_doctor_names_each_fix_with_the_daemon_down(self) -> None:
        CONFIG.write_text(COG + TFT)
        self.assertIn("No problems found", sh("panelctl doctor"))
        wrong = TFT.replace("GPIO5", "GPIO8").replace("GPIO6", "GPIO99").replace("chip0", "chip7")
        CONFIG.write_text(f'{COG}source = "/dev/fb3"\n{wrong}')
        sh("chmod 600 /dev/spidev0.0 && modprobe bochs && udevadm settle")
        self.addCleanup(sh, "chmod 660 /dev/spidev0.0")
        self.addCleanup(remove_display_driver, "bochs")
        report = sh("panelctl doctor", 1)
        for fix in (
            "permission denied to the user paneld",
            "/dev/fb3 does not exist",
            'GPIO8 is in use by "spi0 CS0"',
            "there is no line GPIO99",
            "there is no PWM chip pwmchip7",
            "the video mode does not suit the MI0650DT-1",
            "Move GPIO25 (cog.front.rs)",
        ):
            self.assertIn(fix, report)
        self.assertNotIn("padhi", report)
        CONFIG.write_text('[tft.main]\nmodel = "MI0650DT-1"\nvdd = "GPIO26"\nlvds = "GPIO27"')
        self.assertIn("rgb666-padhi", sh("panelctl doctor", 1))
        self.assertEqual((unit_property("ActiveState"), self.header.read()), ("inactive", 0))
