"""Helpers that install, configure and control the paneld service as an administrator would."""

import json
import os
import random
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dbus

BUS_NAME = "org.paneld.Paneld1"
CONFIG = Path("/etc/paneld/paneld.toml")
# The framebuffer file of the panel "front", with one byte per dot.
FRAMEBUFFER = Path("/run/paneld/front.fb")
# The file in which the daemon saves brightness, contrast and its other settings.
SETTINGS = Path("/var/lib/paneld/settings.json")

# The table of paneld.toml for the panel "front" as a 128x64 LCD on SPI, wired as `Glass` expects.
COG = """
[cog.front]
model = "MI12864J-G-7"
spi = "/dev/spidev0.0"
rs = "GPIO25"
reset = "GPIO24"
"""
# The table for the panel "front" as a 128x64 OLED on I2C.
OLED = """
[cog.front]
model = "SSD1306-128x64"
i2c = "/dev/i2c-1"
"""
# The table for the panel "front" as a 256x64 grey OLED on SPI.
GREY = COG.replace("MI12864J-G-7", "SSD1322-256x64")
# The table for the TFT "main", wired as `Sequence` expects.
TFT = """
[tft.main]
model = "MI0650DT-1"
vdd = "GPIO5"
lvds = "GPIO6"
vled = "GPIO13"
led_enable = "GPIO16"
pwm = "pwmchip0:0"
sel68 = "GPIO20"
bits = 8
"""


def sh(command: str, status: int | None = 0) -> str:
    """Runs `command` in bash, and returns its stdout and stderr, merged and stripped.

    Asserts that the exit status is `status`, unless that is None. A list of commands stops at its
    first failure, and a pipeline fails if any part of it does.
    """
    result = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    assert status in (None, result.returncode), (
        f"{command} gave {result.returncode}: {result.stdout}"
    )
    return result.stdout.strip()


def wait_until(what: str, condition: Callable[[], object], seconds: float = 10) -> None:
    """Polls `condition` every 50 ms until it returns a true value.

    After `seconds`, raises an AssertionError with the description `what` and paneld's latest log.
    """
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"never happened: {what}\n{sh('journalctl -n 25 -u paneld')}")
        time.sleep(0.05)


def remove_display_driver(module: str) -> None:
    """Unloads a display driver, after unbinding the framebuffer console, which keeps it in use."""
    console = Path("/sys/class/vtconsole/vtcon1/bind")
    if console.exists():
        console.write_text("0")
    sh(f"modprobe -r {module}")


def install() -> None:
    """Installs the Debian package that is under test."""
    sh("dpkg -i paneld.deb")


def unit_property(name: str) -> str:
    """Returns a systemd property of paneld.service, such as "MainPID"."""
    return sh(f"systemctl show paneld --value -p {name}")


def status() -> dict[str, Any]:
    """Returns each panel's entry in `panelctl status --json`, by the panel's name."""
    panels = json.loads(sh("panelctl status --json"))["panels"]
    return {panel["name"]: panel for panel in panels}


def wait_until_on() -> None:
    """Waits until every panel is in the state "on", and fails after 10 s."""
    wait_until(
        "all panels are on", lambda: all(panel["state"] == "on" for panel in status().values())
    )


def start(*config_parts: str, wait: bool = True) -> None:
    """Writes the concatenated parts to paneld.toml, and restarts the service.

    Then waits until every panel is on, unless `wait` is False.
    """
    CONFIG.write_text("".join(config_parts))
    sh("systemctl restart paneld")
    if wait:
        wait_until_on()


def crash(crash_signal: signal.Signals = signal.SIGKILL) -> None:
    """Sends the signal to the daemon, and waits until systemd has restarted it and it is ready."""
    old_pid = unit_property("MainPID")
    os.kill(int(old_pid), crash_signal)
    wait_until(
        "the daemon is restarted",
        lambda: unit_property("MainPID") not in (old_pid, "0"),
        seconds=60,
    )
    wait_until("the daemon is ready", lambda: unit_property("ActiveState") == "active")


def create_layer(bus: dbus.Bus, width: int = 128, height: int = 64, x: int = 0) -> dbus.Interface:
    """Creates a layer at (`x`, 0) on the panel "front", and returns its D-Bus proxy.

    The layer belongs to the connection `bus`, and disappears when that is closed.
    """
    panel = bus.get_object(BUS_NAME, "/org/paneld/Paneld1/panel/front")
    path = dbus.Interface(panel, "org.paneld.Cog1").CreateLayer(x, 0, width, height, 0)
    return dbus.Interface(bus.get_object(BUS_NAME, path, introspect=False), "org.paneld.Layer1")


def noise(length: int = 128 * 64) -> bytes:
    """Returns a random black and white picture of `length` dots, each a byte of 0 or 255."""
    return random.randbytes(length).translate(b"\x00\xff" * 128)
