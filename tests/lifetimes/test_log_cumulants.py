"""The log-cumulants of fitted laws, against mpmath and against the quadratures of `betag`."""

import dataclasses

import mpmath as mp
import numpy as np
import pytest
import reference_inference as exact
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import betag, lifetimes
from pigcore.lifetimes._families import LAWS
from pigcore.lifetimes._parameters import Parameters

pytestmark = pytest.mark.filterwarnings("ignore::pigcore.ConvergenceWarning")


def fit_at(law, params):
    """A lone result with these estimates."""
    named = Parameters(dict(zip(LAWS[law].names, map(float, params), strict=True)))
    return dataclasses.replace(
        lifetimes.fit([0.1, 0.3, 0.4], "weibull"), law=law, params=named, upper=1.0
    )


def assert_close(found, expected, tolerance):
    """A cumulant of order r may be 0, so its error is also measured against k2**(r/2)."""
    expected = np.array(expected, float)
    sizes = np.maximum(np.abs(expected), expected[1] ** (np.arange(1, 7) / 2))
    assert_allclose(found / sizes, expected / sizes, rtol=0, atol=tolerance)


CASES = [
    *((law, (2.5, 3)) for law in ("weibull", "frechet", "loglogistic", "lognormal", "power")),
    ("levy", (np.inf, 3)),
    *(("gamma", (shape, 3)) for shape in (1e-3, 0.9, 5, 30, 1e12)),
    *(("kumaraswamy", (2, beta)) for beta in (1e-9, 0.02, 1, 7, 1e20)),
    *(("dagum", (a, 3, 2)) for a in (1e-4, 1, 6, 1e9)),
    *(("ig", (2, lam)) for lam in (1e-70, 1e-25, 1e-3, 1, 20, 1e4, 1e20)),
]


@pytest.mark.parametrize(("law", "params"), CASES)
def test_against_mpmath(law, params, isa):
    with mp.workdps(40):
        expected = exact.law_log_cumulants(law, params)
    assert_close(fit_at(law, params).log_cumulants(6), expected, 1e-13)


@given(st.floats(0.05, 200), st.floats(0.05, 200))
def test_against_quadrature(first, second):
    for law, other in {
        "kumaraswamy": betag.BetaKumaraswamy(1, 1, first, second),
        "gamma": betag.Gamma(first, second),
        "ig": betag.InverseGaussian(first, second),
    }.items():
        assert_close(fit_at(law, (first, second)).log_cumulants(6), other.log_cumulants(6), 1e-11)


@pytest.mark.parametrize("family", lifetimes.FAMILIES)
def test_a_batch_with_limits_and_failures_has_those_of_each_fit(family, isa, rng):
    x = rng.weibull(1.5, (6, 2, 20)) * 10 ** rng.uniform(-2, 0, 20)
    x[:, 1, 3] = 1
    upper = 50 if family == "kumaraswamy" else None
    batch = lifetimes.fit(x, family, upper=upper, errors="coerce")
    found = batch.log_cumulants(6)
    assert np.isnan(found[1, 3]).all() and np.isnan(found).sum() == 6
    assert_array_equal(batch.log_cumulants(1), found[..., :1])
    for k in range(20):
        assert_close(
            found[0, k], lifetimes.fit(x[:, 0, k], family, upper=upper).log_cumulants(6), 1e-7
        )
    assert lifetimes.fit(x[:, :0], family, upper=upper).log_cumulants().shape == (0, 20, 3)
