"""The marginal likelihood, its gradient and its maximum, against independent routes."""

import warnings
from functools import partial

import measure_mixed_models as measure
import numpy as np
import pandas as pd
import pytest
import reference_mixed as dense
from helpers import cpu_seconds_to_interrupt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pigcore
from pigcore import ig

fit_of = ig.MixedRegression.from_formula
CROSSED = "y ~ x + w + (1 | subject) + (1 | item)"
INTERCEPT, SLOPE = "reaction ~ days + (1 | subject)", "reaction ~ days + (days | subject)"
#: From an independent implementation: beta, its errors, the SDs, lam and the log-likelihood.
REFERENCE = [
    (INTERCEPT, "identity", 1, [257.975, 8.84218], [8.65836, 0.757954], [33.2310], 28468.7,
    -890.026818), (INTERCEPT, "identity", None, [257.979, 8.84209], [8.66509, 0.758063], [33.2611],
    28460.5, -889.988297), (INTERCEPT, "log", 15, [5.53934, 0.0325872], [0.0316488, 0.00250166],
    [0.122711], 31582.8, -882.607171), (SLOPE, "identity", None, [252.222, 10.2796], [6.54605,
    1.49931], [25.0174, 5.79006], 46663.7, -862.658767), (SLOPE, "log", 1, [5.53238, 0.0338867],
    [0.0262681, 0.00469298], [0.102148, 0.0178852], 46962, -862.848515), (CROSSED, "identity", 1,
    [573.210, 7.82519, 29.7810], [17.3110, 8.00220, 31.6179], [83.2729, 44.1293], 8528.43,
    -7688.616036), (CROSSED, "log", None, [6.33750, 0.0132249, 0.0559526], [0.0305920, 0.0148716,
    0.0556624], [0.146794, 0.0803042], 8497.52, -7689.436412),
]  # fmt: skip
#: Terms, and for each the columns and the groups that they stand for.
DESIGNS = {
    "(1 | a)": [("1", "a")],
    "(x + w | a)": [("1xw", "a")],
    "(x || a) + (1 | b)": [("1", "a"), ("x", "a"), ("1", "b")],
    "(1 | c) + (x | a) + (w | b)": [("1", "c"), ("1x", "a"), ("1w", "b")],
    "(x | top/a)": [("1x", "top"), ("1x", "a")],
    "(1 | a:c) + (0 + x | a) + (1 | top)": [("1", "a c"), ("x", "a"), ("1", "top")],
}


@pytest.mark.parametrize(
    ("formula", "link", "n_nodes", "beta", "errors", "sds", "lam", "llf"), REFERENCE
)
def test_reference_values(read_data, isa, formula, link, n_nodes, beta, errors, sds, lam, llf):
    data = read_data("crossed_trials" if formula == CROSSED else "sleep_study")
    fit = fit_of(formula, data, link=link).fit(n_nodes)
    assert_allclose(
        [*fit.params, *np.hstack([*fit.random_sd.values()]), fit.lam], [*beta, *sds, lam], 2e-5
    )
    assert_allclose(fit.bse, errors, 1e-4)
    assert_allclose(fit.llf, llf, 0, 1e-6)
    if formula == SLOPE:
        correlation = fit.random_cov["subject"].iloc[0, 1] / np.prod(sds)
        assert_allclose(correlation, {"identity": 0.0368, "log": -0.0481}[link], 0, 1e-4)


def dense_terms(frame, fit, parts):
    frame = frame.assign(**{"1": 1.0})
    return [
        (
            frame[list(columns)].to_numpy(),
            frame.groupby(groups.split()).ngroup().to_numpy(),
            dense.root_of(covariance),
        )
        for (columns, groups), covariance in zip(parts, fit.random_cov.values(), strict=True)
    ]


def assert_as_dense(frame, terms, link):
    fit = fit_of(f"y ~ x + {terms}", frame, link=link).fit(1)
    fixed = fit.predict(which="linear", random=False).to_numpy()
    llf, modes, errors = dense.laplace(
        link, frame.y.to_numpy(), fixed, dense_terms(frame, fit, DESIGNS[terms]), fit.lam
    )
    assert fit.converged
    assert_allclose(fit.llf, llf, 0, 1e-6)
    for found, expected in (fit.random_effects, modes), (fit.random_effects_se, errors):
        assert_allclose(np.hstack([np.ravel(own) for own in found.values()]), expected, 0, 1e-7)


@pytest.mark.parametrize("link", dense.LINKS)
@pytest.mark.parametrize("terms", DESIGNS)
def test_laplace_and_the_modes_are_those_of_dense_matrices(rng, isa, terms, link):
    assert_as_dense(dense.sample(rng, link), terms, link)


@pytest.mark.parametrize(
    ("n", "levels"), [(2500, (45, 30, 4)), (900, (200, 150, 4)), (900, (310, 280, 4))]
)
def test_large_dense_blocks_with_full_and_with_sparse_crossing(rng, n, levels):
    frame = dense.sample(rng, n=n, levels=levels)
    assert_as_dense(frame, "(x || a) + (1 | b)", "log")


