import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import assert_rate, assert_uniform
from numpy.testing import assert_allclose, assert_array_equal
from regression.designs import proportions, with_intercept
from scipy import special

from pigcore import ConvergenceWarning, DataWarning, inflated, pig, plot

from_formula = inflated.Regression.from_formula


def simulate(rng, n, ends=(1, 1)):
    y, X = proportions(rng, n)
    odds = np.exp(X @ [[-1.5, -2], [-0.7, 0.8], [0, 0.5]]) * ends
    p, u = odds / (1 + odds.sum(axis=1, keepdims=True)), rng.random(n)
    return np.where(u < p[:, 0], 0, np.where(u > 1 - p[:, 1], 1, y)), X


def separated(model):
    with pytest.warns(ConvergenceWarning, match="separate the data"):
        fit = model.fit()
    assert fit.separated and not fit.converged and "run off to infinity" in repr(fit)
    return fit


def test_reference_fit(isa, read_data):
    fit = from_formula(
        "invest ~ arrangement + male | 1 | arrangement", read_data("loss_aversion")
    ).fit()
    expected = [-0.339746, 0.414493, 0.2828, 0.346333, -3.953987, -1.164007, -3.334948, 1.050168]
    assert_allclose([*fit.params, fit.llf], [*expected, -126.994857], rtol=1e-5)
    assert fit.param_names[-1] == "one-arrangement[T.team]" and fit.converged
    fit = separated(
        from_formula("accuracy1 ~ dyslexia | 1 | dyslexia", read_data("reading_skills"))
    )
    assert_allclose(fit.params.iloc[-2:], [np.log(13 / 12), -np.inf])


@pytest.mark.parametrize("n", [300, 40_000])
@pytest.mark.parametrize("ends", [(1, 1), (1, 0), (0, 1)])
def test_it_is_a_pig_regression_beside_a_multinomial_logit(isa, rng, ends, n):
    y, X = simulate(rng, n, ends)
    fit, inside = (
        inflated.Regression(y, X, precision=X[:, :2], inflation=X).fit(),
        (y > 0) & (y < 1),
    )
    interior = pig.Regression(y[inside], X[inside], precision=X[inside, :2]).fit()
    masses = sm.MNLogit((y == 0) + 2 * (y == 1), X).fit(disp=False)
    assert_allclose(fit.params, np.r_[interior.params, masses.params.T.ravel()], rtol=1e-7)
    assert_allclose(fit.bse, np.r_[interior.bse, masses.bse.T.ravel()], rtol=1e-6)
    assert_allclose(fit.llf, interior.llf + masses.llf, rtol=1e-11)
    p0, p1, eta = (fit.predict(which=name) for name in ("p0", "p1", "eta"))
    assert_allclose(1 - p0 - p1, masses.predict()[:, 0], rtol=1e-7)
    assert_allclose(fit.predict(), p1 + (1 - p0 - p1) * eta)
    assert_array_equal(fit.predict(X, inflation=X), fit.fittedvalues)
    assert_allclose(fit.llnull, inflated.fit(y).loglik)


def test_no_ends_give_the_results_of_pig(rng):
    y, X = proportions(rng)
    a, b = inflated.Regression(y, X, inflation=X).fit(), pig.Regression(y, X).fit()
    assert a.param_names == b.param_names
    for get in [
        lambda fit: [*fit.params, *fit.bse, fit.llf, fit.aic, fit.llnull, fit.lr_test(1).pvalue],
        lambda fit: [fit.resid_quantile, fit.resid_pearson, fit.loglik_obs(), fit.simulate(rng=1)],
        lambda fit: [*fit.mean_interval(), *fit.prediction_interval()],
        lambda fit: fit.marginal_effects().to_pandas(),
        lambda fit: fit.influence().to_pandas(),
        lambda fit: fit.lr_test(2, n_resamples=99, rng=1).pvalue,
    ]:
        assert_allclose(get(a), get(b), rtol=1e-9)


def test_predictions_and_residuals_describe_the_draws(rng):
    y, X = simulate(rng, 20_000)
    fit = inflated.Regression(y, X, inflation=X).fit()
    for residuals in fit.resid_quantile, fit.quantile_residuals(rng=1):
        assert_uniform(special.ndtr(residuals))
    assert_array_equal(fit.quantile_residuals(rng=2)[y % 1 > 0], fit.resid_quantile[y % 1 > 0])
    draws = fit.simulate(50, rng=1)
    assert_array_equal(draws[:3], fit.simulate(3, rng=1, workers=2))
    assert_rate(draws == 1, fit.predict(which="p1").mean())
    squares = (draws - fit.predict()) ** 2 / fit.predict(which="variance")
    assert_allclose(squares.mean(), 1, atol=5 * squares.std() / 1000)
    median = fit.predict(which="quantile", q=0.5)
    assert_rate((draws < median)[:, median % 1 > 0], 0.5)
    low, high = fit.prediction_interval(confidence_level=0.5)
    assert_rate(((low < draws) & (draws < high))[:, (low > 0) & (high < 1)], 0.5, slack=0.001)


