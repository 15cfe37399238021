"""Counts and late entry, against repeated rows, published values and an independent optimiser."""

import pickle

import numpy as np
import pandas as pd
import pytest
from censored_reference import TRUTH, censor, from_logs, loglik, nelder_mead
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from pigcore import Censored, ConvergenceWarning, Grouped, ig, lifetimes, logcumulants, pig
from pigcore.lifetimes._families import LAWS

pytestmark = pytest.mark.filterwarnings("ignore:.*(limit of the family|the Levy law)")


def law_of(family):
    return LAWS[family].scipy_law(*TRUTH[family], *[1] * LAWS[family].takes_upper)


def repeated(x):
    counts = x.counts.astype(int)
    entry = None if x.entry is None else x.entry.repeat(counts)
    return Censored(x.low.repeat(counts), x.high.repeat(counts), entry=entry)


def late(rng, family, shape, kind, most=0.7):
    """Units that are drawn given that they outlived their entry."""
    law, shares = law_of(family), rng.uniform(0, most, shape) * (rng.random(shape) < 0.8)
    entry, x = law.ppf(shares), law.ppf(shares + (1 - shares) * rng.random(shape))
    hidden = censor(rng, x, np.full(shape[:-1], 0.4), kind)
    return Censored(np.maximum(hidden.low, entry), hidden.high, entry=entry)


@pytest.mark.parametrize("kind", [None, "random", "mixed"])
def test_counts_are_repeated_rows(isa, rng, family, kind):
    values = law_of(family).ppf(rng.random(40))
    bounds = censor(rng, values, 0.4, kind) if kind else Censored(values, values)
    x = Censored(bounds.low, bounds.high, counts=rng.integers(0, 5, 40))
    found, expected = lifetimes.fit(x, family), lifetimes.fit(repeated(x), family)
    assert found.nobs == expected.nobs == x.counts.sum()
    assert_allclose([*found.params, found.loglik], [*expected.params, expected.loglik], rtol=1e-7)
    assert_allclose(found.se, expected.se, rtol=1e-5)
    for interval in lifetimes.quantile_interval, lifetimes.survival_interval:
        assert_allclose([*interval(x, family, 0.4)], [*interval(repeated(x), family, 0.4)], 1e-6)


@pytest.mark.parametrize("method", ["exact", "wald", "profile", "studentized", "moments"])
def test_counted_exact_values_have_every_ig_interval(rng, method):
    x = Censored.right(rng.wald(1, 3, 12), False, counts=rng.integers(0, 5, 12))
    for name in "mu", "lam":
        found, expected = (
            ig.confidence_interval(data, name, method=method, rng=1)
            for data in (x, repeated(x).low)
        )
        assert_allclose([*found], [*expected], rtol=1e-10)
    assert ig.mean_test(x, 1.2).pvalue == pytest.approx(ig.mean_test(repeated(x), 1.2).pvalue)


def test_a_trillion_units_in_classes():
    edges = np.append(np.linspace(0, 3, 20), np.inf)
    counts = np.round(1e12 * np.diff(stats.weibull_min.cdf(edges, 1.5)))
    found = lifetimes.fit(Censored(edges[:-1], edges[1:], counts=counts), "weibull")
    assert found.converged and found.nobs == counts.sum()
    assert_allclose(found.params, [1.5, 1], rtol=1e-9)


def test_reference_values_for_late_entry(isa, read_data):
    lives = read_data("ball_bearings")["megacycles"]
    x = Censored.right(lives[lives > 40], False, entry=40)
    weibull, own = lifetimes.fit(x, "weibull"), ig.fit(x)
    assert_allclose([*weibull.params, weibull.loglik], [1.310210, 55.33030, -93.172739], rtol=1e-5)
    assert_allclose([own.mu, own.lam, own.loglik], [65.32911, 184.6119, -93.337321], rtol=1e-5)


@pytest.mark.parametrize("kind", ["random", "mixed"])
def test_with_late_entry_no_optimiser_does_better(rng, family, kind):
    x = late(rng, family, (24, 60), kind)
    found = lifetimes.fit(x, family, axis=1)
    params, inside = [found.params[name] for name in LAWS[family].names], ~found.boundary
    assert found.converged.all()
    assert_allclose(loglik(family, x, *params)[inside], found.loglik[inside], rtol=1e-8, atol=1e-8)
    starts = np.log(TRUTH[family])[:, None, None] + rng.normal(0, 0.5, (len(params), 2, 24))
    best = nelder_mead(lambda u: loglik(family, x, *from_logs(family, u)), starts, 70 * len(params))
    assert np.all(best.max(axis=0) < found.loglik + 1e-6)


def test_many_entry_times_give_the_peak_of_all_of_them(isa, rng, family):
    """Their climb starts on bins, which a far outlier makes coarse."""
    x = late(rng, family, (2, 1500), "random")
    x = Censored(x.low, x.high, entry=np.where(np.eye(2, 1500, -1), 1e-200, x.entry))
    found = lifetimes.fit(x, family, axis=1)
    params = np.array([found.params[name] for name in LAWS[family].names])
    assert_allclose(loglik(family, x, *params), found.loglik, rtol=1e-10)
    for step in 1e-5 * np.eye(len(params))[..., None]:
        rise = loglik(family, x, *params * (1 + step)) - loglik(family, x, *params * (1 - step))
        assert_allclose(rise / 2e-5, 0, atol=1e-3)


