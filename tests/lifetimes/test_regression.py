"""Lifetime regression, against survreg, lifelines and the likelihood as it is defined."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from censored_reference import censor, logs, nelder_mead, row_logliks
from helpers import allow_rival_peaks, assert_rate, assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from pigcore import Censored, ConvergenceWarning, DataWarning, ig, lifetimes
from pigcore.lifetimes import Regression
from pigcore.lifetimes._families import LAWS

ERRORS = {
    "weibull": stats.gumbel_l,
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
    "frechet": stats.gumbel_r,
}
FAMILIES = pytest.mark.parametrize("family", ERRORS)


def parameters(family, location, sigma):
    """Those of the one-sample family."""
    pair = 1 / sigma, np.exp(location)
    return {"lognormal": (location, sigma), "loglogistic": pair[::-1]}.get(family, pair)


def rows_by_definition(family, y, X, Z, params):
    law = parameters(family, X @ params[: X.shape[1]], np.exp(Z @ params[X.shape[1] :]))
    with np.errstate(all="ignore"):
        entry = 0 if y.entry is None else np.where(y.entry > 0, logs(family, y.entry, *law)[2], 0)
    return (row_logliks(family, y.low, y.high, *law) - entry) * (
        1 if y.counts is None else y.counts
    )


def simulated(rng, family, n):
    X = np.column_stack([np.ones(n), rng.normal(size=n), rng.random(n) < 0.5])
    return np.exp(
        X @ [1, 0.5, -0.4]
        + np.exp(X[:, ::2] @ [-1.5, 0.4]) * ERRORS[family].rvs(size=n, random_state=rng)
    ), X


def field_data(rng, family, n=150):
    t, X = simulated(rng, family, n)
    y = censor(rng, t, 0.4, "mixed")
    entry = np.where(y.low > 0, y.low, y.high) * rng.uniform(0, 0.9, n) * (rng.random(n) < 0.6)
    return Censored(y.low, y.high, counts=rng.integers(1, 4, n), entry=entry), X


@pytest.mark.parametrize(
    ("family", "params", "errors", "llf"),
    [
        ("weibull", (-13.353003, 9.723879, -1.122564), (1.500573, 0.696246, 0.210084), -146.254296),
        (
            "lognormal",
            (-13.857504, 9.924859, -0.516194),
            (2.179831, 1.005243, 0.182672),
            -148.537306,
        ),
        (
            "loglogistic",
            (-13.265470, 9.637803, -1.258844),
            (1.677083, 0.776301, 0.214943),
            -147.03947,
        ),
    ],
)
def test_survregs_values(isa, read_data, family, params, errors, llf):
    data = read_data("motor_insulation")
    formula, running = "time ~ I(1000 / (temp + 273.15))", data["status"] == 0
    fit = Regression.from_formula(formula, data, family=family, censored=running).fit()
    assert_allclose([*fit.params, *fit.bse, fit.llf], [*params, *errors, llf], rtol=1e-5)
    assert fit.aic == 6 - 2 * fit.llf and fit.param_names[-1] == "sigma"


def test_survregs_values_with_a_sigma_for_each_group(isa, read_data):
    data = pd.DataFrame(read_data("leukaemia_remission")).eval("running = status == 0")
    fit = Regression.from_formula("time ~ treat | treat", data, censored="running").fit()
    expected = 3.519429, -1.270019, -0.302867, -0.315176 + 0.302867, -106.578786
    assert_allclose([*fit.params, fit.llf], expected, atol=2e-6)
    assert_allclose(fit.loglik_obs(data), fit.loglik_obs())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("family", "fitter", "sign"),
    [
        ("weibull", "WeibullAFTFitter", -1),
        ("lognormal", "LogNormalAFTFitter", 1),
        ("loglogistic", "LogLogisticAFTFitter", -1),
    ],
)
def test_against_lifelines(rng, family, fitter, sign):
    """Its second predictor is the log of the shape, where the family has one."""
    peer = pytest.importorskip("lifelines", reason="needs lifelines: run `make install-lifelines`")
    theirs = getattr(peer, fitter)()
    t, X = simulated(rng, family, 300)
    data = pd.DataFrame({"t": np.minimum(t, 4), "failed": t < 4, "x": X[:, 1], "g": X[:, 2]})
    data["entry"] = data.t * rng.uniform(0, 0.8, 300)
    theirs.fit(data, "t", "failed", entry_col="entry", formula="x + g", ancillary="g")
    fit = Regression.from_formula(
        "t ~ x + g | g", data, family=family, censored=t >= 4, entry="entry"
    ).fit()
    first, second = theirs._primary_parameter_name, theirs._ancillary_parameter_name
    order = [(first, "Intercept"), (first, "x"), (first, "g"), (second, "Intercept"), (second, "g")]
    assert_allclose(fit.params, theirs.params_[order] * [1, 1, 1, sign, sign], atol=1e-3)
    assert_allclose(fit.bse, theirs.standard_errors_[order], rtol=1e-3)
    assert 0 <= fit.llf - theirs.log_likelihood_ + 1e-9 < 1e-4


@FAMILIES
def test_the_fit_and_its_errors_by_definition(isa, rng, family):
    y, X = field_data(rng, family)
    model = Regression(y, X, family=family, sigma=X[:, ::2])
    fit = model.fit()

    def rows(params):
        return rows_by_definition(family, y, X, X[:, ::2], params)

    steps = 1e-4 * np.eye(5)
    scores = np.array([rows(fit.params + h) - rows(fit.params - h) for h in steps]) / 2e-4
    hessian = [
        [
            sum(i * j * rows(fit.params + i * a + j * b).sum() for i in (-1, 1) for j in (-1, 1))
            for a in steps
        ]
        for b in steps
    ]
    cov = np.linalg.inv(-np.array(hessian) / 4e-8)
    assert fit.converged and fit.nobs == y.counts.sum()
    assert_allclose(fit.loglik_obs(), rows(fit.params), rtol=1e-9, atol=1e-9)
    assert_allclose(fit.llf, rows(fit.params).sum(), rtol=1e-11)
    assert_allclose(scores.sum(axis=1), 0, atol=1e-3)
    assert_allclose(fit.cov_params(), cov, rtol=1e-4, atol=1e-8)
    sandwich = cov @ (scores / y.counts) @ scores.T @ cov
    assert_allclose(model.fit(cov_type="HC0").cov_params(), sandwich, rtol=1e-4, atol=1e-8)
    assert -optimize.minimize(lambda p: -rows(p).sum(), np.zeros(5)).fun < fit.llf + 1e-7


@allow_rival_peaks
@FAMILIES
def test_no_optimiser_finds_a_higher_peak_in_a_few_rows(rng, family):
    def heights(u):
        with np.errstate(all="ignore"):
            sigma = np.exp(X @ u[3:])
            t = (np.log(y)[:, None] - X @ u[:3]) / sigma
            return np.fmax(
                (ERRORS[family].logpdf(t) - np.log(sigma * y[:, None])).sum(axis=0), -1e9
            )

    for _ in range(10):
        y, X = simulated(rng, family, 16)
        X[:, 2] = rng.random(16)
        fit = Regression(y, X, family=family, sigma=X).fit()
        starts = fit.params[:, None] + rng.normal(0, 0.5, (6, 20))
        assert nelder_mead(heights, starts, 300).max() < fit.llf + 1e-6


@FAMILIES
def test_an_intercept_alone_gives_the_fit_of_one_sample(rng, family):
    y, X = field_data(rng, family)
    fit, sample = Regression(y, X[:, 0], family=family).fit(), lifetimes.fit(y, family)
    assert_allclose(parameters(family, fit.params[0], np.exp(fit.params[1])), sample.params, 1e-7)
    assert_allclose(
        [fit.aic, Regression(y, X, family=family).fit().llnull], [sample.aic, sample.loglik]
    )
    assert ig.Regression(y, X[:, 0]).fit().aic == pytest.approx(lifetimes.fit(y, "ig").aic)


@FAMILIES
@given(st.floats(-200, 200), st.floats(-9, 3))
def test_the_units_and_the_spread_do_not_matter(family, log_unit, log_power):
    t, X = simulated(np.random.default_rng(1), family, 40)
    power, running = np.exp(log_power), t > 4
    times = np.minimum(t, 4), np.exp(log_unit) * np.minimum(t, 4) ** power
    plain, moved = (Regression(Censored.right(x, running), X, family=family).fit() for x in times)
    assert moved.converged
    assert_allclose(
        moved.params[1:], [*plain.params[1:3] * power, plain.params[3] + log_power], 1e-6, 1e-7
    )


@FAMILIES
def test_predictions_are_those_of_the_fitted_law(rng, family):
    t, X = simulated(rng, family, 200)
    fit = pickle.loads(pickle.dumps(Regression(t, X, family=family, sigma=X[:, ::2]).fit()))
    new, sigma = {"X": X[:4], "sigma": X[:4, ::2]}, np.exp(X[:4, ::2] @ fit.params[3:])
    law = LAWS[family].scipy_law(*parameters(family, X[:4] @ fit.params[:3], sigma))
    found = [fit.predict(**new, which=name) for name in ("mean", "variance", "sigma")]
    assert_allclose(found, [law.mean(), law.var(), sigma], rtol=1e-9)
    assert_allclose(fit.predict(**new, which="quantile", q=[0.1, 0.9])[:, 0], law.ppf(0.1))
    assert_allclose(stats.norm.cdf(fit.resid_quantile[:4]), law.cdf(t[:4]))
    assert_allclose(fit.loglik_obs(y=t[:4], **new), law.logpdf(t[:4]))
    assert_uniform(law.cdf(fit.simulate(2000, rng=rng)[:, :4]))
    assert fit.model.family == family and fit.influence().leverage.sum() == pytest.approx(3)


@FAMILIES
def test_intervals_and_effects_follow_the_delta_method(rng, family):
    t, X = simulated(rng, family, 200)
    data = pd.DataFrame({"t": t, "x": X[:, 1], "g": X[:, 2] > 0}, index=np.arange(200) + 7)
    fit = Regression.from_formula("t ~ x + g | x", data, family=family).fit()

    def error_of(function):
        def at(params):
            return function(replace(fit, _estimate=fit._estimate._replace(coefficients=params)))

        slopes = [(at(fit._params + h) - at(fit._params - h)) / 2e-5 for h in 1e-5 * np.eye(5)]
        return np.sqrt(np.einsum("i...,ij,j...", slopes, fit.cov_params(), slopes))

    life = fit.quantile_interval(data[:3], 0.1)
    assert life.estimate.equals(fit.predict(data[:3], which="quantile", q=0.1))
    for (low, high), options in (
        (life, {"which": "quantile", "q": 0.1}),
        (fit.mean_interval(data[:3]), {}),
    ):
        error = error_of(lambda f, options=options: np.log(f.predict(data[:3], **options)))
        assert_allclose(np.log(high / low), 2 * 1.959964 * error, rtol=1e-6)

    def changes(f):
        means = [
            f.predict(data.assign(**new)).mean()
            for new in ({"x": data.x + 1e-4}, {"x": data.x - 1e-4}, {"g": True}, {"g": False})
        ]
        return np.array([(means[0] - means[1]) / 2e-4, means[2] - means[3]])

    effects = fit.marginal_effects()
    assert_allclose([effects.effect, effects.se], [changes(fit), error_of(changes)], rtol=1e-4)


def test_the_lognormal_prediction_interval_is_that_of_least_squares(rng):
    t, X = simulated(rng, "lognormal", 12)
    b, (squares,), *_ = np.linalg.lstsq(X, np.log(t))
    half = stats.t.ppf(0.975, 9) * np.sqrt(squares / 9 * (1 + np.diag(X @ np.linalg.pinv(X))))
    found = Regression(t, X, family="lognormal").fit().prediction_interval()
    assert_allclose(np.log([*found]), [X @ b - half, X @ b + half], rtol=1e-7)


def test_tests_and_intervals_keep_their_levels(rng):
    rejects, covers = [], []
    for _ in range(600):
        X = np.column_stack([np.ones(300), rng.normal(size=(300, 2))])
        t = np.exp(X[:, 1]) * rng.weibull(2, 300)
        fit = Regression(Censored.right(np.minimum(t, 2), t > 2), X).fit()
        rejects.append([fit.lr_test(2).pvalue < 0.2, fit.wald_test("x2").pvalue < 0.2])
        low, high = fit.quantile_interval([1, 0, 0], 0.1, confidence_level=0.8)
        covers.append(low < np.sqrt(-np.log(0.9)) < high)
    for hits in np.transpose(rejects):
        assert_rate(hits, 0.2)
    assert_rate(covers, 0.8)


def test_a_bootstrap_agrees_with_the_f_test_for_lognormal_data(rng):
    t, X = simulated(rng, "lognormal", 10)
    X = np.column_stack([X, rng.normal(size=10)])
    found = Regression(t, X, family="lognormal").fit().lr_test(3, n_resamples=9999, rng=1)
    assert found.pvalue == pytest.approx(
        stats.f.sf(6 * np.expm1(found.statistic / 10), 1, 6), abs=0.023
    )


def test_a_formula_names_the_columns_that_describe_the_response(rng):
    y, X = field_data(rng, "weibull")
    data = pd.DataFrame({"t": y.low, "top": y.high, "since": y.entry, "n": y.counts, "x": X[:, 1]})
    data.loc[3, "n"], options = 0, {"high": "top", "entry": "since", "counts": "n"}
    rows = np.repeat(np.arange(150), data.n.astype(int))
    long = Censored(y.low[rows], y.high[rows], entry=y.entry[rows])
    for model in Regression, ig.Regression:
        fit, expected = (
            model.from_formula("t ~ .", data, **options).fit(),
            model(long, X[rows, :2]).fit(),
        )
        assert_allclose(
            [*fit.params, *fit.bse, fit.bic], [*expected.params, *expected.bse, expected.bic], 1e-6
        )
        assert fit.loglik_obs(data).sum() == pytest.approx(fit.llf) and not fit.model.rows_used[3]
        assert_allclose(fit.marginal_effects().effect, expected.marginal_effects().effect, 1e-6)
    with pytest.raises(ValueError, match=r"entry\[5\] is 99"):
        Regression.from_formula("t ~ x", data.assign(since=99.0 * (data.index == 5)), **options)
    with pytest.raises(ValueError, match="censored and high must not both"):
        Regression.from_formula("t ~ x", data, censored="n", **options)
    with pytest.warns(DataWarning, match="one blank bound"):
        Regression.from_formula("t ~ x", data.replace(np.inf, np.nan), **options, nan_policy="omit")


@FAMILIES
@pytest.mark.parametrize("formula", ["t ~ g", "t ~ g | g"])
def test_a_group_with_no_failures_is_a_limit(rng, family, formula):
    data = pd.DataFrame({"t": rng.weibull(2, 40), "g": np.arange(40) >= 30})
    with pytest.warns(ConvergenceWarning, match="group has no failures"):
        fit = Regression.from_formula(formula, data, family=family, censored="g").fit()
    assert fit.on_boundary and fit.params.iloc[1] == np.inf and "no standard error" in fit.summary()
    rest = Regression(data.t[:30], np.ones(30), family=family).fit()
    assert_allclose(fit.bse.iloc[[0, 2]], rest.bse, rtol=1e-6)
    assert np.isnan(fit.bse.iloc[1])
    assert fit.llf == pytest.approx(lifetimes.fit(data.t[:30], family).loglik)
    assert fit.predict(which="linear").iloc[-1] == np.inf
    assert fit.loglik_obs().sum() == pytest.approx(fit.llf) or "|" in formula


@FAMILIES
def test_an_edge_under_late_entry_is_flagged(rng, family):
    """Two groups have the same lives, whose tail is heavier than Pareto's."""
    y = Censored.right(np.tile(np.exp(rng.gamma(0.4, 1.5, 200)), 2), False, entry=1)
    with pytest.warns(ConvergenceWarning, match="rises toward an edge"):
        fit = Regression(y, np.repeat([[1, 0], [1, 1]], 200, axis=0), family=family).fit()
    assert fit.on_boundary and not fit.converged and np.isnan(fit.bse).all()


@FAMILIES
def test_data_with_no_maximum_are_refused(rng, family):
    X = np.column_stack([np.ones(9), np.arange(9) == 0])
    t = np.arange(1.0, 10)
    for y, sigma, message in (
        (Censored.right(t, True), None, "no unit has failed"),
        (1 + X[:, 1], None, "perfect fit"),
        (Censored(t / 10, t + 1), None, "through every interval"),
        (t, X, "sigma must not single out"),
    ):
        with pytest.raises(ValueError, match=message):
            Regression(y, X, family=family, sigma=sigma).fit()


def test_an_infinite_mean_has_no_effects(rng):
    X = np.column_stack([np.ones(99), rng.random(99)])
    fit = Regression(np.exp(2 * rng.logistic(size=99)), X, family="loglogistic").fit()
    assert np.isinf(fit.fittedvalues).all() and np.isnan(fit.mean_interval().low).all()
    with pytest.warns(DataWarning, match="effect of x1 is NaN"):
        assert np.isnan(fit.marginal_effects().effect)
    with pytest.raises(ValueError, match="family must be one of"):
        Regression(X[:, 1], X, family="gamma")
