"""The vector tails of the chi-square, F and t laws, at their ends and beside SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special as scipy_special

from pigcore._common.inference import special

X = np.geomspace(1e-8, 900, 301)


@pytest.mark.parametrize("df", [1, 2, 3, 10, 199, 200, 201])
def test_chi_square(df, isa):
    assert_allclose(special.chdtrc(df, X), scipy_special.chdtrc(df, X), rtol=1e-12)


@pytest.mark.parametrize("df1", [1, 2, 7])
@pytest.mark.parametrize("df2", [1, 4, 23, 24, 99, 2.5, 5000])
def test_f(df1, df2, isa):
    found, expected = special.fdtrc(df1, df2, X), scipy_special.fdtrc(df1, df2, X)
    assert_allclose(found, expected, rtol=1e-9, atol=1e-300)


@pytest.mark.parametrize("df", [1, 9, 60])
def test_t(df, isa):
    x = np.concatenate([-X, [0], X])
    assert_allclose(special.stdtr(df, x), scipy_special.stdtr(df, x), rtol=1e-8)


@pytest.mark.parametrize("df", [3, 40])
def test_the_ends(df, isa):
    x = np.array([0, 5e-324, np.inf, np.nan])
    assert_allclose(special.chdtrc(df, x), [1, 1, 0, np.nan], rtol=1e-15)
    assert_allclose(special.fdtrc(1, df, x), [1, 1, 0, np.nan], rtol=1e-14)
    assert_allclose(special.stdtr(df, -x), [0.5, 0.5, 0, np.nan], rtol=1e-14)


def test_a_tail_does_not_depend_on_its_neighbours(isa, rng):
    df, x, order = rng.integers(1, 60, 500), rng.chisquare(1, 500) ** 3, rng.permutation(500)
    for tail in (special.chdtrc, special.stdtr, lambda df, x: special.fdtrc(1, df, x)):
        assert_array_equal(tail(df[order], x[order]), tail(df, x)[order])
