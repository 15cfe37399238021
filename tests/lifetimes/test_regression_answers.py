"""What follows the fit of a lifetime or IG regression: bounds, laws and residuals."""

import numpy as np
import pandas as pd
import pytest
from censored_reference import censor, row_logliks
from helpers import assert_rate, assert_uniform
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from pigcore import Censored, ConvergenceWarning, DataWarning, ig, lifetimes

FAMILIES = pytest.mark.parametrize(
    "family", ["weibull", "lognormal", "loglogistic", "frechet", "ig"]
)


def model(family, y, X):
    if family == "ig":
        return ig.Regression(y, X, shape_power=1)
    return lifetimes.Regression(y, X, family=family)


def stressed(rng, draw, family, n):
    X = np.column_stack([np.ones(n), rng.normal(size=n)])
    return draw(family, n) * np.exp(-0.5 * X[:, 1]), X


def params_of(family, location, second):
    """The reference's parameters, from the two linear predictors."""
    scale, sigma = np.exp(location), np.exp(second)
    known = {"ig": (scale, scale * sigma), "lognormal": (location, sigma)}
    return (known | {"loglogistic": (scale, 1 / sigma)}).get(family, (1 / sigma, scale))


def coefficients(fit, family):
    return np.append(fit.params, np.log(fit.lam)) if family == "ig" else np.asarray(fit.params)


@FAMILIES
def test_each_rows_log_likelihood_is_its_definition(isa, rng, draw, family):
    lives, X = stressed(rng, draw, family, 80)
    y = censor(rng, lives, 0.5, "mixed")
    y = Censored(y.low, y.high, entry=0.3 * y.low, counts=rng.integers(1, 4, 80))
    fit = model(family, y, X).fit()
    *slopes, second = coefficients(fit, family)
    params, open_end = params_of(family, X @ slopes, second), np.full(80, np.inf)
    entered = np.where(y.entry > 0, row_logliks(family, y.entry, open_end, *params), 0)
    expected = y.counts * (row_logliks(family, y.low, y.high, *params) - entered)
    assert_allclose(fit.loglik_obs(), expected, rtol=1e-9, atol=1e-12)
    assert_allclose(fit.loglik_obs(X[:5], y=y[:5]), expected[:5], rtol=1e-9, atol=1e-12)


@FAMILIES
def test_a_profile_bound_is_where_an_optimiser_meets_the_cutoff(rng, draw, family):
    lives, X = stressed(rng, draw, family, 30)
    y = censor(rng, lives, 0.3, "random")
    fit = model(family, y, X).fit()

    def deviance(free, time):
        """The intercept is set so that the law at the stress -2 has its 10% quantile at `time`."""
        slope, second = free
        law = lifetimes._families.LAWS[family].scipy_law(*params_of(family, 0.0, second))
        location = np.log(time / law.ppf(0.1)) + slope * (X[:, 1] + 2)
        rows = row_logliks(family, y.low, y.high, *params_of(family, location, second))
        return 2 * (fit.llf - rows.sum())

    for (end,) in fit.quantile_interval([1, -2], 0.1, method="profile"):
        least = optimize.minimize(
            deviance, coefficients(fit, family)[1:], (end,), "Nelder-Mead"
        ).fun
        assert least == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


@FAMILIES
@pytest.mark.parametrize("options", [{"method": "profile"}, {"small_sample": True}])
def test_bounds_on_a_quantile_and_on_survival_agree(rng, draw, family, options):
    lives, X = stressed(rng, draw, family, 40)
    y = censor(rng, lives, 0.3, "random")
    fit = model(family, Censored(y.low, y.high, entry=0.1 * y.low), X).fit()
    p = rng.uniform(0.05, 0.95, 6)
    low, high = fit.quantile_interval(X[:6], p, **options)
    assert_allclose(fit.survival_interval(X[:6], low, **options).low, 1 - p, rtol=1e-4)
    assert_allclose(fit.survival_interval(X[:6], high, **options).high, 1 - p, rtol=1e-4)


@FAMILIES
def test_walds_bounds_tend_to_the_profiles(rng, draw, family):
    lives, X = stressed(rng, draw, family, 20_000)
    fit = model(family, censor(rng, lives, 0.3, "fixed"), X).fit()
    for interval, at in (fit.quantile_interval, 0.2), (fit.survival_interval, np.median(lives)):
        wald, profile = (interval(X[:3], at, method=method) for method in ("wald", "profile"))
        assert_allclose(wald.estimate, profile.estimate, rtol=1e-12)
        gaps = np.subtract(tuple(wald), tuple(profile)) / (profile.high - profile.low)
        assert np.abs(gaps).max() < 0.03


def test_walds_bounds_on_survival_hold_their_level_in_each_tail(rng):
    X, ends = np.column_stack([np.ones(300), np.linspace(-1, 1, 300)]), []
    for lives in ig.rvs(1, 3, (2000, 300), rng=rng):
        fit = ig.Regression(Censored.right(lives.clip(max=1.5), lives > 1.5), X).fit()
        ends.append(np.ravel(tuple(fit.survival_interval([1, 0.5], 0.7, confidence_level=0.8))))
    low, high = np.transpose(ends) - ig.sf(0.7, 1, 3)
    assert_rate(low <= 0, 0.9, slack=0.01)
    assert_rate(high >= 0, 0.9, slack=0.01)


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_one_side_labels_and_broadcasting(rng, draw, method):
    lives, X = stressed(rng, draw, "weibull", 30)
    data = pd.DataFrame({"t": lives, "x": X[:, 1]})
    fit = lifetimes.Regression.from_formula("t ~ x", data).fit()
    new = pd.DataFrame({"x": [0, 1]}, index=["cool", "hot"])
    both = fit.survival_interval(new, 0.8, method=method, confidence_level=0.9)
    lower = fit.survival_interval(new, 0.8, method=method, alternative="greater")
    assert_allclose(lower.low, both.low)
    assert list(lower.high) == [1, 1] and list(lower.to_pandas().index) == ["cool", "hot"]
    table = fit.quantile_interval(new, [[0.1], [0.5], [0.9]], method=method, alternative="less")
    assert table.high.shape == (3, 2) and not table.low.any()
    assert_allclose(table.estimate[1], fit.predict(new, which="quantile", q=0.5))


