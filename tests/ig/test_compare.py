import pickle

import numpy as np
import pytest
from helpers import assert_rate, assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from pigcore import datasets, ig

DAYS, CELLS = datasets.shelf_life(), datasets.t4_cells()
EXAMPLES = {
    "shelf life": (DAYS["M"], DAYS["K"]),
    "T4 cells": (CELLS["non_hodgkin"] / 1000, CELLS["hodgkin"] / 1000),
}
METHODS = [
    {},
    {"contrast": "difference"},
    {"n_resamples": 999, "rng": 1},
    {"contrast": "difference", "n_resamples": 999, "rng": 1},
    {"method": "mlr"},
    {"method": "common-shape"},
]


def summary(n, mean, spread):
    return ig.Summary(n, mean, spread / mean)


def chance_below(x, y, contrast, value):
    """P(contrast <= value, or both pivots are infinite), straight from the definition."""
    (df1, s1), (df2, s2) = ((g.n - 1, np.sqrt(g.mean * g.v / (g.n - 1))) for g in (x, y))

    def given(t):
        with np.errstate(divide="ignore"):
            pivot = y.mean / np.maximum(1 + s2 * t, 0)
            limit = value * pivot if contrast == "ratio" else np.maximum(value + pivot, 0)
            return stats.t.pdf(t, df2) * special.stdtr(df1, (1 - x.mean / limit) / s1)

    # Break wherever either t variate passes a point of the grid, or either pivot doubles.
    grid, halvings = np.sinh(np.arange(-24, 24.1, 0.25)), 2.0 ** np.arange(-45, 10)
    pivots = x.mean / np.append(1 + s1 * grid[1 + s1 * grid > 0], halvings)
    pivots = pivots / value if contrast == "ratio" else pivots - value
    cuts = np.concatenate(
        [[-1 / s2], grid, (halvings - 1) / s2, (y.mean / pivots[pivots > 0] - 1) / s2]
    )
    cuts = np.unique(cuts[cuts >= -1 / s2])
    nodes, weights = special.roots_legendre(40)
    half = np.diff(cuts)[:, None] / 2
    inside = np.sum(given(cuts[:-1, None] + half * (1 + nodes)) * half * weights)
    beyond = integrate.quad(lambda u: given(cuts[-1] / u) * cuts[-1] / u**2, 0, 1, epsabs=1e-13)[0]
    return special.stdtr(df2, -1 / s2) + inside + beyond


@pytest.mark.parametrize(
    ("name", "ratio", "pvalue", "difference", "mlr", "common"),
    [
        (
            "shelf life",
            (0.55958847, 1.01528719),
            0.06426359,
            (-33.25, 0.70),
            (0.55504, 1.00421),
            (0.59890, 0.98984),
        ),
        (
            "T4 cells",
            (0.37285817, 1.04176831),
            0.06938241,
            (-0.79, 0.03),
            (0.37104, 1.03193),
            (0.38864, 1.01938),
        ),
    ],
)
def test_krishnamoorthy_and_tians_examples(name, ratio, pvalue, difference, mlr, common, isa):
    def compare(**options):
        found = ig.compare_means(*EXAMPLES[name], **options)
        return found.low, found.high, found.pvalue

    assert_allclose(compare(), (*ratio, pvalue), rtol=0, atol=5e-9)
    assert_allclose(compare(contrast="difference")[:2], difference, rtol=0, atol=5e-3)
    assert_allclose(compare(contrast="difference")[2], pvalue, rtol=0, atol=5e-9)
    assert_allclose(compare(method="mlr")[:2], mlr, rtol=0, atol=5e-6)
    assert_allclose(compare(method="common-shape")[:2], common, rtol=0, atol=5e-6)


sizes = st.sampled_from([2, 3, 5, 10, 30, 1000, 10**7])
samples = st.builds(
    lambda n, m, s: summary(n, 10**m, 10**s), sizes, st.floats(-2, 2), st.floats(-4, 2)
)


@given(samples, samples, st.sampled_from(["ratio", "difference"]), st.sampled_from([0.8, 0.999]))
def test_quadrature_against_the_definition(x, y, contrast, level):
    options = {"contrast": contrast, "confidence_level": level, "alternative": "greater"}
    low = ig.compare_means(x, y, **options).low
    if low in (0, -np.inf):
        assert stats.t.cdf(-np.sqrt((y.n - 1) / (y.mean * y.v)), y.n - 1) >= 1 - level
    else:
        expected = chance_below(x, y, contrast, low)
        assert_allclose(expected, 1 - level, rtol=1e-9)
        assert_allclose(ig.compare_means(x, y, null=low, **options).pvalue, expected, rtol=1e-9)


@pytest.mark.parametrize("null", [-0.046, -0.3, -200])
def test_quadrature_where_the_curve_bends_sharply(null, isa):
    x, y = summary(10, 0.05, 0.01), summary(4, 0.05, 19)
    found = ig.compare_means(x, y, contrast="difference", null=null, alternative="greater")
    assert_allclose(found.pvalue, chance_below(x, y, "difference", null), rtol=1e-10)


