import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import reference_inference as exact
import xarray as xr
from helpers import assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import multivariate, pig


@pytest.mark.parametrize(
    ("x", "theta", "logpdf", "b"),
    [
        ([0.25, 0.25, 0.5], [1, 2, 3], 1.50081928634762, 0.218526125258052),
        ([0.125, 0.125, 0.25, 0.5], [0.5, 0.25, 2, 1], 1.03367292521803, 0.359160105517552),
        (
            [0.0625, 0.1875, 0.25, 0.125, 0.375],
            [60, 190, 250, 120, 380],
            14.3335860621675,
            0.00100280185566312,
        ),
    ],
)
def test_integrals_over_the_latent_sum(isa, x, theta, logpdf, b):
    found = [f(x, theta) for f in (multivariate.logpdf, multivariate.pdf, multivariate.b_integral)]
    assert_allclose(found, [logpdf, np.exp(logpdf), b], rtol=1e-13)


@pytest.mark.parametrize("d", [2, 3, 8, 501])
@pytest.mark.parametrize(
    ("scale", "least"), [(1e-150, 0.1), (1e-3, 1e-300), (1, 5e-324), (1e100, 1e-9)]
)
def test_extremes_against_mpmath(isa, rng, d, scale, least):
    x, theta = (
        np.append(rng.dirichlet(np.ones(d - 1)) * (1 - least), least),
        scale * rng.uniform(1, 2, d),
    )
    with mp.workdps(250):
        expected = [float(value) for value in exact.composition_terms(x, theta)]
    assert_allclose(
        [multivariate.logpdf(x, theta), multivariate.b_integral(x, theta)], expected, rtol=1e-12
    )


@given(st.floats(1e-9, 0.5), st.floats(1e-5, 1e5), st.floats(1e-5, 1e5))
def test_two_parts_are_the_pig_law(x, first, second):
    for name in "logpdf", "b_integral":
        found = getattr(multivariate, name)([x, 1 - x], [first, second])
        assert_allclose(found, getattr(pig, name)(x, first, second), rtol=1e-11, atol=1e-11)


def test_outside_the_support_and_invalid_parameters(isa):
    x = [[0.2, 0.8, 0], [0.2, 0.3, 0.4], [-0.1, 0.6, 0.5], [np.inf, 1, 1], [np.nan, 0.5, 0.5]]
    assert_array_equal(multivariate.logpdf(x, [1, 2, 3]), [-np.inf] * 4 + [np.nan])
    assert_array_equal(multivariate.b_integral(x, [1, 2, 3]), [0] * 4 + [np.nan])
    bad = [[1, 0, 2], [1, -1, 2], [1, np.inf, 2], [1, np.nan, 2]]
    for found in (
        multivariate.pdf([0.2, 0.3, 0.5], bad),
        multivariate.mean(bad),
        multivariate.cov(bad),
    ):
        assert np.isnan(found).all()
    found = multivariate.logpdf(np.outer([1, 0.996, 100, 101], [0.2, 0.3, 0.5]), [1, 2, 3])
    assert_allclose(found, found[0], rtol=1e-14)
    with pytest.raises(ValueError, match="theta must have 3 parts"):
        multivariate.logpdf(x, [1, 2])
    with pytest.raises(ValueError, match=r"theta\[1\] is 0"):
        multivariate.rvs(bad[0])


def test_broadcasting_and_labels(isa, rng):
    x, theta = rng.dirichlet([1, 1, 1], (300, 1)), rng.uniform(1, 5, (2, 3))
    found = multivariate.logpdf(x, theta)
    assert_array_equal(found.T, [multivariate.logpdf(x[:, 0], law) for law in theta])
    assert_array_equal(found[7], multivariate.logpdf(x[7, 0], theta))
    frame, law = (
        pd.DataFrame(x[:, 0], np.arange(300) + 5, list("abc")),
        pd.Series(theta[0], list("abc")),
    )
    pd.testing.assert_series_equal(
        multivariate.logpdf(frame, law[::-1]), pd.Series(found[:, 0], frame.index)
    )
    assert multivariate.logpdf(xr.DataArray(frame), law[::-1]).dims == ("dim_0",)
    pd.testing.assert_series_equal(multivariate.mean(law), law / law.sum())
    assert multivariate.logpdf(np.empty((0, 3)), law).shape == (0,)


@pytest.mark.parametrize(
    "theta", [[0.3, 2], [1e-9, 2e-9, 5e-9], [1, 2, 3, 4, 5], [1e9] * 4, [0.1] * 1500]
)
def test_every_sum_of_parts_is_pig(isa, theta):
    x = multivariate.rvs(theta, 100_000 if len(theta) < 9 else 3000, rng=1)
    assert_allclose(x.sum(axis=1), 1, rtol=1e-13)
    for k in {1, len(theta) // 2, len(theta) - 1}:
        assert_uniform(pig.cdf(x[:, :k].sum(axis=1), sum(theta[:k]), sum(theta[k:])))


def test_moments_and_streams():
    theta = np.array([[1, 2, 3], [0.2, 0.1, 9]])
    x = multivariate.rvs(theta, (400_000, 2), rng=1)
    assert_array_equal(x, multivariate.rvs(theta, (400_000, 2), rng=1, workers=2))
    centred = x - multivariate.mean(theta)
    products = centred[..., None] * centred[..., None, :] - multivariate.cov(theta)
    for errors in centred, products:
        assert (np.abs(errors.mean(axis=0)) < 5 * errors.std(axis=0) / 400_000**0.5).all()
    assert [multivariate.rvs(theta[0], size).shape for size in (None, 0, (2, 1))] == [
        (3,),
        (0, 3),
        (2, 1, 3),
    ]
    for scale in 1e-300, 1e300:
        assert (multivariate.rvs(scale * theta[0], 100, rng=1) > 0).all()
    assert_allclose(multivariate.cov([1e-20, 1])[1, 1], pig.distribution(1e-20, 1).var())
