"""One-sided PIG tests and bounds, by the plain root, the modified root and the bootstrap."""

import pickle

import numpy as np
import pytest
from helpers import assert_rate
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from pigcore import pig

pytestmark = pytest.mark.filterwarnings("ignore:.*(dragged|second peak)")
X = [0.21, 0.34, 0.28, 0.45, 0.19]
SIDES = "less", "greater"


def modified_root(x, fixed, value):
    """r* from its definition, with differences of the public density and cdf.

    The parameters are logit(eta) and log(phi), of which number `fixed` is held at `value`.
    """
    from scipy.optimize import minimize_scalar

    def law(at):
        return pig.theta(special.expit(at[0]), np.exp(at[1]))

    def slopes(function, at, h=1e-3):
        def central(e):
            return (function(at + e) - function(at - e)) / (2 * np.abs(e).sum())

        return np.array([(4 * central(e) - central(2 * e)) / 3 for e in h * np.eye(2)])

    def loglik(at):
        return pig.logpdf(x, *law(at)).sum()

    def information(at):
        return -slopes(lambda near: slopes(loglik, near), at)

    def placed(free):
        return np.insert([free], fixed, value)

    fit = pig.fit(x)
    top = np.array([special.logit(fit.eta), np.log(fit.phi)])
    start = top[1 - fixed] + np.array([-0.1, 0])
    held = placed(minimize_scalar(lambda free: -loglik(placed(free)), start, tol=1e-12).x)
    motions = -slopes(lambda at: pig.cdf(x, *law(at)), top) / pig.pdf(x, *law(top))

    def canonical(at):
        return motions @ pig.logpdf_grad(x, *law(at))[0]

    rows = np.insert(
        slopes(canonical, held)[[1 - fixed]], fixed, canonical(top) - canonical(held), 0
    )
    ratio = np.linalg.det(information(top)) / information(held)[1 - fixed, 1 - fixed]
    q = np.linalg.det(rows) / np.linalg.det(slopes(canonical, top)) * np.sqrt(ratio)
    r = np.sign(top[fixed] - value) * np.sqrt(2 * (loglik(top) - loglik(held)))
    return r + np.log(q / r) / r


def test_the_reference_values(isa):
    plain, modified = (
        pig.mean_test(X, 0.42, alternative="less", small_sample=s) for s in (False, True)
    )
    assert_allclose([plain.pvalue, modified.pvalue], [0.016463, 0.036270], 0, 1e-6)
    assert plain.statistic == modified.statistic == pig.mean_test(X, 0.42).statistic
    assert "less" in repr(pickle.loads(pickle.dumps(modified))) and "small_sample" in repr(plain)
    assert pig.symmetry_test(X, alternative="less") == pig.mean_test(X, 0.5, alternative="less")


@pytest.mark.parametrize("law", [(3, 7), (0.4, 0.7), (900, 100), (0.1, 3)])
@pytest.mark.parametrize("n", [8, 700])
def test_the_ends_have_the_modified_root_of_the_definition(law, n, isa, rng):
    x = pig.rvs(*law, n, rng=rng)
    for fixed, (name, scale) in enumerate({"eta": special.logit, "phi": np.log}.items()):
        ends = pig.confidence_interval(x, name, method="mlr", confidence_level=0.6)
        roots = [modified_root(x, fixed, scale(end)) for end in ends]
        assert_allclose(roots, special.ndtri([0.8, 0.2]), 0, 1e-5)


@pytest.mark.parametrize("small_sample", [False, True])
@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("level", [0.3, 0.5, 0.95])
def test_a_bound_inverts_its_test_alone_and_in_lanes(small_sample, side, level, isa, rng):
    laws = pig.theta(rng.uniform(0.1, 0.9, 1000), 10 ** rng.uniform(1, 5, 1000))
    x, options = (
        pig.rvs(*laws, (6, 1000), rng=rng),
        {"small_sample": small_sample, "alternative": side},
    )
    low, high = pig.confidence_interval(x, "eta", confidence_level=level, **options)
    assert_array_equal(low if side == "less" else 1 - high, 0)
    bounds = high if side == "less" else low
    found = pig.mean_test(x, bounds, **options).pvalue
    assert_allclose(found, 1 - level, 0, 3e-6)
    for k in range(20):
        lone = pig.confidence_interval(x[:, k], "eta", confidence_level=level, **options)
        assert_allclose([*lone], [low[k], high[k]], 1e-7)
        assert pig.mean_test(x[:, k], bounds[k], **options).pvalue == pytest.approx(
            found[k], 0, 1e-6
        )


