"""Times each case, and fails those that have got slower. conftest.py reports the results."""

from functools import partial

import pytest
from case import all_cases
from machine import is_installed
from record import confirmed
from report import missed_floor
from timing import OURS, time_case


@pytest.mark.parametrize("case", all_cases(), ids=lambda case: case.id)
def test_speed(benchmark, pytestconfig, case):
    if missing := [need for need in case.needs if not is_installed(need)]:
        pytest.skip(f"needs {' and '.join(missing)}")
    floor = pytestconfig.record.floors.get(case.id)
    timing = confirmed(time_case(case, benchmark.pedantic), floor, partial(time_case, case))
    pytestconfig.timings[case.id] = timing
    if floor and floor.is_missed(timing) and not pytestconfig.getoption("--reset-floors"):
        pytest.fail(missed_floor(floor, timing), pytrace=False)
    if (peak := timing.peak_bytes.get(OURS, 0)) > case.max_bytes:
        pytest.fail(f"{peak / 1e6:.0f} MB, above {case.max_bytes / 1e6:g}", pytrace=False)
