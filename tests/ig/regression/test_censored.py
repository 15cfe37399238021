"""IG regression of a censored response, and calibration on a fitted line."""

import pickle

import numpy as np
import pandas as pd
import pytest
from censored_reference import censor, nelder_mead, row_logliks
from helpers import allow_rival_peaks, assert_rate, assert_uniform
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import Censored, ConvergenceWarning, DataWarning, ig, plot

MEANS = {
    "log": np.exp,
    "identity": np.positive,
    "inverse": np.reciprocal,
    "inverse_squared": lambda v: v**-0.5,
}


@pytest.fixture
def frame(rng):
    x = rng.uniform(size=120)
    life, stop = ig.rvs(np.exp(x), 4, rng=rng), rng.uniform(1, 4, 120)
    columns = {"x": x, "time": np.minimum(life, stop), "running": life > stop}
    return pd.DataFrame(columns, index=rng.permutation(120))


@pytest.mark.parametrize(
    ("power", "expected"),
    [
        (0, (-16.33548, 11.18049, 5998.42, -153.500899)),
        (1, (-13.99961, 10.08593, 2.054079, -149.406576)),
    ],
)
def test_motor_insulation(isa, read_data, power, expected):
    motors = pd.DataFrame(read_data("motor_insulation")).assign(running=lambda d: d["status"] == 0)
    formula = "time ~ I(1000 / (temp + 273.15))"
    fit = ig.Regression.from_formula(formula, motors, shape_power=power, censored="running").fit()
    assert_allclose([*fit.params, fit.lam, fit.llf], expected, rtol=1e-5)
    assert "Censored:" in fit.summary() and fit.converged and not fit.on_boundary


@allow_rival_peaks
@pytest.mark.parametrize("link", MEANS)
@pytest.mark.parametrize("power", [0, 1, 2.5])
def test_the_maximum_and_its_information(rng, link, power):
    X, weights = np.c_[np.ones(200), rng.uniform(size=200)], rng.uniform(1, 2, 200)
    mean = MEANS[link](X @ [1, 0.5])
    y = censor(rng, ig.rvs(mean, 6 * weights * mean**power, rng=rng), 0.5, "mixed")
    fit = ig.Regression(y, X, link=link, shape_power=power, weights=weights).fit()

    def rows(u):
        with np.errstate(all="ignore"):
            mean = MEANS[link](u[0][..., None] + u[1][..., None] * X[:, 1])
            return row_logliks(
                "ig", y.low, y.high, mean, np.exp(u[2])[..., None] * weights * mean**power
            )

    at, steps = np.append(fit.params, np.log(fit.lam)), 1e-4 * np.eye(3)
    assert_allclose(fit.loglik_obs(), rows(at), atol=1e-9)
    assert_allclose(fit.loglik_obs(X[:9], y[:9], weights=weights[:9]), rows(at)[:9], atol=1e-9)
    assert_allclose(fit.llf, rows(at).sum())
    starts = np.array([[1], [0.5], [1]]) + 0.2 * rng.normal(size=(3, 4))
    assert (
        nelder_mead(lambda u: np.nan_to_num(rows(u).sum(axis=-1), nan=-1e9), starts, 100).max()
        < fit.llf + 1e-8
    )
    signs = [(i, j) for i in (-1, 1) for j in (-1, 1)]
    hessian = [
        [sum(i * j * rows(at + i * a + j * b).sum() for i, j in signs) for a in steps]
        for b in steps
    ]
    bread = np.linalg.inv(hessian) * -4e-8
    assert_allclose(fit.cov_params(), bread[:2, :2], rtol=1e-3)
    scores = np.array([rows(at + h) - rows(at - h) for h in steps]) / 2e-4
    assert_allclose(
        fit.model.fit(cov_type="HC0").cov_params(),
        (bread @ scores @ scores.T @ bread)[:2, :2],
        rtol=1e-3,
    )


