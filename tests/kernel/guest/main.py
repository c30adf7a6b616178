"""The program that the virtual machine runs: the tests, or with --measure the measurements.

Every run that passes ends with one more test, a shutdown from the menu while the panels are lit, a
setting is unsaved and a user is logged in. systemd then runs this program with --after-shutdown,
which checks the result and prints the verdict.
"""

import os
import sys
import time
import unittest
from collections.abc import Iterator
from pathlib import Path

import front_panel
import measure
import service
from header import Header
from sequence import Sequence

# A file whose existence tells the check after the shutdown that the tests have passed.
PASSED = Path("/tests/passed")
# A bind mount of the daemon's state directory, which can still be read after the shutdown.
DISK = Path("/run/initramfs/state")


def flatten(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    """Yields the test cases of a suite and of all the suites within it."""
    for member in suite:
        if isinstance(member, unittest.TestSuite):
            yield from flatten(member)
        else:
            yield member


def select_tests(arguments: list[str]) -> unittest.TestSuite:
    """Returns the tests that the arguments name, a shard such as `--shard 1/2`, or all tests.

    `--shard I/N` selects every Nth test, starting with the Ith. No arguments select all tests.
    """
    loader = unittest.defaultTestLoader
    if not arguments:
        return loader.discover(".")
    if arguments[0] != "--shard":
        return loader.loadTestsFromNames(arguments)
    index, count = map(int, arguments[1].split("/"))
    if not 1 <= index <= count:
        raise ValueError(f"there is no shard {index} of {count}")
    all_tests = list(flatten(loader.discover(".")))
    return unittest.TestSuite(all_tests[index - 1 :: count])


def run_tests(arguments: list[str]) -> bool:
    """Runs the selected tests. Returns true if there was at least one, and all passed."""
    result = unittest.TextTestRunner(verbosity=2).run(select_tests(arguments))
    return result.wasSuccessful() and result.testsRun > 0


def after_shutdown() -> None:
    """Prints PASSED or FAILED as the verdict on the whole run, after the machine's shutdown.

    PASSED means that the tests passed, the TFT's signals fell in the right order and at the right
    times, and the last contrast setting was saved.
    """
    tft = Sequence()
    Header(tft, since_mark="lit for shutdown").read()
    print(f"after shutdown: {tft.edges} edges, high {sorted(tft.high)}, faults {tft.faults}")
    down_in_order = tft.edges > 0 and not tft.high and not tft.faults
    is_saved = any('"contrast": 17' in file.read_text() for file in DISK.glob("settings.json"))
    print(f"after shutdown: the last setting is {'saved' if is_saved else 'lost'}")
    print("PASSED" if PASSED.exists() and down_in_order and is_saved else "FAILED")


def start_for_shutdown() -> None:
    """Lights the panels, starts the menu, and leaves a setting unsaved.

    The service starts while its disk is read-only, so that only paneld's separate helper for saving
    settings can write there.
    """
    service.sh("systemctl stop paneld; rm -f /var/lib/paneld/*")
    service.sh("mount -t tmpfs -o uid=paneld,gid=video,mode=755 disk /var/lib/paneld")
    # systemd leaves a mount below /run/initramfs alone, so there it can be read afterwards.
    service.sh(f"mkdir -p {DISK}; mount --bind /var/lib/paneld {DISK}; mount --make-private {DISK}")
    service.start(service.COG)
    service.sh("systemctl stop paneld; mount -o remount,ro /var/lib/paneld")
    Header().mark("lit for shutdown")
    service.start(service.COG, front_panel.TWO_KEYS, service.TFT)
    front_panel.open_login_session()
    front_panel.install_polkit_rule()
    front_panel.start_shipped_menu()
    service.sh("mount -o remount,rw /var/lib/paneld")
    # After one write, the next has to wait for a minute, or for the stop.
    service.sh("panelctl contrast 16; sleep 3; panelctl contrast 17")


def main(arguments: list[str]) -> None:
    """Installs paneld, runs the tests or the `--measure` benchmarks, and powers the machine off.

    `arguments` select the tests or benchmarks. If they succeed, this creates the file `PASSED` and
    shuts down through the panel's menu.
    """
    try:
        service.install()
        if arguments[:1] == ["--measure"]:
            measure.main(arguments[1:])
        elif not run_tests(arguments):
            return
        start_for_shutdown()
        PASSED.touch()
        front_panel.tap(front_panel.SHUT_DOWN_KEYS)
        time.sleep(60)
        PASSED.unlink()
        print("the menu has not shut the machine down")
    except BaseException:
        PASSED.unlink(missing_ok=True)
        raise
    finally:
        os.system("systemctl --no-block poweroff")


if __name__ == "__main__":
    if sys.argv[1:] == ["--after-shutdown"]:
        after_shutdown()
    else:
        main(sys.argv[1:])
