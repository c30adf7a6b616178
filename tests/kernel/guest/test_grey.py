"""Tests the grey OLEDs, whose frames are too large for one SPI transfer or I2C message."""

import time
from pathlib import Path

from case import Case
from grey import SET_START_LINE, GreyOled, grey_noise
from header import set_parameter
from service import FRAMEBUFFER, GREY, OLED, crash, create_layer, sh, start, status

import dbus


class Grey(Case):
    def replace_oled(self, oled: GreyOled) -> None:
        """Connects `oled` to the header in place of the COG model."""
        self.oled = oled
        self.header.listeners[0] = oled

    def current_picture(self) -> bytes | None:
        """Returns the picture that is on the grey OLED now, or None if it is blank."""
        self.header.read()
        return self.oled.picture()

    def draw_noise(self) -> bytes:
        """Writes random greys to the framebuffer, waits until they are shown, and returns them."""
        picture = grey_noise()
        FRAMEBUFFER.write_bytes(picture)
        self.wait_until_shown(picture)
        return picture

    def test_greys_survive_failed_transfers_and_a_crash_on_spi(self) -> None:
        self.replace_oled(GreyOled(is_ssd1322=True))
        start(GREY)
        for failures in (0, 1, 3):
            set_parameter("fail_spi", failures)
            self.draw_noise()
        bus = dbus.SystemBus(private=True)
        self.addCleanup(bus.close)
        picture = grey_noise()
        create_layer(bus, 256).Present(dbus.ByteArray(picture))
        self.wait_until_shown(picture)
        crash()
        time.sleep(1)
        self.assertEqual(
            (self.current_picture(), self.oled.blinks, self.oled.longest_transfer),
            (picture, 0, 4096),
        )

    def test_a_notice_that_has_scrolled_keeps_its_greys_and_its_place_in_a_crash(self) -> None:
        self.replace_oled(GreyOled(is_ssd1322=False))
        start(OLED.replace("SSD1306-128x64", "SSD1327-128x128"))
        picture = grey_noise()
        for _ in range(2):
            # Move the picture up by eight rows, so that the daemon moves the start line.
            picture = picture[8 * 128 :] + grey_noise()[: 8 * 128]
            Path("/run/grey.pgm").write_bytes(b"P5 128 128 255\n" + picture)
            sh("panelctl show /run/grey.pgm")
            self.wait_until_shown(picture)
        self.assertEqual(self.oled.registers[SET_START_LINE], b"\x08")
        crash()
        for _ in range(20):
            time.sleep(0.1)
            self.assertTrue(self.current_picture() == picture)
        self.assertGreater(status()["front"]["statistics"]["bytes"], 8192)
        sh("systemctl stop paneld")
        self.assertFalse(Path("/run/paneld/start-lines").exists())

    def test_a_smaller_spidev_buffer_limits_the_transfer_size(self) -> None:
        self.replace_oled(GreyOled(is_ssd1322=True))
        # spidev is built into the kernel, so fake a smaller buffer size for the service instead.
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
        bytes_before = status()["front"]["statistics"]["bytes"]
        start_time = time.monotonic()
        # A message on this simulated bus takes up to twice its nominal time, so a full round of
        # slices takes up to 40 s instead of 20 s.
        time.sleep(42)
        bytes_sent = status()["front"]["statistics"]["bytes"] - bytes_before
        # A byte takes nine cycles of the 100 kHz clock.
        busy_seconds = 9 / 100_000 * bytes_sent
        self.assertLess(busy_seconds / (time.monotonic() - start_time), 0.05)
        self.assertEqual(
            (self.current_picture(), self.oled.blinks, self.oled.longest_transfer),
            (picture, 0, 132),
        )
