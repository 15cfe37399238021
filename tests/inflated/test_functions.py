import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate, assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import inflated, pig

FUNCTIONS = inflated.logpdf, inflated.cdf, inflated.ppf


def test_against_the_definition(isa, rng):
    x, (p0, p1, _) = rng.random(700), rng.dirichlet([1, 1, 3], 700).T
    assert_allclose(inflated.logpdf(x, 2, 3, p0, p1), np.log(1 - p0 - p1) + pig.logpdf(x, 2, 3))
    assert_allclose(inflated.cdf(x, 2, 3, p0, p1), p0 + (1 - p0 - p1) * pig.cdf(x, 2, 3))
    ends = [-1, 0, 1, 2]
    assert_allclose(np.exp(inflated.logpdf(ends, 2, 3, 0.1, 0.2)), [0, 0.1, 0.2, 0])
    assert_array_equal(inflated.cdf(ends, 2, 3, 0.1, 0.2), [0, 0.1, 1, 1])
    assert_array_equal(
        inflated.ppf([-1, 0, 0.1, 0.81, 1, 2], 2, 3, 0.1, 0.2), [np.nan, 0, 0, 1, 1, np.nan]
    )
    assert_array_equal(inflated.ppf([0.3, 0.31], 2, 3, 0.3, 0.7), [0, 1])


@pytest.mark.parametrize("name", ["logpdf", "cdf", "ppf"])
def test_no_masses_give_the_pig_law(isa, name):
    x = [0, 1e-200, 0.3, 1 - 1e-15, 1, np.nan]
    assert_array_equal(getattr(inflated, name)(x, 2, 3, 0, 0), getattr(pig, name)(x, 2, 3))
    assert_array_equal(inflated.rvs(2, 3, 0, 0, 9, rng=1), pig.rvs(2, 3, 9, rng=1))


@given(st.floats(0, 1), st.floats(0.01, 100), st.floats(0, 0.5), st.floats(0, 0.49))
def test_the_quantile_is_the_least_point_that_reaches_the_probability(q, theta, p0, p1):
    x = inflated.ppf(q, theta, 2, p0, p1)
    assert inflated.cdf(x, theta, 2, p0, p1) >= q - 1e-9
    assert inflated.cdf(x - 1e-9, theta, 2, p0, p1) <= q + 1e-9


@pytest.mark.parametrize(
    "law", [(-1, 3, 0, 0), (2, 3, -0.1, 0), (2, 3, 0.6, 0.5), (2, 3, 0, np.nan)]
)
def test_invalid_parameters(isa, law):
    for function in FUNCTIONS:
        assert np.isnan(function([0, 0.5, 1], *law)).all()
    with pytest.raises(ValueError, match=r"must be (positive|between 0 and 1)"):
        inflated.rvs(*law)


def test_variates(isa):
    x = inflated.rvs(2, 3, [0.1, 0.3], 0.2, (50_000, 2), rng=1)
    assert_rate(x[:, 1] == 0, 0.3)
    assert_rate(x == 1, 0.2)
    assert_uniform(pig.cdf(x[(x > 0) & (x < 1)], 2, 3))
    assert_array_equal(x, inflated.rvs(2, 3, [0.1, 0.3], 0.2, (50_000, 2), rng=1, workers=2))
    assert inflated.rvs(2, 3, 1, 0) == 0.0 and inflated.rvs(2, 3, 0.1, 0.1, 0).shape == (0,)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_containers_and_labels(function):
    x, p0 = pd.Series([0, 0.4, 1], list("abc")), pd.Series([0.1, 0.2, 0.3], list("abc"))
    expected = function(x.to_numpy(), 2, 3, p0.to_numpy(), 0.1)
    pd.testing.assert_series_equal(function(x, 2, 3, p0[::-1], 0.1), pd.Series(expected, x.index))
    assert_array_equal(
        function(da.from_array(x.to_numpy()), 2, 3, p0.tolist(), 0.1).compute(), expected
    )
    out = np.empty(6)[::2]
    assert_array_equal(function(x.tolist(), 2, 3, p0.tolist(), 0.1, out=out), expected)
