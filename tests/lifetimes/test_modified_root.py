"""`small_sample=True` on lifetime samples and regressions."""

import measure_bounds
import numpy as np
import pandas as pd
import pytest
from censored_reference import censor
from helpers import assert_rate
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import Censored, ig, lifetimes

#: The ends of a 90% interval are the one-sided 95% bounds.
BOUNDS = {"confidence_level": 0.9}
CORRECTED = BOUNDS | {"small_sample": True}


def fluid(read_data):
    data = read_data("insulating_fluid")
    return data["time"][data["voltage"] == 38]


def bearings(read_data):
    lives = np.sort(read_data("ball_bearings")["megacycles"])
    return Censored.right(np.minimum(lives, lives[7]), np.arange(len(lives)) > 7)


def farther(plain, modified):
    return min(plain[0], modified[0]), max(plain[1], modified[1])


@pytest.mark.parametrize(
    ("read", "family", "plain", "modified"),
    [
        (fluid, "weibull", (0.0482968, 0.4181571), (0.0295236, 0.3854264)),
        (fluid, "lognormal", (0.0732628, 0.3612523), (0.0514972, 0.3425205)),
        (fluid, "ig", (0.0819594, 0.2987899), (0.0648558, 0.2852121)),
        (bearings, "weibull", (22.203853, 42.168459), (19.220905, 41.940464)),
        (bearings, "gamma", (22.198953, 41.261450), (19.342135, 41.122972)),
    ],
)
def test_reference_values(isa, read_data, read, family, plain, modified):
    """They come from numerical derivatives and a general optimiser."""
    x = read(read_data)
    expected = modified if read is fluid else farther(plain, modified)
    assert_allclose(tuple(lifetimes.quantile_interval(x, family, 0.1, **BOUNDS)), plain, 1e-5)
    assert_allclose(tuple(lifetimes.quantile_interval(x, family, 0.1, **CORRECTED)), expected, 1e-5)


@pytest.mark.parametrize(
    ("family", "plain", "modified"),
    [
        ("weibull", (14685.91, 34458.15), (13708.33, 35516.67)),
        ("lognormal", (12838.64, 38432.18), (12262.64, 41154.80)),
    ],
)
def test_reference_values_of_an_accelerated_test(isa, read_data, family, plain, modified):
    data, formula = pd.DataFrame(read_data("motor_insulation")), "time ~ I(1000/(temp + 273.15))"
    model = lifetimes.Regression.from_formula(
        formula, data, censored=data.status == 0, family=family
    )
    for options, expected in (BOUNDS, plain), (CORRECTED, modified):
        found = model.fit().quantile_interval({"temp": [130]}, 0.1, method="profile", **options)
        assert_allclose(np.ravel(tuple(found)), expected, 1e-5)


def test_a_lognormal_bound_is_near_the_exact_one(rng):
    """The exact bounds come from the noncentral t law."""
    logs = rng.normal(size=10)
    factors = stats.nct.ppf([0.05, 0.95], 9, stats.norm.ppf(0.1) * np.sqrt(10)) / np.sqrt(10)
    found = lifetimes.quantile_interval(np.exp(logs), "lognormal", 0.1, **CORRECTED)
    assert_allclose((np.log(tuple(found)) - logs.mean()) / logs.std(ddof=1), factors, atol=0.012)


@pytest.mark.parametrize(
    "family", ["weibull", "lognormal", "loglogistic", "frechet", "gamma", "ig"]
)
@pytest.mark.parametrize("design", ["Complete", "Stopped at a failure", "Late entry"])
@pytest.mark.filterwarnings("ignore::pigcore.ConvergenceWarning")
def test_each_bound_holds_its_level_with_few_failures(rng, family, design):
    ppf, is_late = measure_bounds.LAWS[family].ppf, design == "Late entry"
    x = measure_bounds.DESIGNS[design](ppf, rng, (3000 if is_late else 10_000,))
    low, high = lifetimes.quantile_interval(x, family, 0.1, **CORRECTED)
    assert_rate(low <= ppf(0.1), 0.95, slack=0.005)
    assert_rate(high >= ppf(0.1), 0.95, slack=0.02 if is_late else 0.007)


