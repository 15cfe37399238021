"""The tails and moments of every fitted law, against mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from pigcore.lifetimes._families import LAWS

#: Parameters, then the cdf and the raw moments.
CASES = {
    "weibull": (
        lambda c: (c, 2),
        lambda z, c: -mp.expm1(-(z**c)),
        lambda k, c: mp.gamma(1 + k / c),
    ),
    "frechet": (lambda c: (c, 2), lambda z, c: mp.exp(-(z**-c)), lambda k, c: mp.gamma(1 - k / c)),
    "loglogistic": (
        lambda c: (2, c),
        lambda z, c: 1 / (1 + z**-c),
        lambda k, c: mp.beta(1 + k / c, 1 - k / c),
    ),
    "dagum": (
        lambda c: (3, 2, c),
        lambda z, c: (1 + z**-c) ** -3,
        lambda k, c: 3 * mp.beta(3 + k / c, 1 - k / c),
    ),
    "power": (lambda c: (c, 2), lambda z, c: z**c, lambda k, c: c / (c + k)),
    "kumaraswamy": (
        lambda c: (c, 3, 2),
        lambda z, c: 1 - (1 - z**c) ** 3,
        lambda k, c: 3 * mp.beta(1 + k / c, 3),
    ),
    "gamma": (
        lambda c: (c, 2),
        lambda z, c: mp.gammainc(c, 0, z, regularized=True),
        lambda k, c: mp.rf(c, k),
    ),
    "lognormal": (
        lambda c: (np.log(2), 1 / c),
        lambda z, c: mp.ncdf(c * mp.log(z)),
        lambda k, c: mp.exp((k / c) ** 2 / 2),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_tails(name):
    parameters, cdf, _ = CASES[name]
    law = pickle.loads(pickle.dumps(LAWS[name].scipy_law(*parameters(3.0))))
    is_bounded = law.support()[1] < np.inf
    far = {"weibull": 10, "gamma": 900, "lognormal": 1e6}.get(
        name, 1 - 2**-30 if is_bounded else 1e120
    )
    for z in (1e-120 if name not in ("frechet", "lognormal") else 0.1, 0.7, min(far, 1e6), far):
        with mp.workdps(600):
            p = cdf(mp.mpf(z), mp.mpf(3))
            expected = [float(value) for value in (p, 1 - p, mp.log(p), mp.log(1 - p))]
        found = [law.cdf(2 * z), law.sf(2 * z), law.logcdf(2 * z), law.logsf(2 * z)]
        assert found == pytest.approx(expected, rel=1e-11, abs=1e-305), z
    assert law.cdf(law.ppf(1e-200)) == pytest.approx(1e-200, rel=1e-9, abs=0)
    assert is_bounded or law.sf(law.isf(1e-200)) == pytest.approx(1e-200, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("c", [9.0, 1e7])
def test_moments(name, c):
    parameters, _, moment = CASES[name]
    law = LAWS[name].scipy_law(*parameters(c))
    with mp.workdps(80):
        raw = [2**k * moment(mp.mpf(k), mp.mpf(c)) for k in range(9)]
        m2, m3, m4 = (
            mp.fsum(mp.binomial(n, k) * raw[k] * (-raw[1]) ** (n - k) for k in range(n + 1))
            for n in (2, 3, 4)
        )
        expected = [float(value) for value in (raw[1], m2, m3 / m2**1.5, m4 / m2**2 - 3, raw[8])]
    assert [*law.stats("mvsk"), law.moment(8)] == pytest.approx(expected, rel=1e-8, abs=0)


def test_moments_that_diverge_and_scipys_own_parameters():
    law = LAWS["frechet"].scipy_law(1.5, 2)
    assert law.var() == law.moment(5) == np.inf and np.isnan(law.stats("s"))
    assert law.mean() == pytest.approx(stats.invweibull(*law.args, **law.kwds).mean())
    assert isinstance(law.dist, type(stats.invweibull)) and law.dist.name == "invweibull"
