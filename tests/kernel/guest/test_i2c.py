"""OLEDs and the GFX HAT's backlight, through i2c-dev."""

import time
from pathlib import Path

from case import Case
from header import set_parameter
from oled import Oled
from service import CONFIG, FRAMEBUFFER, OLED, crash, noise, sh, start, status, until


class I2c(Case):
    def setUp(self) -> None:
        super().setUp()
        self.oled = Oled()
        self.header.listeners.append(self.oled)
        self.addCleanup(set_parameter, "i2c_addresses", "60,61,84")
        self.addCleanup(set_parameter, "i2c_hz", 100_000)
        self.addCleanup(lambda: self.assertEqual(self.oled.faults, set()))

    def shown(self) -> bytes | None:
        self.header.read()
        return self.oled.picture()

    def test_a_hat_needs_only_its_model_and_brightness_is_its_current(self) -> None:
        start('[cog.front]\nmodel = "adafruit-oled-bonnet"')
        picture = self.draw_noise()
        self.assertEqual(self.oled.registers[0x81], 0xCF)
        sh("panelctl brightness 0")
        until("it is dark", lambda: not self.shown())
        sh("panelctl brightness 1")
        self.shows(picture)
        self.assertEqual(self.oled.registers[0x81], 1)
        sh("systemctl stop paneld")
        self.assertEqual((self.shown(), self.oled.registers[0x8D]), (None, 0x10))

    def test_an_unplugged_module_is_reported_and_recovers(self) -> None:
        start(OLED)
        picture = self.draw_noise()
        set_parameter("i2c_addresses", "0,0,0")
        until("it is missed", lambda: status()["front"]["state"] == "fault", seconds=5.5)
        self.assertIn("0x3C on /dev/i2c-1", status()["front"]["fault"])
        time.sleep(20)
        self.header.read()
        self.oled.lose_power()
        set_parameter("i2c_addresses", "60,0,0")
        until("it is back", lambda: self.shown() == picture, seconds=3)

    def test_cut_off_messages_and_a_crash_are_repaired_without_a_blink(self) -> None:
        start(OLED, "repair_seconds = 0")
        for failures in (1, 2, 4):
            set_parameter("fail_i2c", failures)
            self.draw_noise()
        sh("panelctl text --name note Still here")
        time.sleep(0.5)
        picture = self.shown()
        crash()
        time.sleep(1)
        self.assertEqual((self.shown(), self.oled.blinks), (picture, 0))

    def test_a_slow_bus_is_shared_and_delays_neither_calls_nor_a_stop(self) -> None:
        other = Oled(0x3D)
        self.header.listeners.append(other)
        start(OLED, OLED.replace("front", "back"), "address = 0x7A")
        set_parameter("i2c_hz", 5000)
        Path("/run/paneld/back.fb").write_bytes(picture := noise())
        self.draw_noise()
        until("both show", lambda: self.shown() and other.picture() == picture)

        FRAMEBUFFER.write_bytes(noise())
        time.sleep(0.1)
        began = time.monotonic()
        sh("panelctl status && systemctl stop paneld")
        # A frame takes 1.9 s, and a page an eighth of that.
        self.assertLess(time.monotonic() - began, 0.8)

    def test_doctor_finds_each_fault_and_probes_only_the_controllers_addresses(self) -> None:
        CONFIG.write_text(OLED)
        self.assertIn("0x3C answers", sh("panelctl doctor"))
        set_parameter("i2c_addresses", "61,84,0")
        self.assertIn("set `address = 0x3D`", sh("panelctl doctor", 1))
        self.header.read()
        self.assertEqual(self.header.last_event["i2c"], ["61"], "it is addressed, and sent no byte")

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

        class Leds:
            def feed(self, ms: float, kind: str, fields: list[str]) -> None:
                messages.extend(fields[1:] if (kind, fields[0]) == ("i2c", "84") else [])

        # Its pins are the TFT's in the other tests.
        self.header.listeners[:] = [Leds()]
        start('[cog.front]\nmodel = "pimoroni-gfx-hat"')
        sh("systemctl stop paneld")
        self.header.read()
        self.assertEqual(messages, ["0001", "133f3f3f", "01" + "ff" * 18, "16ff", "0000"])
