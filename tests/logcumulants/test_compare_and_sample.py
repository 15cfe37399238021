import pickle

import numpy as np
import pytest
from helpers import assert_rate
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import logcumulants
from pigcore.logcumulants import compare, confidence_interval, goodness_of_fit, sample


def test_compare_finds_the_true_family(family, draw):
    table = compare(draw(family, 20_000), n_resamples=None)
    assert table.delta_aic[table.families.index(family)] < 20
    assert table[family].pvalue > 1e-5 > table[-1].pvalue


def test_compare_ranks_what_goodness_of_fit_gives(draw):
    x = draw("gamma", 150)
    table = compare(x, statistic="cvm", n_resamples=99, rng=4)
    assert (len(table), table.left_out) == (7, ("kumaraswamy",))
    assert table.aic.tolist() == sorted(tested.fit.aic for tested in table)
    assert (table.best, table.delta_aic[0]) == (table.families[0], 0)
    assert table["ig"] == goodness_of_fit(x, "ig", statistic="cvm", n_resamples=99, rng=4)
    assert table == pickle.loads(pickle.dumps(table))
    frame = table.to_pandas()
    assert tuple(frame.index) == table.families
    assert frame.loc["ig", "lam"] == table["ig"].fit.params["lam"]
    assert frame["pvalue"].tolist() == table.pvalue.tolist()
    assert "Left out: kumaraswamy" in repr(table)


def test_compare_takes_kumaraswamy_only_with_a_bound():
    x = np.arange(1, 9)
    assert "kumaraswamy" in compare(x / 10, n_resamples=None)
    table = compare(x, upper=10, n_resamples=None)
    assert "kumaraswamy" in table
    assert "(at its power limit)" in repr(table)
    with pytest.raises(ValueError, match="never guessed"):
        compare(x, ["kumaraswamy", "gamma"])


def test_compare_a_batch(draw):
    x = np.column_stack([draw("weibull", 500), draw("frechet", 500), draw("weibull", 500)])
    table = compare(x, ["frechet", "weibull"], n_resamples=None)
    assert table.best.tolist() == ["weibull", "frechet", "weibull"]
    assert table.pvalue.shape == table.delta_aic.shape == (3, 2)
    assert table.to_pandas().loc[("frechet", 1), "delta_aic"] == 0
    assert "(of 3 samples)" in repr(table)


@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_a_failed_fit_is_ranked_last():
    table = compare([1e-300, 1, 1e300], ["ig", "lognormal"], n_resamples=None)
    assert table.families == ("lognormal", "ig")
    assert "did not converge" in repr(table)


@pytest.mark.parametrize("families", [[], ["normal"], 3])
def test_compare_refuses_unknown_families(families):
    with pytest.raises(ValueError, match="families"):
        compare([1, 2, 3], families)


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
    x = rng.uniform(size=(300, 500))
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


def test_a_single_column_prints_the_full_table():
    x = np.arange(1.0, 9)  # Dagum runs to a limit
    column, flat = (logcumulants.compare(data, n_resamples=None) for data in (x[:, None], x))
    assert repr(column) == repr(flat)
