"""The straight line and the reciprocal model of Woldie's "Inverse Gaussian Regression Models"."""

import numpy as np
import pytest
from helpers import allow_rival_peaks
from numpy.testing import assert_allclose
from regression.designs import with_intercept
from scipy import optimize, stats

from pigcore import ConvergenceWarning, ig
from pigcore.ig._regression.estimators import Replicates, line_multipliers


def line(x, y, link="identity", **options):
    return ig.Regression(y, with_intercept(x), link=link, **options)


def test_worked_example_of_a_line(isa):
    data = [1, 2, 4, 5], [2.5, 3, 9, 10]
    assert_allclose(line(*data).fit("davis1").params, [0.3291814947, 1.931939502], rtol=1e-9)
    assert_allclose(line(*data).fit("davis2").params, [-1.1875, 2.4375])
    assert_allclose(line(*data).fit("ols").params, np.polyfit(*data, 1)[::-1])
    fit = line(*data).fit()
    expected = [0.6612240646, 1.695797047, 134.6683638, 0.8073074654, 0.5459769308]
    assert_allclose([*fit.params, fit.lam, *fit.bse], expected, rtol=1e-8)
    fit = line(*data, shape_power=2).fit()
    expected = [0.09488193599, 2.010039355, 0.1405118211, 0.8997877564, 0.3691737659]
    assert_allclose([*fit.params, 1 / fit.lam, *fit.bse], expected, rtol=1e-8)


def test_worked_example_with_two_maxima(isa):
    fit = line([1, 2, 3, 4], [5, 4, 16, 1]).fit()
    assert_allclose([*fit.params, fit.deviance], [33.71219821, -8.176775109, 0.3118922139], 1e-9)
    assert np.isinf(fit.conf_int(method="profile")).all()


def scan_lines(x, y, q, s):
    """The best log-likelihood, up to a constant, for each log ratio `s` of the line's two ends."""
    share = (x - x.min()) / np.ptp(x)
    h = 1 - share + np.exp(s)[:, None] * share
    a, z = h ** (q - 1.0), y / h
    b = np.sum(a * z, axis=1, keepdims=True) / a.sum(axis=1, keepdims=True)
    v = np.sum(a * (z - b) ** 2 / (b**2 * z), axis=1)
    return -len(x) / 2 * np.log(v) + q / 2 * np.log(h).sum(axis=1)


@allow_rival_peaks
@pytest.mark.parametrize("q", [0, 1, 2, 3])
def test_the_maximum_for_a_line_is_global(rng, q):
    x, rivals = np.arange(1.0, 8), 0
    for y in ig.rvs(2 + x, 4 * ((2 + x) / 6) ** q / 6**q, (150, 7), rng=rng):
        means = line(x, y, shape_power=q).fit().fittedvalues
        heights = scan_lines(x, y, q, np.r_[np.log(means[-1] / means[0]), np.arange(-12, 12, 0.03)])
        assert heights[0] >= heights[1:].max() - 1e-9
        rivals += np.sum(np.diff(np.sign(np.diff(heights[1:]))) < 0) > 1
    assert rivals > 0 or q > 0


def test_a_profile_interval_spans_both_maxima():
    x, y = np.array([1.0, 2, 3, 4]), np.array([5.0, 4, 16, 1])
    fit = line(x, y).fit()
    level = stats.f.cdf(2 * (0.897 / fit.deviance - 1), 1, 2)  # the second has deviance 0.8959
    (low, _), (_, high) = fit.conf_int(confidence_level=level, method="profile")
    assert low < 4.567466933
    assert high > 0.8193173814


def test_energy_demand(read_data):
    data = read_data("energy_demand")
    fit = line(data["usage_kwh"], data["demand_kw"], shape_power=2).fit("davis2")
    assert_allclose(fit.params, [0.16455, 0.0028188], rtol=5e-5)
    assert_allclose(fit.conf_int()[1], [-0.0262, 0.03185], atol=5e-5)