def test_the_pvalue_is_smooth_through_the_estimate():
    means = pig.fit(X).eta + np.linspace(-0.002, 0.002, 101)
    found = pig.mean_test(
        np.tile(X, (101, 1)), means, alternative="greater", small_sample=True, axis=1
    )
    assert_allclose(np.diff(found.pvalue), np.diff(found.pvalue).mean(), 0.02)


def test_the_two_sides_mirror_each_other(rng):
    x = pig.rvs(2, 30, (7, 500), rng=rng)
    less = pig.mean_test(x, 0.07, alternative="less", small_sample=True).pvalue
    assert_allclose(
        pig.mean_test(1 - x, 0.93, alternative="greater", small_sample=True).pvalue, less, 1e-6
    )
    assert_allclose(
        pig.mean_test(x, 0.07, alternative="greater", small_sample=True).pvalue, 1 - less, 0, 1e-12
    )


@pytest.mark.parametrize(("eta", "phi", "n"), [(0.3, 10, 5), (0.1, 3, 5), (0.01, 1, 30)])
@pytest.mark.parametrize("side", SIDES)
def test_each_tail_holds_its_level(eta, phi, n, side, rng):
    x, options = pig.rvs(*pig.theta(eta, phi), (n, 20_000), rng=rng), {"alternative": side}
    found = pig.mean_test(x, eta, small_sample=True, **options).pvalue <= 0.05
    assert_rate(found, 0.05, slack=0.004)
    low, high = pig.confidence_interval(x, "eta", small_sample=True, **options)
    assert np.mean(found != ((low > eta) | (high < eta))) < 0.001
    low, high = pig.confidence_interval(x, "phi", method="mlr", **options)
    assert_rate((low > phi) | (high < phi), 0.05, slack=0.007)


@pytest.mark.parametrize("side", SIDES)
def test_the_bootstraps_use_the_signed_root(side, rng):
    x = pig.rvs(*pig.theta(0.1, 3), (8, 4000), rng=rng)
    options = {"alternative": side, "n_resamples": 39, "rng": rng}
    assert_rate(pig.mean_test(x, 0.1, **options).pvalue <= 0.05, 0.05, slack=0.005)
    for name, truth in {"eta": 0.1, "phi": 3}.items():
        low, high = pig.confidence_interval(x, name, method="bootstrap", **options)
        assert_rate((low > truth) | (high < truth), 0.05, slack=0.01)


@pytest.mark.parametrize("method", ["profile", "mlr", "wald", "studentized"])
@pytest.mark.parametrize(("parameter", "top"), [("eta", 1), ("phi", np.inf)])
def test_a_bound_is_an_end_of_an_interval_with_equal_tails(method, parameter, top):
    options = {"method": method, "n_resamples": 199, "rng": 1}
    low, high = pig.confidence_interval(X, parameter, confidence_level=0.9, **options)
    found = [
        [*pig.confidence_interval(X, parameter, alternative=side, **options)] for side in SIDES
    ]
    assert_allclose(found, [[0, high], [low, top]], 1e-9)


def test_a_result_says_where_there_is_no_modified_root(rng):
    x = pig.rvs(*pig.theta(0.01, 1), (5, 2000), rng=rng)
    tests = pig.mean_test(x, 0.01, alternative="less", small_sample=True)
    intervals = pig.confidence_interval(x, "eta", method="mlr")
    assert np.isfinite([tests.pvalue, *intervals]).all() and np.all(intervals.low < intervals.high)
    assert all("of 2000 samples" in repr(found) for found in (tests, intervals))
    assert "modified root" not in repr(pig.confidence_interval(X, "eta", method="mlr"))


def test_refusals():
    with pytest.raises(ValueError, match='Use method="mlr" for one side'):
        pig.confidence_interval(X, "eta", method="wald", small_sample=True, alternative="less")
    with pytest.raises(ValueError, match="alternative must be"):
        pig.mean_test(X, 0.3, alternative="lower")
