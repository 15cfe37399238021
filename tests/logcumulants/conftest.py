import numpy as np
import pytest

from pigcore import logcumulants
from pigcore.lifetimes._families import LAWS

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
FILES = {"BR": "carbon_fibres", "GU": "guinea_pigs", "SR": "kevlar90", "RT": "repair_times"}


@pytest.fixture(params=logcumulants.FAMILIES)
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


@pytest.fixture
def paper_data(read_data):
    return lambda code: next(iter(read_data(FILES[code]).values()))