def test_draper_and_smith(read_data):
    data = read_data("draper_smith_wls")
    model = line(data["x"], data["y"], shape_power=2)
    with pytest.warns(ConvergenceWarning, match="no positive mean"):
        fit = model.fit("davis2")
    assert_allclose(fit.params, [-2.4479, 1.38997], rtol=2e-5)
    with pytest.raises(ValueError, match="mean of 0 or less"):
        fit.conf_int()
    # The thesis plugs the negative mean into the variance all the same.
    means, slope = (
        fit.predict(which="linear"),
        line_multipliers(model._estimation.design, "davis2")[1],
    )
    reach = 1.96 * np.sqrt(slope**2 @ means * np.mean((data["y"] - means) ** 2 / data["y"]))
    assert_allclose(fit.params[1] + np.array([-reach, reach]), [0.8868, 1.8931], atol=2e-4)
    assert model.fit().fittedvalues.min() > 0


@pytest.mark.parametrize(
    ("method", "x", "message"),
    [
        ("davis1", [0, 1, 2, 4], "divides by x, which is 0 in row 0"),
        ("davis1", [-2, -1, 1, 2], "symmetric"),
        ("davis2", [0.1, 0.2, 0.2, 0.3], "0 in row 1"),
        ("mls", [1, 2, 3, 4], 'needs link="inverse"'),
    ],
)
def test_an_estimator_that_does_not_apply_says_why(method, x, message):
    with pytest.raises(ValueError, match=message):
        line(x, [2.5, 3, 9, 10]).fit(method)


def test_worked_examples_on_and_off_the_boundary():
    inside = line([1, 2, 20], [1, 2, 3], "inverse").fit()
    assert_allclose(inside.params, np.array([2132, -57]) / 3029)
    assert not inside.on_boundary

    model = line([2, 3, 5], [1, 10, 0.5], "inverse")
    with pytest.warns(ConvergenceWarning, match="no positive mean in 1 of 3"):
        root = model.fit("root")
    assert_allclose([*root.params, 3 / root.lam], [-17 / 23, 1 / 3, 1.984057971])
    with pytest.warns(ConvergenceWarning, match="on the boundary"):
        fit = model.fit()
    assert_allclose([*fit.params, fit.deviance], [-16 / 29, 8 / 29, 1.996551724])
    assert fit.on_boundary
    assert fit.fittedvalues[0] == fit.predict([1, 2])[0] == np.inf
    assert np.isnan(fit.bse).all()
    assert "boundary" in fit.summary()
    for call in (fit.conf_int, fit.anova, fit.mean_interval, fit.prediction_interval):
        with pytest.raises(ValueError, match="on the boundary"):
            call()
    with pytest.warns(ConvergenceWarning, match="n_resamples"):
        assert np.isnan(fit.lr_test(1).pvalue)
    assert fit.lr_test(1, n_resamples=99, rng=1).n_failed == 0


def test_worked_example_of_a_two_way_layout():
    data = {"y": [1, 1, 10, 10, 0.2, 0.2], "a": list("pppqqq"), "b": list("uvwuvw")}
    model = ig.Regression.from_formula(
        "y ~ C(a, contr.sum) + C(b, contr.sum)", data, link="inverse"
    )
    with pytest.warns(ConvergenceWarning):
        root, fit = model.fit("root"), model.fit()
    assert_allclose(root.params, [0.7673440785, -0.3181499650, -0.8458304135, 1.111422565], 1e-9)
    assert_allclose(fit.params, [0.7319457584, -0.1267738884, -0.6051718701, 1.019236834], 1e-9)
    assert_allclose(fit.deviance, 7.808325449)


