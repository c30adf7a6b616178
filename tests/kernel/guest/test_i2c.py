"""Tests the OLEDs and the GFX HAT's backlight, through i2c-dev."""

import time
from pathlib import Path

from case import Case
from header import set_parameter
from oled import Oled
from service import CONFIG, FRAMEBUFFER, OLED, crash, noise, sh, start, status, wait_until


class I2c(Case):
    def setUp(self) -> None:
        """Also connects `self.oled`, a simulated SSD1306 that must get no unexpected command."""
        super().setUp()
        self.oled = Oled()
        self.header.listeners.append(self.oled)
        # Restore the board's defaults. The addresses are 0x3C, 0x3D and 0x54.
        self.addCleanup(set_parameter, "i2c_addresses", "60,61,84")
        self.addCleanup(set_parameter, "i2c_hz", 100_000)
        self.addCleanup(lambda: self.assertEqual(self.oled.faults, set()))

    def current_picture(self) -> bytes | None:
        """Returns the picture that is on the OLED now, or None if it is blank."""
        self.header.read()
        return self.oled.picture()

    def test_a_hat_needs_only_its_model_and_brightness_is_its_current(self) -> None:
        start('[cog.front]\nmodel = "adafruit-oled-bonnet"')
        picture = self.draw_noise()
        # The contrast command (0x81) sets the OLED's current.
        self.assertEqual(self.oled.registers[0x81], 0xCF)
        sh("panelctl brightness 0")
        wait_until("the OLED is dark", lambda: not self.current_picture())
        sh("panelctl brightness 1")
        self.wait_until_shown(picture)
        self.assertEqual(self.oled.registers[0x81], 1)
        sh("systemctl stop paneld")
        # The charge pump (0x8D) is off.
        self.assertEqual((self.current_picture(), self.oled.registers[0x8D]), (None, 0x10))

    def test_an_unplugged_module_is_reported_and_recovers(self) -> None:
        start(OLED)
        picture = self.draw_noise()
        set_parameter("i2c_addresses", "0,0,0")
        wait_until(
            "the panel has a fault", lambda: status()["front"]["state"] == "fault", seconds=5.5
        )
        self.assertIn("0x3C on /dev/i2c-1", status()["front"]["fault"])
        time.sleep(20)
        self.header.read()
        self.oled.lose_power()
        set_parameter("i2c_addresses", "60,0,0")
        wait_until("the picture is back", lambda: self.current_picture() == picture, seconds=3)

    def test_cut_off_messages_and_a_crash_are_repaired_without_a_blink(self) -> None:
        start(OLED, "repair_seconds = 0")
        for failures in (1, 2, 4):
            set_parameter("fail_i2c", failures)
            self.draw_noise()
        sh("panelctl text --name note Still here")
        time.sleep(0.5)
        picture = self.current_picture()
        crash()
        time.sleep(1)
        self.assertEqual((self.current_picture(), self.oled.blinks), (picture, 0))

    def test_a_slow_bus_is_shared_and_delays_neither_calls_nor_a_stop(self) -> None:
        other = Oled(0x3D)
        self.header.listeners.append(other)
        start(OLED, OLED.replace("front", "back"), "address = 0x7A")
        set_parameter("i2c_hz", 5000)
        picture = noise()
        Path("/run/paneld/back.fb").write_bytes(picture)
        self.draw_noise()
        wait_until(
            "both panels show their pictures",
            lambda: self.current_picture() and other.picture() == picture,
        )

        FRAMEBUFFER.write_bytes(noise())
        time.sleep(0.1)
        start_time = time.monotonic()
        sh("panelctl status && systemctl stop paneld")
        # On this bus a frame takes 1.9 s, and one memory page an eighth of that.
        self.assertLess(time.monotonic() - start_time, 0.8)

    def test_doctor_finds_each_fault_and_probes_only_the_controllers_addresses(self) -> None:
        CONFIG.write_text(OLED)
        self.assertIn("0x3C answers", sh("panelctl doctor"))
        set_parameter("i2c_addresses", "61,84,0")
        self.assertIn("set `address = 0x3D`", sh("panelctl doctor", 1))
        self.header.read()
        self.assertEqual(
            self.header.last_event["i2c"], ["61"], "the chip gets only an empty message"
        )

        adapter = Path("/sys/bus/i2c/devices/i2c-1")
        (adapter / "new_device").write_text("squatter 0x3c")
        self.assertIn("driver squatter holds 0x3C", sh("panelctl doctor", 1))
        (adapter / "delete_device").write_text("0x3c")

        sh("modprobe -r i2c-dev")
        self.addCleanup(sh, "modprobe i2c-dev; udevadm settle")
        self.assertIn("modprobe i2c-dev", sh("panelctl doctor", 1))
        CONFIG.write_text(OLED.replace("i2c-1", "i2c-7"))
        self.assertIn("I2C is switched off", sh("panelctl doctor", 1))

    def test_the_gfx_hats_backlight(self) -> None:
        messages: list[str] = []

        class LedDriver:
            """A trace listener that collects the messages to the HAT's LED driver at 0x54."""

            def feed(self, ms: float, kind: str, fields: list[str]) -> None:
                if kind == "i2c" and fields[0] == "84":
                    messages.extend(fields[1:])

        # Disconnect the other models, since the HAT uses pins that are the TFT's in other tests.
        self.header.listeners[:] = [LedDriver()]
        start('[cog.front]\nmodel = "pimoroni-gfx-hat"')
        sh("systemctl stop paneld")
        self.header.read()
        self.assertEqual(messages, ["0001", "133f3f3f", "01" + "ff" * 18, "16ff", "0000"])
