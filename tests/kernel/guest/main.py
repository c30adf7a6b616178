"""What the virtual machine runs. It ends with a shutdown from the menu, with the panels lit, a setting
unsaved and somebody logged in.
"""

import os
import sys
import time
import unittest
from pathlib import Path

import front_panel
import measure
import service
from header import Header
from sequence import Sequence

PASSED = Path("/tests/passed")
DISK = Path("/run/initramfs/state")


def test(names: list[str]) -> bool:
    loader = unittest.defaultTestLoader
    suite = loader.loadTestsFromNames(names) if names else loader.discover(".")
    result = unittest.TextTestRunner(verbosity=2).run(suite)
    return result.wasSuccessful() and result.testsRun > 0


def after_shutdown() -> None:
    tft = Sequence()
    Header(tft, since_mark="lit for shutdown").read()
    print(f"after shutdown: {tft.edges} edges, high {sorted(tft.high)}, faults {tft.faults}")
    down_in_order = tft.edges > 0 and not tft.high and not tft.faults
    is_saved = any('"contrast": 17' in file.read_text() for file in DISK.glob("settings.json"))
    print(f"after shutdown: the last setting is {'saved' if is_saved else 'lost'}")
    print("PASSED" if PASSED.exists() and down_in_order and is_saved else "FAILED")


def start_for_shutdown() -> None:
    """On a disk that is read-only at first, so that only the helper can save."""
    service.sh("systemctl stop paneld; rm -f /var/lib/paneld/*")
    service.sh("mount -t tmpfs -o uid=paneld,gid=video,mode=755 disk /var/lib/paneld")
    # systemd leaves a mount below /run/initramfs alone, so there it can be read afterwards.
    service.sh(f"mkdir -p {DISK}; mount --bind /var/lib/paneld {DISK}; mount --make-private {DISK}")
    service.start(service.COG)
    service.sh("systemctl stop paneld; mount -o remount,ro /var/lib/paneld")
    Header().mark("lit for shutdown")
    service.start(service.COG, front_panel.TWO_KEYS, service.TFT)
    front_panel.log_somebody_in()
    front_panel.allow_shutting_down()
    front_panel.start_the_shipped_menu()
    service.sh("mount -o remount,rw /var/lib/paneld")
    # After one write, the next has to wait for a minute, or for the stop.
    service.sh("panelctl contrast 16; sleep 3; panelctl contrast 17")


def main(arguments: list[str]) -> None:
    try:
        service.install()
        if arguments[:1] == ["--measure"]:
            measure.main(arguments[1:])
        elif not test(arguments):
            return
        start_for_shutdown()
        PASSED.touch()
        front_panel.tap(front_panel.SHUT_DOWN)
        time.sleep(60)
        PASSED.unlink()
        print("the menu has not shut the machine down")
    except BaseException:
        PASSED.unlink(missing_ok=True)
        raise
    finally:
        os.system("systemctl --no-block poweroff")


if __name__ == "__main__":
    after_shutdown() if sys.argv[1:] == ["--after-shutdown"] else main(sys.argv[1:])
