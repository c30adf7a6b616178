"""Tests `panelctl setup`, from installing the package to the pages on the recorded display."""

import re
import signal
from pathlib import Path

from case import Case
from dialogue import Dialogue
from glass import Glass
from header import set_parameter
from oled import Oled, Sh1106
from service import COG, CONFIG, TFT, install, sh, start, status, unit_property, wait_until

BACKUP = Path("/etc/paneld/paneld.toml.before-setup")
DROP_INS = Path("/etc/systemd/system/paneld-pages.service.d")
RASPI_CONFIG = Path("/usr/bin/raspi-config")
CTRL_C = "\x03"


def intended_picture(panel: str = "front") -> bytes:
    """Returns the picture that paneld means to show on a 128x64 panel, with one byte per dot."""
    sh(f"panelctl --panel {panel} screenshot /run/intended.pgm")
    return Path("/run/intended.pgm").read_bytes()[-128 * 64 :]


class Setup(Case):
    def setUp(self) -> None:
        """Also installs the package afresh, and leaves the I2C bus empty."""
        super().setUp()
        sh("dpkg --purge paneld")
        install()
        self.shipped_config = CONFIG.read_text()
        self.module: Glass | Oled = self.glass
        set_parameter("i2c_addresses", "0,0,0")
        self.addCleanup(set_parameter, "i2c_addresses", "60,61,84")
        self.addCleanup(set_parameter, "i2c_status", -1)
        self.addCleanup(sh, f"systemctl disable --now paneld-pages; rm -rf {DROP_INS}")

    def connect(self, oled: Oled, status_byte: int) -> None:
        """Connects `oled` at 0x3C, where it answers every read with `status_byte`."""
        self.module = oled
        self.header.listeners.append(oled)
        set_parameter("i2c_addresses", "60,0,0")
        set_parameter("i2c_status", status_byte)
        self.addCleanup(lambda: self.assertEqual(oled.faults, set()))

    def current_picture(self) -> bytes | None:
        self.header.read()
        return self.module.picture()

    def wait_for_test_picture(self) -> None:
        """Waits until the module shows exactly the test pattern."""
        self.assertIn("on top: the layer of panelctl setup", sh("panelctl status"))
        wait_until("the glass is right", lambda: self.current_picture() == intended_picture())
        picture = intended_picture()
        # The pattern has a black frame on white.
        self.assertEqual((picture[:128], picture[128 * 32 + 126]), (bytes(128), 255))

    def assert_pages_show(self, panel: str = "front") -> None:
        """Asserts that the module shows the pages, and that both services start at boot."""
        self.assertIn("on top: the layer of panelctl pages", sh(f"panelctl -p {panel} status"))
        wait_until("the glass is right", lambda: self.current_picture() == intended_picture(panel))
        self.assertEqual(set(intended_picture(panel)), {0, 255})
        self.assertEqual(sh("systemctl is-enabled paneld paneld-pages"), "enabled\nenabled")

    def test_an_ssd1306_needs_no_terminal_and_a_second_run_changes_nothing(self) -> None:
        self.connect(Oled(), 0x46)
        self.assertIn('+ model = "SSD1306-128x64"', sh("panelctl setup --dry-run --yes </dev/null"))
        self.assertEqual((CONFIG.read_text(), status()), (self.shipped_config, {}))
        self.assertEqual(sh("systemctl is-enabled paneld-pages", 1), "disabled")

        sh("umask 077; panelctl setup --yes </dev/null")
        self.assert_pages_show()
        self.assertIn("\nshift_seconds = 60\n", CONFIG.read_text())
        self.assertEqual(BACKUP.read_text(), self.shipped_config)

        state = "ls -li --full-time /etc/paneld; systemctl show -p MainPID paneld paneld-pages"
        before = sh(state)
        self.assertIn("Nothing needed changing", sh("panelctl setup --yes </dev/null"))
        self.assertEqual(sh(state), before)
        self.assert_pages_show()

    def test_an_sh1106_that_is_taken_for_an_ssd1306_is_corrected(self) -> None:
        self.connect(Sh1106(), 0x46)
        setup = Dialogue("panelctl setup")
        setup.skip_to("What do you see?")
        self.assertIn('+ model = "SSD1306-128x64"', setup.transcript)
        # The picture is two columns too far left, and its right edge shows unwritten memory.
        wait_until(
            "the shifted picture shows",
            lambda: (
                (self.current_picture() or b"")[4096:4222] == intended_picture()[4098:4224]
                and set((self.current_picture() or b"")[127::128]) == {0, 255}
            ),
        )
        setup.type("noise\n")
        setup.skip_to("What do you see?")
        self.wait_for_test_picture()
        self.assertEqual(setup.finish(), 0, setup.transcript)
        self.assertEqual(status()["front"]["model"], "SH1106-128x64")
        self.assert_pages_show()

    def test_a_multi_inno_cog_gets_its_bus_its_backlight_and_the_pages(self) -> None:
        # This stands in for raspi-config, which makes the devices appear without a reboot.
        driver = Path("/sys/bus/spi/drivers/spidev")
        (driver / "unbind").write_text("spi0.0")
        RASPI_CONFIG.write_text(
            f'#!/bin/sh\n[ "$*" != "nonint do_spi 0" ] || echo spi0.0 >{driver}/bind\n'
        )
        RASPI_CONFIG.chmod(0o755)
        self.addCleanup(RASPI_CONFIG.unlink)
        self.addCleanup(sh, f"[ -e /dev/spidev0.0 ] || echo spi0.0 >{driver}/bind")

        setup = Dialogue("panelctl setup")
        setup.skip_to("What kind of display")
        setup.type("LCD\n")
        setup.skip_to("What do you see?")
        self.assertIn("Backlight a transistor pin 16 (GPIO23)", setup.transcript)
        self.wait_for_test_picture()
        self.assertEqual(setup.finish(), 0, setup.transcript)
        self.assertEqual(status()["front"]["model"], "MI12864J-G-7")
        self.assert_pages_show()
        self.assertEqual(self.header.levels[23], "1")

    def test_beside_other_panels_ctrl_c_undoes_the_change_and_a_purge_leaves_nothing(self) -> None:
        config = f"# Mine.{COG}{TFT}"
        start(config)
        self.connect(Oled(), 0x46)
        self.header.read()
        before = self.tft.edges, unit_property("MainPID")

        setup = Dialogue("panelctl setup")
        setup.skip_to("What do you see?")
        self.assertEqual(set(status()), {"front", "front2", "main"})
        setup.type(CTRL_C)
        self.assertEqual(setup.finish(), -signal.SIGINT, setup.transcript)
        self.assertEqual((CONFIG.read_text(), BACKUP.exists()), (config, False))
        self.assertEqual(set(status()), {"front", "main"})

        sh("panelctl setup --yes")
        self.assert_pages_show("front2")
        self.assertTrue(CONFIG.read_text().startswith(config))
        self.assertEqual((self.tft.edges, unit_property("MainPID")), before)
        sh("dpkg --purge paneld")
        self.assertEqual((CONFIG.parent.exists(), DROP_INS.exists()), (False, False))
        install()

    def test_without_a_module_or_without_root_nothing_changes(self) -> None:
        self.assertRegex(sh("panelctl setup --yes", 1), r"SDA +pin 3 ")
        self.connect(Oled(), 0x46)
        as_user = "setpriv --reuid=nobody --regid=video --clear-groups"
        self.assertIn("sudo", sh(f"{as_user} panelctl setup --yes", 4))
        self.assertIn("add --yes", sh("panelctl setup </dev/null", 1))
        self.assertEqual((CONFIG.read_text(), self.header.read()), (self.shipped_config, 0))

    def test_the_getting_started_page_leads_to_a_page_of_ones_own(self) -> None:
        self.connect(Oled(), 0x46)
        self.assertEqual(Dialogue("panelctl setup").finish(), 0)
        manual = Path("getting-started.md").read_text()
        _, own_page = manual.split("A page of your own\n")
        self.addCleanup(sh, "rm -f /etc/paneld/pages.toml")
        for commands in re.findall(r"```sh\n(.*?)```", own_page, re.DOTALL):
            output = sh(commands.replace("sudo ", ""))
            self.assertNotIn("panelctl:", output)
        # The page's title never changes, so it must look the same when the file is named.
        sh("sleep 6")
        shown = intended_picture()
        sh(
            "systemctl stop paneld-pages; systemd-run --unit=own panelctl pages /etc/paneld/pages.toml"
        )
        self.addCleanup(sh, "systemctl stop own")
        title = 128 * 12
        wait_until("the title is the same", lambda: intended_picture()[:title] == shown[:title])
        self.assertEqual(set(shown[:title]), {0, 255})