@pytest.mark.filterwarnings("ignore::pigcore.ConvergenceWarning")
def test_boundary_fits_meet_the_optimality_conditions_and_the_barrier_finds_them(rng):
    several = 0
    for _ in range(150):
        X, offset = with_intercept(*rng.normal(size=(3, 8))), rng.normal(0, 0.3, 8)
        y, weights = ig.rvs(3, 0.3, 8, rng=rng), rng.uniform(0.5, 2, 8)
        model = ig.Regression(y, X, link="inverse", weights=weights, offset=offset)
        fit = model.fit()
        linear, active = X @ fit.params + offset, np.isinf(fit.fittedvalues)
        gradient = X.T @ (weights * (y * linear - 1))
        assert linear.min() > -1e-12
        assert fit.on_boundary == active.any()
        multipliers = np.column_stack([X[active].T, np.zeros(4)])
        assert optimize.nnls(multipliers, gradient)[1] < 1e-10
        # A barrier of 1e-9 costs at most that for each row.
        (likelihood,) = model._estimation.likelihoods
        peak = likelihood.solve(y[None], likelihood.plain_starts)[0]
        barrier = likelihood.at(likelihood.estimate(peak).coefficients[:4])
        assert -1e-12 < fit.llf - barrier.loglik < 8e-9
        several += active.sum() > 1
    assert several > 0


def test_worked_example_of_a_reciprocal_line():
    model = line([1, 1, 2, 2, 4, 4], [4, 6, 2, 3, 1, 2], "inverse")
    fit = model.fit()
    assert_allclose([*fit.params, *fit.bse], [1 / 19, 3 / 19, 0.1071379105, 0.05146738741])
    assert_allclose([*fit.prediction_interval([1, 3])], [[0.7608131072], [5.905836873]])
    assert_allclose(model.fit("mls").params, [0.03055555556, 0.1523809524])
    assert_allclose(model.fit("nls").params, [0.02033358433, 0.1805686201])
    table, residual, pure = fit.anova(), 0.2236842105, 0.2166666667
    assert list(table) == ["x1", "Residual", "Lack of fit", "Pure error"]
    assert_allclose(table.deviance[1:], [residual, residual - pure, pure])
    assert_allclose([table["x1"].statistic, fit.f_test(1).statistic], 9.411764706)
    assert_allclose(table["Lack of fit"].pvalue, stats.f.sf(3 * (residual / pure - 1), 1, 3))
    with pytest.raises(ValueError, match="point estimate"):
        model.fit("nls").conf_int()
    with pytest.raises(ValueError, match="maximum-likelihood"):
        model.fit("mls").lr_test(1)


def test_analysis_of_reciprocals_is_a_weighted_analysis_of_variance(read_data):
    import statsmodels.formula.api as smf
    from pandas import DataFrame
    from statsmodels.stats.anova import anova_lm

    data = DataFrame(read_data("poisons"))
    table = (
        ig.Regression.from_formula("time ~ C(poison) + treat", data, link="inverse").fit().anova()
    )
    sides = "1", "C(poison)", "C(poison) + treat", "C(poison) * treat"
    peer = anova_lm(*(smf.wls(f"I(1/time) ~ {s}", data, weights=data.time).fit() for s in sides))
    assert list(table.df) == [2, 3, 42, 6, 36]
    assert_allclose(table.deviance[2], 4.5888, atol=5e-5)
    assert_allclose(table.deviance[[0, 1, 3]], peer.ss_diff[1:])
    assert_allclose(table["Lack of fit"].pvalue, peer["Pr(>F)"].iloc[-1])


def test_modified_least_squares_is_unbiased_with_the_stated_covariance(rng):
    x = np.repeat([3.0, 4, 6, 8, 12], [2, 3, 4, 5, 6])
    y = ig.rvs(1 / (0.5 + 0.06 * x), 20, (20_000, 20), rng=rng)
    params = Replicates(line(x, y[0], "inverse")._estimation.design).unbiased_params(y)[0]
    assert np.all(np.abs(params.mean(axis=0) - [0.5, 0.06]) < 4.5 * stats.sem(params))
    stated = np.array([line(x, row, "inverse").fit("mls").cov_params() for row in y[:300]])
    # Plugging in the estimates biases it by about 1%, and the simulated one has an error of 1%.
    allowed = 4.5 * stats.sem(stated) + 0.05 * np.abs(stated.mean(axis=0))
    assert np.all(np.abs(stated.mean(axis=0) - np.cov(params.T)) < allowed)
