import tracemalloc

import numpy as np
import pytest
from helpers import assert_rate, assert_uniform, cpu_seconds_to_interrupt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import ig
from pigcore._kernels.runtime import isa as instruction_sets
from pigcore._kernels.testing import order_statistic, quantile_rank
from pigcore.ig._intervals import METHODS, intervals
from pigcore.ig._summary import read_statistics

X = np.array([2.1, 3.4, 2.8, 4.5, 0.9, 3.0, 7.2, 1.6])
BOOTSTRAPS = METHODS[3:]


def both_intervals(
    x, *, method, confidence_level=0.95, n_resamples=2000, rng, workers=1, **reading
):
    data = read_statistics(
        x, "x", **{"axis": 0, "nan_policy": "raise", "errors": "raise"} | reading
    )
    return intervals(data, ("mu", "lam"), method, confidence_level, n_resamples, rng, workers)


def loglik(x, mu, lam):
    return stats.invgauss.logpdf(x, mu / lam, scale=lam).sum()


@pytest.mark.parametrize(("n", "lam"), [(2, 40), (10, 2), (50, 0.1)])
@pytest.mark.parametrize("level", [0.5, 0.95])
def test_exact_coverage(n, lam, level, rng):
    x = rng.wald(5, lam, (n, 20_000))
    for name, truth in (("mu", 5), ("lam", lam)):
        low, high = ig.confidence_interval(x, name, confidence_level=level)
        assert_rate((low <= truth) & (truth <= high), level)


def test_exact_interval_inverts_the_test():
    for end in ig.confidence_interval(X, "mu", confidence_level=0.9):
        assert_allclose(ig.mean_test(X, end).pvalue, 0.1, rtol=1e-9)


def test_wald_intervals():
    found, z = ig.fit(X), stats.norm.ppf([0.025, 0.975])
    for name, error in (("mu", np.sqrt(found.mu**3 / found.lam / 8)), ("lam", found.lam / 2)):
        expected = getattr(found, name) + z * error
        assert_allclose([*ig.confidence_interval(X, name, method="wald")], expected, rtol=1e-12)


@pytest.mark.parametrize("level", [0.01, 0.95, 0.99])
def test_profile_ends_lose_the_right_likelihood(level):
    best, drop = ig.fit(X), stats.chi2.ppf(level, 1) / 2
    for mu in ig.confidence_interval(X, "mu", method="profile", confidence_level=level):
        lam = 1 / np.mean((X - mu) ** 2 / (mu**2 * X))
        assert_allclose(best.loglik - loglik(X, mu, lam), drop, rtol=1e-9)
    for lam in ig.confidence_interval(X, "lam", method="profile", confidence_level=level):
        assert_allclose(best.loglik - loglik(X, best.mu, lam), drop, rtol=1e-9)


@pytest.mark.parametrize("level", [0.5, 1 - 1e-15])
def test_profile_for_lam_at_extreme_sizes(level):
    n = np.array([2, 30, 10**6, 10**12])
    options = {"method": "profile", "confidence_level": level}
    k = np.array([*ig.confidence_interval(ig.Summary(n, 1, 1), "lam", **options)])
    assert_allclose(n * (k - 1 - np.log(k)), stats.chi2.isf(1 - level, 1), rtol=1e-8)


def test_profile_for_mu_is_often_unbounded(rng):
    high = ig.confidence_interval(rng.wald(5, 2, (10, 20_000)), "mu", method="profile").high
    assert_rate(np.isinf(high), 0.41, slack=0.005)


def guos_bootstrap(x, method, count, rng, repeats):
    """Intervals for (mu, lam) from whole resamples, with the ends on the first axis."""

    def estimate(y):
        mu = y.mean(axis=-1)
        v = y.var(axis=-1) / mu**3 if method == "moments" else (1 / y).mean(axis=-1) - 1 / mu
        return np.array([mu, 1 / v]), np.sqrt(np.array([mu**3 * v, 2 / v**2]) / len(x))

    best, error = estimate(x)
    found, errors = estimate(rng.wald(*best, (repeats, count, len(x))))
    best, error = best[:, None, None], error[:, None, None]
    ends = {"ratio": best**2 / found, "studentized": best - error * (found - best) / errors}
    ends = np.sort(ends.get(method, 2 * best - found), axis=-1)
    return np.array([ends[..., -int((count + 1) * p)] for p in (0.975, 0.025)])


@pytest.mark.parametrize(("method", "n"), [*((method, 8) for method in BOOTSTRAPS), ("moments", 3)])
def test_bootstraps_have_the_law_of_whole_resamples(method, n, isa, rng):
    expected = guos_bootstrap(X[-n:], method, 60, rng, 3000)
    x, options = np.tile(X[-n:, None], 3000), {"method": method, "n_resamples": 60, "rng": rng}
    together = both_intervals(x, **options)
    for k, name in enumerate(("mu", "lam")):
        for found in (together[name], ig.confidence_interval(x, name, **options)):
            for ours, theirs in zip(found, expected[:, k], strict=True):
                assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-6