@pytest.mark.parametrize("link", MEANS)
def test_an_intercept_alone_is_the_one_sample_fit(frame, link):
    y = Censored.right(frame["time"], frame["running"])
    fit, alone = ig.Regression(y, np.ones(120), link=link).fit(), ig.fit(y)
    assert_allclose(
        [fit.fittedvalues.iloc[0], fit.lam, fit.llf], [alone.mu, alone.lam, alone.loglik]
    )
    ends = np.sort(MEANS[link](fit.conf_int(method="profile").iloc[0]))
    assert_allclose(ends, list(ig.confidence_interval(y, "mu", method="profile")), rtol=1e-6)


def test_formulas_labels_and_missing_rows(frame):
    fit = ig.Regression.from_formula("time ~ x", frame, censored="running").fit()
    y, X = Censored.right(frame["time"], frame["running"].sort_index()), frame[["x"]].assign(one=1)
    assert_allclose(ig.Regression(y, X.sort_index()).fit().llf, fit.llf)
    assert_allclose(pickle.loads(pickle.dumps(fit)).loglik_obs(frame[:20]), fit.loglik_obs()[:20])
    holed = frame.assign(running=frame["running"].astype(float).mask(np.arange(120) < 5))
    with pytest.raises(ValueError, match="missing"):
        ig.Regression.from_formula("time ~ x", holed, censored="running")
    short = ig.Regression.from_formula("time ~ x", holed, censored="running", nan_policy="omit")
    assert short.fit().llf == ig.Regression(y[5:], X[5:].iloc[:, ::-1]).fit().llf
    plain = ig.Regression.from_formula("time ~ x", frame).fit()
    assert ig.Regression.from_formula("time ~ x", frame, censored=np.zeros(120)).fit() == plain
    with pytest.raises(TypeError, match=r"pigcore\.Censored"):
        ig.Regression(stats.CensoredData.right_censored(frame["time"], frame["running"]), X)


@allow_rival_peaks
def test_tests_and_intervals_hold_their_level(rng):
    X, covers, rejects = np.c_[np.ones(150), rng.uniform(size=(150, 2))], [], []
    for life in ig.rvs(np.exp(X[:, 1]), 8, (600, 150), rng=rng):
        fit = ig.Regression(Censored.right(np.minimum(life, 2), life > 2), X).fit()
        covers.append(np.prod(fit.conf_int()[1] - 1) < 0)
        rejects.append(fit.lr_test(2).pvalue < 0.1)
    assert_rate(np.array(covers), 0.95)
    assert_rate(np.array(rejects), 0.1)


@pytest.mark.parametrize("link", MEANS)
def test_the_levy_limit_is_flagged(link):
    y = Censored.right([1, 2, 3, *[50] * 20], np.arange(23) > 2)
    with pytest.warns(ConvergenceWarning):
        fit, alone = ig.Regression(y, np.ones(23), link=link).fit(), ig.fit(y)
    assert fit.on_boundary and np.isnan(fit.bse).all()
    assert_allclose([fit.lam, fit.llf], [alone.lam, alone.loglik], rtol=1e-6)


@pytest.mark.parametrize("power", [0, 1])
def test_a_group_with_no_failures_has_an_infinite_coefficient(frame, power):
    frame = frame.assign(group=frame["running"] & (frame["x"] > 0.8))
    with pytest.warns(ConvergenceWarning, match="no failures"):
        fit = ig.Regression.from_formula(
            "time ~ x + group", frame, censored="running", shape_power=power
        ).fit()
    assert fit.on_boundary and not fit.converged
    assert np.isinf(fit.params).tolist() == [False, False, True] and fit.params.iloc[2] > 0


def test_simulation_draws_whole_lifetimes(frame, rng):
    fit = ig.Regression.from_formula("time ~ x", frame, censored="running").fit()
    assert_uniform(ig.cdf(fit.simulate(50, rng=rng), fit.fittedvalues.to_numpy(), fit.lam))


