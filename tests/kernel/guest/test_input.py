"""Input devices from uinput, read by the sandboxed service."""

import os
import time
from pathlib import Path
from typing import Any

from case import Case
from measure import spent
from sequence import LIT
from service import CONFIG, OLED, TFT, crash, sh, start, status, unit, until
from uinput import (
    ABS,
    BRIGHTER,
    DIMMER,
    DIRECT,
    DOWN,
    ENTER,
    ESC,
    KEY,
    KP8,
    ONE,
    REL,
    TOUCH,
    UP,
    A,
    Device,
    Reader,
    follow_the_doctor,
)

DARK = LIT - {"led_enable"}
SCREEN = 'input = ["*ft5x06*"]\n'
WHOLE_TOUCH = [(TOUCH, 1), (TOUCH, 0)]


def presses(*names: str) -> list[str]:
    return [f"{name} {action}" for name in names for action in ("press", "release")]


def slow_status() -> dict[str, Any]:
    """For waiting, since each call costs the emulator more than a long sleep does."""
    time.sleep(0.3)
    return status()


def fault() -> str:
    return slow_status()["main"]["fault"] or ""


def wait_until_idle(name: str) -> None:
    until("it is idle", lambda: slow_status()[name]["idle"])


class Input(Case):
    def touchscreen(self) -> Device:
        name = "10-0038 generic ft5x06 (79)"
        return self.plug(Device(name, [TOUCH], absolute=[0, 1], properties=[DIRECT]))

    def reader(self, device: Device) -> Reader:
        reader = Reader(device)
        self.addCleanup(reader.close)
        return reader

    def start_with_access(self, *tables: str) -> None:
        CONFIG.write_text("".join(tables))
        follow_the_doctor()
        start(*tables)

    def wait_until_dark(self) -> None:
        until("it is dark", lambda: self.rails() == DARK)
        time.sleep(0.05)

    def touch(self, screen: Device) -> None:
        for events in ([(ABS, 0, 5), (KEY, TOUCH, 1)], [(ABS, 0, 6)], [(KEY, TOUCH, 0)]):
            screen.send(*events)
            time.sleep(0.1)

    def test_the_touch_that_wakes_reaches_nobody_else_and_none_is_cut(self) -> None:
        screen = self.touchscreen()
        other = self.reader(screen)
        self.start_with_access(TFT, SCREEN, "idle_seconds = 2")
        for _ in range(2):
            self.wait_until_dark()
            self.assertEqual((status()["main"]["state"], status()["main"]["idle"]), ("on", True))
            touched = time.monotonic() * 1000
            self.touch(screen)
            self.assertEqual((self.rails(), other.events()), (LIT, []))
            self.assertLess(self.tft.moved["led_enable", True] - touched, 50)
            self.touch(screen)
            self.assertEqual(other.keys(), WHOLE_TOUCH)
        self.assertEqual(len(self.tft.intervals["T2"]), 1)

        # A finger that lies on it as it goes idle.
        screen.send((KEY, TOUCH, 1))
        self.wait_until_dark()
        screen.send((KEY, TOUCH, 0))
        time.sleep(0.1)
        self.assertEqual((self.rails(), other.keys()), (DARK, WHOLE_TOUCH))

        edges = self.tft.edges
        crash()
        time.sleep(0.3)
        self.assertEqual((self.rails(), self.tft.edges), (DARK, edges))
        self.touch(screen)
        self.assertEqual((self.rails(), other.keys()), (LIT, []))

        # No touch would wake a panel that is off.
        self.wait_until_dark()
        sh("panelctl off")
        self.touch(screen)
        self.assertEqual((self.rails(), other.keys()), (set(), WHOLE_TOUCH))

    def test_two_panels_share_a_touchscreen_and_another_grab_is_reported(self) -> None:
        self.header.listeners.remove(self.glass)
        screen = self.touchscreen()
        other = self.reader(screen)
        self.start_with_access(OLED, SCREEN, "idle_seconds = 1\n", TFT, SCREEN, "idle_seconds = 5")
        for goes_idle, others_get in (("front", WHOLE_TOUCH), ("main", [])):
            wait_until_idle(goes_idle)
            self.touch(screen)
            self.assertEqual(other.keys(), others_get)
            self.assertEqual([panel["idle"] for panel in status().values()], [False, False])
        other.grab(True)
        until("it says so", lambda: "another program has grabbed" in fault())
        other.grab(False)
        self.touch(screen)
        self.assertEqual((self.rails(), fault()), (LIT, ""))

    def test_a_remote_and_knobs_give_keys_and_are_never_grabbed(self) -> None:
        remote = self.plug(
            Device("gpio_ir_recv", [UP, DOWN, ENTER, ESC, ONE, KP8, DIMMER, BRIGHTER], [0, 1])
        )
        relative = self.plug(Device("rotary@11", relative=[0]))
        absolute = self.plug(Device("rotary@5", absolute=[0]))
        absolute.send((ABS, 0, 22))
        other = self.reader(remote)
        self.start_with_access(TFT, 'input = ["gpio_ir_recv", "rotary@*"]\nidle_seconds = 5')
        self.listen("panelctl keys --real")
        names = sh(
            "busctl call org.paneld.Paneld1 /org/paneld/Paneld1/panel/main org.paneld.Panel1 ListKeys"
        )
        self.assertEqual(names, 'as 6 "back" "clockwise" "counterclockwise" "down" "select" "up"')
        self.wait_until_dark()
        remote.tap(ENTER)
        self.assertEqual(
            (self.heard(), self.rails(), other.keys()), ([], LIT, [(ENTER, 1), (ENTER, 0)])
        )
        remote.tap(UP, ONE, DOWN, KP8, ENTER, ESC, DIMMER, DIMMER, DIMMER, BRIGHTER)
        self.assertEqual(self.heard(), presses("up", "down", "select", "back"))
        self.assertEqual(status()["main"]["brightness"], 80)
        for value in (1, -2):
            relative.send((REL, 0, value))
        self.assertEqual(self.heard(), presses("clockwise", "counterclockwise", "counterclockwise"))
        for value in (23, 0, 23):
            absolute.send((ABS, 0, value))
        self.assertEqual(self.heard(), presses("clockwise", "clockwise", "counterclockwise"))

        # The kernel drops what the daemon does not read in time, and here the release with it.
        remote.send((KEY, UP, 1))
        self.assertEqual(self.heard(), ["up press"])
        os.kill(int(unit("MainPID")), 19)
        remote.send((KEY, UP, 0))
        remote.tap(*[ONE] * 200)
        os.kill(int(unit("MainPID")), 18)
        self.assertEqual(self.heard()[-1], "up release")

    def test_a_device_may_come_late_go_and_come_again(self) -> None:
        link = Path("/dev/input/by-id/usb-pad-event")
        self.addCleanup(sh, f"rm -rf {link.parent}")
        start(TFT, f'input = ["Pad [1]", "{link.parent}/usb-*"]')
        self.assertIn('no input device "Pad [1]"', fault())
        self.listen()
        pad = self.plug(Device("Pad [1]", [UP]))
        until("it says why", lambda: "may not read" in fault())
        follow_the_doctor()
        until("only the link is missing", lambda: "by-id/usb-*" in fault())
        for _ in range(2):
            pad.send((KEY, UP, 1))
            self.assertEqual(self.heard(), ["up press"])
            pad.unplug()
            self.assertEqual(self.heard(), ["up release"])
            until("it is missed", lambda: 'no input device "Pad [1]"' in fault())
            pad = self.plug(Device("Pad [1]", [UP]))
            time.sleep(0.1)
        self.assertEqual(self.journal().count("may not read"), 1, "udev is given its time")

        # What udev does for a USB device.
        Path("/run/udev/rules.d").mkdir(exist_ok=True)
        rule = Path("/run/udev/rules.d/60-link.rules")
        rule.write_text(
            f'KERNEL=="event*", ATTRS{{name}}=="Linked", SYMLINK+="{link.relative_to("/dev")}"\n'
        )
        self.addCleanup(rule.unlink)
        sh("udevadm control --reload")
        linked = self.plug(Device("Linked", [DOWN]))
        until("nothing is missing", lambda: not fault())
        linked.tap(DOWN)
        self.assertEqual((self.heard(), self.rails()), (presses("down"), LIT))

    def test_nothing_is_polled(self) -> None:
        self.touchscreen()
        keyboard = self.plug(Device("Keyboard", range(1, 100)))
        inputs = 'input = ["*ft5x06*", "Keyboard", "absent"]\nknob = ["GPIO17", "GPIO27"]\n'
        self.start_with_access(TFT, inputs, "idle_seconds = 1")
        self.wait_until_dark()
        keyboard.tap(A)
        until("it is lit", lambda: self.rails() == LIT)
        self.assertIn('no input device "absent"', fault())
        time.sleep(5)
        pid = unit("MainPID")
        before = spent(pid)
        time.sleep(120)
        after = spent(pid)
        self.assertEqual((after[1] - before[1], self.rails()), (0, DARK))
        # The main thread feeds the watchdog every 7.5 s, and may be preempted as it does.
        self.assertLessEqual(after[2] - before[2], 2 * 17)