@pytest.mark.parametrize(("contrast", "null"), [("ratio", 0.6), ("difference", -0.5)])
def test_tiny_pvalues_keep_their_digits(contrast, null, isa):
    x, y = summary(400, 1, 0.05), summary(300, 1, 0.04)
    found = ig.compare_means(x, y, contrast=contrast, null=null, alternative="greater")
    assert found.pvalue < 1e-50
    assert_allclose(found.pvalue, chance_below(x, y, contrast, null), rtol=1e-8)


def test_a_sample_with_no_noise_leaves_the_exact_interval():
    x, known = DAYS["K"], summary(10**6, 2, 1e-30)
    expected = np.array([*ig.confidence_interval(x, "mu")])
    for contrast, ends in (("ratio", expected / 2), ("difference", expected - 2)):
        found = ig.compare_means(x, known, contrast=contrast)
        assert_allclose((found.low, found.high), ends, rtol=1e-9)


@pytest.mark.parametrize(("contrast", "null"), [("ratio", 0.7), ("difference", -1.5)])
@pytest.mark.parametrize("spread", [0.3, 6])
def test_simulation_agrees_with_quadrature(contrast, null, spread, isa):
    x, y, draws = summary(5, 2, spread), summary(8, 3, spread), 200_000

    def compare(**options):
        return ig.compare_means(x, y, contrast=contrast, confidence_level=0.6, **options)

    def assert_near(found, expected):
        assert abs(found - expected) < 4.5 * np.sqrt(expected * (1 - expected) / draws)

    drawn = compare(n_resamples=draws, rng=1)
    for side, end in (("greater", drawn.low), ("less", drawn.high)):
        options = {"alternative": side, "null": null}
        assert_near(compare(n_resamples=draws, rng=2, **options).pvalue, compare(**options).pvalue)
        if np.isfinite(end):
            assert_near(compare(alternative=side, null=end).pvalue, 0.2)
    assert np.isinf(drawn.high) == np.isinf(compare().high)


@pytest.mark.parametrize("options", METHODS[:4])
def test_both_infinite_counts_in_both_tails(options):
    x, y = summary(3, 1, 50), summary(4, 2, 30)
    found = ig.compare_means(x, y, **options)
    expected = stats.t.cdf(-np.sqrt(2 / 50), 2) * stats.t.cdf(-np.sqrt(3 / 30), 3)
    assert_allclose(found.both_infinite, expected)
    assert (found.low, found.high) == (-np.inf if "contrast" in options else 0, np.inf)
    sides = [ig.compare_means(x, y, alternative=s, **options).pvalue for s in ("less", "greater")]
    assert_allclose(sum(sides), 1 + expected, atol=0.055 if "rng" in options else 1e-10)


def modified_root(x, y, ratio):
    """r* by brute force: a global search, and determinants of numerical derivatives."""

    def loglik(theta):
        means = theta[0] * theta[1], theta[1]
        laws = zip((x, y), means, theta[2:], strict=True)
        return sum(stats.invgauss.logpdf(a, mu / lam, scale=lam).sum() for a, mu, lam in laws)

    def canonical(theta):
        return np.array(
            [theta[2] / (theta[0] * theta[1]) ** 2, theta[2], theta[3] / theta[1] ** 2, theta[3]]
        )

    def derivative(function):
        def at(theta):
            steps = np.diag(2e-4 * theta)
            return np.array(
                [(function(theta + h) - function(theta - h)) / (2 * h.sum()) for h in steps]
            )

        return at

    def profiled(mu, ratio=ratio):
        lams = (1 / np.mean((a - m) ** 2 / (m**2 * a)) for a, m in ((x, ratio * mu), (y, mu)))
        return np.array([ratio, mu, *lams])

    grid = np.geomspace(*sorted((x.mean() / ratio, y.mean())), 60)
    start = grid[np.argmax([loglik(profiled(mu)) for mu in grid])]
    bounds, options = (start / 1.1, start * 1.1), {"xatol": 1e-10}
    mu = optimize.minimize_scalar(
        lambda mu: -loglik(profiled(mu)), bounds=bounds, options=options
    ).x
    held, free = profiled(mu), profiled(y.mean(), x.mean() / y.mean())
    jacobian, hessian, det = derivative(canonical), derivative(derivative(loglik)), np.linalg.det
    q = det(np.vstack([canonical(free) - canonical(held), jacobian(held)[1:]])) / det(
        jacobian(free)
    )
    q *= np.sqrt(det(-hessian(free)) / det(-hessian(held)[1:, 1:]))
    r = np.sign(ratio - free[0]) * np.sqrt(2 * (loglik(free) - loglik(held)))
    return r + np.log(abs(q / r)) / r


@pytest.mark.parametrize("ratio", [0.1, 0.5, 1.2, 6])
@pytest.mark.parametrize("sizes", [(5, 9), (16, 7)])
def test_modified_root_against_brute_force(ratio, sizes):
    x, y = DAYS["M"][: sizes[0]], DAYS["K"][: sizes[1]]
    found = ig.compare_means(x, y, method="mlr", null=ratio, alternative="greater").pvalue
    turned = ig.compare_means(x, y, method="mlr", null=ratio, alternative="less").pvalue
    root = special.ndtri(found) if found < 0.5 else -special.ndtri(turned)
    assert_allclose(root, modified_root(x, y, ratio), atol=2e-5)


