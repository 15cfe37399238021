import pickle
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from helpers import assert_uniform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import betag
from pigcore._kernels.lifetimes.beta_g import evaluate
from pigcore.betag import BetaFrechet, BetaKumaraswamy, BetaLogLogistic, BetaWeibull

FAMILIES = BetaWeibull, BetaFrechet, BetaKumaraswamy, BetaLogLogistic
SHAPES = (2.5, 0.7), (0.01, 0.02), (300, 0.3), (0.05, 40), (500, 1000), (1e-9, 3), (3e3, 1e-4)


@pytest.fixture(params=FAMILIES)
def family(request):
    return request.param


def baseline(law, x):
    """G, 1 - G and the density, from the definitions."""
    x, alpha, lam = mp.mpf(x), mp.mpf(law.alpha), mp.mpf(law.lam)
    if isinstance(law, BetaLogLogistic):
        z = (x / alpha) ** lam
        return z / (1 + z), 1 / (1 + z), lam * z / (x * (1 + z) ** 2)
    if isinstance(law, BetaKumaraswamy):
        h = -lam * mp.log1p(-(x**alpha))
        return (
            -mp.expm1(-h),
            mp.exp(-h),
            lam * alpha * x ** (alpha - 1) * (1 - x**alpha) ** (lam - 1),
        )
    sign = 1 if isinstance(law, BetaWeibull) else -1
    h = (x / lam) ** (sign * alpha)
    return *(-mp.expm1(-h), mp.exp(-h))[::sign], alpha * h * mp.exp(-h) / x


def lower_tail(a, b, u, rest):
    if u > a / (a + b):
        return 1 - lower_tail(b, a, rest, u)
    return u**a * rest**b / (a * mp.beta(a, b)) * mp.hyp2f1(a + b, 1, a + 1, u)


@pytest.mark.parametrize(("a", "b"), SHAPES)
def test_density_and_tails_against_mpmath(family, a, b):
    law = family(a, b, 2, 3)
    depths = np.array([-0.7, -3, -30, -400, -2000])
    x = np.r_[law.ilogcdf(depths), law.ilogsf(depths), 1e-200, 0.5, 1 - 1e-9]
    x = x[(x > 1e-300) & (x < (1 if family is BetaKumaraswamy else 1e100))]
    x = x[law.logpdf(x) > -1e9]
    for point in x:
        with mp.workdps(60):
            u, rest, density = baseline(law, point)
            a, b = mp.mpf(a), mp.mpf(b)
            lower, upper = lower_tail(a, b, u, rest), lower_tail(b, a, rest, u)
            pdf = density * u ** (a - 1) * rest ** (b - 1) / mp.beta(a, b)
            logs = (
                [mp.log(lower), mp.log1p(-lower)]
                if lower < 0.5
                else [mp.log1p(-upper), mp.log(upper)]
            )
            expected = [float(value) for value in (pdf, lower, upper, mp.log(pdf), *logs)]
        found = [
            getattr(law, name)(point) for name in ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf")
        ]
        assert_allclose(found, expected, rtol=1e-11, atol=1e-300)


@given(
    st.sampled_from(FAMILIES),
    *[st.floats(-4, 7).map(np.exp)] * 2,
    *[st.floats(-1, 3).map(np.exp)] * 2,
    st.floats(-30, 9).map(lambda v: -np.exp(v)),
)
def test_quantiles_are_within_rounding_of_their_root(family, a, b, alpha, lam, log_p):
    law = family(a, b, alpha, lam)
    for quantile, tail in ((law.ilogcdf, law.logcdf), (law.ilogsf, law.logsf)):
        x = np.clip(quantile(log_p), 0, 1e300)
        around = tail([x * (1 - 1e-10) - 1e-300, x * (1 + 1e-10) + 1e-300 if x < 1e300 else np.inf])
        assert around.min() <= log_p <= around.max()


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (BetaWeibull(1, 4, 2, 3), stats.weibull_min(2, scale=1.5)),
        (BetaWeibull(2.5, 1, 2, 3), stats.exponweib(2.5, 2, scale=3)),
        (BetaFrechet(4, 1, 2, 3), stats.invweibull(2, scale=6)),
        (BetaKumaraswamy(2.5, 0.7, 1, 1), stats.beta(2.5, 0.7)),
        (BetaLogLogistic(2.5, 1, 2, 3), stats.burr(3, 2.5, scale=2)),
    ],
)
def test_special_cases_are_scipys_laws(law, peer):
    p = np.array([0.001, 0.3, 0.5, 0.99])
    for name in ("pdf", "cdf", "sf", "ppf", "isf"):
        assert_allclose(getattr(law, name)(p), getattr(peer, name)(p), rtol=1e-9)
    assert law.moment(1) == pytest.approx(peer.mean(), rel=1e-9, abs=0)


def test_the_far_quantile_of_a_very_narrow_law():
    found = BetaLogLogistic(1e8, 1e8, 1, 1).ppf(1e-300)
    assert np.log(found) == pytest.approx(stats.norm.ppf(1e-300) * np.sqrt(2e-8), rel=1e-5, abs=0)


