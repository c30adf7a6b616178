"""The shipped menu in the pages' service, worked by two bouncing keys."""

import re
import time
from pathlib import Path

from header import set_switch
from service import sh, until

TWO_KEYS = 'keys = { next = "GPIO17", select = "GPIO4" }\n'
PAGES = Path("/etc/paneld/pages.toml")
POLKIT_RULE = Path("/etc/polkit-1/rules.d/50-paneld-power.rules")
SHUT_DOWN = "select next next select next select"


def tap(keys: str) -> None:
    for key in keys.split():
        for action in ("press", "release"):
            set_switch(action, {"next": 17, "select": 4}[key], bounces=3)
            time.sleep(0.1)


def on_top_line() -> str:
    return next((line for line in sh("panelctl status").splitlines() if "on top" in line), "")


def start_pages(text: str) -> None:
    PAGES.write_text(text)
    sh("systemctl restart paneld-pages")
    time.sleep(0.5)
    until("they show", lambda: "panelctl pages" in on_top_line())


def start_the_shipped_menu() -> None:
    start_pages(re.sub(r"(?m)^#(?! )", "", Path("/usr/share/paneld/pages.toml").read_text()))


def log_somebody_in() -> None:
    sh("id visitor || useradd visitor")
    session = "-p PAMName=login -p TTYPath=/dev/tty2 -E XDG_SESSION_CLASS=user"
    sh(f"systemd-run --unit visitor --uid visitor {session} sleep infinity")
    until("there is a session", lambda: "visitor" in sh("loginctl list-sessions"), 30)
    number = sh("loginctl list-sessions --no-legend").split()[0]
    assert sh(f"loginctl show-session --value -p Class {number}") == "user"


def allow_shutting_down() -> None:
    """The manual's step. polkitd is installed already, and there is no network."""
    (step,) = re.findall(r"sudo apt install polkitd && sudo (.*)", Path("menus.md").read_text())
    sh(f"{step}; sleep 1")
