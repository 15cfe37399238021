import numpy as np
import pytest
import statsmodels.api as sm
from helpers import allow_rival_peaks, assert_rate, assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from regression.designs import PIG_MEANS, differences, pig_loglik, proportions, with_intercept
from scipy import special, stats

from pigcore import ConvergenceWarning, pig

from_formula = pig.Regression.from_formula


@pytest.mark.parametrize("method", ["newton", "mm"])
def test_reference_fits(isa, read_data, method):
    food = from_formula("I(food/income) ~ income + persons", read_data("food_expenditure"))
    fit = food.fit(method)
    assert_allclose(fit.params, [-0.5878065, -0.0122397, 0.1085291, 3.446339], rtol=1e-5)
    assert_allclose(fit.bse, [0.222999, 0.0031861, 0.0367558, 0.241747], rtol=1e-4)
    assert_allclose([fit.llf, fit.llnull], [44.511922, 35.869034], atol=1e-6)
    assert_allclose(fit.lr_test("persons").llnull, 40.617218, atol=1e-6)

    fit = from_formula("anxiety ~ stress", read_data("stress_anxiety")).fit(method)
    assert_allclose([*fit.params, fit.llf], [-3.298271, 3.199934, 1.543117, 311.092523], rtol=1e-5)
    fit = from_formula("yield ~ temp + temp10", read_data("gasoline_yield")).fit(method)
    expected = [-1.821667, 0.0107530, -0.0136684, 5.440396, 75.019669]
    assert_allclose([*fit.params, fit.llf], expected, rtol=1e-5)


@allow_rival_peaks  # as the retinal data have, under the cloglog link
@pytest.mark.parametrize("link", PIG_MEANS)
@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("gasoline_yield", "yield ~ C(batch) + temp | temp"),
        ("food_expenditure", "I(food/income) ~ income + persons | persons"),
        ("reading_skills", "accuracy ~ dyslexia * iq | dyslexia + iq"),
        ("stress_anxiety", "anxiety ~ stress | stress"),
        ("loss_aversion", "I((invest*569 + 0.5)/570) ~ grade * (arrangement + age) + male | male"),
        ("sdac", "rcd ~ ageadj + chemo | age"),
        ("retinal", "gas ~ logt + logt2 + level | level + time"),
        ("body_fat", "I((siri*2.51 + 0.5)/252) ~ age + weight + height + abdomen + wrist"),
    ],
)
def test_the_score_vanishes_on_real_data(read_data, name, formula, link):
    model = from_formula(formula, read_data(name), link=link)
    fit, design = model.fit(), model._estimation.design
    X, Z, root = (
        design.mean.columns.filled().T,
        design.predictors["precision"].columns.filled().T,
        np.linalg.cholesky(fit.cov_params()),
    )
    params = fit.params.to_numpy()
    score = differences(
        lambda at: pig_loglik(params + root @ at, design.response.y, X, Z, link), 0 * params
    )
    assert fit.converged
    assert np.abs(score).max() < 1e-6  # per standard error
    assert_allclose(model.fit("mm").params / fit.bse, fit.tvalues, atol=1e-5)


def test_an_intercept_alone_is_the_one_sample_fit(rng):
    y = pig.rvs(2, 7, 40, rng=rng)
    fit, alone = pig.Regression(y, np.ones(40)).fit(), pig.fit(y)
    assert_allclose(fit.params, [special.logit(alone.eta), np.log(alone.phi)], rtol=1e-9)
    assert_allclose([fit.llf, fit.bse[1]], [alone.loglik, alone.phi_se / alone.phi], rtol=1e-7)
    assert_allclose(fit.lr_test("const").statistic, pig.symmetry_test(y).statistic)


def test_mm_never_lowers_the_likelihood_and_says_when_it_stops_early(rng):
    model = pig.Regression(*proportions(rng, phi=0.5))
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fits = [model.fit("mm", max_iter=steps) for steps in range(1, 8)]
    assert not any(fit.converged for fit in fits)
    assert np.all(np.diff([fit.llf for fit in fits]) >= 0)
    with pytest.warns(ConvergenceWarning):
        assert np.isnan(fits[0].lr_test(1).pvalue)