def test_no_maximum():
    X = np.c_[np.ones(4), np.arange(4)]
    with pytest.raises(ValueError, match="no unit has failed"):
        ig.Regression(Censored.right([1, 3, 2, 4], True), X)
    with pytest.raises(ValueError, match="every interval"):
        ig.Regression(Censored.right([1, 0.5, 1, 4], [0, 1, 1, 0]), X).fit()


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.anova(),
        lambda fit: fit.f_test("x"),
        lambda fit: fit.deviance,
        lambda fit: fit.resid,
        lambda fit: fit.resid_quantile,
        lambda fit: fit.resid_deviance,
        lambda fit: fit.influence(),
        lambda fit: fit.lr_test("x", n_resamples=99),
        lambda fit: fit.model.fit("ols"),
        plot.residual_envelope,
    ],
)
def test_what_needs_complete_data_is_refused(frame, call):
    with pytest.raises(ValueError, match="needs complete data"):
        call(ig.Regression.from_formula("time ~ x", frame, censored="running").fit())


@pytest.mark.parametrize("link", ["identity", "inverse"])
def test_calibration_inverts_the_fitted_line(rng, link):
    x = np.repeat([1.0, 3.0], 6)
    y, y0 = ig.rvs(MEANS[link](2 + x), 500, rng=rng), ig.rvs(MEANS[link](4.0), 500, (3, 2), rng=rng)
    fit = ig.Regression(y, np.c_[x, 2 * x**0], link=link).fit()
    found = fit.calibration_estimate(y0)
    assert_allclose(fit.predict(np.c_[found, [2, 2]]), y0.mean(axis=0))
    assert_allclose(ig.GroupMeans(y, x).fit(link=link).calibration_estimate(y0[:, 0]), found[0])
    assert type(fit.calibration_estimate(y0[0, 0])) is float
    with pytest.raises(ValueError, match="an intercept, one covariate"):
        ig.Regression(y, x, link=link).fit().calibration_estimate(y0)


def groups(rng, running):
    """Two groups with failures, and two in which every unit is censored the same way."""
    g, life = np.repeat(list("abcd"), 15), ig.rvs(np.repeat([1, 1, 2, 1], 15), 4, rng=rng)
    is_lost = np.isin(g, ["b", "d"])
    make = Censored.right if running else Censored.left
    return make(np.where(is_lost, 1.5, life), is_lost), pd.get_dummies(g, dtype=float).assign(a=1)


@pytest.mark.parametrize("link", MEANS)
@pytest.mark.parametrize("power", [0, 0.5, 1, 2, 3])
@pytest.mark.parametrize("running", [True, False])
def test_groups_censored_throughout_are_at_their_limit(rng, link, power, running):
    y, X = groups(rng, running)
    with pytest.warns(ConvergenceWarning, match="no failures"):
        fit = ig.Regression(y, X, link=link, shape_power=power).fit()
    is_lost, means = (X["b"] + X["d"] > 0).to_numpy(), fit.predict(X)
    assert fit.on_boundary and np.isnan(fit.bse[["b", "d"]]).all()
    assert_allclose(means[is_lost], np.inf if running else 0, atol=1e-6)
    assert_allclose(means, fit.fittedvalues, atol=1e-6)
    if power or not running:  # With a common shape, units that never fail still bear on it.
        rest = ig.Regression(
            y.high[~is_lost], X[["a", "c"]][~is_lost], link=link, shape_power=power
        )
        assert_allclose([fit.llf, fit.lam], [rest.fit().llf, rest.fit().lam], rtol=1e-6)
        if np.isinf(fit.params["b"]):  # Otherwise the fit is at the edge of its link's domain.
            observed = ig.Regression(
                Censored(y.high[~is_lost], y.high[~is_lost], entry=1e-300),
                X[["a", "c"]][~is_lost],
                link=link,
                shape_power=power,
            ).fit()
            assert_allclose(fit.bse[["a", "c"]], observed.bse, rtol=1e-4)
    else:
        assert_allclose(means[[0, 30]], y.low.reshape(4, 15)[[0, 2]].mean(axis=1), rtol=1e-6)
    if running:
        assert_allclose(fit.loglik_obs().sum(), fit.llf, rtol=1e-6)
        assert_allclose(pickle.loads(pickle.dumps(fit)).predict(X), means)


