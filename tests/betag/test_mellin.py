import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

from pigcore.betag import (
    BetaFrechet,
    BetaKumaraswamy,
    BetaLogLogistic,
    BetaWeibull,
    Gamma,
    InverseGaussian,
    Lognormal,
)

FAMILIES = BetaWeibull, BetaFrechet, BetaKumaraswamy, BetaLogLogistic
LAWS = [
    BetaWeibull(1, 2.5, 2, 3),
    BetaFrechet(2.5, 1, 2, 3),
    BetaKumaraswamy(1, 2.5, 2, 3),
    BetaLogLogistic(2.5, 1, 2, 3),
    *(family(2.5, 0.7, 2, 3) for family in FAMILIES),
    InverseGaussian(1, 1),
    InverseGaussian(2, 10),
    Gamma(2.5, 3),
]
LOG_CUMULANTS = """
    0.3518590903 0.4112335167 -0.3005142258 0.4058712126 -0.7776958164 1.907518241
    1.845365487 0.4112335167 0.3005142258 0.4058712126 0.7776958164 1.907518241
    -1.328653241 0.380023987 -0.2985686618 0.4056289539 -0.777650625 1.907507015
    1.119937949 0.237254647 0.08029295388 0.08293636112 0.1011214408 0.1682575262
    1.372056653 0.1414088217 -0.02986876454 0.01366662387 -0.009780040661 0.009069444268
    2.138468369 0.7074416995 0.8043492735 1.617449647 4.522133399 16.02075555
    -0.4440423333 0.07900789426 -0.02677171661 0.01378491803 -0.009812966255 0.009053910202
    1.334207245 0.3693785459 0.2295847712 0.3222599448 0.5942160397 1.40727973
    -0.3613286169 0.7061585585 0.09597490581 -0.1627195064 -0.1626128233 0.2046413994
    0.6015838466 0.1827185278 0.002440304562 -0.004795574833 -0.0005056703656 0.0009663058417
    1.801768929 0.4903577561 -0.2362040516 0.2239058488 -0.3137559995 0.5785691786
"""


def test_reference_log_cumulants():
    expected = np.array(LOG_CUMULANTS.split(), dtype=float).reshape(-1, 6)
    assert_allclose([law.log_cumulants(6) for law in LAWS], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (BetaWeibull, (2.020036112, 6.200726972, 0.09526327796)),
        (BetaFrechet, (3.255395655, 25.30900241, 0.005424950629)),
        (BetaKumaraswamy, (0.8084233582, 0.8713552422, 1.501390255)),
        (BetaLogLogistic, (2.052567212, 8.268898146, 0.02473244057)),
    ],
)
def test_reference_transform_quantile_and_density(family, expected):
    law = family(2.5, 0.7, 2, 3)
    assert_allclose([law.mellin(1.5), law.ppf(0.9), law.pdf(law.ppf(0.9))], expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [0.01, 0.3, 7, 1000])
def test_quadrature_against_closed_forms(shape):
    q, order = np.array([-1.99, -0.5, 0, 1, 30]), np.arange(6)
    weibull = special.gamma(1 + q / 2) * (3 / shape**0.5) ** q
    assert_allclose(BetaWeibull(1, shape, 2, 3).moment(q), weibull, rtol=1e-11)
    assert_allclose(BetaFrechet(shape, 1, 2, 1 / 3).moment(-q), weibull, rtol=1e-11)
    law, beta = BetaKumaraswamy(1, shape, 2, 3), 3 * shape
    assert_allclose(law.moment(q), beta * special.beta(1 + q / 2, beta), rtol=1e-11)
    expected = (special.polygamma(order, 1) - special.polygamma(order, beta + 1)) / 2 ** (order + 1)
    assert_allclose(law.log_cumulants(6), expected, rtol=1e-11)
    r = np.array([-0.99 * shape, 0.2, 0.69])
    expected = 8**r * special.beta(shape + r, 0.7 - r) / special.beta(shape, 0.7)
    assert_allclose(BetaLogLogistic(shape, 0.7, 2, 3).moment(3 * r), expected, rtol=1e-11)