def test_intervals_and_tests_hold_their_level(rng):
    new, hits = np.array([[1, 0.5, 0.5]]), []
    odds = np.exp(new @ [[-1.5, -2], [-0.7, 0.8], [0, 0.5]])[0]
    mean = (odds[1] + special.expit(0)) / (1 + odds.sum())
    for _ in range(1500):
        y, X = simulate(rng, 300)
        fit = inflated.Regression(y, X, inflation=X).fit()
        low, high = fit.mean_interval(new, inflation=new, confidence_level=0.9)
        hits.append([not low[0] < mean < high[0], fit.lr_test("zero-x2").pvalue < 0.1])
    for rejections in np.transpose(hits):
        assert_rate(rejections, 0.1, slack=0.005)


def test_the_bootstrap_refits_as_the_data_were_fitted(rng):
    y, X = simulate(rng, 200)
    fit = inflated.Regression(y, X, inflation=X).fit()
    draws, linear = fit.simulate(4, rng=1), fit._estimation.linear(fit._estimate)
    refits = [inflated.Regression(row, X, inflation=X).fit() for row in draws]
    coefficients, loglik, _ = fit._estimation.refit(draws, linear)
    assert_allclose(coefficients, [refit.params for refit in refits], atol=1e-7)
    assert_allclose(loglik, [refit.llf for refit in refits])
    test = fit.lr_test("inflation-x2", n_resamples=1999, rng=1, workers=2)
    assert test.df == 2 and abs(test.pvalue - fit.lr_test("inflation-x2").pvalue) < 0.06
    ax = plot.residual_envelope(fit, rng=1)
    assert sum(len(line.get_xdata()) for line in ax.lines if line.get_label() == "outside") < 40
    assert plot.prediction_bands(inflated.Regression(y, X[:, :2], inflation=X[:, :2]).fit()).lines


@pytest.mark.parametrize("n", [60, 50_000])
@pytest.mark.parametrize("flip", [0, 1])
def test_a_category_with_no_ones(isa, rng, n, flip):
    y, X = simulate(rng, n)
    empty = (np.arange(n) % 3 == 0) & (y < 1)
    W = with_intercept(empty ^ flip, X[:, 1])
    fit = separated(inflated.Regression(y, X, inflation=W))
    assert_array_equal(np.isinf(fit.params), np.isnan(fit.bse))
    assert_array_equal(
        np.where(np.isinf(fit.params), fit.params, 0)[-6:],
        [0, 0, 0, -np.inf, np.inf, 0] if flip else [0, 0, 0, 0, -np.inf, 0],
    )
    assert not fit.predict(which="p1")[empty].any()
    assert_allclose(fit.predict(which="p1").sum(), np.sum(y == 1))
    assert_allclose(fit.loglik_obs().sum(), fit.llf)
    with pytest.warns(DataWarning, match="effect of inflation-x1 is NaN"):
        assert_array_equal(np.isnan(fit.marginal_effects().effect), [False, False, True])
    assert np.isfinite(
        [fit.lr_test(-2).pvalue, *fit.resid_quantile, *fit.mean_interval().low]
    ).all()
    with pytest.raises(ValueError, match="separation"):
        fit.wald_test(np.eye(10)[-2])


@pytest.mark.parametrize("n", [30, 50_000])
def test_complete_separation(rng, n):
    y, X = proportions(rng, n)
    y = np.where(X[:, 1] > 0.5, 1, y)
    fit = separated(inflated.Regression(y, X, inflation=X[:, :2]))
    assert_array_equal(fit.params[-2:], [-np.inf, np.inf])
    assert_allclose(fit.predict(which="p1"), y == 1, atol=1e-9)
    assert_allclose(fit.llf, pig.Regression(y[y < 1], X[y < 1]).fit().llf)


def test_tiny_probabilities_are_not_separation(rng):
    y, X = simulate(rng, 200)
    X[np.argmax(y == 1), 1] = 500
    fit = inflated.Regression(y, X[:, :1], inflation=X).fit()
    assert fit.converged and not fit.separated and fit.predict(which="p0").min() < 1e-100


def test_frames_missing_values_and_pickles(rng):
    y, X = simulate(rng, 200)
    frame = pd.DataFrame({"y": y, "a": X[:, 1], "b": X[:, 2]}, index=np.arange(200)[::-1])
    frame.loc[7, "b"] = np.nan
    fit = from_formula("y ~ a | 1 | b", frame, nan_policy="omit").fit()
    assert fit.nobs == 199 and np.isnan(fit.predict(frame)[7]) and "Zeros, ones" in fit.summary()
    rows = frame.dropna().assign(const=1.0)
    other = inflated.Regression(rows.y, rows[["const", "a"]], inflation=rows[["const", "b"]][::-1])
    assert_allclose(other.fit("mm").params, fit.params, rtol=1e-6)
    assert_allclose(other.fit().predict(rows), fit.fittedvalues)
    assert pickle.loads(pickle.dumps(fit)) == fit
    assert from_formula("y ~ a", frame).fit().param_names[-3:] == ("precision", "zero", "one")