@pytest.mark.parametrize(("a", "b"), [(2e4, 3e4), (5e6, 1e9), (1e18, 1e18)])
def test_the_centre_of_a_narrow_law_against_quadrature(a, b, isa):
    width = np.sqrt(1 / a + 1 / b)
    t = np.log(a / b) + width * np.array([-6, -3.9, -1, 0, 0.3, 4.1])
    found = [evaluate("logit", name, t, a, b, 1, 1) for name in ("cdf", "sf")]
    with mp.workdps(60):
        a, b = mp.mpf(a), mp.mpf(b)
        log_beta = mp.log(mp.beta(a, b))

        def density(t):
            return mp.exp(a * t - (a + b) * mp.log1p(mp.exp(t)) - log_beta)

        edges = t[0] - 7 * width, *t
        parts = [mp.quad(density, pair, method="gauss-legendre") for pair in pairwise(edges)]
        lower = np.cumsum(parts)
        # Unless a = b, rounding a/b and its logarithm moves the law by that many of its widths.
        rounding = 6 * np.finfo(float).eps * (1 + abs(np.log(float(a / b)))) * (a != b) / width
        assert_allclose(found, np.array([lower, 1 - lower], float), rtol=1e-13 + rounding)


def test_quantiles_of_extreme_shapes_are_within_rounding_of_their_root(rng, isa):
    a, b = 10 ** rng.uniform(-40, 40, (2, 5000))
    log_p = -(10 ** rng.uniform(-30, 30, 5000))
    t = evaluate("logit", "ilogcdf", log_p, a, b, 1, 1)
    below, above = (
        evaluate("logit", "logcdf", t + side * (1 + abs(t)), a, b, 1, 1) for side in (-1e-11, 1e-11)
    )
    assert np.all((below <= log_p * (1 - 1e-12)) & (log_p * (1 + 1e-12) <= above))


@pytest.mark.parametrize("name", ["logpdf", "cdf", "logsf", "ppf"])
def test_a_value_does_not_depend_on_its_neighbours_or_its_container(family, name, rng, isa):
    x, (a, b) = rng.uniform(size=5000), 10 ** rng.uniform(-3, 5, (2, 5000))
    found = getattr(family(a, b, 2, 3), name)(x)
    for i in range(0, 5000, 97):
        function = getattr(family(a[i], b[i], 2, 3), name)
        assert function(x[i]) == function([x[i]])[0] == function(x[i::-1])[0] == found[i]


def test_limits_and_missing_values(family):
    law, end = family(2.5, 0.7, 2, 3), 1 if family is BetaKumaraswamy else np.inf
    x = [-np.inf, -1, 0, end, np.inf, np.nan]
    assert_allclose(law.pdf(x), [0, 0, 0, 0, 0, np.nan])
    assert_allclose(law.cdf(x), [0, 0, 0, 1, 1, np.nan])
    assert_allclose(law.sf(x), [1, 1, 1, 0, 0, np.nan])
    assert_allclose(law.ppf([0, 1, -0.1, 1.1, np.nan]), [0, end, np.nan, np.nan, np.nan])
    assert_allclose(law.isf([0, 1]), [end, 0])
    assert law.cdf([]).shape == (0,)
    assert np.isnan(law.moment(np.nan))


@pytest.mark.parametrize(("a", "b"), [(2.5, 0.7), (0.05, 3), (400, 90)])
def test_variates_follow_the_law(family, a, b, isa):
    law = family(a, b, 2, 3)
    assert_uniform(law.cdf(law.rvs(20_000, rng=1)))


def test_variates_broadcast_and_ignore_workers():
    law = BetaWeibull([0.5, 0.5, 7], [[1], [3]], 2, 3)
    x = law.rvs((6000, 2, 3), rng=1)
    assert_uniform(law.cdf(x))
    assert np.array_equal(x, law.rvs((6000, 2, 3), rng=1, workers=3))
    assert law.rvs().shape == (2, 3)
    assert isinstance(BetaWeibull(1, 1, 1, 1).rvs(), float)
    extreme = BetaKumaraswamy(1e-3, 1e-3, 1, 1).rvs(1000, rng=1)
    assert 0 < extreme.min() < extreme.max() < 1


def test_laws_are_frozen_values(family):
    a = np.array([1.0, 2])
    law = family(a, 1, 2, 3)
    a[0] = 5
    assert law == pickle.loads(pickle.dumps(law)) == family([1, 2], 1, 2, 3)
    assert repr(law.baseline) == f"{family.__name__}(a=1.0, b=1.0, alpha=2.0, lam=3.0)"
    with pytest.raises(AttributeError):
        law.a = 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BetaWeibull(1, 0, 1, 1), "b must be positive"),
        (lambda: BetaWeibull([1, 2], [1, 2, 3], 1, 1), "broadcast"),
        (lambda: BetaWeibull([1, 2], 1, 1, 1).cdf([1, 2, 3]), "x, a, b, alpha, lam must broadcast"),
        (lambda: BetaWeibull(1, 1, 1, 1).log_cumulants(7), "at most 6"),
        (lambda: BetaWeibull(1, 1, 1, 1).pwm(1, -1), "j must be finite and above -1"),
        (lambda: BetaWeibull(1, 1, 1, 1).rvs(10**15), "memory"),
        (lambda: betag.Lognormal(np.inf, 1), "mu must be finite"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
