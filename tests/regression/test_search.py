"""A fit is the highest peak, its refits search as it does, and its intervals span every peak."""

import numpy as np
import pandas as pd
import pytest
from helpers import allow_rival_peaks
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import ConvergenceWarning, DataWarning, ig, pig
from pigcore._regression.fitting import condensing

SLOPES = np.sinh(np.linspace(-7, 7, 4001))


def line(x):
    return np.column_stack([np.ones(len(x)), x])


def deviances(x, y):
    """The least deviance of a log-linear mean, at each slope. The intercept has a closed form."""
    exponents = -np.outer(SLOPES, x)
    m = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    return np.sum(1 / y) - m.sum(axis=1) ** 2 / (m * m @ y)


def test_a_wild_peak_is_found_and_warned_of():
    x = np.r_[-2.3, np.linspace(-2, 2, 64)]
    y = np.r_[0.005, np.exp(1 + x[1:]) * np.resize([0.5, 1, 2], 64)]
    with pytest.warns(ConvergenceWarning, match="several peaks"):
        fit = ig.Regression(y, line(x)).fit()
    assert_allclose([*fit.params, fit.llf], [21.19267, 11.51624, -164.00810], atol=1e-5)
    assert fit.multimodal and "several peaks" in fit.summary()
    assert not ig.Regression(y[1:], line(x[1:])).fit().multimodal


@allow_rival_peaks
@pytest.mark.parametrize(("n", "shape"), [(20, 0.1), (65, 0.1), (300, 0.02), (12_000, 3e-4)])
def test_the_log_link_finds_the_highest_peak_at_any_size(n, shape, rng):
    x, rivals = rng.normal(size=n) if n < 1000 else np.r_[-2.5, rng.uniform(-2, 2, n - 1)], 0
    for y in ig.rvs(np.exp(0.3 * x), shape, (150 if n < 1000 else 3, n), rng=rng):
        y[0] = y[0] if n < 1000 else 1e-5
        fit = ig.Regression(y, line(x)).fit()
        assert fit.converged and fit.deviance <= deviances(x, y).min() * (1 + 1e-9)
        rivals += fit.multimodal
    assert rivals


@allow_rival_peaks
def test_each_level_of_a_factor_finds_its_own_peak(rng):
    x = rng.normal(size=(3, 20))
    X = np.hstack([dummies := np.eye(3).repeat(20, axis=0), dummies * x.reshape(-1, 1)])
    for y in ig.rvs(1, 0.1, (40, 3, 20), rng=rng):
        best = sum(deviances(*level).min() for level in zip(x, y, strict=True))
        assert ig.Regression(y.ravel(), X).fit().deviance <= best * (1 + 1e-9)


@pytest.mark.parametrize("law", [ig, pig])
def test_refits_reach_the_peak_that_a_fit_does(law, rng):
    X = line(rng.normal(size=12))
    responses = law.rvs(*((1, 0.05) if law is ig else (3e-4, 0.3)), (300, 12), rng=rng)
    models = [law.Regression(y, X)._estimation for y in responses]
    linear = models[0].law.link.linearise(np.full(12, 1.0 if law is ig else 1e-3))
    refits, fits = models[0].refit(responses, {"mean": linear}), [m.maximise() for m in models]
    # An IG refit leaves out the terms in y alone.
    constant = -np.log(2 * np.pi * responses**3).sum(axis=1) / 2 if law is ig else 0
    assert_allclose(refits.loglik + constant, [fit.loglik for fit in fits], atol=1e-6)
    assert sum(fit.multimodal for fit in fits) > 10


@allow_rival_peaks
def test_a_profile_interval_spans_every_slope_that_the_test_accepts(rng):
    x, split = rng.normal(size=15), 0
    for y in ig.rvs(1, 0.1, (25, 15), rng=rng):
        fit = ig.Regression(y, line(x)).fit()
        accepted = deviances(x, y) < fit.deviance * (1 + stats.f.ppf(0.8, 1, 13) / 13)
        low, high = fit.conf_int(confidence_level=0.8, method="profile")[1]
        assert low <= SLOPES[accepted].min() and SLOPES[accepted].max() <= high
        split += np.count_nonzero(np.diff(accepted)) > 2
    assert split


@pytest.mark.parametrize("tiny", [1e-100, 1e-250, 1e-308])
@pytest.mark.parametrize("method", ["newton", "mm"])
def test_a_peak_on_the_plateau_of_a_tiny_phi_counts_as_converged(tiny, method):
    y = [tiny, 0.02, 0.1, 0.3, 0.45, 0.7, 0.8, 0.95]
    fit = pig.Regression(y, line(np.arange(8))).fit(method)
    # The density has the tail x**-0.5, so only this term depends on so small a value.
    assert fit.converged and fit.llf == pytest.approx(
        292.075828 - np.log(tiny / 1e-250) / 2, abs=1e-5
    )
    assert pig.fit(y).converged


