import numpy as np
import pytest
from helpers import assert_rate
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import logcumulants
from pigcore.logcumulants import confidence_interval, sample


@pytest.mark.parametrize("n", [2, 9, 1003])
def test_sample_against_the_moment_recursion(n, rng, isa):
    from math import comb

    y, k = rng.gumbel(size=n), {}
    for r in range(1, 7):
        earlier = sum(comb(r - 1, j - 1) * k[j] * np.mean(y ** (r - j)) for j in range(1, r))
        k[r] = np.mean(y**r) - earlier
    assert_allclose(sample(np.exp(y), 6), list(k.values()), rtol=1e-9, atol=1e-11)


def test_sample_of_narrow_data_and_batches():
    assert sample(1e8 + np.array([-1, 0, 1]))[1] == pytest.approx(2e-16 / 3, rel=1e-12, abs=0)
    x = np.exp([[0, np.nan, 0, 3], [1, 2, 3, 4]])
    assert_allclose(sample(x, 2, axis=1, nan_policy="omit"), [[1, 2], [2.5, 1.25]])
    assert sample(np.empty((4, 0))).shape == (0, 3)


@given(st.lists(st.integers(1, 10**6), min_size=2, max_size=40, unique=True), st.floats(-3, 3))
def test_a_power_scales_each_log_cumulant(x, power):
    power = power if abs(power) > 0.1 else -1.0
    expected = sample(x, 4) * power ** np.arange(1, 5)
    assert_allclose(sample(np.power(x, power), 4), expected, rtol=1e-7, atol=1e-9)


def test_intervals_against_the_binomial_law():
    """With two values, a resample's k1 is a binomial share."""
    options = {"resample_size": 1000, "n_resamples": 20_000, "rng": 1}
    found = confidence_interval([1, 1, 1, np.e], 1, **options)
    assert_allclose(tuple(found), stats.binom(1000, 0.25).ppf([0.025, 0.975]) / 1000, atol=0.002)


def test_intervals_cover(rng):
    """The percentile method falls about a point short at this size."""
    x = rng.uniform(size=(300, 2500))
    low, high = confidence_interval(np.exp(x), n_resamples=199, rng=1, bonferroni=True)
    assert_rate(((low < [1 / 12, 0]) & (high > [1 / 12, 0])).all(axis=1), 0.95, slack=0.01)


def test_bonferroni_divides_the_error_rate(draw):
    x = draw("gamma", (40, 3))
    joint = confidence_interval(x, confidence_level=0.9, bonferroni=True, rng=2, workers=2)
    assert_allclose(tuple(joint), tuple(confidence_interval(x, rng=2)), rtol=1e-12)
    assert (joint.low.shape, joint.confidence_level) == ((3, 2), 0.9)


def test_intervals_do_not_depend_on_how_rows_are_chunked(draw, monkeypatch):
    x = draw("gamma", (40, 5))
    whole = confidence_interval(x, rng=2)
    monkeypatch.setattr(logcumulants._sample, "MAX_IN_MEMORY", 1)
    assert confidence_interval(x, rng=2) == whole


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"orders": 7}, "at most 6"),
        ({"orders": [2, 2]}, "different"),
        ({"orders": []}, "one or more"),
        ({"n_resamples": 50, "bonferroni": True}, "at least 79"),
        ({"resample_size": 10**12}, "at most"),
        ({"confidence_level": 95}, "fraction"),
    ],
)
def test_bad_interval_options(options, message):
    with pytest.raises(ValueError, match=message):
        confidence_interval([1, 2, 3], **options)