def assert_exact_gradient(model, n_nodes, rng):
    estimation = model._estimation.with_nodes(n_nodes)
    kernel, y = estimation.kernel, estimation.design.response.y
    start = estimation._starts(y[None])[0]
    point = np.array([*start, *rng.normal(0, 0.1, kernel.size - len(start) - 1), 3])
    differences = [
        (kernel.marginal(y, point + move)[0] - kernel.marginal(y, point - move)[0]) / 2e-5
        for move in 1e-5 * np.eye(len(point))
    ]
    assert_allclose(kernel.marginal(y, point)[1], differences, 1e-5, 1e-3)


@pytest.mark.parametrize("link", dense.LINKS)
@pytest.mark.parametrize(
    ("terms", "n_nodes"), [*((terms, 1) for terms in DESIGNS), ("(1 | a)", 2), ("(x + w | a)", 3)]
)
def test_the_gradient_is_that_of_differences(rng, isa, terms, n_nodes, link):
    frame = dense.sample(rng, link, n=120)
    assert_exact_gradient(fit_of(f"y ~ x + {terms}", frame, link=link), n_nodes, rng)


def test_the_gradient_through_dense_panels(rng):
    frame = dense.sample(rng, n=4000, levels=(150, 30, 4))
    assert_exact_gradient(fit_of("y ~ x + (x | a) + (w | b)", frame), 1, rng)


@pytest.mark.parametrize("link", dense.LINKS)
@pytest.mark.parametrize(
    ("term", "columns", "points"), [("(1 | a)", "1", 2001), ("(x | a)", "1x", 141)]
)
def test_quadrature_is_the_brute_force_integral(rng, isa, link, term, columns, points):
    frame = dense.sample(
        rng, link, n=90, levels=(15, 2, 2), lam=12, sd=0.4 if link == "log" else 0.12
    )
    fit = fit_of(f"y ~ x + {term}", frame, link=link).fit(25)
    ((Z, codes, root),) = dense_terms(frame, fit, [(columns, "a")])
    fixed = fit.predict(which="linear", random=False).to_numpy()
    expected = dense.on_a_grid(link, frame.y.to_numpy(), fixed, Z, codes, root, fit.lam, points)
    assert_allclose(fit.llf, expected, 0, 1e-5)


def test_the_errors_are_from_the_information_in_all_the_parameters(rng):
    frame = dense.sample(rng, lam=4, sd=0.3, n=150)
    fit = fit_of("y ~ x + (1 | a) + (1 | b)", frame).fit()
    y, ones = frame.y.to_numpy(), np.ones((150, 1))

    def loglik(point):
        terms = [(ones, frame[key].to_numpy(), point[None, [k]]) for k, key in ((2, "a"), (3, "b"))]
        return dense.laplace("log", y, point[0] + point[1] * frame.x.to_numpy(), terms, point[4])[0]

    point = np.hstack([fit.params, *fit.random_sd.values(), fit.lam])
    covariance = np.linalg.inv(-dense.hessian(loglik, point, 3e-4))
    assert_allclose(fit.cov_params(), covariance[:2, :2], 1e-4)
    assert_allclose(fit.lam_se, np.sqrt(covariance[4, 4]), 1e-3)


