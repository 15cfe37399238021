import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate, cpu_seconds_to_interrupt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special

from pigcore import inflated, pig

TESTS = {
    "mean": lambda x, **o: inflated.mean_test(x, 0.5, **o),
    "symmetry": inflated.symmetry_test,
    "homogeneity": lambda x, **o: inflated.homogeneity_test(x[::2], x[1::2], **o),
}


def test_reference_values(isa, read_data):
    x = read_data("loss_aversion")["invest"]
    for method in "newton", "mm":
        fit = inflated.fit(x, method=method)
        expected = 8 / 570, 30 / 570, 0.478183, 1.236723, -152.839349, 0.498936
        assert_allclose(
            [fit.p0, fit.p1, fit.eta, fit.phi, fit.loglik, fit.mean], expected, rtol=1e-5
        )
        assert_allclose(inflated.mean_test(x, 0.48, method=method).statistic, 2.683937, rtol=1e-5)


def loglik(x, fit):
    return inflated.logpdf(x, fit.theta1, fit.theta2, fit.p0, fit.p1).sum()


def best_with_mean(x, mean):
    """From several starts, over eta, phi and where p1 lies in the range that gives the mean."""

    def cost(point):
        eta, place = special.expit(point[0]), np.sin(point[2]) ** 2
        inside = place * min(mean / eta, (1 - mean) / (1 - eta))
        p1 = max(mean - inside * eta, 0)
        law = *pig.theta(eta, np.exp(point[1])), max(1 - inside - p1, 0), p1
        return np.nan_to_num(-inflated.logpdf(x, *law).sum(), nan=1e9, posinf=1e9)

    starts = [(special.logit(eta), 1, 1.2) for eta in (mean, np.median(x[(x > 0) & (x < 1)]))]
    options = {"method": "Nelder-Mead", "options": {"xatol": 1e-7, "fatol": 1e-9}}
    return -min(optimize.minimize(cost, start, **options).fun for start in starts)


@given(
    st.sampled_from([(0, 0), (0.2, 0), (0, 0.2), (0.1, 0.3)]),
    st.floats(0.2, 0.8),
    st.sampled_from([1, 10, 1000]),
    st.floats(0.02, 0.98),
    st.integers(0, 100),
)
def test_the_null_fit_is_the_best_with_its_mean(masses, eta, phi, mean, seed):
    x = inflated.rvs(*pig.theta(eta, phi), *masses, 30, rng=seed)
    null = inflated.mean_test(x, mean).null_fit
    assert_allclose([null.mean, null.loglik], [mean, loglik(x, null)], rtol=1e-9, atol=1e-9)
    assert null.loglik >= best_with_mean(x, mean) - 1e-7


def test_no_ends_give_the_results_of_pig():
    x = pig.rvs(1, 1.5, 40, rng=1)
    a, b = inflated.fit(x), pig.fit(x)
    assert (a.p0, a.p1, a.mean, a.mean_se, a.phi, a.loglik) == (
        0,
        0,
        b.eta,
        b.eta_se,
        b.phi,
        b.loglik,
    )
    for options in {}, {"n_resamples": 99, "rng": 1}:
        a, b = inflated.symmetry_test(x, **options), pig.symmetry_test(x, **options)
        assert (a.statistic, a.df, a.pvalue) == (b.statistic, b.df, b.pvalue)
    assert_allclose(inflated.mean_test(x, 0.45).statistic, pig.mean_test(x, 0.45).statistic)


def test_an_end_that_was_not_seen_may_take_mass():
    x = pig.rvs(300, 300, 20, rng=1)
    test = inflated.mean_test(x, 0.45)
    assert test.null_fit.p0 > 0.05 and test.null_fit.p1 == 0
    assert test.statistic < pig.mean_test(x, 0.45).statistic / 2


