"""Helpers that run the paneld-pages service and operate its menu with two bouncing keys."""

import re
import time
from pathlib import Path

from header import set_switch
from service import sh, wait_until

# The line of paneld.toml that configures the keys that `tap` presses.
TWO_KEYS = 'keys = { next = "GPIO17", select = "GPIO4" }\n'
# The GPIO line of each key in `TWO_KEYS`.
KEY_LINES = {"next": 17, "select": 4}
# The configuration file of the paneld-pages service.
PAGES = Path("/etc/paneld/pages.toml")
# The polkit rule that `install_polkit_rule` installs.
POLKIT_RULE = Path("/etc/polkit-1/rules.d/50-paneld-power.rules")
# The keys, for `tap`, that open the shipped menu, choose "Shut down" and confirm it.
SHUT_DOWN_KEYS = "select next next select next select"


def tap(keys: str) -> None:
    """Presses and releases each key in turn. `keys` is "next" and "select", separated by spaces."""
    for key in keys.split():
        for action in ("press", "release"):
            set_switch(action, KEY_LINES[key], bounces=3)
            time.sleep(0.1)


def on_top_line() -> str:
    """Returns the line of `panelctl status` that names the top layer or notice, or "" if none."""
    return next((line for line in sh("panelctl status").splitlines() if "on top" in line), "")


def start_pages(text: str) -> None:
    """Writes `text` to pages.toml, restarts paneld-pages, and waits until its layer is on top."""
    PAGES.write_text(text)
    sh("systemctl restart paneld-pages")
    time.sleep(0.5)
    wait_until("the pages are on top", lambda: "panelctl pages" in on_top_line())


def start_shipped_menu() -> None:
    """Starts paneld-pages with the package's pages.toml, with its commented-out menu enabled."""
    shipped = Path("/usr/share/paneld/pages.toml").read_text()
    # A "#" before a space starts a comment. Any other "#" disables a line of configuration.
    start_pages(re.sub(r"(?m)^#(?! )", "", shipped))


def open_login_session() -> None:
    """Opens a logind session for the user "visitor", which lasts until the unit `visitor` stops.

    The user is created if necessary.
    """
    sh("id visitor || useradd visitor")
    session_options = "-p PAMName=login -p TTYPath=/dev/tty2 -E XDG_SESSION_CLASS=user"
    sh(f"systemd-run --unit visitor --uid visitor {session_options} sleep infinity")
    wait_until("there is a session", lambda: "visitor" in sh("loginctl list-sessions"), 30)
    session_id = sh("loginctl list-sessions --no-legend").split()[0]
    assert sh(f"loginctl show-session --value -p Class {session_id}") == "user"


def install_polkit_rule() -> None:
    """Installs the polkit rule that lets the menu shut down, with the command from menus.md.

    Skips the manual's `apt install`, since polkitd is installed already and there is no network.
    """
    manual = Path("menus.md").read_text()
    (command,) = re.findall(r"sudo apt install polkitd && sudo (.*)", manual)
    sh(f"{command}; sleep 1")
