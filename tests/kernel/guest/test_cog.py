"""Tests the COG modules over spidev, and their backlights."""

import time
from pathlib import Path

from case import Case
from glass import MODULES, Glass
from header import set_parameter
from service import COG, CONFIG, FRAMEBUFFER, noise, sh, start, status, wait_until


class Cog(Case):
    def test_each_module_shows_its_framebuffer_and_saves_power_at_exit(self) -> None:
        for model, module in MODULES.items():
            with self.subTest(model):
                has_gpio_select = model == "MI9632A-G"
                self.replace_glass(Glass(model, cs=22 if has_gpio_select else 8))
                chip_select = 'cs = "GPIO22"' if has_gpio_select else ""
                start(COG.replace("MI12864J-G-7", model), chip_select)
                sh("panelctl contrast 100")
                # Move the picture up by three rows.
                scrolled = self.draw_noise()[3 * module.width :] + noise(3 * module.width)
                FRAMEBUFFER.write_bytes(scrolled)
                self.wait_until_shown(scrolled)
                sh("systemctl stop paneld")
                self.header.read()
                self.assertTrue(self.glass.is_in_power_save())

    def test_the_picture_can_be_kept_at_exit(self) -> None:
        start(COG, "keep_picture = true")
        picture = self.draw_noise()
        sh("systemctl stop paneld")
        self.assertEqual(self.current_picture(), picture)

    def test_an_unchanged_picture_sends_nothing(self) -> None:
        start(COG, "repair_seconds = 0")
        FRAMEBUFFER.write_bytes(self.draw_noise())
        time.sleep(2)
        self.assertEqual(self.header.read(), 0)

    def test_repair_fixes_corruption_and_does_not_blink(self) -> None:
        start(COG, "repair_seconds = 1")
        picture = self.draw_noise()
        wait_until("two repairs", lambda: status()["front"]["statistics"]["repairs"] >= 2)
        self.assertEqual((self.current_picture(), self.glass.blinks), (picture, 0))
        self.glass.corrupt()
        self.wait_until_shown(picture)

    def test_failed_transfers_are_repaired_and_logged_once(self) -> None:
        start(COG, "repair_seconds = 0")
        for failures in (1, 3, 12):
            set_parameter("fail_spi", failures)
            picture = noise()
            FRAMEBUFFER.write_bytes(picture)
            self.wait_until_shown(picture, seconds=30)
        self.assertEqual(self.journal().count("a transfer on /dev/spidev0.0 failed"), 1)

    def test_two_panels_share_a_bus_beside_one_that_fails(self) -> None:
        back = Glass("MI9632A-G", rs=23, cs=22)
        self.header.listeners.append(back)
        table = '[cog.{}]\nmodel = "MI9632A-G"\nspi = "/dev/spidev0.1"\nrs = "{}"\ncs = "{}"\n'
        back_table = table.format("back", "GPIO23", "GPIO22")
        # GPIO8 is SPI's own chip select, so this panel cannot have it.
        bad_table = table.format("bad", "GPIO8", "GPIO17")
        start(COG.replace('reset = "GPIO24"', ""), back_table, bad_table, wait=False)
        picture = noise(96 * 32)
        Path("/run/paneld/back.fb").write_bytes(picture)
        self.draw_noise()
        wait_until(
            "both panels show their pictures",
            lambda: self.current_picture() and back.picture() == picture,
        )
        self.assertEqual(back.faults, set())
        self.assertIn('cog.bad.rs: GPIO8 is in use by "spi0 CS0"', status()["bad"]["fault"])

    def test_panels_that_share_a_device_each_get_their_own_clock(self) -> None:
        self.replace_glass(Glass("MI9632A-G", cs=22))
        fast = (
            '[cog.fast]\nmodel = "DOGM128"\nspi = "/dev/spidev0.0"\nrs = "GPIO23"\ncs = "GPIO17"\n'
        )
        start(COG.replace("MI12864J-G-7", "MI9632A-G"), 'cs = "GPIO22"\n', fast)
        self.draw_noise()
        # An SPI event's fields are the chip select, the mode, the clock in Hz and the data.
        self.assertEqual(self.header.last_event["spi"][2], "2200000")
        Path("/run/paneld/fast.fb").write_bytes(noise())
        wait_until(
            "the fast panel's frame is sent",
            lambda: self.header.read() and self.header.last_event["spi"][2] == "4000000",
        )

    def test_a_writer_that_never_stops_cannot_fill_the_runtime_directory(self) -> None:
        start(COG)
        sh(f"head -c 100M /dev/zero >{FRAMEBUFFER}")
        self.assertLess(FRAMEBUFFER.stat().st_blocks, 20_000)
        wait_until("the file's excess is freed", lambda: FRAMEBUFFER.stat().st_blocks < 1024)
        FRAMEBUFFER.write_bytes(b"")
        wait_until("the file is one frame long", lambda: FRAMEBUFFER.stat().st_size == 8192)
        self.assertEqual(self.journal().count("is longer than one"), 1)

    def test_a_late_device_is_waited_for(self) -> None:
        driver = Path("/sys/bus/spi/drivers/spidev")
        (driver / "unbind").write_text("spi0.0")
        start(COG, wait=False)
        wait_until(
            "the fault names the fix",
            lambda: "dtparam=spi=on" in (status()["front"]["fault"] or ""),
        )
        self.assertIn("  dtparam=spi=on", sh("panelctl doctor", 1))
        (driver / "bind").write_text("spi0.0")
        self.draw_noise()

    def test_a_kernel_backlight_and_an_active_low_pin_on_an_expander(self) -> None:
        start(COG, 'backlight = "glow"\nled_enable = "!expander:2"')
        # Each case expects a level of the backlight and of the pin, which is line 30 in the trace.
        for brightness, expected in ((100, ("255", "0")), (1, ("3", "0")), (0, ("0", "1"))):
            sh(f"panelctl brightness {brightness}")
            time.sleep(0.1)
            self.header.read()
            self.assertEqual(
                (*self.header.last_event["backlight"], self.header.levels[30]), expected
            )

    def test_a_pwm_by_its_stable_name(self) -> None:
        start(COG, 'pwm = "board:1"\npwm_hz = 2000')
        wait_until(
            "the backlight is on",
            lambda: self.current_picture() and "pwm" in self.header.last_event,
        )
        # The fields are the channel, whether it is enabled, and the period and duty in nanoseconds.
        self.assertEqual(self.header.last_event["pwm"], ["1", "1", "500000", "500000"])

    def test_a_reload_starts_the_daemon_and_a_shell_can_write_the_framebuffer(self) -> None:
        CONFIG.write_text(COG)
        sh("panelctl reload")
        picture = r"{ head -c 4096 /dev/zero | tr '\0' '\377'; head -c 4096 /dev/zero; }"
        sh(f"{picture} | tee {FRAMEBUFFER} >/dev/null")
        self.wait_until_shown(b"\xff" * (128 * 32) + b"\x00" * (128 * 32))