@pytest.mark.parametrize(
    ("masses", "ends"), [((0, 0), 0), ((0.2, 0), 1), ((0, 0.2), 1), ((0.1, 0.2), 2)]
)
def test_statistics_and_degrees_of_freedom(masses, ends):
    groups = inflated.rvs(2, 3, *masses, (3, 60), rng=1)
    test, x = inflated.homogeneity_test(*groups), groups.ravel()
    separate = sum(loglik(group, inflated.fit(group)) for group in groups)
    assert_allclose(test.statistic, 2 * (separate - loglik(x, inflated.fit(x))))
    assert test.df == 2 * (2 + ends) and len(test.alternative_fit.to_pandas()) == 3
    test = inflated.symmetry_test(x)
    assert test.df == 1 + (ends > 0) and test.null_fit.p0 == test.null_fit.p1
    assert_allclose(test.null_fit.loglik, loglik(x, test.null_fit))
    assert_allclose(test.statistic, inflated.symmetry_test(1 - x).statistic)


@pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
def test_size(test):
    large, small = (
        inflated.rvs(2, 2, 0.15, 0.15, (300, 10_000), rng=1),
        inflated.rvs(2, 2, 0.1, 0.1, (24, 2000), rng=2),
    )
    assert_rate(test(large).pvalue < 0.05, 0.05, slack=0.004)
    found = test(small, n_resamples=39, rng=1)
    assert_rate(found.pvalue <= 0.1, 0.1, slack=0.01)
    assert found.n_failed.sum() == 0


def test_standard_errors_match_the_spread_of_the_estimates():
    fits = inflated.fit(inflated.rvs(2, 5, 0.1, 0.25, (400, 5000), rng=1))
    for name in "p0", "p1", "eta", "phi", "mean":
        # The spread of 5,000 estimates has a relative error of 1%.
        assert_allclose(getattr(fits, f"{name}_se").mean(), getattr(fits, name).std(), rtol=0.05)


@pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
def test_batches_labels_and_bad_samples(test):
    good = pd.DataFrame(inflated.rvs(2, 2, 0.1, 0.1, (40, 4), rng=1), columns=list("abcd"))
    bad = good.assign(b=np.arange(40) % 3 / 2, d=good.d + 1)
    found, expected = (
        test(bad, errors="coerce", n_resamples=49, rng=1),
        test(good, n_resamples=49, rng=1, workers=2),
    )
    assert_array_equal(found.pvalue, np.where([1, 0, 1, 0], expected.pvalue, np.nan))
    assert list(found.to_pandas().index) == list(found.null_fit.to_pandas().index) == list("abcd")
    assert test(good.c).statistic == found.statistic[2]
    assert pickle.loads(pickle.dumps(found)) == found and "pvalue" in repr(found)


@pytest.mark.parametrize("end", [0, 1])
def test_a_sample_that_is_all_zeros_or_all_ones(end):
    x, other = np.full(8, float(end)), [0, 0.2, 0.3, 0.35, 0.5, 1]
    fit = inflated.fit(x)
    assert (fit.p0, fit.p1, fit.loglik) == (1 - end, end, 0)
    assert_allclose(inflated.mean_test(x, abs(end - 0.2)).statistic, -16 * np.log(0.8))
    test = inflated.symmetry_test(x)
    assert_allclose([test.statistic, test.df], [16 * np.log(2), 1])
    test = inflated.homogeneity_test(x, other)
    pooled = inflated.fit(np.r_[x, other]).loglik
    assert_allclose([test.statistic, test.df], [2 * (inflated.fit(other).loglik - pooled), 2])


def test_refusals_and_their_advice():
    for x, message in [
        ([0, 1, 0.3], "2 different values strictly between 0 and 1, or none, but it has 1"),
        ([0, 1, 0.3, 0.3], "has 2, all equal"),
        ([0, 40, 100], "divide them by 100"),
        ([0, -0.1, 0.4], r"between 0 and 1, but x\[1\] is -0.1"),
    ]:
        with pytest.raises(ValueError, match=message):
            inflated.fit(x)
    with pytest.raises(ValueError, match=r"use pigcore.inflated"):
        pig.fit([0, 0.2, 0.5])
    assert inflated.fit([0, 0.2, 0.5, np.nan], nan_policy="omit").p0 == 1 / 3
    assert "pass n_resamples" in repr(inflated.symmetry_test([0, 0.2, 0.5]))


def test_ctrl_c_stops_a_bootstrap():
    setup = "x = pigcore.inflated.rvs(2, 3, 0.1, 0.1, 5000, rng=1)"
    assert (
        cpu_seconds_to_interrupt(setup, "pigcore.inflated.mean_test(x, 0.4, n_resamples=10**7)") < 1
    )
