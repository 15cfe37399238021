"""An IG regression whose lam is known, and the error of one that is estimated."""

import pickle

import numpy as np
import pytest
from helpers import assert_rate
from numpy.testing import assert_allclose
from scipy import optimize, stats

from pigcore import Censored, ig

MEANS = {
    "log": np.exp,
    "identity": lambda linear: linear,
    "inverse": lambda linear: 1 / linear,
    "inverse_squared": lambda linear: linear**-0.5,
}
X = np.column_stack([np.ones(30), np.repeat(np.linspace(1, 2, 10), 3)])


@pytest.fixture(params=["complete", "censored", "counted"])
def problem(request, link, q, rng):
    """A model, and its log-likelihood in the coefficients and lam."""
    mu = MEANS[link](X @ [0.3, 0.4])
    y = ig.rvs(mu, 20 * mu**q, rng=rng)
    is_running = (y > np.quantile(y, 0.7)) & (request.param == "censored")
    counts = rng.integers(1, 4, 30) if request.param == "counted" else None

    def loglik(params, lam):
        law = (mu := MEANS[link](X @ params)), lam * mu**q
        return np.sum(
            np.where(is_running, ig.logsf(y, *law), ig.logpdf(y, *law))
            * (1 if counts is None else counts)
        )

    return ig.Regression(
        Censored.right(y, is_running, counts=counts), X, link=link, shape_power=q
    ), loglik


@pytest.mark.parametrize("link", MEANS)
@pytest.mark.parametrize("q", [0, 2])
class TestEachModel:
    @pytest.mark.parametrize("lam", [4, 12, 1e3])
    def test_the_fit_is_the_maximum(self, problem, lam):
        model, loglik = problem
        fit = model.fit(lam=lam)
        assert (fit.lam, fit.lam_se, fit.converged) == (lam, 0, True)
        assert_allclose([fit.llf, fit.loglik_obs().sum()], loglik(fit.params, lam), 1e-11)
        best = optimize.minimize(lambda b: -loglik(b, lam), fit.params, method="Nelder-Mead")
        assert -best.fun < fit.llf + 1e-8
        assert_allclose([fit.aic, fit.scale], [4 - 2 * fit.llf, 1 / lam])
        assert_allclose(fit.pvalues, 2 * stats.norm.sf(np.abs(fit.params / fit.bse)), 1e-7, 1e-300)
        assert_allclose(
            fit.predict(X[:2], which="shape"),
            lam * fit.predict(X[:2]) ** model._estimation.law.shape_power,
        )

    def test_the_estimated_lam_changes_no_estimate(self, problem):
        free = problem[0].fit()
        fit = problem[0].fit(lam=free.lam)
        assert_allclose([*fit.params, fit.llf], [*free.params, free.llf], 1e-7)

    def test_the_error_of_lam_is_from_the_curvature_of_its_profile(self, problem):
        free = problem[0].fit()
        sides = [problem[0].fit(lam=free.lam * factor).llf for factor in (0.999, 1.001)]
        assert_allclose(free.lam_se, 0.001 * free.lam / np.sqrt(2 * free.llf - sum(sides)), 1e-4)

    def test_profiles_fall_by_the_chi_square_cutoff(self, problem, link, q):
        model, loglik = problem
        fit = pickle.loads(pickle.dumps(model.fit(lam=25)))

        def fall(params_at, start):
            best = optimize.minimize_scalar(
                lambda b: -loglik(params_at(b), 25), (start, start + 1e-3)
            )
            return 2 * (fit.llf + best.fun)

        cutoff = stats.chi2.ppf(0.6, 1)
        for slope in fit.conf_int(method="profile", confidence_level=0.6)[1]:
            start = fit.params[0] + 1.5 * (fit.params[1] - slope)
            assert_allclose(fall(lambda b, slope=slope: [b, slope], start), cutoff, 1e-6)
        for end in fit.quantile_interval([[1, 1.5]], 0.3, method="profile", confidence_level=0.6):

            def excess(linear, end=end):
                return ig.ppf(0.3, mu := MEANS[link](linear), 25 * mu**q) - end[0]

            linear = optimize.newton(excess, fit.params @ [1, 1.5])
            found = fall(lambda b, linear=linear: [linear - 1.5 * b, b], fit.params[1])
            assert_allclose(found, cutoff, 1e-5)


@pytest.mark.filterwarnings("ignore:.*(several peaks|decide the fit)")
@pytest.mark.parametrize("link", ["log", "inverse"])
def test_a_lam_that_is_far_too_large_has_its_peak_at_small_means(link, rng):
    for _ in range(20):
        y = ig.rvs(mu := MEANS[link](X[::5] @ [0.3, 0.4]), 0.5 * mu**3, rng=rng)
        fit = ig.Regression(y, X[::5], link=link, shape_power=3).fit(lam=2000)
        constants = np.geomspace(1e-6, 10, 200)[:, None]
        assert fit.llf >= ig.logpdf(y, constants, 2000 * constants**3).sum(axis=1).max()


