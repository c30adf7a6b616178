"""What the virtual machine runs. It ends by shutting down with the panels lit, as a last test."""

import os
import sys
import unittest
from pathlib import Path

import measure
import service
from header import Header
from sequence import Sequence

PASSED = Path("/tests/passed")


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
    print("PASSED" if PASSED.exists() and down_in_order else "FAILED")


def main(arguments: list[str]) -> None:
    try:
        service.install()
        if arguments == ["--measure"]:
            measure.main()
        elif not test(arguments):
            return
        Header().mark("lit for shutdown")
        service.start(service.COG, service.TFT)
        PASSED.touch()
    finally:
        os.system("systemctl --no-block poweroff")


if __name__ == "__main__":
    after_shutdown() if sys.argv[1:] == ["--after-shutdown"] else main(sys.argv[1:])
