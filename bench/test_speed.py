"""Times every case and its peers in one run. conftest.py turns the timings into the table."""

import time
import tracemalloc

import pytest
from case import all_cases
from threadpoolctl import threadpool_limits

from pigcore._kernels import isa

SECONDS = 0.5  # spent on each timing, beyond the least number of rounds


def runs():
    for case in all_cases():
        variants = [*isa.supported(), *(peer.name for peer in case.peers)]
        variants += ["two threads"] * case.threaded + ["ten times"] * case.grows
        for variant in variants:
            yield pytest.param(case, variant, id=f"{case.name}: {variant}")


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize(("case", "variant"), list(runs()))
def test_speed(benchmark, request, case, variant):
    default = isa.current()
    request.addfinalizer(lambda: isa.select(default))
    peer = next((peer for peer in case.peers if peer.name == variant), None)
    size = case.size * (10 if variant == "ten times" else 1)
    if peer:
        size = peer.size or size
        call = peer.prepare(size)
    else:
        isa.select(variant if variant in isa.NAMES else default)
        call = case.prepare(size, workers=2) if variant == "two threads" else case.prepare(size)

    with threadpool_limits(1):
        start = time.perf_counter()
        call()
        rounds = min(max(int(SECONDS / (time.perf_counter() - start)), 3), 500)
        benchmark.pedantic(call, rounds=rounds)
        peak = peak_bytes(call) if variant in (default, "ten times") else None
    request.config.timings[case.name, variant] = (benchmark.stats.stats.min / size, peak)