def test_a_mean_that_two_limits_pull_apart_is_not_determined(rng):
    life = ig.rvs(1, 4, 30, rng=rng)
    y = Censored(np.r_[life, [2] * 5, [0] * 5], np.r_[life, [np.inf] * 5, [1] * 5])
    X = np.c_[np.ones(40), np.repeat(np.eye(3), [30, 5, 5], axis=0)[:, 1:]]
    with pytest.warns(ConvergenceWarning):
        fit = ig.Regression(y, X, shape_power=1).fit()
    assert_allclose(fit.params[1:], [np.inf, -np.inf])
    with pytest.warns(DataWarning, match="1 of 3 rows, first row 2"):
        assert_allclose(fit.predict([[1, 2, 0], [1, -1, 1], [1, 1, 1]]), [np.inf, 0, np.nan])


@pytest.mark.parametrize("power", [0, 1])
def test_a_heavy_tail_takes_every_mean_to_the_levy_limit(power):
    y = Censored.right([1, 2, 3, *[50] * 20], np.arange(23) > 2)
    with pytest.warns(ConvergenceWarning, match="limit"):
        fit, alone = ig.Regression(y, np.ones(23), shape_power=power).fit(), ig.fit(y)
    assert fit.on_boundary and np.isinf(fit.fittedvalues).all()
    assert_allclose(fit.predict(which="shape"), alone.lam, rtol=1e-6)
    assert_allclose([fit.llf, fit.loglik_obs().sum()], alone.loglik, rtol=1e-9)


def test_a_unit_censored_at_zero_says_nothing(frame):
    expected = ig.Regression.from_formula("time ~ x", frame, censored="running").fit()
    more = pd.concat([frame[:1].assign(time=0.0, running=True), frame])
    y, X = Censored.right(more["time"], more["running"]), more[["x"]].assign(one=1)
    for model in (
        ig.Regression.from_formula("time ~ .", more, censored="running"),
        ig.Regression(y, X),
    ):
        assert_allclose(model.fit().llf, expected.llf)
        assert np.flatnonzero(~model.rows_used).tolist() == [0]
    assert_allclose(expected.loglik_obs(more), [0, *expected.loglik_obs()])
    with pytest.raises(ValueError, match=r"time\[0\] is 0.0"):
        ig.Regression.from_formula("time ~ x", more.assign(running=False), censored="running")


def test_a_profile_follows_the_edge_where_a_mean_is_zero(rng):
    options, n_edges = {"link": "identity", "shape_power": 3}, 0
    for _ in range(8):
        X = np.c_[np.ones(30), rng.random(30), rng.random(30) < 0.4]
        means = X @ [1, 1.5, 0.5]
        life = ig.rvs(means, 0.2 * means**3, rng=rng)
        limit = np.quantile(life, 0.4)
        y = Censored.left(np.maximum(life, limit), life < limit)
        fit = ig.Regression(y, X, **options)._estimation.maximise()
        if fit.on_boundary or fit.multimodal:
            continue
        for j, ends in enumerate(ig.Regression(y, X, **options).fit().conf_int(method="profile")):
            for end in ends:
                held = ig.Regression(y, np.delete(X, j, 1), offset=end * X[:, j], **options)
                refit = held._estimation.maximise()
                assert_allclose(2 * (fit.loglik - refit.loglik), stats.chi2.ppf(0.95, 1), rtol=1e-5)
                n_edges += refit.on_boundary
    assert n_edges > 0


@pytest.mark.parametrize("link", MEANS)
@pytest.mark.parametrize("power", [0, 1, 3])
def test_a_group_with_no_failures_beside_a_slope(rng, link, power):
    for _ in range(5):
        data = pd.DataFrame({"x": rng.uniform(1, 3, 150), "g": rng.choice(list("abc"), 150)})
        data = data.assign(y=rng.wald(data.x, 5), running=data.g == "c")
        options = {"censored": "running", "link": link, "shape_power": power}
        with pytest.warns(ConvergenceWarning, match="no failures"):
            fit = ig.Regression.from_formula("y ~ x + g", data, **options).fit()
        # An inverse link stops the group's coefficient when its first mean becomes infinite.
        means, first = fit.predict(data), (fit.params["x"] * data.x)[data.running].idxmin()
        assert (
            fit.on_boundary and np.isinf(means[first if "inverse" in link else data.running]).all()
        )
        assert np.isfinite(means[~data.running]).all()
