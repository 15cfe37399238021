import mpmath
import numpy as np
import pytest
from helpers import assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pigcore.ig import _exact

coefficients = st.one_of(st.just(0.0), st.floats(1e-6, 50))


@pytest.mark.parametrize(
    ("c0", "c1", "c2", "ends"),
    [
        (0.25, 0, 0, (0.5, 1.5)),
        (0, 0.5, 0, (0.5, 2)),
        (0.5, 0, 2, (0.2247448714, np.inf)),
        (2, 0, 3, (0, np.inf)),
        (0, 0, 1, (0.5, np.inf)),
        (0, 1e200, 0, (1e-200, 1e200)),
    ],
)
def test_worked_intervals(c0, c1, c2, ends):
    assert_allclose(_exact.interval(1.0, c0=c0, c1=c1, c2=c2), ends, rtol=1e-9)


@given(coefficients, coefficients, coefficients)
def test_interval_is_the_set_that_defines_it(c0, c1, c2):
    low, high = _exact.interval(3.0, c0=c0, c1=c1, c2=c2)
    u = np.geomspace(1e-4, 1e4, 500)
    assert low <= 3 <= high
    inside = (u - 1) ** 2 <= c0 + c1 * u + c2 * u**2
    assert np.array_equal(inside, (low <= 3 * u) & (3 * u <= high))


def test_worked_hypergeometric_values():
    found = _exact.shrinkage([7, 200, 1000], [3, 2.5, 100])
    assert_allclose(found, [0.5475572038, 0.9649715893, 0.7923683934], rtol=1e-10)


@pytest.mark.parametrize("df", [1, 2, 3, 24, 99, 401])
def test_hypergeometric_against_mpmath(df):
    s = [0, 1e-12, 1e-3, 0.5, 10, 1e3, 1e6, 1e30]
    with mpmath.workdps(40):
        expected = [float(mpmath.hyp2f1(1, 1.5, df / 2 + 1, -value)) for value in s]
    assert_allclose(_exact.shrinkage(df, s), expected, rtol=1e-14)


def test_pivot_is_chi_square(rng):
    z, b = rng.wald(2, 0.7 * 3, 50_000), rng.wald(2, 0.7 * 11, 50_000)
    assert_uniform(stats.chi2.cdf(0.7 * _exact.pivot(z, 3, b, 11), 1))
    assert_uniform(stats.chi2.cdf(0.7 * _exact.pivot(z, 3, 2.0), 1))


def test_critical_values_and_tails():
    df = np.array([[1, 7], [7, 300]])
    assert_allclose(_exact.critical(0.9, df), stats.f.ppf(0.9, 1, df), rtol=1e-9)
    assert_allclose(_exact.critical(0.9, np.inf), stats.chi2.ppf(0.9, 1), rtol=1e-12)
    assert_allclose(_exact.pvalue(2.0, np.inf, 3), stats.chi2.sf(6, 3), rtol=1e-12)
