"""What holds for every double, on every instruction set. Warnings are errors throughout."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pigcore import ig, pig

INF, NAN = np.inf, np.nan
FORWARD = ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf")
INVERSE = ("ppf", "isf", "ilogcdf", "ilogsf")
EDGES = np.array(
    [5e-324, 1e-310, 2.3e-308, 1e-160, 1e-17, 0.5, 1 - 2**-53, 1, 1e17, 1e160, 1.79e308]
)
ANY_DOUBLE = np.concatenate([EDGES, -EDGES, [0.0, -0.0, INF, -INF, NAN]])
END = {ig: INF, pig: 1.0}

laws = pytest.mark.parametrize("law", [ig, pig], ids=["ig", "pig"])
positive = st.floats(5e-324, 1.79e308)
moderate = st.floats(-6, 6).map(lambda exponent: 10**exponent)


def assert_in_range(law, name, x, first, second):
    found = getattr(law, name)(x, first, second)
    valid = (first > 0) & (second > 0) & (second < INF) & ((first < INF) | (law is ig))
    valid = valid & ~np.isnan(x)
    if name in INVERSE:
        valid = valid & ((x <= 0) if "log" in name else (x >= 0) & (x <= 1))
    low, high = {
        "pdf": (0, INF),
        "logpdf": (-INF, 1e4),
        "cdf": (0, 1),
        "sf": (0, 1),
        "logcdf": (-INF, 0),
        "logsf": (-INF, 0),
    }.get(name, (0, END[law]))
    np.testing.assert_array_equal(np.isnan(found), ~np.asarray(valid))
    assert not np.any((found < low) | (found > high))


@laws
@pytest.mark.parametrize("name", FORWARD + INVERSE)
def test_every_combination_of_edge_values(isa, law, name):
    assert_in_range(law, name, *np.meshgrid(ANY_DOUBLE, ANY_DOUBLE, ANY_DOUBLE))


@laws
@given(x=st.floats(), first=st.floats(), second=st.floats())
def test_any_doubles(isa, law, x, first, second):
    for name in FORWARD + INVERSE:
        assert_in_range(law, name, *np.array([[x], [first], [second]]))


@laws
def test_limits_outside_the_support(isa, law):
    x = [-INF, -1, 0, END[law], INF]
    np.testing.assert_array_equal(law.pdf(x, 2, 3), 0)
    np.testing.assert_array_equal(law.logpdf(x, 2, 3), -INF)
    np.testing.assert_array_equal(law.cdf(x, 2, 3), [0, 0, 0, 1, 1])
    np.testing.assert_array_equal(law.logsf(x, 2, 3), [0, 0, 0, -INF, -INF])
    np.testing.assert_array_equal(law.ppf([0, 1], 2, 3), [0, END[law]])
    np.testing.assert_array_equal(law.ilogsf([0, -INF], 2, 3), [0, END[law]])


@laws
@given(first=moderate | positive, second=moderate | positive)
def test_tails_and_quantiles_are_monotone(isa, law, first, second):
    x = law.ppf(np.linspace(0, 1, 101), first, second)
    assert np.all(x[1:] >= x[:-1] * (1 - 1e-14) - 5e-324)  # a law can be narrower than rounding
    x = np.sort(np.concatenate([x, EDGES]))
    assert np.all(np.diff(law.cdf(x, first, second)) >= -1e-14)
    assert np.all(np.diff(law.sf(x, first, second)) <= 1e-14)


@laws
@pytest.mark.parametrize("span", [30, 1023])
def test_quantiles_invert_the_tails_over_all_doubles(isa, law, span, rng):
    first, second, wide = 2.0 ** rng.uniform(-span, span, (3, 10_000))
    log_p = -np.where(rng.random(len(wide)) < 0.6, 10 ** rng.uniform(-3, 3, len(wide)), wide)
    for inverse, forward, sign in ((law.ilogcdf, law.logcdf, 1), (law.ilogsf, law.logsf, -1)):
        x = inverse(log_p, first, second)
        ends = np.minimum(x * (1 - 1e-11) - 1e-311, 1.79e308), x * (1 + 1e-11) + 1e-311
        low, high = (forward(end, first, second) for end in ends[::sign])
        assert np.all(low <= log_p * (1 - 1e-11))
        assert np.all(high >= log_p * (1 + 1e-11))


@laws
@given(first=moderate, second=moderate, p=st.floats(1e-6, 0.5))
def test_round_trip(isa, law, first, second, p):
    x = law.ppf(p, first, second)
    rounding = 32 * np.spacing(x) * law.pdf(min(x, END[law] * (1 - 1e-15)), first, second)
    assert law.cdf(x, first, second) == pytest.approx(p, rel=1e-11, abs=rounding) or x > 1 - 1e-14
    assert law.cdf(x, first, second) + law.sf(x, first, second) == pytest.approx(1, abs=3e-16)


@given(x=moderate, mu=moderate, lam=moderate, power=st.integers(-980, 980))
def test_ig_is_a_scale_family(isa, x, mu, lam, power):
    scale = 2.0**power
    for tail in (ig.logcdf, ig.logsf):
        expected = pytest.approx(tail(x, mu, lam), rel=1e-12, abs=1e-300)
        assert tail(x * scale, mu * scale, lam * scale) == expected
    assert ig.ppf(0.3, mu * scale, lam * scale) / scale == pytest.approx(
        ig.ppf(0.3, mu, lam), rel=1e-14, abs=0
    )


@given(x=st.floats(0.5, 1), theta1=moderate, theta2=moderate)
def test_pig_reflection(isa, x, theta1, theta2):
    for one, other in ((pig.pdf, pig.pdf), (pig.cdf, pig.sf), (pig.logsf, pig.logcdf)):
        expected = pytest.approx(other(1 - x, theta2, theta1), rel=1e-11, abs=1e-300)
        assert one(x, theta1, theta2) == expected


@laws
@pytest.mark.parametrize("name", FORWARD + INVERSE)
def test_a_result_does_not_depend_on_its_neighbours(isa, law, name, rng):
    function = getattr(law, name)
    x = rng.random(41) ** 4 * (-30 if name.startswith("ilog") else 1)
    first, second = 10 ** rng.uniform(-3, 3, (2, 41))
    x[5], first[11], second[20] = 1e-310, 1e250, NAN
    alone = [function(*point) for point in zip(x, first, second, strict=True)]
    np.testing.assert_array_equal(function(x, first, second), alone)
    np.testing.assert_array_equal(function(x, 0.4, 0.3), function(x, np.full(41, 0.4), 0.3))