@pytest.mark.parametrize("link", dense.LINKS)
@pytest.mark.parametrize("terms", ["(1 | a)", "(x | a)", "(1 | a) + (x || b)"])
def test_with_an_sd_of_0_it_is_the_plain_regression(rng, link, terms):
    """Every level has the same rows, so nothing differs between levels."""
    rows = dense.sample(rng, link, n=30)[["y", "x"]]
    frame = rows.merge(pd.DataFrame({"a": np.arange(12) // 3, "b": np.arange(12) % 3}), how="cross")
    fit = fit_of(f"y ~ x + {terms}", frame, link=link).fit()
    plain = ig.Regression.from_formula("y ~ x | 1", frame, link=link).fit()
    assert fit.converged and fit.on_boundary and "on the boundary" in fit.summary()
    assert not np.hstack([*fit.random_sd.values()]).any()
    assert_allclose([*fit.params, np.log(fit.lam), fit.llf], [*plain.params, plain.llf], 1e-8)
    assert_allclose([*fit.bse, fit.lam_se / fit.lam], plain.bse, 1e-4)
    assert fit.lr_test("1 | a").statistic < 1e-8


def test_a_correlation_of_1_is_flagged(rng):
    a, x = np.arange(400) // 20, np.arange(400) % 2
    noise = np.tile(ig.rvs(1, 100, 20, rng=rng), 20)
    frame = {"y": noise * np.exp(rng.normal(0, 0.2, 20)[a] * (1 + x)), "x": x, "a": a}
    fit = fit_of("y ~ x + (x | a)", frame).fit()
    assert fit.converged and fit.on_boundary and np.isfinite(fit.bse).all()
    assert_allclose(fit.random_cov["a"].iloc[0, 1], fit.random_sd["a"].prod(), 1e-10)


@given(
    st.integers(0, 2**32),
    st.sampled_from([*dense.LINKS]),
    st.sampled_from([*DESIGNS]),
    st.floats(-30, 30),
)
def test_units_origins_and_the_order_of_rows_do_not_matter(seed, link, terms, power):
    frame, unit = dense.sample(np.random.default_rng(seed), link), 10.0**power
    other = frame.assign(y=frame.y * unit, w=1e6 + 1e3 * frame.w, x=frame.x / 7, a=-frame.a)[::-1]
    fit, changed = (fit_of(f"y ~ x + {terms}", own, link=link).fit() for own in (frame, other))
    assert fit.converged and changed.converged
    assert_allclose(changed.llf + len(frame) * np.log(unit), fit.llf, 0, 1e-5)
    assert_allclose(changed.fittedvalues[::-1] / unit, fit.fittedvalues, 1e-4)
    assert_allclose(changed.tvalues["x"], fit.tvalues["x"], 1e-3, 1e-4)


def test_groups_whose_means_differ_a_millionfold_reach_their_highest_modes(rng):
    group = np.arange(120) // 4
    for _ in range(25):
        y = ig.rvs(np.exp(rng.normal(0, 3, 30)[group]), 1, rng=rng)
        fit = ig.MixedRegression(y, np.ones(120), [(None, group)]).fit(60)
        arguments = np.ones((120, 1)), group, fit.random_sd["group1"][None], fit.lam
        exact = dense.on_a_grid("log", y, np.full(120, fit.params[0]), *arguments, 8001)
        assert abs(fit.llf - exact) < 0.3


def test_no_fit_of_subjects_by_items_fails_and_the_intervals_cover():
    found = measure.simulate(partial(measure.trials, "identity"), 1)
    assert found["failed"] == found["warned"] == 0
    assert found["coverage"].min() >= 0.92


def test_a_fit_that_fails_says_so(rng):
    model = fit_of("y ~ x + (x | a)", dense.sample(rng))
    with pytest.warns(pigcore.ConvergenceWarning, match="Raise max_iter"):
        fit = model.fit(max_iter=1)
    assert not fit.converged and fit.bse.isna().all() and "did not converge" in fit.summary()
    with pytest.raises(ValueError, match="did not converge"):
        fit.conf_int()
    group = np.arange(40) // 4
    with pytest.warns(pigcore.ConvergenceWarning, match="fit every row exactly"):
        assert not ig.MixedRegression(1.0 + group, np.ones(40), [(None, group)]).fit().converged


def test_laplace_on_very_skewed_groups_of_four_warns_or_is_near_the_truth(rng):
    outcomes = set()
    for _ in range(30):
        model = measure.fours("log", 0.3, rng)[0]
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = model.fit(1)
        outcomes.add(bool(caught))
        if not caught:
            exact = model.fit(40)
            assert abs(fit.params - exact.params)[1] < exact.bse[1]
    assert outcomes == {True, False}


def test_ctrl_c_stops_a_fit_with_a_large_dense_block():
    setup = (
        "rng = np.random.default_rng(1); groups = rng.integers(0, 5000, (2, 60000)); "
        "model = ig.MixedRegression(ig.rvs(1, 9, 60000, rng=1), np.ones(60000), [(None, g) "
        "for g in groups])"
    )
    assert cpu_seconds_to_interrupt(setup, "model.fit()") < 2


def test_with_gross_outliers_no_fit_lies_far_below_a_model_nested_in_it(rng):
    s, i = np.indices((20, 16)).reshape(2, -1)
    frame = {"s": s, "i": i, "x": (s + i) % 2 - 0.5}
    for _ in range(15):
        frame["y"] = ig.rvs(
            600 + rng.normal(0, 70, 20)[s] + rng.normal(0, 40, 16)[i], 12_000, rng=rng
        )
        frame["y"][rng.choice(320, 3, replace=False)] = 15_000, 9000, 60
        nested = "(1 | s) + (1 | i)", "(x || s) + (1 | i)", "(x | s) + (1 | i)"
        with warnings.catch_warnings(action="ignore"):
            llf = [fit_of(f"y ~ x + {terms}", frame, link="identity").fit().llf for terms in nested]
        assert np.diff(llf).min() > -0.5


def test_the_inverse_link_finds_the_variance_of_widely_spread_groups(rng):
    s = np.arange(200) // 10
    for _ in range(30):
        x = rng.normal(size=200)
        y = ig.rvs(600 * np.exp(rng.normal(0, 3, 20)[s] + 0.05 * x), 1e6, rng=rng)
        with warnings.catch_warnings(action="ignore"):
            fit = fit_of("y ~ x + (1 | s)", {"y": y, "x": x, "s": s}, link="inverse").fit()
        means = np.bincount(s, y) / 10
        lam, sd = 180 / np.sum(1 / y - 1 / means[s]), np.std(1 / means)
        precisions = 1 / sd**2 + 10 * lam * means  # The integral over each group is normal.
        gaps = (1 / means - np.mean(1 / means)) ** 2 / (sd**2 + 1 / (10 * lam * means))
        at_moments = (
            ig.logpdf(y, means[s], lam).sum() - np.sum(gaps + np.log(precisions * sd**2)) / 2
        )
        assert fit.converged and fit.llf >= at_moments
