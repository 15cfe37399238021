"""A fitted mixed model's tests, predictions, draws and pickles."""

import pickle

import numpy as np
import pandas as pd
import pytest
import reference_mixed as dense
from helpers import assert_rate, assert_uniform
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pigcore
from pigcore import ig, plot

model_of = ig.MixedRegression.from_formula
FORMULA = "y ~ x + w + (x | a) + (1 | b)"


@pytest.fixture
def frame(rng):
    return dense.sample(rng)


@pytest.fixture
def fit(frame):
    return model_of(FORMULA, frame).fit()


@pytest.mark.parametrize(
    ("terms", "null", "df"),
    [
        ("w", "x + (x | a) + (1 | b)", 1),
        ([1, "w"], "(x | a) + (1 | b)", 2),
        ("x | a", "x + w + (1 | a) + (1 | b)", 2),
        ("(0 + x | a)", "x + w + (1 | a) + (1 | b)", 2),
        ("1|a", "x + w + (0 + x | a) + (1 | b)", 2),
        ("(1 + x | a)", "x + w + (1 | b)", 3),
        ("(x | a)", "x + w + (1 | b)", 3),
        ("(x - 1 | a)", "x + w + (1 | a) + (1 | b)", 2),
        (["b", "x"], "w + (x | a)", 2),
    ],
)
def test_a_likelihood_ratio_is_that_of_two_fits(frame, fit, terms, null, df):
    found, other = fit.lr_test(terms), model_of(f"y ~ {null}", frame).fit(1)
    assert found.df == df
    assert_allclose(found.statistic, 2 * (fit.llf - other.llf), 0, 1e-6)
    assert_allclose(found.pvalue, stats.chi2.sf(found.statistic, df))


def test_the_other_tests_and_measures(frame, fit):
    plain = ig.Regression.from_formula("y ~ x + w", frame).fit()
    assert_allclose(fit.lr_test(["a", "b"]).llnull, plain.llf)
    assert_allclose(fit.aic - plain.aic, 8 - 2 * (fit.llf - plain.llf))
    assert_allclose([fit.llnull, fit.overall_test().llnull], fit.lr_test(["x", "w"]).llnull)
    assert_allclose(fit.wald_test("x").pvalue, fit.pvalues["x"])
    assert "pass n_resamples" in repr(fit.lr_test("b"))
    for wrong in "w | a", "1 | c", "z", []:
        with pytest.raises(ValueError, match="terms must name"):
            fit.lr_test(wrong)


def test_the_bootstrap_of_a_variance_holds_its_level_where_chi_square_is_conservative(rng):
    group, X, by_bootstrap, by_chi_square = np.arange(60) // 6, np.ones(60), [], []
    for _ in range(600):
        fit = ig.MixedRegression(ig.rvs(1, 10, 60, rng=rng), X, [(None, group)]).fit(1)
        by_bootstrap.append(fit.lr_test("group1", n_resamples=19, rng=rng).pvalue <= 0.2)
        by_chi_square.append(fit.lr_test("group1").pvalue <= 0.2)
    assert_rate(by_bootstrap, 0.2)
    assert np.mean(by_chi_square) < 0.12


def test_workers_change_no_draw(fit):
    assert_array_equal(fit.simulate(40, rng=1), fit.simulate(40, rng=1, workers=2))
    assert_array_equal(fit.simulate(rng=1), fit.simulate(3, rng=1)[0])
    assert fit.lr_test("w", n_resamples=39, rng=1) == fit.lr_test(
        "w", n_resamples=39, rng=1, workers=2
    )


def test_simulated_responses_have_the_fitted_moments(frame, fit):
    frame = frame.assign(y=ig.rvs(fit.fittedvalues, 1e5, rng=1))
    fit = model_of(FORMULA, frame).fit()
    logs, Z = np.log(fit.simulate(20_000, rng=1)), np.column_stack([np.ones(240), frame.x])
    same_a, same_b = (np.equal.outer(frame[key].to_numpy(), frame[key].to_numpy()) for key in "ab")
    covariance = (
        same_a * (Z @ fit.random_cov["a"].to_numpy() @ Z.T)
        + same_b * fit.random_cov["b"].iloc[0, 0]
    )
    error = np.sqrt(covariance.max() / 20_000)
    assert_allclose(logs.mean(axis=0), fit.predict(which="linear", random=False), 0, 5 * error)
    assert_allclose(np.cov(logs.T), covariance, 0, 6 * error * np.sqrt(2 * covariance.max()))


