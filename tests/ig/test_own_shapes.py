"""Bartlett's and Welch's tests for IG samples that each have their own lam."""

import mpmath as mp
import numpy as np
import pytest
from helpers import assert_rate
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pigcore import ig

SUMMARIES = st.lists(
    st.tuples(st.integers(2, 1000), st.floats(-3, 3), st.floats(-12, 6)), min_size=2, max_size=6
).map(lambda rows: [(n, 10**a, 10 ** (b - a)) for n, a, b in rows])


def welch(*samples, **options):
    return ig.equal_means_test(*samples, equal_lam=False, **options)


def test_the_reference_values(read_data, isa):
    data = read_data("perm")
    machines = [data["perm"][data["mach"] == name] for name in np.unique(data["mach"])]
    found = ig.equal_lam_test(*machines)
    assert_allclose([found.statistic, found.df, found.pvalue], [0.98761692, 2, 0.61029767], 1e-8)
    found = welch(*machines)
    expected = 12.07275093, 2, 50.37089058, 5.2078219e-5
    assert_allclose([found.statistic, *found.df, found.pvalue], expected, 2e-8)


def test_bartletts_test_is_scipys_on_normal_samples_of_the_same_spread(rng, isa):
    for _ in range(200):
        samples = [ig.rvs(1, 3, n, rng=rng) for n in rng.integers(2, 30, rng.integers(2, 7))]
        normal = [stats.zscore(x) / np.sqrt(ig.fit(x).lam) for x in samples]
        found, expected = ig.equal_lam_test(*samples), stats.bartlett(*normal)
        assert_allclose([found.statistic, found.pvalue], expected, 1e-9, 1e-12)


@given(SUMMARIES, st.sampled_from([1e-200, 1, 1e200]))
def test_welchs_statistic_against_mpmath_in_any_units(isa, groups, unit):
    with mp.workdps(60):
        k, df = len(groups), [n - 1 for n, _, _ in groups]
        means = [mp.mpf(m * unit) for _, m, _ in groups]
        weights = [(n - 1) * mp.mpf(m * unit) / mp.mpf(v / unit) for n, m, v in groups]
        centre = mp.fdot(weights, [1 / m for m in means]) / sum(weights)
        noise = sum((1 - w / sum(weights)) ** 2 / f for w, f in zip(weights, df, strict=True))
        between = mp.fdot(weights, [(1 / m - centre) ** 2 for m in means]) / (k - 1)
        statistic = float(between / (1 + 2 * (k - 2) * noise / (k * k - 1)))
    found = welch(*(ig.Summary(n, m * unit, v / unit) for n, m, v in groups))
    assert_allclose(
        [found.statistic, found.df[1]], [statistic, float((k * k - 1) / 3 / noise)], 1e-11, 1e-30
    )
    assert found.pvalue == pytest.approx(stats.f.sf(found.statistic, *found.df), 1e-9, 1e-290)


def test_means_that_differ_beyond_a_doubles_range():
    groups = ig.Summary(5, 1e-200, 1e200), ig.Summary(5, 1e200, 1e-200)
    assert welch(*groups).statistic == pytest.approx(4, 1e-12, 0)
    assert 0 < welch(*groups, n_resamples=99, rng=1).pvalue <= 1
    assert ig.equal_lam_test(*groups).pvalue < 1e-300


def test_the_sizes(rng):
    design = (5, 1), (10, 5), (30, 25)
    groups = [ig.rvs(1, lam, (n, 40_000), rng=rng) for n, lam in design]
    assert_rate(ig.equal_means_test(*groups).pvalue <= 0.05, 0.35, slack=0.01)
    assert_rate(welch(*groups).pvalue <= 0.05, 0.05, slack=0.007)
    groups = [ig.rvs(mu, 2, (n, 40_000), rng=rng) for n, mu in design]
    assert_rate(ig.equal_lam_test(*groups).pvalue <= 0.05, 0.05, slack=0.001)


def test_the_bootstrap_mends_many_small_groups_and_has_power(rng):
    groups = ig.rvs(1, np.tile([1, 5, 25], 4)[:, None, None], (12, 5, 10_000), rng=rng)
    assert np.mean(welch(*groups).pvalue <= 0.05) > 0.08
    assert_rate(welch(*groups, n_resamples=99, rng=rng).pvalue <= 0.05, 0.05, slack=0.003)
    groups[2] *= 3
    assert np.mean(welch(*groups[..., :200], n_resamples=99, rng=rng).pvalue <= 0.05) > 0.5


def test_a_seed_gives_one_bootstrap_for_any_workers(rng):
    groups = ig.rvs(1, 2, (3, 8, 3000), rng=rng)
    one, three = (welch(*groups, n_resamples=300, rng=5, workers=k) for k in (1, 3))
    assert one == three and one.to_pandas().shape == (3000, 4)
    assert_array_equal(one.statistic, welch(*groups).statistic)


def test_refusals():
    with pytest.raises(ValueError, match="pass equal_lam=False"):
        ig.equal_means_test([1, 2], [3, 5], n_resamples=99)
    with pytest.raises(ValueError, match="equal_lam"):
        ig.equal_means_test([1, 2], [3, 5], equal_lam="no")
    with pytest.raises(ValueError, match="two or more"):
        ig.equal_lam_test([1, 2])
    found = welch([[1, 2], [2, 2]], [3, 5], errors="coerce")
    assert np.isnan([found.df[1][1], found.pvalue[1]]).all() and found.pvalue[0] > 0