def test_woldies_closed_form_for_a_known_k():
    x, y, k = np.array([1.0, 2, 4, 5]), np.array([2.5, 3, 9, 10]), 0.25
    fit = ig.Regression(y, x[:, None], link="identity", shape_power=2).fit(lam=1 / k)
    s, t = x.sum(), np.sum(x * x / y)
    assert_allclose(fit.params, (s + np.sqrt(s * s + 4 * len(x) * k * t)) / (2 * t), 1e-9)
    assert_allclose(fit.bse, (s / (k * fit.params) + len(x) / fit.params**2 * 2) ** -0.5, 1e-9)


def test_the_tests_are_chi_square_and_hold_their_level(rng):
    groups = np.column_stack([np.ones(6), [0, 0, 0, 1, 1, 1]])
    fits = [ig.Regression(y, groups).fit(lam=3) for y in ig.rvs(1, 3, (3000, 6), rng=rng)]
    tables = [fit.anova() for fit in fits]
    assert_rate([table["x1"].pvalue < 0.1 for table in tables], 0.1)
    assert_rate([table["Residual"].pvalue < 0.1 for table in tables], 0.1)
    test = fits[0].lr_test(1)
    assert_allclose([fits[0].f_test(1).pvalue, tables[0]["x1"].pvalue], test.pvalue, 1e-9)
    assert tables[0]["x1"].df == (1, np.inf) and "small" not in repr(test)
    assert_allclose(fits[0].lr_test(1, n_resamples=9999, rng=rng).pvalue, test.pvalue, 0, 0.022)
    fit = ig.Regression(ig.rvs(1, 3, 30, rng=rng), X, shape_power=1).fit(lam=3)
    assert_allclose(fit.f_test(1).statistic, fit.lr_test(1).statistic, 1e-9)


@pytest.mark.filterwarnings("ignore:The estimates give no positive mean")
def test_modified_least_squares_needs_no_replicates_and_is_unbiased(rng):
    rows = X[::3]
    responses = ig.rvs(1 / (rows @ [0.3, 0.4]), 5, (4000, 10), rng=rng)
    fits = [ig.Regression(y, rows, link="inverse").fit("mls", lam=5) for y in responses]
    params, errors = np.array([(fit.params, fit.bse) for fit in fits]).swapaxes(0, 1)
    assert np.all(np.abs(params.mean(0) - [0.3, 0.4]) < 4.4 * params.std(0) / np.sqrt(4000))
    assert_allclose(np.mean(errors**2, axis=0), params.var(axis=0), 0.15)


@pytest.mark.parametrize(("method", "link"), [("root", "inverse"), ("ols", "identity")])
def test_other_estimators_only_rescale_their_errors(method, link, rng):
    model = ig.Regression(y := ig.rvs(1, 30, 30, rng=rng), X, link=link)
    free, fit = model.fit(method), model.fit(method, lam=7)
    assert_allclose([*fit.params, *fit.bse], [*free.params, *free.bse / np.sqrt(7 * free.scale)])
    assert_allclose(fit.llf, ig.logpdf(y, fit.fittedvalues, 7).sum())


def test_a_long_regression_and_the_error_of_a_lone_sample(rng):
    rows = np.column_stack([np.ones(20_000), rng.normal(size=20_000)])
    model = ig.Regression(y := rng.exponential(size=20_000) + 0.01, rows, shape_power=1)
    fit = model.fit(lam=0.2)
    assert fit.converged and fit.llf < model.fit().llf
    assert_allclose(ig.Regression(y, rows[:, :1]).fit().lam_se, ig.fit(y).lam_se, 1e-12)


def test_refusals(rng):
    model = ig.Regression(y := ig.rvs(1, 3, 30, rng=rng), X)
    for lam in 0, -1, np.nan, np.inf, [1, 2]:
        with pytest.raises((ValueError, TypeError), match="lam must be"):
            model.fit(lam=lam)
    with pytest.raises(ValueError, match="Pass only one"):
        model.fit(lam=1, scale="pearson")
    with pytest.raises(ValueError, match="as `weights`, and pass lam=1"):
        ig.Regression(y, X, shape=X).fit(lam=1)
    assert np.isnan(
        [model.fit(cov_type="HC0").lam_se, ig.Regression(y, X, shape=X).fit().lam_se]
    ).all()
    assert "known" in str(model.fit(lam=3).summary()) and model.fit().lam != 3