def test_a_dragged_regression_warns_and_clean_ones_do_not(rng):
    x = np.linspace(-1, 1, 60)
    y = pig.rvs(*pig.theta(1 / (1 + np.exp(1 - x)), 80), rng=rng)
    for extreme in (1e-6, 1 - 1e-9):
        with pytest.warns(DataWarning, match="dragged"):
            pig.Regression(np.r_[extreme, y[1:]], line(x)).fit()
    for y in pig.rvs(0.05, 0.2, (100, 60), rng=rng):
        (likelihood,) = pig.Regression(y, line(x))._estimation.likelihoods
        assert not likelihood.is_dragged(likelihood.maximise().coefficients)


def line_deviances(x, y):
    """The least deviance under the identity link, at each ratio of the predictor's two ends."""
    share = (x - x.min()) / np.ptp(x)
    inverse_means = (1 - share + np.exp(np.linspace(-20, 20, 2001))[:, None] * share) ** -1
    return np.sum(1 / y) - inverse_means.sum(axis=1) ** 2 / (inverse_means**2 @ y)


@allow_rival_peaks
def test_a_power_link_searches_from_a_lower_suspicion():
    """The first climb ends on the lower peak, and the log link's threshold would accept it.

    An offset turns off the identity link's scan of lines, which leaves the peaks to the search.
    """
    x, y = np.array([[0.3, 0.2, 2.7, 0.4, 1.1, 0.3], [0.24, 0.26, 0.14, 0.19, 0.9, 0.22]])
    model = ig.Regression(y, line(x), link="identity", offset=1.0)
    (likelihood,) = model._estimation.likelihoods
    first = likelihood.solve(y[None], likelihood.plain_starts)[0]
    assert likelihood.fitted_rows(y, likelihood.linear(first["point"])).deviance > 7
    assert 1 < first["suspicion"] < 3
    assert_allclose(model.fit().deviance, line_deviances(x, y).min(), rtol=1e-4)


ERRORS = {
    "exponential": lambda rng, n: rng.exponential(size=n),
    "weibull": lambda rng, n: rng.weibull(0.7, n),
    "planted": lambda rng, n: np.r_[10 ** rng.uniform(-5, -3, 2), rng.wald(1, 5, n - 2)],
}


@pytest.mark.filterwarnings("ignore:.*(several peaks|few rows decide)")
@pytest.mark.parametrize("errors", ERRORS)
def test_a_long_line_reaches_its_highest_peak_whatever_its_errors(rng, errors):
    for _ in range(15):
        x = rng.normal(size=1200)
        x[0] = rng.choice([x.max() + 0.01, 0])
        y = (
            np.exp(0.3 * x)
            * np.sort(ERRORS[errors](rng, 1200))[np.r_[0, 1 + rng.permutation(1199)]]
        )
        assert ig.Regression(y, line(x)).fit().deviance <= deviances(x, y).min() * (1 + 1e-9)


@pytest.mark.filterwarnings("ignore:.*(several peaks|few rows decide)")
@pytest.mark.parametrize("errors", ["exponential", "planted"])
def test_the_condensed_search_finds_what_the_full_one_does(rng, monkeypatch, errors):
    X = line(rng.normal(size=(1500, 5)))
    responses = [np.exp(0.3 * X[:, 1]) * ERRORS[errors](rng, 1500) for _ in range(40)]
    found = [ig.Regression(y, X).fit().llf for y in responses]
    monkeypatch.setattr(condensing, "MIN_ROWS", np.inf)
    fits = [ig.Regression(y, X).fit() for y in responses]
    assert_allclose(found, [fit.llf for fit in fits], atol=1e-2)
    assert errors == "planted" or any(fit.multimodal for fit in fits)


@pytest.mark.filterwarnings("ignore:.*few rows decide")
@pytest.mark.parametrize("power", [1, 2])
def test_a_climb_does_not_crawl_along_a_ridge(rng, power):
    X = line(rng.normal(size=(500, 5)))
    y = rng.exponential(size=(1, 500))
    (likelihood,) = ig.Regression(y[0], X, shape_power=power)._estimation.likelihoods
    point = likelihood.solve(y, likelihood.plain_starts)["point"]
    peaks = likelihood.climb(y, *likelihood.rival_starts(y, point, 0))[0]
    assert peaks["converged"][np.isfinite(peaks["loglik"])].all() and 0 < peaks["n_iter"].max() < 40


@pytest.mark.parametrize("link", ["log", "inverse"])
@pytest.mark.parametrize("limit", [np.inf, 3])
def test_the_few_rows_that_decide_a_fit_are_named(rng, link, limit):
    data = pd.DataFrame({"x": rng.uniform(size=2000), "y": rng.wald(1, 5, 2000)}, range(7, 2007))
    data.loc[[7, 107, 507], ["x", "y"]] = [np.nan, 1], [0.5, 1e-4], [0.4, 1e-5]
    data = data.assign(running=data.y > limit, y=data.y.clip(upper=limit))
    options = {"link": link, "censored": "running", "nan_policy": "omit"}
    named = r"row 500 \(labelled 507, value 1e-05\), row 100 \(labelled 107, value 0.0001\)\."
    with pytest.warns((DataWarning, ConvergenceWarning), match=named):
        ig.Regression.from_formula("y ~ x", data, **options).fit()
    assert ig.Regression.from_formula("y ~ x", data.drop([107, 507]), **options).fit().converged
