"""The chi-square, F and t laws, at their ends and beside SciPy's. mpmath checks their digits."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special as scipy_special

from pigcore._common.inference import special
from pigcore._kernels.testing import REFERENCE_LAWS

X = np.geomspace(1e-8, 900, 301)


def law(name, points, *dfs):
    return np.array([REFERENCE_LAWS[name](point, *dfs) for point in points])


@pytest.mark.parametrize("df", [1, 2, 3, 10, 199, 200, 201])
def test_chi_square(df, isa):
    assert_allclose(special.chdtrc(df, X), scipy_special.chdtrc(df, X), rtol=1e-12)


@pytest.mark.parametrize("df1", [1, 2, 7])
@pytest.mark.parametrize("df2", [1, 4, 23, 24, 99, 2.5, 5000])
def test_f(df1, df2, isa):
    """SciPy's own fdtrc loses digits near 1 in version 1.15, so each tail takes its beta form."""
    a, b, odds = df1 / 2, df2 / 2, df1 * X / df2
    near, far = (
        scipy_special.betaincc(a, b, odds / (1 + odds)),
        scipy_special.betainc(b, a, 1 / (1 + odds)),
    )
    assert_allclose(
        special.fdtrc(df1, df2, X), np.where(odds < 1, near, far), rtol=1e-9, atol=1e-300
    )


@pytest.mark.parametrize("df", [0.3, 1, 9, 23.5, 60, np.inf])
def test_t(df, isa):
    x = np.concatenate([-X, [0], X])
    assert_allclose(law("t_sf", -x, df), scipy_special.stdtr(df, x), rtol=1e-8, atol=1e-300)


@pytest.mark.parametrize("df", [3, 40])
def test_the_ends(df, isa):
    x = np.array([0, 5e-324, np.inf, np.nan])
    assert_allclose(special.chdtrc(df, x), [1, 1, 0, np.nan], rtol=1e-15)
    assert_allclose(special.fdtrc(1, df, x), [1, 1, 0, np.nan], rtol=1e-14)
    assert_allclose(law("t_sf", x, df), [0.5, 0.5, 0, np.nan], rtol=1e-14)


def test_a_tail_does_not_depend_on_its_neighbours(isa, rng):
    df, x, order = rng.integers(1, 60, 500), rng.chisquare(1, 500) ** 3, rng.permutation(500)
    for tail in (special.chdtrc, lambda df, x: special.fdtrc(1, df, x)):
        assert_array_equal(tail(df[order], x[order]), tail(df, x)[order])


@pytest.mark.parametrize(
    ("quantile", "tail"), [("t_isf", "t_sf"), ("chi2_isf", "chi2_sf"), ("chi2_ppf", "chi2_cdf")]
)
def test_a_quantile_lies_where_its_tail_crosses(quantile, tail, isa, rng):
    """For every size of sample that a `Summary` may have."""
    sizes = [*range(1, 40), *np.round(10 ** rng.uniform(0, 15.9, 300))]
    for df in sizes:
        p = np.array([1e-140, 1e-16, 1e-4, 0.025, 0.39, 0.41, 0.49, 0.7, 0.999])
        x = law(quantile, p, df)
        before, after = (law(tail, x * (1 + step), df) - p for step in (-1e-12, 1e-12))
        assert np.all(np.sign(before) * np.sign(after) <= 0), df


@pytest.mark.parametrize("df", [1e5, 1e9, 2.0**53])
@pytest.mark.parametrize("t", [0.1, 2, 30])
def test_t_with_very_many_degrees_of_freedom(df, t):
    def density(u):
        return mp.exp(constant - (df + mp.mpf(1)) / 2 * mp.log1p(u * u / df))

    with mp.workdps(40):
        half = mp.mpf(df) / 2
        constant = mp.loggamma(half + 0.5) - mp.loggamma(half) - mp.log(mp.pi * df) / 2
        steps = [t + mp.mpf(k) / (1 + t) for k in (0, 2, 5, 10, 20, 60)]
        tail = float(density(steps[0]) * mp.quad(lambda u: density(u) / density(steps[0]), steps))
    assert_allclose([*law("t_sf", [t], df), *law("t_isf", [tail], df)], [tail, t], rtol=1e-12)


def test_the_ends_of_the_quantiles_and_bad_input(isa):
    p, inf, nan = [0, 1, -0.1, 1.1, np.nan], np.inf, np.nan
    assert_array_equal(law("t_isf", [0.5, *p], 7), [0, inf, -inf, nan, nan, nan])
    assert_array_equal(law("chi2_ppf", p, 7), [0, inf, nan, nan, nan])
    assert_array_equal(law("f_isf", p, 3, 7), [inf, 0, nan, nan, nan])
    for name in REFERENCE_LAWS:
        for df in 0, -1, nan:
            assert np.isnan(law(name, [0.3], *[2] * name.startswith("f"), df)).all(), name
