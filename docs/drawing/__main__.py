"""Writes the pictures that the command line names, or all of them, to docs/pictures."""

import sys

from . import PICTURES
from .catalogue import DIAGRAMS, SCREENSHOTS


def main(names: list[str]) -> None:
    known = [*DIAGRAMS, *SCREENSHOTS]
    for name in names:
        if name not in known:
            sys.exit(f"There is no picture {name}; choose from {', '.join(known)}")
    for name in names or known:
        if name in DIAGRAMS:
            (PICTURES / name).write_text(DIAGRAMS[name](), encoding="utf-8")
        else:
            SCREENSHOTS[name]().save(PICTURES / name, optimize=True)
        print(f"Drew docs/pictures/{name}")


main(sys.argv[1:])