@given(
    st.integers(-330, 330), st.floats(-1e7, 1e7), st.floats(-1, 14), st.sampled_from([*PIG_MEANS])
)
def test_units_and_origins_of_covariates_do_not_matter(exponent, shift, log_phi, link):
    """Both fits see the covariate as the shift rounds it: at phi = 1e14 the rounding shows.

    A power of two changes the units exactly. What is left is the shift times a double's precision.
    """
    y, X = proportions(np.random.default_rng(1), phi=10**log_phi)
    origin, unit = np.array([0, shift, 0]), 2.0**exponent
    plain = pig.Regression(y, (X + origin) - origin, link=link).fit()
    moved = pig.Regression(y, (X + origin) * [1, unit, 1], link=link).fit()
    assert plain.converged
    assert moved.converged
    assert_allclose(moved.params[1] * unit, plain.params[1], rtol=1e-8)
    assert_allclose(moved.bse[1] * unit, plain.bse[1], rtol=1e-8)


def test_frequency_weights_are_repeated_rows(rng):
    (y, X), counts = proportions(rng, 25), rng.integers(0, 4, 25)
    weighted = pig.Regression(y, X, weights=counts).fit()
    repeated = pig.Regression(np.repeat(y, counts), np.repeat(X, counts, axis=0)).fit()
    for name in ("params", "bse", "llf", "aic", "bic", "nobs", "prsquared"):
        assert_allclose(getattr(weighted, name), getattr(repeated, name), rtol=1e-7)
    tests = [fit.lr_test(2, n_resamples=99, rng=1) for fit in (weighted, repeated)]
    assert tests[0].pvalue == tests[1].pvalue
    with pytest.raises(ValueError, match="weights must be whole numbers"):
        pig.Regression(y, X, weights=counts + 0.5).fit().lr_test(2, n_resamples=99)


def test_an_offset_is_a_known_coefficient(rng):
    y, X = proportions(rng)
    plain, shifted = pig.Regression(y, X).fit(), pig.Regression(y, X, offset=3 * X[:, 1]).fit()
    assert_allclose(shifted.params, plain.params - [0, 3, 0, 0], atol=1e-9)
    assert_allclose(shifted.predict(X[:4], offset=3 * X[:4, 1]), plain.fittedvalues[:4])
    with pytest.raises(ValueError, match="offset must be given"):
        shifted.predict(X[:4])


def test_measures_of_fit(rng):
    y, X = proportions(rng)
    fit, null = pig.Regression(y, X, precision=X[:, :2]).fit(), pig.fit(y).loglik
    assert_allclose([fit.aic, fit.bic], np.array([2, np.log(60)]) * 5 - 2 * fit.llf)
    assert_allclose(fit.prsquared, 1 - np.exp((null - fit.llf) / 30))
    assert_allclose(fit.pseudo_rsquared("zhang"), fit.llf / null - 1)
    assert_allclose(fit.conf_int(0.1).T, stats.norm.interval(0.9, fit.params, fit.bse))
    assert_allclose(fit.conf_int(0.1), fit.conf_int(confidence_level=0.9))
    assert_allclose(fit.pvalues, stats.chi2.sf(fit.tvalues**2, 1))
    overall = fit.overall_test()
    assert_allclose([overall.statistic, overall.df], [2 * (fit.llf - null), 3])
    assert_allclose(overall.pvalue, fit.lr_test([1, 2, "precision-x1"]).pvalue)


@pytest.mark.parametrize("link", PIG_MEANS)
def test_predictions_describe_the_fitted_law(rng, link):
    y, X = proportions(rng)
    fit = pig.Regression(y, X, precision=X[:, :2], link=link, offset=0.1).fit()
    new = {"X": X[:3] * [1, 2, 2], "precision": X[:3, :2], "offset": [0, 0.5, -1]}
    eta = PIG_MEANS[link](new["X"] @ fit.params[:3] + new["offset"])
    phi = np.exp(new["precision"] @ fit.params[3:])
    law = pig.distribution(*pig.theta(eta, phi))
    assert_allclose(fit.predict(**new), eta)
    assert_allclose(fit.predict(**new, which="precision"), phi)
    assert_allclose(fit.predict(**new, which="variance"), law.var())
    assert_allclose(
        law.cdf(fit.predict(**new, which="quantile", q=[0.1, 0.7]).T).T, [[0.1, 0.7]] * 3
    )
    with pytest.raises(ValueError, match="precision must be given"):
        fit.predict(new["X"], offset=0, which="variance")


