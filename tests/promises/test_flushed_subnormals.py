"""Nothing changes when the processor flushes subnormal numbers to zero, as under XLA or -Ofast."""

import ctypes
import platform
from contextlib import contextmanager

import numpy as np
import pin_release as pin
import pytest
from c_library import c, seeded
from numpy.testing import assert_allclose, assert_equal
from scipy import special

from pigcore import betag, ig, inflated, multivariate, pig
from pigcore._kernels.distributions import ufuncs
from pigcore._kernels.testing import order_statistic

pytestmark = pytest.mark.skipif(
    (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"),
    reason="sets the mode through glibc's fenv_t on x86-64",
)


@contextmanager
def flushing():
    libm, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    libm.fegetenv(environment)
    saved = environment[7]
    environment[7] |= 0x8040
    libm.fesetenv(environment)
    try:
        assert np.float64(1e-308) / 1e3 == 0
        yield
    finally:
        environment[7] = saved
        libm.fesetenv(environment)


def points(name, rng, size=40_000):
    """Arguments over the promised ranges, with tails from a half down to exp(-2000)."""
    law = ig if name.startswith("ig") else pig
    if law is ig:
        mu = 10 ** rng.uniform(-250, 250, size)
        parameters = mu, mu * 10 ** rng.uniform(-8, 8, size)
    else:
        eta = special.expit(rng.uniform(-13.8, 13.8, size))
        parameters = pig.theta(eta, 10 ** rng.uniform(-6, 6, size))
    log_p = -(2000 ** rng.uniform(-0.05, 1, size))
    if name.endswith(("ppf", "isf")) or "ilog" in name:
        x = log_p if "ilog" in name else np.exp(np.maximum(log_p, -700))
    else:
        x = np.where(
            rng.random(size) < 0.5, *(f(log_p, *parameters) for f in (law.ilogcdf, law.ilogsf))
        )
    return law, x, *parameters


@pytest.mark.parametrize("name", [*ufuncs.NAMES, *(ufunc.__name__ for ufunc in ufuncs.GRADIENTS)])
def test_distribution_functions(name, isa, rng):
    """A derivative is compared as that by the logarithm of its argument."""
    law, *at = points(name, rng)
    function = getattr(law, name.partition("_")[2])
    expected = np.array(function(*at))
    with flushing():
        found = np.array(function(*at))
    floor = 1e-300 + (1e-290 / np.array(at) if "grad" in name else 0)
    with np.errstate(all="ignore"):
        is_close = np.abs(found - expected) <= 1e-12 * np.abs(expected) + floor
    assert np.all(is_close | (found == expected) | np.isnan(found) & np.isnan(expected))


@pytest.mark.parametrize(
    "draw",
    [
        lambda: ig.generalized_rvs(0.001, 1, 0, 1000, rng=1),
        lambda: ig.rvs(1e-300, 1e-307, 1000, rng=1),
        lambda: ig.rvs(np.full(1000, 1e-300), 1e-307, rng=1),
        lambda: np.array([c.ig_rvs(seeded(k).ctypes, 1e-300, 1e-307) for k in range(100)]),
        lambda: ig.rvs(1e-300, 1e-307, 1000, high=1e-307, rng=1),
        lambda: pig.rvs(1e-200, 1, 1000, rng=1),
        lambda: pig.rvs(1e-200, 1, 1000, high=1e-300, rng=1),
        lambda: inflated.rvs(1e-200, 1, 0, 0, 1000, rng=1),
        lambda: multivariate.rvs([1e-200, 1, 1], 1000, rng=1),
        lambda: betag.BetaWeibull(0.001, 1, 1, 1).rvs(1000, rng=1),
        lambda: np.array([c.gamma_rvs(seeded(k).ctypes, 1e-3) for k in range(100)]),
    ],
)
def test_draws_stay_inside_the_support(draw, isa):
    expected = draw()
    with flushing():
        found = draw()
        assert np.all(found > 0)
    assert_allclose(found, expected, rtol=1e-9, atol=1e-300)


def test_every_kind_of_result_and_seeded_draw():
    """The inflated law's zeros are among the data."""

    def everything():
        results = {name: pin.behaviour(item) for name, item in pin.stored_objects().items()}
        return results, pin.seeded_draws()

    expected = everything()
    with flushing():
        found = everything()
    assert_equal(found, expected)


def test_a_negative_value_is_still_refused():
    with pytest.raises(ValueError, match="between 0 and 1"):
        inflated.fit([0, -5e-324, 0.2, 0.4])
    with flushing(), pytest.raises(ValueError, match="between 0 and 1"):
        inflated.fit([0, -1e-300, 0.2, 0.4])


def test_selection_among_ties_at_zero():
    with flushing():
        assert order_statistic(np.zeros(100), 50) == 0
