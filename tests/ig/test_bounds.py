"""One-sided bounds for the IG mean and shape."""

import numpy as np
import pytest
from helpers import assert_rate
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pigcore import Censored, datasets, ig

SIDES = "less", "greater"
X = datasets.shelf_life()["K"]


def bound(x, parameter, side, **options):
    low, high = ig.confidence_interval(x, parameter, alternative=side, **options)
    assert np.all(low == 0) if side == "less" else np.all(high == np.inf)
    return high if side == "less" else low


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("level", [0.2, 0.5, 0.95, 0.999999])
def test_the_exact_bound_inverts_the_test(side, level, isa, rng):
    sizes = rng.choice([2, 3, 5, 10, 100, 10**6], 3000)
    samples = ig.Summary(sizes, 1.0, 10 ** rng.uniform(-8, 12, 3000))
    found = bound(samples, "mu", side, confidence_level=level)
    pvalues = ig.mean_test(samples, np.minimum(found, 1e200), alternative=side).pvalue
    assert_allclose(pvalues[found < np.inf], 1 - level, 1e-7)
    is_rejected = pvalues[found == np.inf] < 1 - level
    assert_array_equal(is_rejected, side == "greater")
    lone = bound(ig.Summary(sizes[7], 1.0, samples.v[7]), "mu", side, confidence_level=level)
    assert lone == found[7]


def test_the_shelf_lives():
    found = bound(X, "mu", "greater", confidence_level=1 - 0.0286490943)
    assert found == pytest.approx(45, 1e-9, 0)
    expected = stats.chi2.ppf(0.05, len(X) - 1) * ig.fit(X).lam / len(X)
    assert bound(X, "lam", "greater") == pytest.approx(expected, 1e-12, 0)


@pytest.mark.parametrize(("n", "lam"), [(2, 1), (5, 0.2), (30, 3)])
@pytest.mark.parametrize("side", SIDES)
def test_exact_coverage(n, lam, side, rng):
    x = ig.rvs(1, lam, (n, 100_000), rng=rng)
    for name, truth in {"mu": 1, "lam": lam}.items():
        assert_rate((bound(x, name, side) > truth) == (side == "less"), 0.95)


@pytest.mark.parametrize("method", ["wald", "profile", "basic", "ratio", "studentized", "moments"])
@pytest.mark.parametrize("parameter", ["mu", "lam"])
def test_another_methods_bound_is_an_end_of_its_interval(method, parameter):
    options = {"method": method, "n_resamples": 199, "rng": 1}
    ends = [*ig.confidence_interval(X, parameter, confidence_level=0.9, **options)]
    assert_allclose([bound(X, parameter, side, **options) for side in SIDES], ends[::-1], 1e-13)
    found = [bound(X, parameter, side, confidence_level=0.05, **options) for side in SIDES]
    assert_allclose(found, ends, 1e-13)


@pytest.mark.parametrize("method", ["wald", "profile"])
@pytest.mark.parametrize("parameter", ["mu", "lam"])
def test_censored_bounds(method, parameter):
    x = Censored.right(np.minimum(X, 80), X > 80)
    ends = [*ig.confidence_interval(x, parameter, method=method, confidence_level=0.9)]
    assert_allclose([bound(x, parameter, side, method=method) for side in SIDES], ends[::-1], 1e-9)


def test_refusals():
    with pytest.raises(ValueError, match="alternative must be"):
        ig.confidence_interval(X, "mu", alternative="lower")
    with pytest.raises(ValueError, match=r"at least 19 for confidence_level=0\.95"):
        bound(X, "mu", "less", method="basic", n_resamples=18)
