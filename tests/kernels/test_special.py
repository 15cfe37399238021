import functools

import measure_accuracy as measure
import numpy as np
import pytest
from scipy import integrate

from pigcore import pig
from pigcore._kernels.testing import special

check = functools.cache(measure.special_check)
INF, NAN = np.inf, np.nan


@pytest.mark.parametrize(
    ("name", "ulps"),
    [("exp", 1.5), ("expm1", 2.5), ("log", 2), ("log1p", 2), ("atan", 2.5), ("k0e", 6), ("k1e", 6),
     ("b_integral", 8)],
)  # fmt: skip
def test_within_a_few_ulps_of_mpmath(isa, name, ulps):
    assert check(name, 200).errors(measure.our_special(name)).max() < ulps


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("exp", [-INF, -800, -745, 0, 709.7, 710, INF, NAN], None),
        ("log", [-1, -0.0, 0, 5e-324, 1e-310, 1, 1.7e308, INF, NAN], None),
        ("k0e", [0, 5e-324, INF, NAN], [INF, 744.5560034370396, 0, NAN]),
        ("k1e", [0, 1e-308, 1e308, INF, NAN], [INF, 1e308, 1.2533141373155e-154, 0, NAN]),
    ],
)
def test_ends_of_the_range(isa, name, x, expected):
    with np.errstate(all="ignore"):
        expected = expected or getattr(np, name)(x)
    np.testing.assert_allclose(special(name, np.array(x, dtype=float)), expected, rtol=1e-15)


@pytest.mark.parametrize("x", [0.02, 0.3, 0.9])
@pytest.mark.parametrize("thetas", [(0.05, 0.1), (0.5, 0.25), (1.3, 0.4), (5, 12)])
def test_b_is_the_quotient_of_integrals_that_defines_it(isa, x, thetas):
    b = thetas[0] ** 2 / x + thetas[1] ** 2 / (1 - x)

    def integral(power):
        def integrand(v):  # of s^-power exp(-(s + b/s)/2) ds, with s = exp(v)
            return np.exp((1 - power) * v - (np.exp(v) + b * np.exp(-v)) / 2)

        return integrate.quad(integrand, -15, 8, epsabs=0, epsrel=1e-13, points=[np.log(b) / 2])[0]

    assert pig.b_integral(x, *thetas) == pytest.approx(integral(3) / integral(2), rel=1e-12, abs=0)
