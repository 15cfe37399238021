"""Times our call and its peers in turns, so that a change of load reaches them all."""

import math
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from case import Case, Peer, Yardstick
from machine import is_installed
from r_session import RCall
from threadpoolctl import threadpool_limits

from pigcore._kernels.runtime import isa

#: The names of our own sides. Each lesser instruction set is another, under its own name.
OURS, TEN_TIMES, TWO_THREADS = "pigcore", "ten times", "two threads"
BEST = isa.current()

#: A short call is repeated for this many seconds, which is long enough for the clock.
LOOP_SECONDS = 2.5e-3
#: A side stops taking turns when it has had this many seconds, unless it has had too few turns.
SIDE_SECONDS = 0.5
LEAST_TURNS, MOST_TURNS = 2, 48


@dataclass(frozen=True)
class Timing:
    """The seconds for one item on each side that was timed, and the peak bytes where measured."""

    seconds: dict[str, float]
    peak_bytes: dict[str, int] = field(default_factory=dict)

    def lead(self, name: str) -> float:
        return self.seconds[name] / self.seconds[OURS]

    def peers(self, case: Case) -> list[Peer]:
        return [peer for peer in case.peers if peer.name in self.seconds]

    def fastest_peer(self, case: Case) -> Peer | None:
        """The fastest of those that do the same work."""
        rivals = [peer for peer in self.peers(case) if not isinstance(peer, Yardstick)]
        return min(rivals, key=lambda peer: self.seconds[peer.name], default=None)


class Side:
    """A call on `size` items, and the least time that it has taken."""

    def __init__(self, call: Callable[[], object], size: int, instruction_set: str = BEST) -> None:
        self.call = call
        self.size = size
        self.instruction_set = instruction_set
        self.loop = call.seconds if isinstance(call, RCall) else timeit.Timer(call).timeit
        self.turns = 0
        self.spent = 0.0
        self.first = self.run(1)  # It may compile, import or use threads, so it does not count.
        self.least = math.inf

    def run(self, count: int) -> float:
        isa.select(self.instruction_set)
        try:
            return self.loop(count)
        finally:
            isa.select(BEST)

    def take_turn(self) -> None:
        expected = min(self.first, self.least)
        count = max(1, int(LOOP_SECONDS / max(expected, 1e-7)))
        # The first of two loops refills the caches, which the other sides have emptied.
        loops = [self.run(count) for _ in range(2 if expected < 0.02 else 1)]
        self.least = min(self.least, min(loops) / count)
        self.spent += sum(loops)
        self.turns += 1


def keep_freed_memory() -> None:
    """Put the allocator in the state that a long session leaves it in.

    glibc returns large blocks to the system until a larger one has been freed. NumPy's temporary
    arrays would pay for fresh pages, or not, according to which cases had run before.
    """
    np.empty(31 * 2**20, np.uint8)


def prepare_sides(case: Case) -> dict[str, Side]:
    ours = case.prepare(case.size)
    sides = {OURS: Side(ours, case.size)}
    if case.table == "full":
        sides |= {name: Side(ours, case.size, name) for name in isa.supported() if name != BEST}
    for peer in case.peers:
        if peer.needs is None or is_installed(peer.needs):
            size = peer.size or case.size
            sides[peer.name] = Side(peer.prepare(size), size)
            if peer.checked and size == case.size:
                check_agreement(peer, sides[peer.name].call(), ours())
    largest = case.size * (10 if case.grows else 1)
    if case.grows:
        sides[TEN_TIMES] = Side(case.prepare(largest), largest)
    if case.threaded:
        sides[TWO_THREADS] = Side(case.prepare(largest, workers=2), largest)
    return sides


def check_agreement(peer: Peer, theirs: object, ours: object) -> None:
    """The tolerance allows for the point at which a peer stops iterating by default."""
    theirs, ours = (found if isinstance(found, tuple) else (found,) for found in (theirs, ours))
    for k in range(peer.checked):
        np.testing.assert_allclose(
            np.ravel(theirs[k]),
            np.ravel(ours[k]),
            rtol=1e-3,
            atol=1e-3,
            err_msg=f"{peer.name} does not give our answer",
        )


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def alternate(target: Callable[[], None], *, setup: Callable[[], None], rounds: int) -> None:
    for _ in range(rounds):
        setup()
        target()


def time_case(case: Case, runner: Callable[..., None] = alternate) -> Timing:
    """Time every side of a case. The `runner` may be pytest-benchmark's `pedantic`."""
    keep_freed_memory()
    with warnings.catch_warnings(action="ignore"):
        sides = prepare_sides(case)
        ours, *others = sides.values()

        def others_take_turns() -> None:
            # A slow side's few turns are spread over all the rounds.
            allowed = SIDE_SECONDS * ours.turns / rounds
            for side in others:
                if side.turns < LEAST_TURNS or side.spent < allowed:
                    side.take_turn()

        # The limit reaches only the libraries that the peers have loaded by now.
        with threadpool_limits(1):
            ours.take_turn()
            rounds = min(max(int(SIDE_SECONDS / ours.least / 2), LEAST_TURNS), MOST_TURNS)
            runner(ours.take_turn, setup=others_take_turns, rounds=rounds)
            shows_memory = case.table == "full" or math.isfinite(case.max_bytes)
            measured = [name for name in (OURS, TEN_TIMES) if shows_memory and name in sides]
            peaks = {name: peak_bytes(sides[name].call) for name in measured}
    return Timing({name: side.least / side.size for name, side in sides.items()}, peaks)
