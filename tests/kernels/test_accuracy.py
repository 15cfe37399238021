"""The promised error bounds, against mpmath, on every instruction set."""

import functools
import itertools

import measure_accuracy as measure
import numpy as np
import pytest
from scipy import integrate

import pigcore
from pigcore import ig, pig

checks = functools.cache(measure.law_checks)


@pytest.mark.parametrize(("law", "count", "bound"), [("ig", 1000, 1e-12), ("pig", 120, 1e-11)])
def test_relative_error(isa, law, count, bound):
    for name, check in checks(law, count).items():
        assert len(check.exact) > count / 2
        assert check.errors(getattr(getattr(pigcore, law), name)).max() < bound, name


# Inputs on which SciPy, Boost or statmod overflow, cancel or fail to converge.
HARD_CASES = [
    ("logsf", 8.286427728546843e-06, 1e-09, 1.0, -4142213924637.174),
    ("ppf", 0.97969, 66.99652081, 1.0, 591.5678807399865),
    ("pdf", 2.0, np.inf, 1.0, 0.1098478223669306),
    ("pdf", 0.5, 1.0, 1.2, 0.9157086945218231),
    ("isf", 1e-17, 1.05, 1.0, 73.7945535067266),
    ("isf", 1e-50, 1.05, 1.0, 237.54921994660728),
    ("cdf", 2.0, 1.65, 590.0, 0.9998791763271095),
    ("ppf", 0.01, 2.0, 1.0, 0.13322795081130082),
    ("ppf", 0.9999981908772995, 17.84806245738152, 163.707062977564, 69.37000274666508),
    ("ppf", 0.9999994266968563, 1.187997687788096, 60.467382225458564, 2.295607340999971),
    ("ppf", 0.00013, 1.0, 3.0, 0.15039762631802212),
    ("isf", 1e-20, 1.5, 1.4285714285714286, 126.34933513149217),
    ("sf", 110.0, 1.5, 1.4285714285714286, 2.19691267480262e-18),
    ("cdf", 0.001, 1.5, 1.4285714285714286, 3.3675767488e-312),
    ("ppf", 1e-05, 1.0, 100.0, 0.652039440597804),
    ("ppf", 1e-05, 1.0, 1000.0, 0.8734999326160903),
    ("isf", 1e-05, 100000.0, 1.0, 1903831604.11671),
    ("isf", 1e-30, 1.0, 10.0, 14.663185872113445),
    ("isf", 1e-16, 1.0, 1000.0, 1.2953124867375498),
    ("isf", 1e-100, 1.0, 1.0, 443.76389884560626),
    ("sf", 4e18, 100000000.0, 1.0, 1.3700125084297049e-99),
    ("cdf", 1.0, 1.0, 1000.0, 0.5063062555284666),
]


@pytest.mark.parametrize(("name", "x", "mu", "lam", "right"), HARD_CASES)
def test_ig_hard_cases(isa, name, x, mu, lam, right):
    assert getattr(ig, name)(x, mu, lam) == pytest.approx(right, rel=1e-12, abs=5e-324)


@pytest.mark.parametrize(
    ("point", "log_density", "b", "tail", "probability"),
    [
        ((0.3, 1.3, 0.4), -1.14864890976296, 0.688038111379039, pig.cdf, 0.0442086803067588),
        ((0.9, 0.5, 0.25), 0.767006026572888, 2.94133207490904, pig.sf, 0.247624121998954),
        ((0.01, 5, 12), -30.2389730229415, 0.0200121129047099, pig.cdf, 2.943993773003e-17),
        ((0.52, 400, 400), 2.47741452944783, 0.00125134032943334, pig.sf, 0.128695201389408),
        ((1e-6, 0.001, 0.002), 5.95151672651843, 2.69947491417487, pig.cdf, 0.000349430625146825),
    ],
)
def test_pig_reference_values(isa, point, log_density, b, tail, probability):
    found = pig.logpdf(*point), pig.b_integral(*point), tail(*point)
    np.testing.assert_allclose(found, (log_density, b, probability), rtol=1e-13)


def test_pig_density_does_not_overflow(isa):
    assert pig.pdf(0.5, 400, 400) == pytest.approx(22.578157768865566, rel=1e-14, abs=0)


@pytest.mark.parametrize("thetas", [(0.05, 0.3), (0.7, 0.2), (2, 3), (30, 9), (400, 380)])
def test_pig_tail_is_the_integral_of_the_density(thetas):
    edges = pig.ppf(np.linspace(0.05, 0.95, 10), *thetas)
    pieces = [
        integrate.quad(pig.pdf, low, high, args=thetas, epsabs=0, epsrel=1e-13)[0]
        for low, high in itertools.pairwise(edges)
    ]
    np.testing.assert_allclose(pieces, 0.1, rtol=1e-11)


@pytest.mark.parametrize("name", ["cdf", "sf", "logcdf", "logsf"])
@pytest.mark.parametrize(("theta1", "theta2"), [(1e-40, 1e100), (0.3, 1e30), (7.0, 1e300)])
def test_pig_tends_to_a_scaled_ig(isa, name, theta1, theta2):
    y = ig.ppf([1e-30, 0.01, 0.4, 0.6, 1 - 1e-9], theta1, theta1**2)
    expected = getattr(ig, name)(y, theta1, theta1**2)
    np.testing.assert_allclose(getattr(pig, name)(y / theta2, theta1, theta2), expected, rtol=1e-11)


def test_pig_tends_to_a_ratio_of_levy_variates(isa):
    x = np.array([1e-200, 1e-9, 0.1, 0.5, 0.99])
    expected = 2 / np.pi * np.arctan(3 * np.sqrt(x / (1 - x)))
    np.testing.assert_allclose(pig.cdf(x, 1e-250, 3e-250), expected, rtol=1e-13)
