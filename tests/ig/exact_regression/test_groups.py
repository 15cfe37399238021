import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate, assert_uniform
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import ig

X, Y = np.array([1, 1, 2, 2, 4, 4]), np.array([4.0, 6, 2, 3, 1, 2])
RUNS = 20_000

#: Lines with means 3 and 6 at x = 1 and 4, and the x at which they reach 5.
LINES = {"identity": ((2, 1), 3), "inverse": ((7 / 18, -1 / 18), 3.4)}


def simulate(rng, means, lam):
    return rng.wald(means, lam, (RUNS, len(means))).T


def assert_covers(interval, truth):
    assert_rate((interval.low <= truth) & (truth <= interval.high), 0.95)


def test_worked_example():
    groups = ig.GroupMeans(Y, X).fit()
    assert_allclose(groups.means, [5, 2.5, 1.5])
    assert_allclose(groups.lam, 6 / 0.2166666667, rtol=1e-9)
    assert_allclose([*groups.mean_interval(1)], (2.125597608, np.inf), rtol=1e-9)
    assert_allclose([*groups.prediction_interval(1)], (0.8620409748, np.inf), rtol=1e-9)
    assert_allclose(groups.variance_umvue(1), 6.896400266, rtol=1e-9)
    found, expected = groups.equal_means_test(), ig.equal_means_test(*Y.reshape(3, 2))
    assert found.df == expected.df
    assert_allclose(found.pvalue, expected.pvalue, rtol=1e-12)


@pytest.mark.parametrize("lam", [20, 2])
@pytest.mark.parametrize("lam_is_known", [False, True])
def test_every_interval_has_exact_coverage(lam, lam_is_known, rng):
    x, known = np.array([4, 1, 1, 4, 1, 4, 4, 4]), lam if lam_is_known else None
    model = ig.GroupMeans(simulate(rng, x + 2.0, lam), x)
    groups, new, y0 = model.fit(lam=known), simulate(rng, [6], lam)[0], simulate(rng, [5] * 3, lam)
    assert_covers(groups.mean_interval(1), 3)
    assert_covers(groups.prediction_interval(4), new)
    for link, (line, x0) in LINES.items():
        told = model.fit(lam=known, line=line, link=link)
        assert_covers(told.prediction_interval(x0), y0[0])
        assert_covers(told.calibration_interval(y0), x0)


@pytest.mark.parametrize("known", [None, 2])
def test_equal_means_test_is_exact(known, rng):
    labels = list("aabbbccccd")
    groups = ig.GroupMeans(simulate(rng, [3] * 10, 2), labels).fit(lam=known)
    assert_uniform(groups.equal_means_test().pvalue)


@pytest.mark.parametrize("known", [{}, {"lam": 20}, {"line": (2, 1)}])
def test_variance_estimate_is_unbiased(known, rng):
    x = np.repeat([1, 4], 3)
    found = ig.GroupMeans(simulate(rng, x + 2.0, 20), x).fit(**known).variance_umvue(4)
    assert abs(found.mean() - 6**3 / 20) < 4.5 * stats.sem(found)


def test_the_reciprocal_line_has_its_known_bias(rng):
    x = np.repeat([1, 4], 5)
    fitted = ig.GroupMeans(simulate(rng, x + 2.0, 2), x).fit(link="inverse")
    expected = {"slope": -1 / 18, "intercept": 7 / 18 + 2 / (10 * 2), "lam": 10 * 2 / (10 - 4)}
    for name, mean in expected.items():
        found = getattr(fitted, name)
        assert abs(found.mean() - mean) < 4.5 * stats.sem(found), name


def test_two_points_give_a_line():
    line = ig.GroupMeans(Y[:4], X[:4]).fit()
    assert_allclose((line.intercept, line.slope), (7.5, -2.5))
    assert ig.GroupMeans(Y, X).fit().slope is None


def test_a_known_line_needs_no_replicates():
    told = ig.GroupMeans([3.2, 3.7, 5.5], [1, 2, 3]).fit(line=(2, 1))
    found = told.calibration_interval([5, 7])
    assert found.low < found.estimate == 4 < found.high
    with pytest.raises(ValueError, match="replicates"):
        told.mean_interval(1)


def test_long_integer_labels_stay_distinct():
    assert ig.GroupMeans(Y, 2**60 + X).fit().sizes.tolist() == [2, 2, 2]


@pytest.mark.parametrize("container", [list, np.array, pd.Series, pd.Categorical])
def test_labels_in_any_order(container):
    groups = ig.GroupMeans(Y[::-1], container(list("ccbbaa"))).fit()
    assert groups.mean_interval(["c", "a"]) == ig.GroupMeans(Y[::-1], X[::-1]).fit().mean_interval(
        [4, 1]
    )
    assert pickle.loads(pickle.dumps(groups)) == groups


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ig.GroupMeans(Y, X[:5]), "each of the 6 rows"),
        (lambda: ig.GroupMeans(Y[:3], ["a", None, "a"]), "None among strings"),
        (lambda: ig.GroupMeans(Y[:3], ["a", np.nan, "a"]), "nan among strings"),
        (lambda: ig.GroupMeans(Y[:3], [1, np.nan, 1]), r"x\[1\] is nan"),
        (lambda: ig.GroupMeans([0.1, 0.1, 0.1, 7], [1, 1, 1, 2]).fit(), "must vary"),
        (lambda: ig.GroupMeans(Y, X).fit().mean_interval([1, 3]), "holds 3"),
        (lambda: ig.GroupMeans(Y, X).fit().mean_interval("1.0"), "holds '1.0'"),
        (lambda: ig.GroupMeans(Y, X).fit().calibration_interval(3), "line must be known"),
        (lambda: ig.GroupMeans(Y, X).fit(line=(3, -1)), "positive"),
        (lambda: ig.GroupMeans(Y, X).fit(line=3), "pair"),
        (lambda: ig.GroupMeans(Y, X * 0).fit().equal_means_test(), "two or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
