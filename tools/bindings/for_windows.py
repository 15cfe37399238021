"""A build step: list the functions of pigcore.h, which a Windows DLL exports only if told to.

Usage: ``for_windows.py HEADER DEFINITIONS``.
"""

import sys
from pathlib import Path

import header


def main(source: Path, definitions: Path) -> None:
    names = [header.PREFIX + function.name for function in header.read(source).functions]
    definitions.write_text("\n".join(["EXPORTS", *names, ""]), encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
