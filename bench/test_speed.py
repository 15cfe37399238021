"""Times each case and its peers turn by turn, and fails those that miss a floor."""

import statistics
import time
import timeit
import tracemalloc
from functools import partial

import pytest
import report
from case import all_cases
from threadpoolctl import threadpool_limits

from pigcore._kernels.runtime import isa

SECONDS = 3  # for a case, beyond the least number of rounds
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


def looped(call):
    """A loop that is long enough for the clock, and its length."""
    call()  # compiles and imports
    count = max(1, int(1e-3 / seconds(call)))
    return partial(timeit.Timer(call).timeit, count), count


def rivals(case, ours):
    """Every other way to do the work: its call, its size and the instruction set to run it on."""
    sets = isa.supported() if case.table == "full" else ()
    found = {name: (ours, case.size, name) for name in sets if name != BEST}
    for peer in case.peers:
        found[peer.name] = peer.prepare(peer.size or case.size), peer.size or case.size, BEST
    largest = case.size * (10 if case.grows else 1)
    if case.grows:
        found["ten times"] = case.prepare(largest), largest, BEST
    if case.threaded:
        found["two threads"] = case.prepare(largest, workers=2), largest, BEST
    return found


@pytest.mark.parametrize("case", all_cases(), ids=lambda case: case.id)
def test_speed(benchmark, request, case):
    """The rivals run between our rounds, so that a change of load reaches them all."""
    ours = case.prepare(case.size)
    others = rivals(case, ours)
    times = {name: [] for name in others}

    def run_rivals():
        for name, (_, _, instruction_set) in others.items():
            isa.select(instruction_set)
            loop, count = loops[name]
            taken = seconds(loop)
            times[name].append((seconds(loop) if taken < 0.05 else taken) / count)  # warm caches
        isa.select(BEST)
        our_loop()

    with threadpool_limits(1):
        our_loop, our_count = looped(ours)
        loops = {name: looped(call) for name, (call, _, _) in others.items()}
        budget = SECONDS if case.table == "full" else SECONDS / 8
        rounds = min(max(int(budget / seconds(run_rivals)), 7), 300)
        benchmark.pedantic(our_loop, setup=run_rivals, rounds=rounds)
        timings = request.config.timings
        median = benchmark.stats.stats.median / our_count
        timings[case.id, BEST] = median / case.size, peak_bytes(ours)
        for name, (call, size, _) in others.items():
            peak = peak_bytes(call) if name == "ten times" else None
            timings[case.id, name] = statistics.median(times[name][1:]) / size, peak
    if missed := report.misses(case, timings):
        pytest.fail("; ".join(missed), pytrace=False)