def test_modified_root_is_smooth_through_the_estimate():
    shifts = np.array([0, 1e-15, 1e-9, 1e-6, 2e-6, 1e-5, 1e-4])
    shifts = np.concatenate([-shifts, shifts])
    x, y = ig.Summary(5, np.ones_like(shifts), 0.3), ig.Summary(9, 1, 0.05)
    found = ig.compare_means(x, y, method="mlr", null=1 + shifts, alternative="less").pvalue
    assert_allclose(found, np.polyval(np.polyfit(shifts, found, 2), shifts), rtol=0, atol=1e-9)


def test_an_end_is_infinite_if_the_modified_root_turns_back():
    def compare(null):
        return ig.compare_means(summary(5, 1, 7.3), summary(5, 1, 0.376), method="mlr", null=null)

    assert compare(0.17).pvalue < 0.05 < compare(1e-9).pvalue
    assert compare(1).low == 0


def test_common_shape_is_exact(rng):
    x, y = rng.wald(2, 1, (3, 20_000)), rng.wald(6, 3, (8, 20_000))
    found = ig.compare_means(x, y, method="common-shape", null=1 / 3)
    assert_uniform(found.pvalue)
    assert np.array_equal((found.low <= 1 / 3) & (found.high >= 1 / 3), found.pvalue >= 0.05)


@pytest.mark.parametrize("options", [METHODS[0], METHODS[1], METHODS[4]])
def test_coverage_in_moderate_samples(options, rng):
    found = ig.compare_means(rng.wald(1, 2, (20, 4000)), rng.wald(2, 2, (30, 4000)), **options)
    truth = -1 if "contrast" in options else 0.5
    assert_rate((found.low <= truth) & (truth <= found.high), 0.95, slack=0.005)


@pytest.mark.parametrize("options", [METHODS[0], METHODS[1], METHODS[4]])
def test_one_sided_intervals_invert_their_tests(options):
    def compare(**more):
        return ig.compare_means(*EXAMPLES["shelf life"], **options, **more)

    both = compare(confidence_level=0.9)
    less, greater = compare(alternative="less"), compare(alternative="greater")
    assert_allclose((greater.low, less.high), (both.low, both.high), rtol=1e-9)
    assert (less.low, greater.high) == (-np.inf if "contrast" in options else 0, np.inf)
    assert_allclose(compare(alternative="less", null=less.high).pvalue, 0.05, rtol=1e-9)
    assert_allclose(compare(alternative="less", confidence_level=0.05).high, both.low, rtol=1e-9)


@pytest.mark.parametrize("options", METHODS)
def test_threads_batches_and_units(options, rng):
    x, y = rng.wald(1, 4, (6, 300)), rng.wald(2, 9, 9)
    found = ig.compare_means(x, y, **options)
    assert found == ig.compare_means(x, y, workers=2, **options)
    assert pickle.loads(pickle.dumps(found)) == found
    assert ig.compare_means(x[:, :0], y, **options).low.shape == (0,)
    for unit in (1, 1e-300, 1e300):
        one = ig.compare_means(x[:, 0] * unit, y * unit, **options)
        ends = np.divide((one.low, one.high), unit if "contrast" in options else 1)
        assert_allclose(
            (*ends, one.pvalue), (found.low[0], found.high[0], found.pvalue[0]), rtol=1e-9
        )


@pytest.mark.parametrize("options", METHODS)
def test_extreme_input_gives_ordered_ends_and_no_nan(options, rng):
    def extremes():
        n = rng.choice([2, 3, 10, 10**4, 10**15], 400)
        powers = rng.uniform(-1, 1, (2, 400)) * rng.choice([1, 10, 99], (2, 400))
        return summary(n, *10**powers)

    null = 10 ** (rng.uniform(-1, 1, 400) * rng.choice([1, 300], 400))
    null *= rng.choice([-1, 1], 400) if "contrast" in options else 1
    found = ig.compare_means(extremes(), extremes(), null=null, **options)
    assert np.all(found.low <= found.high + 1e-14 * abs(found.estimate))
    assert np.all((found.pvalue >= 0) & (found.pvalue <= 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": "sum"}, "contrast"),
        ({"alternative": "two_sided"}, "alternative"),
        ({"null": 0}, "null is 0.0"),
        ({"null": [1, 2]}, "null must be one number"),
        ({"null": np.nan, "contrast": "difference"}, "null is nan"),
        ({"method": "mlr", "contrast": "difference"}, "gpq"),
        ({"method": "mlr", "n_resamples": 999}, "draws nothing"),
        ({"method": "common-shape", "alternative": "less"}, "unequal tails"),
        ({"n_resamples": 10}, "at least 39"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        ig.compare_means(*EXAMPLES["shelf life"], **options)