@FAMILIES
def test_the_fitted_laws_are_those_that_predict_describes(rng, draw, family):
    lives, X = stressed(rng, draw, family, 50)
    fit = model(family, lives, X).fit()
    assert_allclose(fit.distribution().logpdf(lives), fit.loglik_obs(), rtol=1e-9)
    assert_allclose(fit.distribution(X[:4]).ppf(0.3), fit.predict(X[:4], which="quantile", q=0.3))
    assert_allclose(fit.distribution(X[:4]).sf(2), fit.survival_interval(X[:4], 2).estimate)


@FAMILIES
def test_cox_snell_residuals_are_unit_exponential_given_entry(rng, draw, family):
    lives, X = stressed(rng, draw, family, 4000)
    entry = rng.permutation(lives) * 0.7
    lives, X, entry = (values[lives > entry] for values in (lives, X, entry))
    residuals = model(family, Censored(lives, lives, entry=entry), X).fit().censored_residuals()
    assert_uniform(np.exp(-residuals.low))


def test_residuals_are_censored_as_the_response_is(rng, draw):
    lives, X = stressed(rng, draw, "weibull", 60)
    y = censor(rng, lives, 0.6, "mixed")
    fit = lifetimes.Regression(y, X).fit()
    found = fit.censored_residuals()
    assert_allclose([found.low, found.high], -fit.distribution().logsf([y.low, y.high]), 1e-9)
    assert_array_equal(found.low == found.high, y.low == y.high)


def test_a_level_with_no_failures_blanks_its_own_error_and_has_a_bound():
    """The errors are survreg's."""
    t = np.array([11, 19, 26, 33, 41, 50, 50, 8, 14, 17, 23, 31, 37, 50, 50, 50, 50, 50])
    x = [3, 1, 2, 0, 1, 0, 2, 3, 2, 3, 1, 0, 2, 1, 0, 1, 2, 3]
    data = pd.DataFrame({"t": t, "x": x, "g": np.repeat(list("abc"), [7, 7, 4])})
    with pytest.warns(ConvergenceWarning, match="no failures"):
        fit = lifetimes.Regression.from_formula("t ~ x + g", data, censored=t >= 50).fit()
    expected = {"Intercept": 0.3621836, "x": 0.1849084, "g[T.b]": 0.3036411, "sigma": 0.2381415}
    assert_allclose(fit.bse[list(expected)], list(expected.values()), rtol=1e-5)
    assert np.isnan(fit.bse["g[T.c]"])
    rows = {"x": [1, 1], "g": ["a", "c"]}
    with pytest.warns(DataWarning, match='method="profile"'):
        assert_array_equal(np.isnan(fit.quantile_interval(rows).low), [False, True])
    low, high = fit.quantile_interval(rows, method="profile")
    assert 50 < low[1] < high[1] == np.inf


@FAMILIES
@pytest.mark.parametrize("survivors", [1e6, 1e15])
@pytest.mark.filterwarnings("ignore::pigcore.ConvergenceWarning")
def test_countless_survivors_do_not_hide_the_failures(family, survivors):
    t = np.array([3, 5, 8, 9, 12, 15, 20])
    y = Censored.right(t, t == 20, counts=[1] * 6 + [survivors])
    fit = (ig.Regression(y, np.ones(7)) if family == "ig" else model(family, y, np.ones(7))).fit()
    assert fit.llf == pytest.approx(lifetimes.fit(y, family).loglik, abs=1e-8)
    found = fit.quantile_interval([1], 1e-3, method="profile")
    expected = lifetimes.quantile_interval(y, family, 1e-3)
    assert_allclose(np.ravel(tuple(found)), tuple(expected), rtol=1e-5)


@FAMILIES
@pytest.mark.parametrize("huge", [1e30, 1e300])
def test_huge_and_tiny_bounds_are_open_ends(family, huge):
    t = np.array([3, 5, 8, 9, 12, 15, 20, 20])
    expected = lifetimes.fit(Censored(t * (t > 3), np.where(t < 20, t, np.inf)), family).loglik
    y = Censored(np.where(t > 3, t, 1 / huge), np.where(t < 20, t, huge), entry=1 / huge)
    assert lifetimes.fit(y, family).loglik == pytest.approx(expected, abs=1e-6)
    assert model(family, y, np.ones(8)).fit().llf == pytest.approx(expected, abs=1e-6)


def test_new_rows_are_told_of_entry_times_that_they_lack(rng):
    data = pd.DataFrame({"t": 1 + rng.weibull(2, 20), "x": rng.normal(size=20)})
    fit = lifetimes.Regression.from_formula("t ~ x", data, entry=np.full(20, 0.9)).fit()
    with pytest.warns(DataWarning, match="`entry`, which was not named"):
        fit.loglik_obs(data)
