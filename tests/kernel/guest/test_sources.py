"""The kernel's framebuffers, with its own console on them."""

import fcntl
import struct
from pathlib import Path

from case import Case
from service import COG, noise, remove_display_driver, sh, start, status, until

FB = Path("/dev/fb0")
CONSOLE = Path("/sys/class/vtconsole/vtcon1/bind")
FBIOGET_VSCREENINFO, FBIOPAN_DISPLAY = 0x4600, 0x4606


def print_on_console() -> None:
    Path("/dev/tty1").write_text("\033[?25l\033[2J\033[HHello from\r\nthe kernel")


def top_left_corner() -> bytes:
    """The first 128x64 pixels of a 32-bit framebuffer, with all but black made white."""
    stride = int(Path("/sys/class/graphics/fb0/stride").read_text())
    with FB.open("rb") as device:
        green = b"".join(device.read(stride)[1:512:4] for _ in range(64))
    assert 200 < sum(map(bool, green)) < 2000, "the console has drawn its text"
    return green.translate(b"\x00" + b"\xff" * 255)


def left_edge(picture: bytes) -> list[int]:
    """How many white dots each row starts with."""
    return [picture.index(0, row) - row for row in range(0, len(picture), 128)]


class Sources(Case):
    def load_driver(self, module: str) -> None:
        sh(f"modprobe {module}")
        until("its device is there", FB.exists)
        self.addCleanup(remove_display_driver, module.split()[0])

    def test_the_console_on_a_late_vfb_at_every_depth(self) -> None:
        start(COG, 'source = "Virtual FB"')
        self.assertIn("no framebuffer has the id", status()["front"]["fault"])
        self.load_driver("vfb vfb_enable=1")
        sh("fbset -a -g 128 64 128 64 32")
        print_on_console()
        text = top_left_corner()
        for depth in (32, 24, 16, 8):
            with self.subTest(depth):
                sh(rf"fbset -a -g 128 64 128 64 {depth}; printf '\033[2J' >/dev/tty1")
                self.shows(bytes(len(text)))
                print_on_console()
                self.shows(text)

        # At 1 bpp vfb claims 8-bit colours, so the console smears its background over the next
        # seven bits. What is left of a row is its first stroke, at the edge in the right bit order.
        sh("fbset -a -g 128 64 128 64 1")
        print_on_console()
        until("it is smeared", lambda: self.shown() != text)
        until("the edge is kept", lambda: left_edge(self.shown() or b"") == left_edge(text))

    def test_page_flips_are_followed(self) -> None:
        self.load_driver("vfb vfb_enable=1")
        sh(f"echo 0 >{CONSOLE}; fbset -g 128 64 160 128 32")
        start(COG, f'source = "{FB}"')
        pages = noise(), noise()
        rows = (page[row : row + 128] for page in pages for row in range(0, len(page), 128))
        with FB.open("r+b", buffering=0) as device:
            device.write(bytes(shade for row in rows for shade in row.ljust(160) for _ in range(4)))
            screen = bytearray(fcntl.ioctl(device, FBIOGET_VSCREENINFO, bytes(160)))
            for page in (1, 0):
                struct.pack_into("I", screen, 20, 64 * page)
                fcntl.ioctl(device, FBIOPAN_DISPLAY, screen)
                self.shows(pages[page])

    def test_the_console_on_a_kms_framebuffer_that_is_removed_and_added_again(self) -> None:
        start(COG, 'source = "bochs-drmdrmfb"\ncrop = [0, 0, 128, 64]')
        self.load_driver("bochs")
        print_on_console()
        self.shows(top_left_corner())

        driver = Path("/sys/bus/pci/drivers/bochs-drm")
        card = next(driver.glob("0000:*")).name
        # Linux 6.12 floods the console with "Bad page state" when a mapped KMS framebuffer goes.
        sh("dmesg --console-level 1")
        (driver / "unbind").write_text(card)
        until("it is missed", lambda: status()["front"]["fault"])
        (driver / "bind").write_text(card)
        until("it is back", lambda: not status()["front"]["fault"])
        Path("/dev/tty1").write_text(" again")
        self.shows(top_left_corner())
        self.addCleanup((driver / "unbind").write_text, card)