def test_refusals():
    X = with_intercept(np.arange(8) > 4)
    with pytest.raises(ValueError, match=r"at least 3 values strictly between 0 and 1.* has 2"):
        inflated.Regression([0, 0, 0, 0.2, 1, 1, 0.4, 1], X)
    with pytest.raises(ValueError, match="X must not have collinear"):
        inflated.Regression([0.1, 0, 0.3, 0.2, 0.5, 1, 1, 1], np.c_[X, 2 * X[:, 1]])
    y = [0.1, 0, 0.3, 0.2, 0.5, 0.4, 0, 0.7]
    with pytest.raises(ValueError, match="inflation must not have collinear"):
        inflated.Regression(y, X, inflation=np.c_[X, X])
    with pytest.raises(ValueError, match="inflation must be given"):
        inflated.Regression(y, X, inflation=X).fit().predict(X)


ARMS = {
    "y": [0] * 6 + [0, 0.2, 0.3, 0.35, 0.5, 1] + [0, 0.55, 0.6, 0.8, 1, 1],
    "g": np.repeat(list("abc"), 6),
}


# About one resample in a hundred has too few interior values to be fitted.
@pytest.mark.filterwarnings("ignore:[1-4] of 99 bootstrap refits")
@pytest.mark.parametrize("flip", [0, 1])
@pytest.mark.parametrize("levels", ["abc", "bac"])
def test_a_level_that_is_all_zeros_or_all_ones(levels, flip):
    data = pd.DataFrame(ARMS).assign(y=lambda d: abs(flip - d.y))
    data["g"] = pd.Categorical(data.g, list(levels))
    fit, inside = separated(from_formula("y ~ g | 1 | g", data)), data[data.y % 1 > 0]
    interior = pig.Regression.from_formula("y ~ g", inside).fit()
    counts = np.array([1, 4, 1, 1, 3, 2])
    assert_allclose(fit.llf, interior.llf + counts @ np.log(counts / 6))
    assert_allclose([fit.loglik_obs().sum(), fit.aic], [fit.llf, 2 * 9 - 2 * fit.llf])
    assert_allclose(fit.predict(data)[:6], flip, atol=1e-12)
    assert np.isnan(fit.params[:3]).tolist() == [levels[0] == "a", True, levels[0] == "a"]
    test = fit.lr_test("g")
    assert_allclose([test.statistic, test.df], [interior.lr_test("g").statistic, 1])
    assert fit.lr_test("inflation-g", n_resamples=99, rng=1).pvalue < 0.2
    contrast = "g[T.c] = g[T.b]" if levels[0] == "a" else "g[T.c]"
    assert_allclose(fit.wald_test(contrast).statistic, interior.tvalues.iloc[1] ** 2)
    with pytest.warns(DataWarning, match="do not determine the result in 1 of 2 rows, first row 0"):
        etas = fit.predict({"g": ["a", "b"]}, which="eta")
    assert_allclose(etas, [np.nan, interior.fittedvalues.iloc[0]])


def test_such_a_level_has_no_mean_if_its_masses_are_shared():
    with pytest.warns(ConvergenceWarning, match="do not determine these coefficients"):
        fit = from_formula("y ~ g", ARMS).fit()
    with pytest.warns(DataWarning, match="6 of 18 rows"):
        assert np.isnan(fit.predict()).tolist() == [True] * 6 + [False] * 12
    assert_allclose(fit.loglik_obs().sum(), fit.llf)


@pytest.mark.parametrize("y", [[0] * 8, [1] * 8, [0, 1, 0, 0, 1, 1, 0, 1]])
def test_a_response_with_no_interior_value(y):
    X = with_intercept(np.arange(8) % 2)
    fit = separated(inflated.Regression(y, X, inflation=X))
    shares = np.tile(np.reshape(y, (4, 2)).mean(axis=0), 4)
    assert_allclose(fit.fittedvalues, shares, atol=1e-9)
    assert_allclose(
        fit.llf,
        special.xlogy(shares, shares).sum() + special.xlogy(1 - shares, 1 - shares).sum(),
        atol=1e-9,
    )
    assert_allclose(fit.overall_test().statistic, 2 * (fit.llf - inflated.fit(y).loglik), atol=1e-9)


def test_a_prediction_is_at_the_limit_only_where_the_data_force_it(rng):
    x = np.r_[np.linspace(0, 1, 10), np.linspace(3, 4, 20)]
    data = {"x": x, "y": np.r_[np.zeros(10), rng.beta(3, 3, 20)]}
    fit, new = separated(from_formula("y ~ 1 | 1 | x", data)), {"x": [-5, 1, 1.01, 2.99, 3, 9]}
    with pytest.warns(DataWarning, match="2 of 6 rows, first row 2"):
        assert_allclose(fit.predict(new, which="p0"), [1, 1, np.nan, np.nan, 0, 0], atol=1e-12)
    with pytest.warns(DataWarning, match="do not determine"):
        assert np.isnan(fit.mean_interval(new).high).sum() == 2
    assert np.isfinite(fit.predict(new, which="eta")).all()
