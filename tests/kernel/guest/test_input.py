"""Tests how the sandboxed service handles input devices, which are made with uinput."""

import os
import signal
import time
from pathlib import Path
from typing import Any

from case import Case
from measure import read_schedstat
from sequence import LIT
from service import CONFIG, OLED, TFT, crash, sh, start, status, unit_property, wait_until
from uinput import (
    BTN_TOUCH,
    EV_ABS,
    EV_KEY,
    EV_REL,
    INPUT_PROP_DIRECT,
    KEY_1,
    KEY_A,
    KEY_BRIGHTNESSDOWN,
    KEY_BRIGHTNESSUP,
    KEY_DOWN,
    KEY_ENTER,
    KEY_ESC,
    KEY_KP8,
    KEY_UP,
    Device,
    Reader,
    apply_doctor_udev_rules,
)

# The TFT's signals that are high while it is idle: all but the backlight's enable pin.
DARK = LIT - {"led_enable"}
# The line of paneld.toml that matches the device of `Input.plug_touchscreen`.
SCREEN = 'input = ["*ft5x06*"]\n'
# What `Reader.keys` returns after a complete touch: the finger goes down, and up again.
WHOLE_TOUCH = [(BTN_TOUCH, 1), (BTN_TOUCH, 0)]


def press_and_release_lines(*names: str) -> list[str]:
    """Returns the lines that `panelctl keys` prints when each of these keys is tapped in turn."""
    return [f"{name} {action}" for name in names for action in ("press", "release")]


def slow_status() -> dict[str, Any]:
    """Sleeps for 0.3 s, and returns `status()`.

    Use this for polling, since each call of panelctl costs the emulator more than a long sleep.
    """
    time.sleep(0.3)
    return status()


def tft_fault() -> str:
    """Sleeps for 0.3 s, and returns the fault of the TFT "main", or "" if it has none."""
    return slow_status()["main"]["fault"] or ""


def wait_until_idle(name: str) -> None:
    """Waits until the panel `name` is idle."""
    wait_until("the panel is idle", lambda: slow_status()[name]["idle"])


