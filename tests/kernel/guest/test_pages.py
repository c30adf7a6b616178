"""Tests the status pages in their sandboxed service."""

import re
import subprocess
import time
from pathlib import Path

from case import Case
from oled import Oled
from service import CONFIG, OLED, sh, start, wait_until

PAGES = Path("/etc/paneld/pages.toml")


class Pages(Case):
    def setUp(self) -> None:
        """Also connects `self.oled`, a simulated SSD1306, and stops the pages after the test."""
        super().setUp()
        self.oled = Oled()
        self.header.listeners.append(self.oled)
        self.addCleanup(sh, f"systemctl disable --now paneld-pages; rm -f {PAGES}")

    def current_picture(self) -> bytes | None:
        """Returns the picture that is on the OLED now, or None if it is blank."""
        self.header.read()
        return self.oled.picture()

    def lit_fraction(self) -> float:
        """Returns the fraction of the OLED's dots that are lit now, from 0 to 1."""
        return (self.current_picture() or b"").count(255) / (128 * 64)

    def test_a_configuration_by_hand_shows_light_text_the_pages_and_a_program(self) -> None:
        self.assertEqual(sh("systemctl is-enabled paneld-pages", 1), "disabled")
        CONFIG.write_text(f"{OLED}shift_seconds = 60")
        self.assertEqual(sh("panelctl reload; panelctl text --timeout 5 Hello"), "")
        wait_until("the text is light on dark", lambda: 0.1 < self.lit_fraction() < 0.4)
        hello = self.current_picture()
        sh("systemctl enable --now paneld-pages")
        wait_until(
            "a page shows",
            lambda: self.current_picture() != hello and 0.02 < self.lit_fraction() < 0.3,
        )
        self.assertRegex(sh("panelctl status"), "on top: the layer of panelctl pages")
        verdict = sh("systemd-analyze security paneld-pages").splitlines()[-1]
        self.assertLessEqual(float(re.findall(r"\d+\.\d", verdict)[0]), 2.5)
        with subprocess.Popen(
            ["panelctl", "run", "/tests/flipper"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
        ) as program:
            # flipper draws the left half white.
            self.wait_until_shown((b"\xff" * 64 + b"\x00" * 64) * 64)
            program.kill()

    def test_the_address_follows_the_default_route_inside_the_sandbox(self) -> None:
        start(OLED)
        PAGES.write_text(
            '[values]\nme = { command = ["id", "-un"] }\n[[page]]\nrows = ["{me}", "{ip}"]'
        )
        sh("systemctl start paneld-pages; ip link add one type dummy; ip link add two type dummy")
        self.addCleanup(sh, "ip link del one; ip link del two")
        sh("ip link set one up; ip link set two up; ip address add 192.0.2.7/24 dev one")
        for change, address in (
            ("ip link set one carrier off", "no network"),
            ("ip link set one carrier on", "192.0.2.7"),
            (
                "ip address add 2001:db8::7/64 dev two nodad; ip -6 route add default dev two",
                "2001:db8::7",
            ),
            (
                "ip address add 198.51.100.7/24 dev one; ip route add default via 198.51.100.1",
                "198.51.100.7",
            ),
            ("ip link set one down", "2001:db8::7"),
        ):
            sh(f"{change}; sleep 1.5")
            shown = self.current_picture()
            # Get the expected picture from a page that has the expected rows as fixed text.
            Path("/run/same.toml").write_text(f'[[page]]\nrows = ["paneld-pages", "{address}"]')
            with subprocess.Popen(
                ["panelctl", "pages", "/run/same.toml", "--priority", "1"]
            ) as reference:
                time.sleep(0.5)
                expected = self.current_picture()
                reference.terminate()
            self.assertTrue(shown == expected and self.lit_fraction() > 0, address)
        # A reload must work on a system without /usr/bin/kill.
        sh("systemctl reload paneld-pages; test ! -e /usr/bin/kill")
        PAGES.write_text("[[page]]")
        sh("systemctl reload paneld-pages", 1)
        self.assertEqual(sh("systemctl is-active paneld-pages"), "active")

    def test_a_pis_sensor_and_its_under_voltage_are_found(self) -> None:
        # Fake a Raspberry Pi's sensors in /sys/class, for use in a private mount namespace.
        make_sensors = "mount -t tmpfs none /sys/class; cd /sys/class; mkdir -p hwmon/hwmon1 thermal/thermal_zone0"
        make_sensors += "; echo rpi_volt >hwmon/hwmon1/name; echo 1 >hwmon/hwmon1/in0_lcrit_alarm"
        make_sensors += (
            "; echo cpu-thermal >thermal/thermal_zone0/type; echo 48312 >thermal/thermal_zone0/temp"
        )
        self.assertNotRegex(sh("panelctl pages --print"), "°C|voltage|B/s")
        self.assertRegex(
            sh(f"unshare -m sh -ec '{make_sensors}; panelctl pages --print'"),
            r"48°C(.|\n)*alert: ⚡ Low voltage",
        )
