"""Fiducial pivots, and the comparison of two means that uses them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate, assert_uniform
from measure_sizes import chance_below
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from pigcore import ig, studies


@pytest.mark.parametrize(("n", "cv2"), [(2, 1), (5, 5), (12, 0.2), (1000, 1e-6), (4, 1e3)])
def test_the_pivots_solve_their_equations(n, cv2, isa, rng):
    """Where mu is infinite the uniform variate lies anywhere below the cdf's limit."""
    draws = ig.pivots(ig.Summary(n, 3, cv2 / 3), 200_000, rng=rng)
    of_lam = stats.chi2.cdf(n * draws.lam * cv2 / 3, n - 1)
    of_mu = ig.cdf(3, draws.mu, n * draws.lam)
    of_mu *= np.where(np.isinf(draws.mu), rng.random(200_000), 1)
    assert_uniform(of_lam)
    assert_uniform(of_mu)
    assert_uniform(of_mu[of_lam < 0.2])


@pytest.mark.parametrize(("n", "lam"), [(5, 1), (10, 5)])
def test_the_recipes_hold_in_each_tail(n, lam, rng):
    x = ig.pivots(ig.rvs(1, lam, (n, 4000), rng=rng), 199, rng=rng)
    y = ig.pivots(ig.rvs(2, 4, (n, 4000), rng=rng), 199, rng=rng)
    for draws, truth, slack in [
        (np.sqrt(x.mu / x.lam), lam**-0.5, 0.007),
        (ig.ppf(0.1, x.mu, x.lam), ig.ppf(0.1, 1, lam), 0.017),
        (chance_below(x.mu, x.lam, y.mu, y.lam, 12), chance_below(1, lam, 2, 4, 12), 0.017),
    ]:
        low, high = np.sort(draws)[:, [9, -10]].T
        assert_rate(low > truth, 0.05, slack=slack)
        assert_rate(high < truth, 0.05, slack=slack)


def test_the_recipes_quadrature():
    expected = integrate.quad(lambda y: ig.cdf(y, 1, 0.5) * ig.pdf(y, 2, 4), 0, np.inf)[0]
    assert chance_below(1, 0.5, 2, 4) == pytest.approx(expected, 0, 1e-4)


def test_batches_labels_seeds_and_units(rng):
    x = pd.DataFrame(ig.rvs(1, 2, (8, 3), rng=rng), columns=list("abc"))
    draws = ig.pivots(x, 70_000, rng=1)
    assert draws == ig.pivots(x, 70_000, rng=1, workers=3) == pickle.loads(pickle.dumps(draws))
    assert draws.mu.shape == (3, 70_000) and not draws.mu.flags.writeable
    assert abs(np.corrcoef(draws.lam)[0, 1]) < 0.02
    assert_array_equal(
        ig.pivots(x, 5, rng=1).to_pandas().loc["b", "mu"], ig.pivots(x, 5, rng=1).mu[1]
    )
    assert_allclose(ig.pivots(x["a"] * 1e200, 70_000, rng=1).lam, draws.lam[0] * 1e200, 1e-13)
    assert ig.pivots(np.ones((3, 0))).mu.shape == (0, 10_000)
    for count, error in (0, ValueError), (1.5, TypeError), (None, TypeError):
        with pytest.raises(error, match="n_resamples"):
            ig.pivots(x, count)
    with pytest.raises(ValueError, match="memory"):
        ig.pivots(ig.Summary(5, np.ones(10**6), 1), 10**8)


@pytest.mark.parametrize("contrast", ["ratio", "difference"])
def test_a_comparison_is_the_quantiles_of_the_pivots(contrast, rng):
    x, y = ig.Summary(6, 2, 0.3), ig.Summary(9, 1, 1.2)
    found = ig.compare_means(x, y, contrast=contrast, method="fiducial", n_resamples=10**6, rng=rng)
    first, second = (ig.pivots(sample, 200_000, rng=rng).mu for sample in (x, y))
    with np.errstate(invalid="ignore"):
        draws = first / second if contrast == "ratio" else first - second
    assert_rate(np.isnan(draws), found.both_infinite)
    assert_rate(~(draws > found.null), found.pvalue / 2, slack=0.002)
    x, y = ig.Summary(16, 2, 0.1), ig.Summary(19, 1, 0.4)
    found = ig.compare_means(x, y, contrast=contrast, method="fiducial", n_resamples=10**6, rng=rng)
    first, second = (ig.pivots(sample, 200_000, rng=rng).mu for sample in (x, y))
    draws = first / second if contrast == "ratio" else first - second
    assert_rate(draws < found.low, 0.025, slack=0.0007)
    assert_rate(draws > found.high, 0.025, slack=0.0007)


@pytest.mark.parametrize("side", ["less", "greater"])
def test_a_one_sided_difference_has_nearly_equal_tails(side, rng):
    """The generalized pivots reject 8% and 2% here."""
    x, y = ig.rvs(1, 0.2, (5, 20_000), rng=rng), ig.rvs(1, 5, (30, 20_000), rng=rng)
    options = {"contrast": "difference", "alternative": side, "n_resamples": 199, "rng": rng}
    found = ig.compare_means(x, y, method="fiducial", **options)
    assert_rate(found.pvalue <= 0.05, 0.05, slack=0.008)
    assert_array_equal(found.pvalue <= 0.05, (found.low > 0) | (found.high < 0))


def test_the_default_number_of_draws_and_the_study():
    assert ig.compare_means([1, 2, 4], [3, 5, 6], method="fiducial").n_resamples == 10_000
    options = {"contrast": "difference", "method": "fiducial", "n_resamples": 199, "rng": 1}
    table = studies.two_sample_coverage(mu=1, lam=5, n=20, n_replicates=4000, **options)
    assert table["coverage"].item() == pytest.approx(0.95, 0, 0.015)