class Input(Case):
    def plug_touchscreen(self) -> Device:
        """Plugs in a touchscreen until the end of the test. Its name matches `SCREEN`."""
        name = "10-0038 generic ft5x06 (79)"
        return self.unplug_after_test(
            Device(name, [BTN_TOUCH], absolute=[0, 1], properties=[INPUT_PROP_DIRECT])
        )

    def open_reader(self, device: Device) -> Reader:
        """Opens `device` until the end of the test, as a program other than paneld would."""
        reader = Reader(device)
        self.addCleanup(reader.close)
        return reader

    def start_with_access(self, *config_parts: str) -> None:
        """Starts the service with this configuration, and with access to its input devices."""
        CONFIG.write_text("".join(config_parts))
        apply_doctor_udev_rules()
        start(*config_parts)

    def wait_until_dark(self) -> None:
        """Waits until the TFT's backlight is off while its supplies are still on."""
        wait_until("the backlight is off", lambda: self.high_signals() == DARK)
        time.sleep(0.05)

    def touch(self, screen: Device) -> None:
        """Puts a finger on `screen`, moves it and lifts it, with 0.1 s after each step."""
        for events in (
            [(EV_ABS, 0, 5), (EV_KEY, BTN_TOUCH, 1)],
            [(EV_ABS, 0, 6)],
            [(EV_KEY, BTN_TOUCH, 0)],
        ):
            screen.send(*events)
            time.sleep(0.1)

    def test_the_waking_touch_reaches_no_other_program_and_no_touch_is_cut_short(self) -> None:
        screen = self.plug_touchscreen()
        other_reader = self.open_reader(screen)
        self.start_with_access(TFT, SCREEN, "idle_seconds = 2")
        for _ in range(2):
            self.wait_until_dark()
            self.assertEqual((status()["main"]["state"], status()["main"]["idle"]), ("on", True))
            touch_ms = time.monotonic() * 1000
            self.touch(screen)
            self.assertEqual((self.high_signals(), other_reader.events()), (LIT, []))
            self.assertLess(self.tft.last_edge_ms["led_enable", True] - touch_ms, 50)
            self.touch(screen)
            self.assertEqual(other_reader.keys(), WHOLE_TOUCH)
        self.assertEqual(len(self.tft.intervals["T2"]), 1)

        # A finger that is already down when the panel goes idle: its release is not swallowed.
        screen.send((EV_KEY, BTN_TOUCH, 1))
        self.wait_until_dark()
        screen.send((EV_KEY, BTN_TOUCH, 0))
        time.sleep(0.1)
        self.assertEqual((self.high_signals(), other_reader.keys()), (DARK, WHOLE_TOUCH))

        edges = self.tft.edges
        crash()
        time.sleep(0.3)
        self.assertEqual((self.high_signals(), self.tft.edges), (DARK, edges))
        self.touch(screen)
        self.assertEqual((self.high_signals(), other_reader.keys()), (LIT, []))

        # A touch cannot wake a panel that is off, so the other program gets the touch.
        self.wait_until_dark()
        sh("panelctl off")
        self.touch(screen)
        self.assertEqual((self.high_signals(), other_reader.keys()), (set(), WHOLE_TOUCH))

    def test_two_panels_share_a_touchscreen_and_another_grab_is_reported(self) -> None:
        self.header.listeners.remove(self.glass)
        screen = self.plug_touchscreen()
        other_reader = self.open_reader(screen)
        self.start_with_access(OLED, SCREEN, "idle_seconds = 1\n", TFT, SCREEN, "idle_seconds = 5")
        for goes_idle, expected_keys in (("front", WHOLE_TOUCH), ("main", [])):
            wait_until_idle(goes_idle)
            self.touch(screen)
            self.assertEqual(other_reader.keys(), expected_keys)
            self.assertEqual([panel["idle"] for panel in status().values()], [False, False])
        other_reader.grab(True)
        wait_until("the grab is reported", lambda: "another program has grabbed" in tft_fault())
        other_reader.grab(False)
        self.touch(screen)
        self.assertEqual((self.high_signals(), tft_fault()), (LIT, ""))

    def test_a_remote_and_knobs_give_keys_and_are_never_grabbed(self) -> None:
        remote = self.unplug_after_test(
            Device(
                "gpio_ir_recv",
                [
                    KEY_UP,
                    KEY_DOWN,
                    KEY_ENTER,
                    KEY_ESC,
                    KEY_1,
                    KEY_KP8,
                    KEY_BRIGHTNESSDOWN,
                    KEY_BRIGHTNESSUP,
                ],
                [0, 1],
            )
        )
        relative = self.unplug_after_test(Device("rotary@11", relative=[0]))
        absolute = self.unplug_after_test(Device("rotary@5", absolute=[0]))
        absolute.send((EV_ABS, 0, 22))
        other_reader = self.open_reader(remote)
        self.start_with_access(TFT, 'input = ["gpio_ir_recv", "rotary@*"]\nidle_seconds = 5')
        self.start_key_listener("panelctl keys --real")
        names = sh(
            "busctl call org.paneld.Paneld1 /org/paneld/Paneld1/panel/main org.paneld.Panel1 ListKeys"
        )
        self.assertEqual(names, 'as 6 "back" "clockwise" "counterclockwise" "down" "select" "up"')
        self.wait_until_dark()
        remote.tap(KEY_ENTER)
        self.assertEqual(
            (self.new_key_lines(), self.high_signals(), other_reader.keys()),
            ([], LIT, [(KEY_ENTER, 1), (KEY_ENTER, 0)]),
        )
        remote.tap(
            KEY_UP,
            KEY_1,
            KEY_DOWN,
            KEY_KP8,
            KEY_ENTER,
            KEY_ESC,
            KEY_BRIGHTNESSDOWN,
            KEY_BRIGHTNESSDOWN,
            KEY_BRIGHTNESSDOWN,
            KEY_BRIGHTNESSUP,
        )
        self.assertEqual(
            self.new_key_lines(), press_and_release_lines("up", "down", "select", "back")
        )
        self.assertEqual(status()["main"]["brightness"], 80)
        for value in (1, -2):
            relative.send((EV_REL, 0, value))
        self.assertEqual(
            self.new_key_lines(),
            press_and_release_lines("clockwise", "counterclockwise", "counterclockwise"),
        )
        for value in (23, 0, 23):
            absolute.send((EV_ABS, 0, value))
        self.assertEqual(
            self.new_key_lines(),
            press_and_release_lines("clockwise", "clockwise", "counterclockwise"),
        )

        remote.send((EV_KEY, KEY_UP, 1))
        self.assertEqual(self.new_key_lines(), ["up press"])
        # Suspend the daemon and overflow its event queue. The kernel drops the unread events,
        # including the release.
        os.kill(int(unit_property("MainPID")), signal.SIGSTOP)
        remote.send((EV_KEY, KEY_UP, 0))
        remote.tap(*[KEY_1] * 200)
        os.kill(int(unit_property("MainPID")), signal.SIGCONT)
        self.assertEqual(self.new_key_lines()[-1], "up release")

    def test_a_device_may_be_plugged_in_late_unplugged_and_plugged_in_again(self) -> None:
        link = Path("/dev/input/by-id/usb-pad-event")
        self.addCleanup(sh, f"rm -rf {link.parent}")
        start(TFT, f'input = ["Pad [1]", "{link.parent}/usb-*"]')
        self.assertIn('no input device "Pad [1]"', tft_fault())
        self.start_key_listener()
        pad = self.unplug_after_test(Device("Pad [1]", [KEY_UP]))
        wait_until("the lack of access is reported", lambda: "may not read" in tft_fault())
        apply_doctor_udev_rules()
        wait_until("only the link is missing", lambda: "by-id/usb-*" in tft_fault())
        for _ in range(2):
            pad.send((EV_KEY, KEY_UP, 1))
            self.assertEqual(self.new_key_lines(), ["up press"])
            pad.unplug()
            self.assertEqual(self.new_key_lines(), ["up release"])
            wait_until(
                "the device is reported missing", lambda: 'no input device "Pad [1]"' in tft_fault()
            )
            pad = self.unplug_after_test(Device("Pad [1]", [KEY_UP]))
            time.sleep(0.1)
        self.assertEqual(self.journal().count("may not read"), 1, "the daemon waits for udev")

        # Make a link in /dev/input/by-id, as udev does for a USB device.
        Path("/run/udev/rules.d").mkdir(exist_ok=True)
        rule = Path("/run/udev/rules.d/60-link.rules")
        rule.write_text(
            f'KERNEL=="event*", ATTRS{{name}}=="Linked", SYMLINK+="{link.relative_to("/dev")}"\n'
        )
        self.addCleanup(rule.unlink)
        sh("udevadm control --reload")
        linked = self.unplug_after_test(Device("Linked", [KEY_DOWN]))
        wait_until("nothing is missing", lambda: not tft_fault())
        linked.tap(KEY_DOWN)
        self.assertEqual(
            (self.new_key_lines(), self.high_signals()), (press_and_release_lines("down"), LIT)
        )

    def test_nothing_is_polled(self) -> None:
        self.plug_touchscreen()
        keyboard = self.unplug_after_test(Device("Keyboard", range(1, 100)))
        inputs = 'input = ["*ft5x06*", "Keyboard", "absent"]\nknob = ["GPIO17", "GPIO27"]\n'
        self.start_with_access(TFT, inputs, "idle_seconds = 1")
        self.wait_until_dark()
        keyboard.tap(KEY_A)
        wait_until("the TFT is lit", lambda: self.high_signals() == LIT)
        self.assertIn('no input device "absent"', tft_fault())
        time.sleep(5)
        pid = unit_property("MainPID")
        before = read_schedstat(pid)
        time.sleep(120)
        after = read_schedstat(pid)
        self.assertEqual(
            (after.other_wakeups - before.other_wakeups, self.high_signals()), (0, DARK)
        )
        # The main thread feeds the watchdog every 7.5 s, and may be preempted as it does.
        self.assertLessEqual(after.main_wakeups - before.main_wakeups, 2 * 17)
