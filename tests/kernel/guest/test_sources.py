"""Tests the kernel's framebuffers as sources, with the kernel's console drawing on them."""

import fcntl
import struct
from pathlib import Path

from case import Case
from service import COG, noise, remove_display_driver, sh, start, status, wait_until

FB = Path("/dev/fb0")
# Writing 0 to this file detaches the kernel's console from the framebuffer.
CONSOLE = Path("/sys/class/vtconsole/vtcon1/bind")
# The ioctls of linux/fb.h that read a framebuffer's mode, and that set its visible offset.
FBIOGET_VSCREENINFO = 0x4600
FBIOPAN_DISPLAY = 0x4606
# The size of `struct fb_var_screeninfo`, and the offset of its field `yoffset`.
SCREENINFO_SIZE = 160
YOFFSET_OFFSET = 20


def print_on_console() -> None:
    """Hides the console's cursor, clears the console, and prints two lines on it."""
    Path("/dev/tty1").write_text("\033[?25l\033[2J\033[HHello from\r\nthe kernel")


def top_left_corner() -> bytes:
    """Returns the top left 128x64 pixels of the 32-bit /dev/fb0, with one byte per pixel.

    Every pixel that is not black becomes white. Asserts that the console has drawn some text there.
    """
    stride = int(Path("/sys/class/graphics/fb0/stride").read_text())
    with FB.open("rb") as device:
        green = b"".join(device.read(stride)[1:512:4] for _ in range(64))
    assert 200 < sum(map(bool, green)) < 2000, "the console has drawn its text"
    return green.translate(b"\x00" + b"\xff" * 255)


def left_edge(picture: bytes) -> list[int]:
    """Returns the number of white dots at the start of each row of a picture 128 dots wide."""
    return [picture.index(0, row) - row for row in range(0, len(picture), 128)]


class Sources(Case):
    def load_driver(self, module: str) -> None:
        """Loads a framebuffer driver until the end of the test, and waits for /dev/fb0.

        `module` is the kernel module's name, followed by any parameters.
        """
        sh(f"modprobe {module}")
        wait_until("/dev/fb0 exists", FB.exists)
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
                self.wait_until_shown(bytes(len(text)))
                print_on_console()
                self.wait_until_shown(text)

        # At 1 bpp vfb still claims 8-bit colours, so the console smears its background over the
        # next seven bits. Only the first stroke of each row survives, and it is at the left edge
        # only if the bit order is right.
        sh("fbset -a -g 128 64 128 64 1")
        print_on_console()
        wait_until("the text is smeared", lambda: self.current_picture() != text)
        wait_until(
            "the edge is kept", lambda: left_edge(self.current_picture() or b"") == left_edge(text)
        )

    def test_page_flips_are_followed(self) -> None:
        self.load_driver("vfb vfb_enable=1")
        sh(f"echo 0 >{CONSOLE}; fbset -g 128 64 160 128 32")
        start(COG, f'source = "{FB}"')
        pages = noise(), noise()
        # The virtual screen holds both pages, and is 160 pixels wide, so each row needs padding.
        rows = (page[row : row + 128] for page in pages for row in range(0, len(page), 128))
        with FB.open("r+b", buffering=0) as device:
            device.write(bytes(shade for row in rows for shade in row.ljust(160) for _ in range(4)))
            screen = bytearray(fcntl.ioctl(device, FBIOGET_VSCREENINFO, bytes(SCREENINFO_SIZE)))
            for page in (1, 0):
                struct.pack_into("I", screen, YOFFSET_OFFSET, 64 * page)
                fcntl.ioctl(device, FBIOPAN_DISPLAY, screen)
                self.wait_until_shown(pages[page])

    def test_the_console_on_a_kms_framebuffer_that_is_removed_and_added_again(self) -> None:
        start(COG, 'source = "bochs-drmdrmfb"\ncrop = [0, 0, 128, 64]')
        self.load_driver("bochs")
        print_on_console()
        self.wait_until_shown(top_left_corner())

        driver = Path("/sys/bus/pci/drivers/bochs-drm")
        card = next(driver.glob("0000:*")).name
        # Linux 6.12 floods the console with "Bad page state" when a mapped KMS framebuffer is
        # removed.
        sh("dmesg --console-level 1")
        (driver / "unbind").write_text(card)
        wait_until("the source is reported missing", lambda: status()["front"]["fault"])
        (driver / "bind").write_text(card)
        wait_until("the source is back", lambda: not status()["front"]["fault"])
        Path("/dev/tty1").write_text(" again")
        self.wait_until_shown(top_left_corner())
        self.addCleanup((driver / "unbind").write_text, card)
