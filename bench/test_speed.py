"""Times each case and its peers turn by turn. conftest.py makes the table from the timings."""

import statistics
import time
import tracemalloc

import pytest
from case import all_cases
from threadpoolctl import threadpool_limits

from pigcore._kernels import isa

SECONDS = 5  # for a case, beyond the least number of rounds
BEST = isa.current()


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def rivals(case, ours):
    """Every other way to do the work: its call, its size and the instruction set to run it on."""
    found = {name: (ours, case.size, name) for name in isa.supported() if name != BEST}
    for peer in case.peers:
        found[peer.name] = peer.prepare(peer.size or case.size), peer.size or case.size, BEST
    largest = case.size * (10 if case.grows else 1)
    if case.grows:
        found["ten times"] = case.prepare(largest), largest, BEST
    if case.threaded:
        found["two threads"] = case.prepare(largest, workers=2), largest, BEST
    return found


@pytest.mark.parametrize("case", all_cases(), ids=lambda case: case.name)
def test_speed(benchmark, request, case):
    """The rivals run between our rounds, so that a change of load reaches them all."""
    ours = case.prepare(case.size)
    others = rivals(case, ours)
    times = {name: [] for name in others}

    def run_rivals():
        for name, (call, _, instruction_set) in others.items():
            isa.select(instruction_set)
            taken = seconds(call)
            times[name].append(seconds(call) if taken < 0.05 else taken)  # with warm caches
        isa.select(BEST)
        ours()

    with threadpool_limits(1):
        run_rivals()  # compiles and imports
        rounds = min(max(int(SECONDS / seconds(run_rivals)), 7), 300)
        benchmark.pedantic(ours, setup=run_rivals, rounds=rounds)
        timings = request.config.timings
        timings[case.name, BEST] = benchmark.stats.stats.median / case.size, peak_bytes(ours)
        for name, (call, size, _) in others.items():
            peak = peak_bytes(call) if name == "ten times" else None
            timings[case.name, name] = statistics.median(times[name][2:]) / size, peak