def test_bootstrap_ends_are_the_stated_order_statistics(isa):
    """The k-th of N uniforms is beta(k, N + 1 - k), and here the replicates' laws are known."""
    summary = ig.Summary(10, np.full(2000, 5.0), 0.5)
    found = both_intervals(summary, method="basic", rng=1)
    laws = {
        "mu": stats.invgauss(5 / 20, scale=20).cdf(10 - np.array([*found["mu"]])),
        "lam": stats.chi2(9).sf(20 / (4 - np.array([*found["lam"]]))),
    }
    for upper, lower in laws.values():
        assert_uniform(stats.beta.cdf(lower, 50, 1951))
        assert_uniform(stats.beta.cdf(upper, 1950, 51))


@pytest.mark.parametrize("x", [X, X[:5], np.append(np.ones(40), 1e4)], ids=len)
def test_summed_resamples_have_the_exact_law_of_a_mean(x, isa):
    law = ig.fit(x, method="moments")
    found = both_intervals(np.tile(x[:, None], 4000), method="moments", n_resamples=39, rng=1)
    shape = len(x) * law.lam
    most, least = stats.invgauss(law.mu / shape, scale=shape).cdf(
        2 * law.mu - np.array([*found["mu"]])
    )
    assert_uniform([most**39, (1 - least) ** 39])


@pytest.mark.parametrize("method", BOOTSTRAPS)
def test_instruction_sets_agree(method, isa):
    found = both_intervals(X[:7], method=method, rng=1)
    instruction_sets.select("baseline")
    for name, expected in both_intervals(X[:7], method=method, rng=1).items():
        assert_allclose([*found[name]], [*expected], rtol=1e-11)


@given(
    st.sampled_from([1, 2, 255, 256, 257, 2000, 60_000]),
    st.floats(0, 1),
    st.sampled_from(["distinct", "tied", "constant", "infinite"]),
    st.integers(0, 2**32),
)
def test_streaming_selection_agrees_with_sorting(total, share, kind, seed):
    draws = np.random.default_rng(seed).standard_normal(total)
    draws = {
        "distinct": draws,
        "tied": np.round(2 * draws),
        "constant": np.ones(total),
        "infinite": np.where(abs(draws) > 0.7, draws * np.inf, draws),
    }[kind]
    ordered = np.sort(draws)
    jumps = np.flatnonzero(ordered[1:] != ordered[:-1])[:12] + 1
    for rank in {1, total, quantile_rank(share, total), *jumps, *(jumps + 1)}:
        assert order_statistic(draws, rank) == ordered[rank - 1]


@pytest.mark.parametrize("method", METHODS)
def test_seeds_threads_and_units(method, rng):
    x = rng.wald(5, 2, (12, 600))
    x[:4, 7] = np.nan
    options = {"method": method, "n_resamples": 999, "rng": 3, "nan_policy": "omit"}
    together = both_intervals(x, **options)
    for name in ("mu", "lam"):
        found = ig.confidence_interval(x, name, **options)
        assert found == ig.confidence_interval(x, name, workers=2, **options)
        assert (found == together[name]) is ((method, name) != ("moments", "mu"))
        for unit in (2.0**-900, 2.0**900):
            scaled = ig.confidence_interval(x[:, :9] * unit, name, **options)
            assert_allclose(np.divide([*scaled], unit), [end[:9] for end in found], rtol=1e-12)


@pytest.mark.parametrize("method", BOOTSTRAPS)
def test_very_tight_data(method):
    """Such data are as good as normal, so the interval for lam is a fixed multiple of lam."""
    multiples = []
    for centre in (1e7, 1e15):
        x = centre + np.arange(9)
        low, high = ig.confidence_interval(x, "lam", method=method, rng=1)
        multiples.append(np.array([low, high]) / ig.fit(x).lam)
    assert_allclose(*multiples, rtol=1e-4)


def test_memory_does_not_grow_with_the_resamples():
    tracemalloc.start()
    found = ig.confidence_interval(X, "lam", method="ratio", n_resamples=10**7, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6
    assert_allclose([*found], [*ig.confidence_interval(X, "lam")], rtol=4e-3)


def test_ctrl_c_stops_a_long_bootstrap():
    call = "ig.confidence_interval(np.arange(1, 1e6), 'lam', method='moments', n_resamples=10**6)"
    assert cpu_seconds_to_interrupt("pass", call) < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": "lambda"}, "parameter"),
        ({"method": "bca"}, "method"),
        ({"method": "basic", "n_resamples": 38}, "at least 39"),
        ({"method": "basic", "n_resamples": 10**12}, "at most"),
        ({"method": "moments", "x": ig.Summary(5, 1, 1)}, "Summary"),
        ({"x": ig.Summary(5, 1, 1), "workers": 0}, "workers"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        ig.confidence_interval(**{"x": X, "parameter": "mu"} | options)
