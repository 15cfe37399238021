import csv
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from pigcore._kernels.runtime import isa as instruction_sets
from pigcore.lifetimes._families import FAMILIES, LAWS

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "pigcore",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("pigcore")

#: A member of each lifetime family.
MEMBERS = {
    "weibull": (5, 1),
    "frechet": (3, 2),
    "kumaraswamy": (0.5, 8),
    "dagum": (0.7, 2, 3),
    "loglogistic": (2, 3),
    "gamma": (2, 3),
    "lognormal": (1, 0.5),
    "ig": (1, 2),
}


@pytest.fixture(params=instruction_sets.supported())
def isa(request):
    """Run a test once on each instruction set that this CPU has."""
    before = instruction_sets.current()
    instruction_sets.select(request.param)
    yield request.param
    instruction_sets.select(before)


@pytest.fixture(autouse=True)
def close_figures():
    """pyplot keeps every figure, and warns in whichever test opens the twenty-first."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def rng():
    return np.random.default_rng(20240229)


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("PIGCORE_TEST_DATA")
    if not folder:
        pytest.skip("needs the real data sets: set PIGCORE_TEST_DATA to their folder")
    return Path(folder)


@pytest.fixture(scope="session")
def read_data(data_folder):
    """``read_data("lime")`` gives a dictionary of that file's columns."""

    def column(cells):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            return np.array(cells)

    def read(name):
        with open(data_folder / f"{name}.csv", encoding="utf-8") as file:
            return {head: column(cells) for head, *cells in zip(*csv.reader(file), strict=True)}

    return read


@pytest.fixture(params=FAMILIES)
def family(request):
    return request.param


@pytest.fixture
def draw(rng):
    """``draw(family, size)`` gives variates by SciPy's samplers, or by inversion."""

    def variates(family, size, params=None):
        params = params or MEMBERS[family]
        if family == "kumaraswamy":
            return (-np.expm1(-rng.exponential(size=size) / params[1])) ** (1 / params[0])
        if family == "ig":
            return rng.wald(*params, size)
        return LAWS[family].scipy_law(*params).rvs(size, random_state=rng)

    return variates