@pytest.mark.parametrize("b", [1e-40, 1e-12, 1e12])
def test_extreme_shapes_still_give_the_weibull_law(b):
    expected = special.polygamma(np.arange(3), 1) - [np.log(b), 0, 0]
    assert_allclose(BetaWeibull(1, b, 1, 1).log_cumulants(), expected, rtol=1e-10)


def test_moments_are_infinite_outside_their_strip():
    strips = [(-5, np.inf), (-np.inf, 1), (-5, np.inf), (-7.5, 1.5)]
    q = np.array([-20, -7.5, -7.4, -5, -4.9, 0.9, 1, 1.4, 1.5, 20])
    for family, (low, high) in zip(FAMILIES, strips, strict=True):
        found = family(2.5, 0.5, 2, 3).moment(q)
        assert np.isposinf(found).tolist() == ((q <= low) | (q >= high)).tolist()


@pytest.mark.parametrize(("q", "j", "k"), [(1, 0, 0), (0.5, 3, 2), (-0.8, 1, 4)])
def test_baseline_pwms_against_the_finite_series(q, j, k):
    def series(count, term):
        r = np.arange(count + 1)
        return np.sum((-1) ** r * special.comb(count, r) * term(r))

    m, w = 1 + q / 2, 1 - q / 2
    expected = [
        3**q * special.gamma(m) * series(j, lambda r: (k + r + 1.0) ** -m),
        3**q * special.gamma(w) * series(k, lambda r: (j + r + 1.0) ** -w),
        3 * series(j, lambda r: special.beta(m, 3 * (k + r + 1))),
        2**q * special.beta(j + 1 + q / 3, k + 1 - q / 3),
    ]
    assert_allclose([f(4, 5, 2, 3).baseline.pwm(q, j, k) for f in FAMILIES], expected, rtol=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_transform_is_a_pwm_of_the_baseline(family):
    law = family(2.5, 0.7, 2, 3)
    assert law.baseline.pwm(0.5, 1.5, -0.3) / special.beta(2.5, 0.7) == pytest.approx(
        law.mellin(1.5), rel=1e-12, abs=0
    )
    found = integrate.tanhsinh(lambda p: law.ppf(p) ** 0.5 * p**1.5 * (1 - p) ** 2, 0, 1).integral
    assert law.pwm(0.5, 1.5, 2) == pytest.approx(found, rel=1e-10, abs=0)


@pytest.mark.parametrize(("a", "b"), [(0.01, 1), (0.02, 0.03), (1000, 0.05), (500, 700)])
def test_pwms_of_order_zero_are_beta_functions(a, b):
    j, k = np.array([0, -0.9, 2, 50, 40]), np.array([1, 0, -0.5, 0, 60])
    assert_allclose(BetaWeibull(a, b, 2, 3).pwm(0, j, k), special.beta(j + 1, k + 1), rtol=1e-10)


@pytest.mark.parametrize("phi", [1e-60, 0.01, 5, 1e6, 1e14])
def test_ig_against_mpmath(phi):
    law, q = InverseGaussian(2, 2 * phi), [-3, 0.5, 1, 5.5]
    with mp.workdps(40):
        expected = [2**r * mp.besselk(r - 0.5, phi) / mp.besselk(0.5, phi) for r in q]
        k1 = mp.log(2) - mp.exp(2 * phi) * mp.e1(2 * phi)
    assert_allclose(law.moment(q), np.array(expected, dtype=float), rtol=1e-12)
    assert law.log_cumulants(1)[0] == pytest.approx(float(k1), rel=1e-13, abs=0)


def test_classical_transforms():
    assert InverseGaussian(2, 10).mellin(1.5) == pytest.approx(1.382191081)
    assert InverseGaussian(0.01, 0.01).moment(200) == pytest.approx(
        float(mp.mpf(0.01) ** 200 * mp.besselk(199.5, 1) / mp.besselk(0.5, 1)), rel=1e-11, abs=0
    )
    assert_allclose(Gamma([2, 1e12], 3).mellin(3), [54, 9 * (1e24 + 1e12)], rtol=1e-13)
    assert_allclose(Lognormal([0, -1], 2).moment(1), np.exp([2, 1]))
    assert Gamma([[1], [2]], [1, 2, 3]).log_cumulants(4).shape == (2, 3, 4)