def test_simulated_responses_and_residuals_follow_the_fit(rng):
    y, X = proportions(rng, 4000, phi=2)
    fit = pig.Regression(y, X).fit()
    law = pig.theta(fit.fittedvalues, fit.predict(which="precision"))
    assert_allclose(special.ndtr(fit.resid_quantile), pig.cdf(y, *law))
    assert_allclose(fit.resid_pearson, fit.resid / pig.distribution(*law).std())
    draws = fit.simulate(40, rng=1)
    assert_uniform(pig.cdf(draws[:5], *law))
    assert_array_equal(draws, fit.simulate(40, rng=1, workers=2))
    assert_array_equal(draws[0], fit.simulate(rng=1))


def test_an_outlier_has_a_finite_quantile_residual(rng):
    y, X = proportions(rng, 4000, phi=1e8)
    y[0] += 0.05
    assert 40 < pig.Regression(y, X).fit().resid_quantile[0] < 70


def test_sizes_and_coverage_in_a_moderate_sample(rng):
    n, hits = 150, []
    X = with_intercept(*rng.normal(size=(2, n)))
    for y in pig.rvs(2, 5, (600, n + 1), rng=rng):
        fit = pig.Regression(y[:n], X).fit()
        low, high = fit.mean_interval([1, 1, -1])
        rejected = fit.lr_test(1).pvalue < 0.05, fit.overall_test().pvalue < 0.05
        hits.append([*rejected, not low[0] < 2 / 7 < high[0]])
    for column in np.transpose(hits):
        assert_rate(column, 0.05, slack=0.005)  # the chi-square law's error is of order 1/n


def test_the_bootstrap_and_the_prediction_interval_hold_in_a_small_sample(rng):
    X, hits, chances = with_intercept(*rng.normal(size=(2, 10))), [], []
    for y in pig.rvs(6, 14, (500, 10), rng=rng):
        fit = pig.Regression(y, X).fit()
        options = {"n_resamples": 19, "rng": rng}
        tests = fit.lr_test(1, **options), fit.overall_test(**options), fit.overall_test()
        hits.append([test.pvalue <= 0.1 for test in tests])
        low, high = fit.prediction_interval([1, 0.5, 0.5])
        chances.append(pig.cdf(high[0], 6, 14) - pig.cdf(low[0], 6, 14))
    single, overall, chi_square = np.transpose(hits)
    assert_rate(single, 0.1)
    assert_rate(overall, 0.1)
    assert chi_square.mean() > 0.14
    assert abs(np.mean(chances) - 0.95) < 0.01 + 4.5 * stats.sem(chances)


def test_a_bootstrap_does_not_depend_on_the_workers(rng):
    fit = pig.Regression(*proportions(rng, 200)).fit()
    one, two = (fit.lr_test("x2", n_resamples=999, rng=3, workers=count) for count in (1, 2))
    assert one == two
    assert (one.n_resamples, one.n_failed) == (999, 0)


def test_a_prediction_interval_has_the_small_sample_correction_once(rng):
    """At a high precision the model is a normal linear one, whose interval is exact."""
    x = np.linspace(-1, 1, 8)
    X, y = with_intercept(x), 0.5 + 1e-4 * (x + rng.normal(size=8))
    expected = sm.OLS(y, X).fit().get_prediction([1, 2]).conf_int(obs=True)[0]
    for corrected in False, True:
        found = pig.Regression(y, X).fit(small_sample=corrected).prediction_interval([1, 2])
        assert_allclose(np.ravel([*found]) - 0.5, expected - 0.5, rtol=1e-4)
