import numpy as np
import pytest
from helpers import assert_rate, assert_uniform
from numpy.testing import assert_allclose

from pigcore import ig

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
