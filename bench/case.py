"""What a benchmark is. Each module in cases/ lists some in `CASES`."""

import importlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

#: Does the set-up for a size, and returns the call to time.
Prepare = Callable[..., Callable[[], object]]


@dataclass(frozen=True)
class Peer:
    """Another way to do a case's work. A slow one may be timed on a smaller `size`.

    It is left out, and named in the report, if what it `needs` is not installed. The first
    `checked` results of its call must agree with ours.
    """

    name: str
    prepare: Prepare
    target: float | dict[int, float] | None = None  # the lead that we aim at, perhaps by size
    size: int | None = None
    needs: str | None = None
    checked: int = 0
    slack: float | None = None  # a target in seconds by which our whole call may be slower


class Yardstick(Peer):
    """Other work, often our own, by which to judge a cost. To be slower is not to trail it."""


def case_id(name: str, size: int) -> str:
    return f"{name} ({size:,})"


class Subject(NamedTuple):
    """A module of cases, as the manual lists it: a heading, and the calls that it times."""

    title: str
    calls: str


@dataclass(frozen=True)
class Case:
    """Work of `size` units, each an `item`. Times are kept per item.

    `prepare(size)` sets up our call; if `threaded`, it also takes `workers`. `grows` asks for a run
    at ten times the size. Only the "full" `table` tries every instruction set. Our call may
    allocate at most `max_bytes`. The case is left out if what it `needs` is not installed.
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
    needs: tuple[str, ...] = ()
    subject: Subject | None = None

    @property
    def id(self) -> str:
        return case_id(self.name, self.size)


@dataclass(frozen=True)
class Overhead(Case):
    """One call, whose yardsticks are `numpy.mean` and then the same call on a batch."""

    ceiling: float = 0  # the target, in calls of numpy.mean


SIZES = 1, 10, 100, 10**4, 10**6


def ladder(
    name: str,
    item: str,
    prepare: Prepare,
    *peers: Peer,
    sizes: Sequence[int] = SIZES,
    max_bytes: float = math.inf,
    needs: tuple[str, ...] = (),
) -> list[Case]:
    """The same work at several sizes."""

    def at(size: int, peer: Peer) -> Peer:
        target = peer.target.get(size) if isinstance(peer.target, dict) else peer.target
        return replace(peer, target=target, size=min(size, peer.size or size))

    make = partial(Case, name, item, grows=False, table="ladder", max_bytes=max_bytes, needs=needs)
    return [make(size, prepare, tuple(at(size, peer) for peer in peers)) for size in sizes]


def all_cases() -> list[Case]:
    paths = sorted((Path(__file__).parent / "cases").glob("*.py"))
    modules = [importlib.import_module(f"cases.{path.stem}") for path in paths]
    return [replace(case, subject=module.SUBJECT) for module in modules for case in module.CASES]
