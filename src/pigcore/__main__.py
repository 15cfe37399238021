"""``python -m pigcore`` shows a demo, and its ``reproduce`` command re-runs published studies."""

import argparse
import sys

import pigcore
from pigcore import _demo, _reproduce


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m pigcore",
        description="With no command, analyse the bundled real data and show the instruction set.",
    )
    parser.add_argument("--version", action="version", version=f"pigcore {pigcore.__version__}")
    parser.set_defaults(run=lambda options: _demo.run())
    reproduce = parser.add_subparsers(title="commands").add_parser(
        "reproduce", help="re-run a published simulation study beside its printed figures"
    )
    _reproduce.add_arguments(reproduce)
    reproduce.set_defaults(run=_reproduce.run)
    options = parser.parse_args(arguments)
    try:
        return options.run(options)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
