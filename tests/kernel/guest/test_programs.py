"""Tests other programs that draw on the panel, and those recipes of the manual that need root.

The programs run beside the kernel's real framebuffer, console and I2C bus.
"""

import os
import re
import subprocess
import time
from pathlib import Path

from case import Case
from header import set_switch
from service import COG, crash, sh, start, unit_property, wait_until

# The picture that flipper, a test program for framebuffers, draws first: the left half is white.
LEFT_HALF = (b"\xff" * 64 + b"\x00" * 64) * 64
# The picture that draw_oled.py (tests/inputs/oled.py) draws.
PATTERN = bytes(255 * ((x * 7 + y * 13 + x * y) % 11 < 3) for y in range(64) for x in range(128))


class I2cRecorder:
    """A trace listener that collects the address and data (in hex) of each write on the I2C bus."""

    def __init__(self) -> None:
        self.messages: list[tuple[int, str]] = []

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Appends an I2C write to `messages`, and ignores other events."""
        if kind == "i2c":
            self.messages.append((int(fields[0]), "".join(fields[1:])))


class Programs(Case):
    def start_in_background(self, command: str) -> subprocess.Popen[bytes]:
        """Runs `command`, without a shell, until the end of the test. Its stdin is an idle pipe."""
        program = subprocess.Popen(
            command.split(), stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
        )
        self.addCleanup(program.communicate)
        self.addCleanup(program.kill)
        return program

    def test_run_needs_no_root_leaves_the_real_framebuffer_alone_and_outlasts_the_daemon(
        self,
    ) -> None:
        sh("modprobe vfb vfb_enable=1; echo 0 >/sys/class/vtconsole/vtcon1/bind")
        self.addCleanup(sh, "modprobe -r vfb")
        start(COG)
        before = sh("fbset; cksum /dev/fb0")
        self.start_in_background(
            "setpriv --reuid nobody --regid video --clear-groups panelctl run /tests/flipper"
        )
        self.wait_until_shown(LEFT_HALF)
        self.assertEqual(sh("fbset; cksum /dev/fb0"), before)
        crash()
        time.sleep(1)
        self.assertEqual((self.current_picture(), self.glass.blinks), (LEFT_HALF, 0))
        sh("systemctl stop paneld; sleep 2")
        self.assertEqual(unit_property("ActiveState"), "inactive")
        sh("systemctl start paneld")
        wait_until(
            "the picture is back", lambda: self.current_picture() == LEFT_HALF and self.glass.blinks
        )

    def test_a_program_that_is_not_dumpable_gets_a_warning(self) -> None:
        start(COG)
        sh("install -m 711 /bin/cat /tmp/unreadable")
        as_nobody = "setpriv --reuid nobody --regid video --clear-groups"
        output = sh(f"{as_nobody} panelctl run /tmp/unreadable /dev/null")
        self.assertIn("unreadable is not dumpable", output)
        output = sh(f"{as_nobody} panelctl run -- sh -c 'cat /dev/zero >/dev/fb0'", 1)
        self.assertIn("No space left on device", output)

    def test_a_luma_service_for_an_oled_draws_on_an_lcd_under_the_manuals_drop_in(self) -> None:
        start(COG)
        drop_in = re.findall(r"```ini\n(.*?)```", Path("sources.md").read_text(), re.DOTALL)[0]
        script = "/tests/draw_oled.py luma ssd1306 128 64"
        # The script runs until its stdin ends, so give it a FIFO that stays open and empty.
        os.mkfifo("/run/never")
        base_unit = "[Service]\nUser=nobody\nStandardInput=file:/run/never\nExecStart=false\n"
        Path("/run/systemd/system/stats.service").write_text(
            base_unit + drop_in.replace("/opt/stats.py", script)
        )
        self.addCleanup(sh, "systemctl stop stats")
        with open("/run/never", "r+b", buffering=0):
            sh("systemctl daemon-reload; systemctl start stats")
            wait_until(
                "the pattern is shown dot for dot",
                lambda: self.current_picture() == PATTERN,
                seconds=30,
            )
        self.assertNotIn("i2c", self.header.last_event)

    def test_other_chips_are_reached_with_the_users_rights_and_the_module_is_not(self) -> None:
        start(COG)
        recorder = I2cRecorder()
        self.header.listeners.append(recorder)
        script = """import fcntl, os, smbus, smbus2
