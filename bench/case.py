"""What a benchmark is. Each module in cases/ lists some in `CASES`."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

#: Does the set-up for a size, and returns the call to time.
Prepare = Callable[..., Callable[[], object]]


@dataclass(frozen=True)
class Peer:
    """Another way to do a case's work. A slow one may be timed on a smaller `size`."""

    name: str
    prepare: Prepare
    floor: float | None = None  # the least ratio we promise
    size: int | None = None


@dataclass(frozen=True)
class Case:
    """Work of `size` units, each an `item`. Times are reported per item.

    `prepare(size)` sets up our call; if `threaded`, it also takes `workers`. `grows` asks for a run
    at ten times the size.
    """

    name: str
    item: str
    size: int
    prepare: Prepare
    peers: tuple[Peer, ...] = ()
    threaded: bool = False
    grows: bool = True


def all_cases() -> list[Case]:
    modules = sorted((Path(__file__).parent / "cases").glob("*.py"))
    return [
        case for path in modules for case in importlib.import_module(f"cases.{path.stem}").CASES
    ]
