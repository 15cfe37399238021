"""Profile intervals where late entry gives the likelihood several ridges and an edge."""

import numpy as np
import pytest
from censored_reference import TRUTH, loglik
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import Censored, ig, lifetimes

pytestmark = pytest.mark.filterwarnings("ignore::pigcore.ConvergenceWarning")

CUTOFF = stats.chi2.ppf(0.95, 1)
STANDARD = {
    "weibull": stats.gumbel_l,
    "frechet": stats.gumbel_r,
    "loglogistic": stats.logistic,
    "lognormal": stats.norm,
}
#: Lives, the marks of the running units, and entry times.
FIELD = {
    "narrow": (
        [112, 139, 112, 97, 105, 97, 100, 111, 103, 110],
        [0] * 10,
        [100, 62, 66, 79, 104, 68, 93, 105, 73, 105],
    ),
    "flat": (
        [135, 70, 187, 197, 104, 274, 154, 107, 126, 98],
        [1, 0, 1, 1, 0, 0, 0, 0, 0, 1],
        [65, 33, 78, 32, 37, 114, 121, 61, 73, 40],
    ),
}


def late(seed, n, window):
    """Each unit is watched for a share of its life of at most `window`."""
    rng = np.random.default_rng(seed)
    lives = 0.1 * rng.weibull(rng.choice([1, 2, 8]), n)
    running = rng.random(n) < 0.3
    running[np.argsort(lives)[:3]] = False
    return Censored.right(lives, running, entry=lives * (1 - window * rng.random(n)))


def regression(x, family):
    ones = np.ones(len(x))
    model = (
        ig.Regression(x, ones) if family == "ig" else lifetimes.Regression(x, ones, family=family)
    )
    return model.fit()


def deviance_on_a_grid(x, family, p, time, top):
    """The least deviance among the laws with this quantile, over a fine grid of sigma."""
    sigma = np.geomspace(0.01, 20, 6000)
    location = np.log(time) - sigma * STANDARD[family].ppf(p)
    params = {"lognormal": (location, sigma), "loglogistic": (np.exp(location), 1 / sigma)}
    heights = loglik(family, x, *params.get(family, (1 / sigma, np.exp(location))))
    return 2 * (top - heights.max())


@pytest.mark.parametrize("family", STANDARD)
@pytest.mark.parametrize("p", [0.1, 0.9])
def test_the_ends_are_those_of_a_grid(family, p):
    checked = 0
    for seed in range(25):
        x = late(seed, 15, 0.9)
        fit, found = lifetimes.fit(x, family), lifetimes.quantile_interval(x, family, p)
        for end, outward in zip(found, (0.9, 1.1), strict=True):
            if found.estimate > 0 and 1e-5 < end < np.inf:
                deviance = deviance_on_a_grid(x, family, p, end, fit.loglik)
                assert deviance == pytest.approx(CUTOFF, abs=2e-3)
                assert deviance_on_a_grid(x, family, p, end * outward, fit.loglik) > CUTOFF
                checked += 1
    assert checked > 25


@pytest.mark.parametrize("family", TRUTH)
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([6, 12, 40]),
    window=st.sampled_from([0.3, 0.9]),
    p=st.sampled_from([0.02, 0.1, 0.5, 0.9]),
)
def test_a_quantiles_bound_is_that_on_survival(family, seed, n, window, p):
    x = late(seed, n, window)
    times = lifetimes.quantile_interval(x, family, p)
    assert times.low <= times.estimate <= times.high
    for side, time in enumerate(times):
        if 1e-30 < time < 0.999:
            chances = tuple(lifetimes.survival_interval(x, family, time))
            assert chances[side] == pytest.approx(1 - p, rel=1e-3, abs=0)


def test_a_profile_that_never_rejects_the_edge_ends_at_exactly_zero():
    """The deviance stays near 3.45 as the chance falls to 0. The upper end is from a grid."""
    lives, running, entry = FIELD["flat"]
    x = Censored.right(lives, running, entry=entry)
    found = lifetimes.survival_interval(x, "ig", 200)
    assert found.low == 0 and found.high == pytest.approx(0.608172, rel=1e-4, abs=0)
    assert lifetimes.quantile_interval(x, "ig", 0.1).low == 0
    row = regression(x, "ig").survival_interval([1], 200, method="profile")
    assert row.low == 0 and row.high == pytest.approx(found.high)


def test_a_levy_peak_is_not_taken_for_the_edge():
    lives, entry = [101, 96, 32, 164, 127, 164, 165, 81], [52, 32, 27, 81, 21, 88, 117, 34]
    x = Censored.right(lives, [1, 0, 0, 1, 1, 1, 1, 1], entry=entry)
    found, lam = lifetimes.fit(x, "ig"), np.geomspace(1e-3, 1e3, 5000)
    assert found.converged and found.law == "levy"
    assert found.loglik == pytest.approx(loglik("ig", x, 1e12, lam).max(), abs=1e-5)


def test_an_end_on_a_second_ridge():
    lives, running, entry = FIELD["narrow"]
    x = Censored.right(lives, running, entry=entry)
    high = lifetimes.survival_interval(x, "loglogistic", 200).high
    top = lifetimes.fit(x, "loglogistic").loglik
    assert high == pytest.approx(0.0016256, rel=5e-3, abs=0)
    assert deviance_on_a_grid(x, "loglogistic", 1 - high, 200, top) == pytest.approx(CUTOFF, 1e-3)


@pytest.mark.parametrize("family", [*STANDARD, "ig"])
@pytest.mark.parametrize("window", [0.05, 0.9])
def test_a_regression_on_an_intercept_agrees_with_the_sample(family, window):
    """With entry near exit, the first climb often stops on a plateau below the peak."""
    for seed in range(30):
        x = late(seed, 20, window)
        alone, fit = lifetimes.fit(x, family), regression(x, family)
        if alone.converged:
            assert fit.llf == pytest.approx(alone.loglik, abs=1e-4)
        expected = lifetimes.quantile_interval(x, family, 0.5)
        if alone.converged and fit.converged and expected.estimate > 0:
            found = fit.quantile_interval([1], 0.5, method="profile")
            assert_allclose(np.ravel(tuple(found)), tuple(expected), rtol=1e-3, atol=1e-12)


@pytest.mark.parametrize("family", [*STANDARD, "ig"])
def test_a_regression_finds_the_ridge_toward_the_edge(rng, family):
    """That ridge decides some lower bounds, and need not join the one through the peak."""
    for _ in range(60):
        entry = rng.uniform(20, 130, 9)
        lives = 150 * ((entry / 150) ** 3 + rng.exponential(size=9)) ** (1 / 3)
        x = Censored.right(lives, np.arange(9) < 2, entry=entry)
        fit, expected = regression(x, family), lifetimes.survival_interval(x, family, 200)
        if fit.converged and expected.estimate > 0:
            found = fit.survival_interval([1], 200, method="profile")
            assert found.low == pytest.approx(expected.low, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_a_search_along_the_edge_is_cut_short(rng, monkeypatch, family):
    y = Censored.right(np.exp(rng.gamma(0.4, 1, 200)), False, entry=1)
    model, steps = lifetimes.Regression(y, np.ones(200), family=family), []
    likelihood = type(model._estimation.likelihoods[0])
    climb = likelihood.climb

    def counted(*arguments):
        steps.append((peaks := climb(*arguments))["n_iter"].sum())
        return peaks

    monkeypatch.setattr(likelihood, "climb", counted)
    assert model.fit().on_boundary and 0 < sum(steps) < 6000