def test_the_profile_allows_for_entry(rng):
    x = late(rng, "weibull", (50,), "random")
    top = lifetimes.fit(x, "weibull").loglik
    for end in lifetimes.quantile_interval(x, "weibull", 0.5):
        best = optimize.minimize_scalar(
            lambda k, end=end: -loglik("weibull", x, k, end / np.log(2) ** (1 / k)), bounds=(0.2, 9)
        )
        assert top + best.fun == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-6)


@pytest.mark.parametrize("family", sorted(set(lifetimes.FAMILIES) - {"kumaraswamy"}))
def test_a_tail_heavier_than_paretos_runs_to_an_edge(isa, rng, family):
    """Given survival to the entry, the logarithms are more spread than an exponential law's."""
    x = Censored.right(np.exp(rng.gamma(0.4, 1.5, 200)), False, entry=1)
    with pytest.warns(ConvergenceWarning, match="rises toward an edge"):
        found = lifetimes.fit(x, family)
    assert found.boundary and not found.converged
    with pytest.warns(ConvergenceWarning, match="rises toward an edge"):
        assert "ran to an edge" in repr(lifetimes.compare(x, family))
    with pytest.warns(ConvergenceWarning, match="rises toward an edge"):
        interval = lifetimes.survival_interval(x, family, 2)
    assert interval.low == interval.estimate == 0 <= interval.high < 1


def test_an_edge_is_flagged_exactly_when_the_truncated_weibull_law_has_no_maximum(rng):
    """That is when the logarithms over the entry have a coefficient of variation above 1."""
    logs = rng.exponential(size=(30, 400))
    excess = logs.std(axis=0) / logs.mean(axis=0) - 1
    with pytest.warns(ConvergenceWarning, match="edge"):
        found = lifetimes.fit(Censored.right(np.exp(logs), False, entry=1), "weibull")
    is_clear = np.abs(excess) > 0.02
    assert_array_equal(found.boundary[is_clear], excess[is_clear] > 0)
    assert_array_equal(found.converged[is_clear], excess[is_clear] < 0)


def test_groups_batches_and_missing_values(rng):
    x = late(rng, "ig", (90,), "random")
    counts, keys = rng.integers(1, 4, 90).astype(float), np.arange(90) % 3
    counts[4] = np.nan
    x = Censored(x.low, x.high, counts=counts, entry=x.entry)
    each = [ig.fit(x[keys == k], nan_policy="omit") for k in range(3)]
    columns = Censored(**{name: values.reshape(30, 3) for name, values in vars(x).items()})
    for batch in Grouped(x, keys), columns:
        found = ig.fit(batch, nan_policy="omit")
        assert_array_equal([found.lam, found.nobs], np.transpose([(f.lam, f.nobs) for f in each]))
    with pytest.raises(ValueError, match=r"x\[4\] is nan"):
        ig.fit(x)


def test_they_pair_by_label_and_are_stored():
    times = pd.Series({"a": 5.0, "b": 9})
    x = Censored.left(times, [1, 0], counts=pd.Series({"b": 7, "a": 2}), entry=times[::-1] - 1)
    assert (x.counts.tolist(), x.entry.tolist(), x.low.tolist()) == ([2, 7], [4, 8], [4, 9])
    assert pickle.loads(pickle.dumps(x)) == x != Censored(x.low, x.high)
    assert Censored(x.low, x.high) != x and "2 of 9 values" in repr(x)


@given(st.lists(st.floats(0.1, 10), min_size=3, max_size=8, unique=True))
def test_counts_of_one_and_entries_of_zero_change_nothing(values):
    x = Censored.right(values, False, counts=1, entry=0)
    assert ig.fit(x) == ig.fit(values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": [1, -1, 2]}, r"counts\[1\] is -1.0"),
        ({"counts": [1, 1, 2.5]}, r"whole and at least 0, but counts\[2\]"),
        ({"counts": [1, np.inf, 2]}, r"counts\[1\] is inf"),
        ({"entry": [0, 0, 3.5]}, r"entry\[2\] is 3.5"),
        ({"entry": [1, 0, 0]}, r"entry\[0\] is 1.0"),
        ({"entry": -1}, r"entry\[0\] is -1.0"),
        ({"entry": [[0], [0], [0]]}, "is a column"),
    ],
)
def test_bad_counts_and_entries_are_refused_by_position(options, message):
    with pytest.raises(ValueError, match=message):
        Censored([0, 2, 3], [1, 2, np.inf], **options)


@pytest.mark.parametrize("name", ["counts", "entry"])
@pytest.mark.parametrize(
    "call",
    [
        np.asarray,
        pig.fit,
        logcumulants.sample,
        lambda x: logcumulants.goodness_of_fit(x, "ig"),
        lambda x: ig.fit(x, shift=True),
        lambda x: ig.fit(Grouped(x, [0] * 4), method="moments"),
        lambda x: pig.Regression(x, np.ones(4)),
    ],
)
def test_what_cannot_honour_them_refuses_by_name(call, name):
    x = Censored.right([0.2, 0.3, 0.5, 0.9], False, **{name: {"counts": 2, "entry": 0.1}[name]})
    with pytest.raises(ValueError, match=f"must have no `{name}`"):
        call(x)
