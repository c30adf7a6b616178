"""Tests what the panels do when the daemon crashes or hangs."""

import os
import signal
import time

from case import Case
from header import set_parameter
from sequence import LIT
from service import (
    BUS_NAME,
    COG,
    CONFIG,
    TFT,
    crash,
    create_layer,
    noise,
    sh,
    start,
    status,
    unit_property,
    wait_until,
    wait_until_on,
)

import dbus


class Crashes(Case):
    def test_a_crash_is_not_seen_on_the_panels(self) -> None:
        start(COG, TFT)
        self.draw_noise()
        sh("panelctl brightness 40; panelctl contrast 60")
        for keep_outputs, crash_signal in ((0, signal.SIGKILL), (1, signal.SIGABRT)):
            set_parameter("keep_outputs", keep_outputs)
            time.sleep(0.1)
            # The last item is the number of blinks, which must stay 0.
            before = self.current_picture(), self.tft.edges, self.tft.duty, self.glass.volume, 0
            crash(crash_signal)
            wait_until_on()
            time.sleep(2)
            now = (
                self.current_picture(),
                self.tft.edges,
                self.tft.duty,
                self.glass.volume,
                self.glass.blinks,
            )
            self.assertEqual(now, before)
            sh("panelctl text Still here")

    def test_layers_outlive_a_crash_while_their_clients_do(self) -> None:
        start(COG)
        source = self.draw_noise()
        bus = dbus.SystemBus(private=True)
        path = create_layer(bus).object_path
        picture = noise()
        bus.call_blocking(BUS_NAME, path, "org.paneld.Layer1", "Present", "ay", [picture])
        self.wait_until_shown(picture)
        crash()
        time.sleep(1)
        self.assertEqual((self.current_picture(), self.glass.blinks), (picture, 0))
        bus.call_blocking(BUS_NAME, path, "org.paneld.Layer1", "Present", "ay", [picture[::-1]])
        self.wait_until_shown(picture[::-1])

        # This time the client disconnects while the daemon is suspended and cannot notice.
        os.kill(int(unit_property("MainPID")), signal.SIGSTOP)
        bus.close()
        crash()
        self.wait_until_shown(source)

    def test_the_handover_holds_with_only_version_1_of_the_gpio_interface(self) -> None:
        self.override_service("Environment=LD_PRELOAD=/tests/only-v1.so")
        self.test_a_crash_is_not_seen_on_the_panels()
        self.assertIn("gpio-linehandle", sh(f"ls -l /proc/{unit_property('MainPID')}/fd"))

    def test_notices_outlive_a_crash_in_their_order_and_keep_scrolling(self) -> None:
        start(COG)
        sh("panelctl text --name low --priority -1 Low; sleep 0.2")
        low = self.current_picture()
        sh("panelctl text --name gone Gone; panelctl clear --name gone")
        sh("panelctl text --name brief --timeout 4s --scroll A line that is too long for the panel")
        crash()
        self.assertEqual(status()["front"]["statistics"]["notices"], 2)
        time.sleep(1)
        before = self.current_picture()
        wait_until("the notice scrolls", lambda: self.current_picture() not in (before, low))
        wait_until("the notice below is shown again", lambda: self.current_picture() == low)

    def test_a_stop_just_after_a_crash_is_orderly(self) -> None:
        systemd = dbus.SystemBus().get_object(
            "org.freedesktop.systemd1", "/org/freedesktop/systemd1"
        )
        for ms in (0, 2, 4, 7, 10, 15, 20, 30, 50, 80, 120, 200):
            with self.subTest(ms):
                start(TFT)
                os.kill(int(unit_property("MainPID")), signal.SIGKILL)
                time.sleep(ms / 1000)
                systemd.StopUnit(
                    "paneld.service", "replace", dbus_interface="org.freedesktop.systemd1.Manager"
                )
                wait_until(
                    "the service has stopped",
                    lambda: unit_property("ActiveState") in ("inactive", "failed"),
                )
                outcome = (self.high_signals(), self.tft.faults)
                # Keep this subtest's faults from failing the later ones.
                self.tft.faults = []
                self.assertEqual(outcome, (set(), []))

    def test_a_panel_that_was_off_stays_off(self) -> None:
        start(TFT)
        sh("panelctl power off")
        crash()
        time.sleep(2)
        self.assertEqual((self.high_signals(), status()["main"]["state"]), (set(), "off"))

    def test_a_crash_in_mid_sequence_powers_down_in_order(self) -> None:
        for delay in (0.005, 0.02, 0.1, 0.25):
            with self.subTest(delay):
                sh("systemctl stop paneld")
                start(TFT, wait=False)
                pid = int(unit_property("MainPID"))
                while "vdd" not in self.high_signals():
                    time.sleep(0.001)
                time.sleep(delay)
                os.kill(pid, signal.SIGKILL)
                wait_until("the TFT is powered down", lambda: not self.high_signals())
                wait_until("the TFT is lit again", lambda: self.high_signals() == LIT)

    def test_a_crash_while_stopping_still_ends_in_order(self) -> None:
        start(TFT)
        pid = int(unit_property("MainPID"))
        sh("systemctl --no-block stop paneld")
        while "vled" in self.high_signals():
            time.sleep(0.005)
        os.kill(pid, signal.SIGKILL)
        wait_until("the TFT is powered down", lambda: not self.high_signals())

    def test_a_restart_into_a_broken_configuration_powers_down(self) -> None:
        start(COG, TFT)
        CONFIG.write_text("[tft.main")
        os.kill(int(unit_property("MainPID")), signal.SIGKILL)
        wait_until("the service fails", lambda: unit_property("ActiveState") == "failed")
        self.assertEqual((self.high_signals(), self.glass.is_in_power_save()), (set(), True))
        self.assertIn("paneld.toml:1", self.journal())

    def test_a_frozen_process_is_powered_down_and_restarted(self) -> None:
        start(TFT)
        crash(signal.SIGSTOP)
        wait_until_on()
        self.assertEqual((self.high_signals(), len(self.tft.intervals["T11"])), (LIT, 1))

    def test_a_stuck_panel_thread_starves_the_watchdog(self) -> None:
        start(COG, TFT)
        time.sleep(40)
        self.assertEqual(unit_property("NRestarts"), "0")
        set_parameter("hang_spi", 1)
        wait_until("the TFT is powered down", lambda: not self.high_signals(), seconds=60)
        set_parameter("hang_spi", 0)
        self.assertIn("front is stuck", self.journal())
        wait_until(
            "the TFT is lit again", lambda: self.high_signals() == LIT and self.current_picture()
        )
