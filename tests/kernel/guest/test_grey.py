"""The grey OLEDs, whose frame fits no one transfer or message."""

import time
from pathlib import Path

from case import Case
from grey import GreyOled, grey_noise
from header import set_parameter
from service import FRAMEBUFFER, GREY, OLED, crash, create_layer, sh, start, status

import dbus


class Grey(Case):
    def replace_oled(self, oled: GreyOled) -> None:
        self.oled = self.header.listeners[0] = oled

    def shown(self) -> bytes | None:
        self.header.read()
        return self.oled.picture()

    def draw_noise(self) -> bytes:
        FRAMEBUFFER.write_bytes(picture := grey_noise())
        self.shows(picture)
        return picture

    def test_greys_survive_failed_transfers_and_a_crash_on_spi(self) -> None:
        self.replace_oled(GreyOled(is_ssd1322=True))
        start(GREY)
        for failures in (0, 1, 3):
            set_parameter("fail_spi", failures)
            self.draw_noise()
        bus = dbus.SystemBus(private=True)
        self.addCleanup(bus.close)
        create_layer(bus, 256).Present(dbus.ByteArray(picture := grey_noise()))
        self.shows(picture)
        crash()
        time.sleep(1)
        self.assertEqual(
            (self.shown(), self.oled.blinks, self.oled.longest_transfer), (picture, 0, 4096)
        )

    def test_a_notice_that_has_scrolled_keeps_its_greys_and_its_place_in_a_crash(self) -> None:
        self.replace_oled(GreyOled(is_ssd1322=False))
        start(OLED.replace("SSD1306-128x64", "SSD1327-128x128"))
        picture = grey_noise()
        for _ in range(2):
            picture = picture[8 * 128 :] + grey_noise()[: 8 * 128]
            Path("/run/grey.pgm").write_bytes(b"P5 128 128 255\n" + picture)
            sh("panelctl show /run/grey.pgm")
            self.shows(picture)
        self.assertEqual(self.oled.registers[0xA1], b"\x08")
        crash()
        for _ in range(20):
            time.sleep(0.1)
            self.assertTrue(self.shown() == picture)
        self.assertGreater(status()["front"]["statistics"]["bytes"], 8192)
        sh("systemctl stop paneld")
        self.assertFalse(Path("/run/paneld/start-lines").exists())

    def test_a_smaller_spidev_buffer_limits_the_transfer_size(self) -> None:
        self.replace_oled(GreyOled(is_ssd1322=True))
        # spidev is built in, so the service is only told that its buffer is smaller.
        Path("/run/bufsiz").write_text("1000\n")
        self.override_service("BindReadOnlyPaths=/run/bufsiz:/sys/module/spidev/parameters/bufsiz")
        start(GREY)
        self.draw_noise()
        self.assertEqual(self.oled.longest_transfer, 896)

    def test_on_i2c_a_repair_goes_in_slices_and_takes_a_twentieth_of_the_bus(self) -> None:
        self.replace_oled(GreyOled(is_ssd1322=False))
        start(OLED.replace("SSD1306-128x64", "SSD1327-128x128"))
        self.assertIn("0x3C answers", sh("panelctl doctor"))
        picture = self.draw_noise()
        time.sleep(5)
        self.header.read()
        self.oled.lose_power()
        before, began = status()["front"]["statistics"]["bytes"], time.monotonic()
        # A message on this bus takes up to twice its time, and so a round of slices up to twice 20 s.
        time.sleep(42)
        busy = 9 / 100_000 * (status()["front"]["statistics"]["bytes"] - before)
        self.assertLess(busy / (time.monotonic() - began), 0.05)
        self.assertEqual(
            (self.shown(), self.oled.blinks, self.oled.longest_transfer), (picture, 0, 132)
        )
