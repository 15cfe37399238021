"""What a benchmark is. Each module in cases/ lists some in `CASES`."""

import importlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

#: Does the set-up for a size, and returns the call to time.
Prepare = Callable[..., Callable[[], object]]


@dataclass(frozen=True)
class Peer:
    """Another way to do a case's work. A slow one may be timed on a smaller `size`.

    It is left out where the module that it `needs` is not installed.
    """

    name: str
    prepare: Prepare
    floor: float | None = None  # the least ratio we promise
    size: int | None = None
    needs: str | None = None
    floors: dict[int, float] = field(default_factory=dict)  # in a ladder, by size
    slack: float | None = None  # the most seconds by which our whole call may be slower


@dataclass(frozen=True)
class Case:
    """Work of `size` units, each an `item`. Times are reported per item.

    `prepare(size)` sets up our call; if `threaded`, it also takes `workers`. `grows` asks for a run
    at ten times the size. Only the "full" `table` tries every instruction set. Our call may
    allocate at most `max_bytes`.
    """

    name: str
    item: str
    size: int
    prepare: Prepare
    peers: tuple[Peer, ...] = ()
    threaded: bool = False
    grows: bool = True
    table: str = "full"
    max_bytes: float = math.inf

    @property
    def id(self) -> str:
        return f"{self.name} ({self.size:,})"


SIZES = 1, 10, 100, 10**4, 10**6


def ladder(
    name: str,
    item: str,
    prepare: Prepare,
    *peers: Peer,
    sizes: Sequence[int] = SIZES,
    max_bytes: float = math.inf,
) -> list[Case]:
    """The same work at several sizes."""

    def at(size: int, peer: Peer) -> Peer:
        return replace(peer, floor=peer.floors.get(size), size=min(size, peer.size or size))

    present = [peer for peer in peers if peer.needs is None or find_spec(peer.needs)]
    make = partial(Case, name, item, grows=False, table="ladder", max_bytes=max_bytes)
    return [make(size, prepare, tuple(at(size, peer) for peer in present)) for size in sizes]


@dataclass(frozen=True)
class Overhead(Case):
    """One call, whose peers are `numpy.mean` and the same call on a batch."""

    ceiling: float = 0  # in calls of numpy.mean


def all_cases() -> list[Case]:
    modules = sorted((Path(__file__).parent / "cases").glob("*.py"))
    return [
        case for path in modules for case in importlib.import_module(f"cases.{path.stem}").CASES
    ]