def test_a_regressions_bounds_hold_their_level_from_six_units(rng):
    X, ends = np.column_stack([np.ones(6), [1, 1, 2, 2, 3, 3]]), []
    for lives in rng.weibull(2, (3000, 6)):
        found = lifetimes.Regression(lives, X).fit().quantile_interval([1, 0], 0.1, **CORRECTED)
        ends.append(np.ravel(tuple(found)))
    low, high = np.transpose(ends) - stats.weibull_min.ppf(0.1, 2)
    assert_rate(low <= 0, 0.95, slack=0.007)
    assert_rate(high >= 0, 0.95, slack=0.007)


@pytest.mark.parametrize("kind", ["fixed", "random", "mixed"])
@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "frechet", "ig"])
def test_a_batch_a_lone_sample_and_a_regression_agree(isa, rng, draw, family, kind):
    x = censor(rng, draw(family, (11, 25)), np.full(11, 0.25), kind)
    for options in BOUNDS, CORRECTED:
        batch = lifetimes.quantile_interval(x, family, 0.2, axis=1, **options)
        for k, ends in enumerate(zip(*batch, strict=True)):
            alone = lifetimes.quantile_interval(x[k], family, 0.2, **options)
            law = {} if family == "ig" else {"family": family}
            fit = (lifetimes if law else ig).Regression(x[k], np.ones(25), **law).fit()
            row = fit.quantile_interval([1], 0.2, method="profile", **options)
            assert_allclose([tuple(alone), np.ravel(tuple(row))], [ends, ends], rtol=2e-5)
            chance = lifetimes.survival_interval(x[k], family, alone.low, **options).low
            assert chance == pytest.approx(0.8, rel=2e-5, abs=0)


def test_counts_are_repeated_rows(draw, family):
    lives, counts = np.sort(draw(family, 8)), np.array([1, 3, 2, 1, 1, 2, 1, 4])
    running = np.arange(8) == 7
    counted = Censored.right(lives, running, counts=counts)
    repeated = Censored.right(lives.repeat(counts), running.repeat(counts))
    found = (lifetimes.quantile_interval(x, family, 0.1, **CORRECTED) for x in (counted, repeated))
    assert_allclose(*map(tuple, found), rtol=1e-5)


def test_an_upper_bound_is_found_where_the_plain_one_underflows():
    x = Censored.right([9.0, 9.1, 9.15, *[9.15] * 9], [0] * 3 + [1] * 9)
    time = lifetimes.quantile_interval(x, "weibull", 0.9999, **CORRECTED).high
    assert lifetimes.survival_interval(x, "weibull", time, **BOUNDS).high < 1e-100
    assert lifetimes.survival_interval(x, "weibull", time, **CORRECTED).high == pytest.approx(
        1e-4, rel=1e-3, abs=0
    )


def test_at_a_limit_the_plain_root_is_used_and_named():
    levy = Censored.right([1, 2, 50, 50, 50], [0, 0, 1, 1, 1])
    plain, found = (lifetimes.quantile_interval(levy, "ig", 0.1, **o) for o in (BOUNDS, CORRECTED))
    assert tuple(found) == tuple(plain) and "could not correct" in repr(found)


def test_a_dagum_fit_at_its_limit_gets_a_margin():
    x = [0.5, 0.8, 0.9, 0.95, 1]
    level = 2 * stats.norm.cdf(stats.norm.ppf(0.95) + 1.2 / np.sqrt(5)) - 1
    expected = lifetimes.quantile_interval(x, "dagum", 0.1, confidence_level=level)
    found = lifetimes.quantile_interval(x, "dagum", 0.1, **CORRECTED)
    assert_allclose(tuple(found), tuple(expected), rtol=1e-6)


def test_few_failures_are_told_of_the_option(rng):
    lives, X = rng.weibull(2, 200), np.column_stack([np.ones(200), np.arange(200) % 2])
    for n, is_told in (12, True), (200, False):
        plain = lifetimes.Regression(lives[:n], X[:n]).fit()
        texts = [
            repr(lifetimes.quantile_interval(lives[:n], "weibull", 0.1)),
            repr(plain.survival_interval(X[:1], 1)),
            str(lifetimes.Regression(lives[:n], X[:n], sigma=X[:n]).fit().summary()),
            str(ig.Regression(lives[:n], X[:n], shape=X[:n]).fit().summary()),
        ]
        assert all(("small_sample=True" in text) == is_told for text in texts)
    assert "small_sample" not in repr(
        lifetimes.quantile_interval(lives[:9], "ig", 0.1, **CORRECTED)
    )
