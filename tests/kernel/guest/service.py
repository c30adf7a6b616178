"""The installed package, as an administrator handles it."""

import json
import os
import random
import re
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dbus

BUS_NAME = "org.paneld.Paneld1"
CONFIG = Path("/etc/paneld/paneld.toml")
FRAMEBUFFER = Path("/run/paneld/front.fb")
SETTINGS = Path("/var/lib/paneld/settings.json")
COG = """
[cog.front]
model = "MI12864J-G-7"
spi = "/dev/spidev0.0"
rs = "GPIO25"
reset = "GPIO24"
"""
OLED = """
[cog.front]
model = "SSD1306-128x64"
i2c = "/dev/i2c-1"
"""
GREY = COG.replace("MI12864J-G-7", "SSD1322-256x64")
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
    """Both outputs of a command, which must exit with `status` unless that is None.

    A chain stops at its first failure.
    """
    ran = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    assert status in (None, ran.returncode), f"{command} gave {ran.returncode}: {ran.stdout}"
    return ran.stdout.strip()


def until(what: str, holds: Callable[[], object], seconds: float = 10) -> None:
    give_up = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > give_up:
            raise AssertionError(f"never happened: {what}\n{sh('journalctl -n 25 -u paneld')}")
        time.sleep(0.05)


def remove_display_driver(module: str) -> None:
    """A console, if it has one, holds on to it."""
    for console in Path("/sys/class/vtconsole").glob("vtcon1/bind"):
        console.write_text("0")
    sh(f"modprobe -r {module}")


def quick_start_commands(model: str) -> str:
    """The README's commands for this model."""
    blocks = re.findall(r"```sh\n(sudo tee.*?)```", Path("README.md").read_text(), re.DOTALL)
    return str(next(block for block in blocks if model in block)).replace("sudo ", "")


def install() -> None:
    sh("dpkg -i paneld.deb")


def unit(name: str) -> str:
    return sh(f"systemctl show paneld --value -p {name}")


def status() -> dict[str, Any]:
    return {panel["name"]: panel for panel in json.loads(sh("panelctl status --json"))["panels"]}


def wait_until_on() -> None:
    until("all are on", lambda: all(panel["state"] == "on" for panel in status().values()))


def start(*tables: str, wait: bool = True) -> None:
    CONFIG.write_text("".join(tables))
    sh("systemctl restart paneld")
    if wait:
        wait_until_on()


def crash(how: signal.Signals = signal.SIGKILL) -> None:
    old = unit("MainPID")
    os.kill(int(old), how)
    until("it is restarted", lambda: unit("MainPID") not in (old, "0"), seconds=60)
    until("it is ready", lambda: unit("ActiveState") == "active")


def create_layer(bus: dbus.Bus, width: int = 128, height: int = 64, x: int = 0) -> dbus.Interface:
    cog = dbus.Interface(
        bus.get_object(BUS_NAME, "/org/paneld/Paneld1/panel/front"), "org.paneld.Cog1"
    )
    path = cog.CreateLayer(x, 0, width, height, 0)
    return dbus.Interface(bus.get_object(BUS_NAME, path, introspect=False), "org.paneld.Layer1")


def noise(length: int = 128 * 64) -> bytes:
    return random.randbytes(length).translate(b"\x00\xff" * 128)