inherited, bus = 9, smbus.SMBus(1)
for address in (0x3C, 0x54, 0x3C): bus.write_i2c_block_data(address, 0x40, [1, 2])
assert bus.read_byte(0x54) == 0x54
both = [smbus2.i2c_msg.write(0x3C, [0x40, 3]), smbus2.i2c_msg.write(0x54, [4])]
smbus2.SMBus(1).i2c_rdwr(*both)
for address in (0x54, 0x3C):
    fcntl.ioctl(inherited, 0x0703, address)
    os.write(inherited, bytes([0x40, 5]))"""
        run = "panelctl run --keep --as SSD1306-128x64 --"
        self.assertEqual(sh(f"{run} python3 -c '{script}' 9<>/dev/i2c-1"), "")
        self.header.read()
        with_data = [(address, data) for address, data in recorder.messages if data]
        self.assertEqual(with_data, [(0x54, "400102"), (0x54, "04"), (0x54, "4005")])
        self.assertRegex(sh(f"{run} i2cdetect -y 1"), r"3c 3d(.|\n)* 54 ")

    def test_programs_that_erase_and_draw_again_are_shown_steadily(self) -> None:
        start(COG, "repair_seconds = 0")
        for script, lit_dots in (("clear-then-text.py 500", 192), ("erase-and-draw.py 33", 128)):
            program = self.start_in_background(f"panelctl run --as SSD1306-128x64 python3 {script}")
            time.sleep(3)
            self.assertEqual((self.current_picture() or b"").count(255), lit_dots, script)
            time.sleep(10)
            self.assertEqual(self.header.read(), 0, f"{script} has changed the glass")
            program.kill()

    def test_a_service_under_run_gets_sigterm_only_once(self) -> None:
        start(COG)
        Path("/run/count.py").write_text("""import signal
signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
print(end="[", flush=True)
signal.sigwait({signal.SIGTERM})
print(end="twice]" if signal.sigtimedwait({signal.SIGTERM}, 0.5) else "once]")""")
        signal_log = Path("/run/told")
        for _ in range(10):
            sh(
                f"systemd-run -q -u count -p StandardOutput=append:{signal_log} -p StandardError=null panelctl run python3 /run/count.py"
            )
            wait_until(
                "the program waits for SIGTERM",
                lambda: signal_log.exists() and signal_log.read_text().endswith("["),
            )
            sh("systemctl stop count")
        self.assertEqual(signal_log.read_text(), "[once]" * 10)

    def test_the_python_package(self) -> None:
        start(COG)
        sh(
            "dpkg -i python.deb; python3 -c 'import paneld, paneld.luma; paneld.open().picture(bytes([255] * 64 + [0] * 64) * 64)'"
        )
        self.wait_until_shown(LEFT_HALF)
        outsider_command = "setpriv --reuid nobody --regid nogroup --clear-groups python3 -c 'import paneld; paneld.open().keys()'"
        self.assertIn("usermod -aG video", sh(outsider_command, 1))
        sh("dpkg --purge python3-paneld; test ! -e /usr/lib/python3/dist-packages/paneld")

    def test_a_console_is_mirrored_around_its_cursor(self) -> None:
        start(COG)
        lines = "".join(f"line {n}\r\n" for n in range(9)) + "\033[7mGrüße\033[m $ "
        Path("/tests/lines").write_text(lines)
        # Get the expected picture from a terminal that prints the same text.
        reference = self.start_in_background("panelctl terminal -- tail -f /tests/lines")
        time.sleep(1)
        expected = self.current_picture()
        reference.kill()
        wait_until("the terminal has gone", lambda: self.current_picture() != expected)

        console = Path("/dev/tty2")
        console.write_text("\033[2J\033[Hbefore")
        self.start_in_background("panelctl terminal --console 2")
        time.sleep(1)
        console.write_text(f"\033[2J\033[H{lines}")
        wait_until("the console's last lines are shown", lambda: self.current_picture() == expected)

    def test_the_recipes_for_boot_and_shutdown(self) -> None:
        recipes = re.findall(
            r"```sh\n(sudo.*?)```", Path("boot-and-shutdown.md").read_text(), re.DOTALL
        )
        self.assertEqual(len(recipes), 3)
        start(COG, 'keep_picture = true\nkeys = { select = "GPIO4" }')
        sh("panelctl text Shutting down; sleep 0.2")
        farewell = self.current_picture()
        sh("panelctl show logo.png; sleep 0.2")
        logo = self.current_picture()
        sh("panelctl clear; systemctl stop paneld")

        self.addCleanup(sh, "systemctl disable --now panel-logo panel-farewell panel-poweroff")
        for recipe in recipes:
            script = recipe.replace("sudo ", "").replace("systemctl poweroff", "touch /run/off")
            sh("set -e\n" + script)
        # Neither a simulated long press nor a real short one may shut down. A real long one must.
        sh("sleep 0.5; panelctl press --long select")
        for seconds in (0.1, 1):
            sh("sleep 0.5; test ! -e /run/off")
            set_switch("press", 4, bounces=3)
            time.sleep(seconds)
            set_switch("release", 4, bounces=3)
        wait_until("a long press shuts down", Path("/run/off").exists)
        wait_until("the logo is shown", lambda: self.current_picture() == logo != farewell)
        # Stop both units in one transaction, as shutdown.target does. `systemctl stop` would make
        # one transaction for each unit.
        both = "'paneld.service panel-farewell.service'"
        sh(f"systemd-run --quiet --wait -p Conflicts={both} -p After={both} true")
        self.assertEqual(sh("systemctl show -P ActiveState paneld"), "inactive")
        self.assertEqual(self.current_picture(), farewell)
