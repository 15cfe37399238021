"""The ``reproduce`` command: re-run a published study, and print our figures beside its own.

Each module here whose name has no leading underscore is a study, named with hyphens for its
underscores. The first line of its docstring is its title, and the rest is printed above its
tables. It defines ``reproduce(options: Options) -> list[Comparison]``: see `_comparison`.
It may also define ``draw_figures(options, folder)``, which returns the files that it wrote.
"""

import argparse
import importlib
import inspect
import pkgutil
import sys
from pathlib import Path
from types import ModuleType

from pigcore._common.extras import require
from pigcore._common.output.tables import text_table


def names() -> list[str]:
    modules = (found.name for found in pkgutil.iter_modules(__path__))
    return sorted(name.replace("_", "-") for name in modules if not name.startswith("_"))


def load(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}")


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a non-negative integer, but it is {text!r}")
    return int(text)


def _workers(text: str) -> int:
    from pigcore._common.threads import thread_count

    try:
        return thread_count(int(text))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a number of threads from 1 to 4096, or -1 for all cores, but it is {text!r}"
        ) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        nargs="?",
        choices=names(),
        metavar="NAME",
        help=f"one of {', '.join(names())}; leave it out to list them",
    )
    parser.add_argument("--quick", action="store_true", help="run a small version, in seconds")
    parser.add_argument(
        "--workers",
        type=_workers,
        default="-1",
        metavar="N",
        help="threads to use (default: all cores); the figures do not depend on it",
    )
    parser.add_argument("--seed", type=_seed, default=0, help="the random seed (default: 0)")
    parser.add_argument(
        "--figures",
        type=Path,
        metavar="FOLDER",
        help="also draw the paper's figures into this folder (guo only; needs matplotlib)",
    )


def _prepare_figures(study: ModuleType, folder: Path) -> str | None:
    """Make the folder, or say why no figure could be drawn, before the long work begins."""
    if not hasattr(study, "draw_figures"):
        return "this study has no figures. Leave the option out."
    try:
        require("matplotlib.figure", "plot")
        folder.mkdir(parents=True, exist_ok=True)
    except (ImportError, OSError) as error:
        return str(error)
    return None


def run(arguments: argparse.Namespace) -> int:
    """Print a study, or the list of them. Cells that differ are findings, so the status is 0."""
    if arguments.name is None:
        rows = [(name, (inspect.getdoc(load(name)) or "").partition("\n")[0]) for name in names()]
        print(*text_table(rows, "<"), sep="\n")
        return 0

    from pigcore._reproduce._comparison import Options
    from pigcore._reproduce._report import report

    study = load(arguments.name)
    options = Options(quick=arguments.quick, workers=arguments.workers, seed=arguments.seed)
    if arguments.figures is not None and (fault := _prepare_figures(study, arguments.figures)):
        print(f"--figures: {fault}", file=sys.stderr)
        return 2
    print(inspect.getdoc(study) or arguments.name, end="\n\n", flush=True)
    print(report(study.reproduce(options)), flush=True)
    if arguments.figures is not None:
        print("\nThe figures are in:", *study.draw_figures(options, arguments.figures), sep="\n")
    return 0