def test_simulated_responses_are_ig_given_their_effects(rng):
    y = np.tile(ig.rvs(2, 3, 50, rng=rng), 4)
    fit = ig.MixedRegression(y, np.ones(200), [(None, np.arange(200) // 50)], link="inverse").fit()
    assert_uniform(ig.cdf(fit.simulate(500, rng=1), 1 / fit.params[0], fit.lam))


@pytest.mark.parametrize("link", ["identity", "inverse"])
def test_effects_that_give_no_positive_mean_are_drawn_again(rng, link):
    group = np.arange(200) // 10
    y = ig.rvs(rng.lognormal(0, 1, 20)[group], 1000, rng=rng)
    fit = ig.MixedRegression(y, np.ones(200), [(None, group)], link=link).fit()
    assert fit.params[0] < 2 * fit.random_sd["group1"][0]
    assert (fit.simulate(200, rng=1) > 0).all()


@pytest.mark.parametrize("link", dense.LINKS)
@pytest.mark.parametrize("terms", ["(1 | a)", "(x | a) + (1 | b)"])
def test_each_refit_is_a_lone_fit(rng, link, terms):
    frame = dense.sample(rng, link, sd=0.1)
    fit = model_of(f"y ~ x + {terms}", frame, link=link).fit()
    Y = np.vstack([fit.simulate(8, rng=1), np.ones(240)])
    with pytest.warns(pigcore.ConvergenceWarning, match="1 of 9"):
        found = fit.refit(Y, workers=2)
    assert found.converged.tolist() == [True] * 8 + [False]
    for k in range(8):
        alone = model_of(f"y ~ x + {terms}", frame.assign(y=Y[k]), link=link).fit()
        assert_allclose([*found.params[k], found.llf[k]], [*alone.params, alone.llf], 1e-7, 1e-9)
        assert_allclose(found.bse[k], alone.bse, 1e-5)


def test_predictions_add_the_modes_of_each_rows_levels(frame, fit):
    new = frame.sample(30, random_state=1).assign(x=0.3)
    by_a, by_b = (fit.random_effects[key].loc[new[key]].to_numpy() for key in "ab")
    fixed = fit.params["Intercept"] + 0.3 * fit.params["x"] + new.w * fit.params["w"]
    means = np.exp(fixed + by_a @ [1, 0.3] + by_b[:, 0])
    pd.testing.assert_series_equal(fit.predict(new), means, check_names=False)
    assert_allclose(fit.predict(new[["x", "w"]], random=False), np.exp(fixed))
    assert_allclose(fit.predict(new, which="quantile", q=0.9), ig.ppf(0.9, means, fit.lam))
    assert_allclose(fit.predict(frame), fit.fittedvalues)
    assert_allclose(fit.predict(), fit.fittedvalues)
    assert_allclose(stats.norm.cdf(fit.resid_quantile), ig.cdf(frame.y, fit.fittedvalues, fit.lam))
    assert_allclose(
        fit.resid_deviance**2,
        2 * (ig.logpdf(frame.y, frame.y, fit.lam) - ig.logpdf(frame.y, fit.fittedvalues, fit.lam)),
        1e-6,
        1e-12,
    )
    assert_allclose(
        np.log([*fit.mean_interval({"x": 0, "w": 0})]).ravel(), fit.conf_int().loc["Intercept"]
    )


def test_a_new_level_gets_0_only_on_request(fit):
    new = {"x": [0, 0, 0], "w": 0, "a": [1, 99, np.nan], "b": 2}
    with pytest.raises(ValueError, match="nan_policy"):
        fit.predict(new)
    with pytest.raises(ValueError, match=r"levels of a that the fit saw, but row 1 has 99"):
        fit.predict(new, nan_policy="omit")
    found = fit.predict(new, which="linear", allow_new_levels=True, nan_policy="omit")
    shared = fit.params["Intercept"] + fit.random_effects["b"].loc[2, "Intercept"]
    assert_allclose(found, [shared + fit.random_effects["a"].loc[1, "Intercept"], shared, np.nan])


def test_an_unseen_combination_of_seen_keys_is_a_new_level(frame):
    fit = model_of("y ~ (1 | top:within)", frame.assign(within=[f"k{a}" for a in frame.a])).fit()
    assert_allclose(fit.predict({"top": 1, "within": "k4"}), fit.fittedvalues[frame.a == 4].iloc[0])
    with pytest.raises(ValueError, match="has 0:'k4'"):
        fit.predict({"top": 0, "within": "k4"})


def test_a_model_from_arrays_takes_new_pairs(frame):
    X, a, b = np.column_stack([np.ones(240), frame.x]), frame.a.to_numpy(), frame.b.to_numpy()
    fit = ig.MixedRegression(frame.y.to_numpy(), X, [(X, a), (None, b)]).fit()
    assert_allclose(
        fit.predict(X[:9], random=[(X[:9], a[:9]), (None, b[:9])]), fit.fittedvalues[:9]
    )
    for wrong in (
        True,
        [(X[:9], a[:9])],
        [(None, a[:9]), (None, b[:9])],
        [(X[:9], a), (None, b[:9])],
    ):
        with pytest.raises(ValueError, match="random"):
            fit.predict(X[:9], random=wrong)


def test_a_negative_inverse_mean_warns(rng):
    group, x = np.arange(200) // 10, np.tile(np.linspace(0, 1, 10), 20)
    y = ig.rvs(np.exp(6 * x + rng.normal(0, 0.5, 20)[group]), 50, rng=rng)
    with pytest.warns(pigcore.ConvergenceWarning, match="no positive mean"):
        fit = model_of("y ~ x + (1 | g)", {"y": y, "x": x, "g": group}, link="inverse").fit()
    assert fit.fittedvalues.isna().any()


@pytest.mark.parametrize(
    ("formula", "n_nodes"), [("y ~ x + (center(x) || a) + (1 | b:c)", 1), ("y ~ (1 | a)", 7)]
)
def test_a_pickle_does_all_that_the_fit_did(frame, formula, n_nodes):
    fit = model_of(formula, frame).fit(n_nodes)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy == fit == copy.model.fit(n_nodes) and copy.summary() == fit.summary()
    assert copy.predict(frame[:5]).equals(fit.predict(frame[:5]))
    assert copy.lr_test("1 | a", n_resamples=19, rng=1) == fit.lr_test(
        "1 | a", n_resamples=19, rng=1
    )
    assert_array_equal(copy.simulate(rng=1), fit.simulate(rng=1))


def test_the_summary_has_the_variance_components(fit):
    sds, text = fit.random_sd["a"], fit.summary()
    correlation = fit.random_cov["a"].iloc[0, 1] / sds.prod()
    assert ["x", "|", "a", "12", f"{sds['x']:.4f}", f"{correlation:.3f}"] in [
        line.split() for line in text.splitlines()
    ]
    assert "Intercept | b" in text._repr_html_() and "sd(x | a)" in repr(fit)


def test_the_columns_of_a_dictionary_are_read_together(frame, fit):
    expected = fit.predict(pd.DataFrame({"x": 0.5, "w": [0, 0, 1], "a": [1, 2, 3], "b": 2}))
    assert_allclose(fit.predict({"x": 0.5, "w": 0, "a": [1, 2], "b": 2}), expected[:2])
    labelled = {"x": 0.5, "w": pd.Series([0, 0, 1]), "a": pd.Series([3, 2, 1], [2, 1, 0]), "b": 2}
    assert_allclose(fit.predict(labelled).sort_index(), expected)
    assert_allclose(fit.predict(frame.iloc[3]), fit.fittedvalues[3])
    for groups in [1, 2], []:
        with pytest.raises(ValueError, match="one length"):
            fit.predict({"x": [0, 1, 2, 3], "w": 0, "a": groups, "b": 2})


@pytest.mark.parametrize("draw", [plot.prediction_bands, plot.residual_envelope, plot.probability])
def test_the_plots_say_what_to_draw_instead(fit, draw):
    with pytest.raises(TypeError, match="take no mixed model"):
        draw(fit)
