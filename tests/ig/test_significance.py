import mpmath as mp
import numpy as np
import pytest
from helpers import assert_rate, assert_uniform
from numpy.testing import assert_allclose

from pigcore import datasets, ig

X = np.array([2.0, 3, 3, 5, 1, 8, 4])


@pytest.mark.parametrize(("n", "lam"), [(2, 30), (5, 0.2), (40, 4)])
def test_mean_test_and_prediction_are_exact(n, lam, rng):
    x = rng.wald(5, lam, (n + 1, 20_000))
    assert_uniform(ig.mean_test(x[1:], 5).pvalue)
    low, high = ig.prediction_interval(x[1:], confidence_level=0.9)
    assert_rate((low <= x[0]) & (x[0] <= high), 0.9)


def test_equal_means_test_is_exact(rng):
    found = ig.equal_means_test(*(rng.wald(5, 2, (n, 20_000)) for n in (2, 3, 5)))
    assert_uniform(found.pvalue)


@pytest.mark.parametrize("unit", [1, 1e-300, 1e300])
def test_analysis_of_reciprocals_by_its_definition(unit):
    groups = X[:3], X[3:], X[1:] + 2
    pooled = np.concatenate(groups)
    between = sum(len(g) / g.mean() for g in groups) - len(pooled) / pooled.mean()
    within = sum(np.sum(1 / g - 1 / g.mean()) for g in groups)
    found = ig.equal_means_test(*(unit * g for g in groups))
    assert found.df == (2, 10)
    assert_allclose(found.statistic, between / 2 / (within / 10), rtol=1e-12)


def one_sided_by_mpmath(n, m, v):
    """Chhikara and Folks's formula, for the alternatives "less" and "greater"."""

    def student(t):
        tail = mp.betainc((n - 1) / 2, 0.5, 0, (n - 1) / (n - 1 + t * t), regularized=True) / 2
        return tail if t < 0 else 1 - tail

    with mp.workdps(120):
        n, m, V = mp.mpf(n), mp.mpf(m), n * mp.mpf(v)
        y2 = n * (m - 1) ** 2 / m
        t = mp.sign(m - 1) * mp.sqrt((n - 1) * y2 / V)
        extra = (1 + 4 * n / (y2 + V)) ** ((n - 2) / 2) * student(
            -mp.sqrt((n - 1) * (y2 + 4 * n) / V)
        )
        return float(student(t) + extra), float(student(-t) - extra)


@pytest.mark.parametrize("n", [2, 5, 40, 1000])
@pytest.mark.parametrize("m", [1e-6, 0.7, 1, 1.01, 3, 1e9])
def test_one_sided_pvalues_keep_their_digits(n, m):
    for v in (1e-4, 0.3, 1e3, 1e14):
        found = [
            ig.mean_test(ig.Summary(n, m, v), 1, alternative=side).pvalue
            for side in ("less", "greater")
        ]
        assert found == pytest.approx(one_sided_by_mpmath(n, m, v), rel=1e-9, abs=1e-300), v


def test_one_sided_reference_value_and_uniformity(rng):
    found = ig.mean_test(datasets.shelf_life()["K"], 45, alternative="greater")
    assert found.pvalue == pytest.approx(0.0286490943, abs=1e-10)
    for n, lam in ((2, 0.3), (12, 6)):
        assert_uniform(
            ig.mean_test(ig.rvs(3, lam, (n, 100_000), rng=rng), 3, alternative="less").pvalue
        )
