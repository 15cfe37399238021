import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from pigcore import ig, pig

CASES = [(ig, (2.0, 5.0)), (pig, (1.3, 0.4)), (pig, (0.2, 0.5)), (pig, (40.0, 15.0))]
cases = pytest.mark.parametrize(("law", "parameters"), CASES)


@cases
def test_methods_are_the_kernels_and_survive_pickling(law, parameters):
    frozen = pickle.loads(pickle.dumps(law.distribution(*parameters)))
    x = np.array([-1, 1e-9, 0.3, 0.9, 1, 40])
    for name in ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"):
        np.testing.assert_array_equal(getattr(frozen, name)(x), getattr(law, name)(x, *parameters))


@cases
def test_moments_and_entropy_by_quadrature(law, parameters):
    frozen = law.distribution(*parameters)

    def mean_of(function):
        return integrate.quad(lambda p: function(law.ppf(p, *parameters)), 0, 1, limit=200)[0]

    mean, variance, skewness, kurtosis = frozen.stats("mvsk")
    standard = [mean_of(lambda x, k=k: (x - mean) ** k / variance ** (k / 2)) for k in (1, 2, 3, 4)]
    np.testing.assert_allclose(standard, [0, 1, skewness, kurtosis + 3], atol=1e-6)
    assert frozen.moment(5) == pytest.approx(mean_of(lambda x: x**5), rel=1e-6, abs=0)
    assert frozen.entropy() == pytest.approx(
        -mean_of(lambda x: law.logpdf(x, *parameters)), abs=1e-6
    )


@pytest.mark.parametrize("phi", [1e-6, 3, 499, 501, 1e6, 1e200])
def test_pig_variance_does_not_overflow(phi):
    with mp.workdps(25 + int(np.log10(1 + phi))):
        expected = float(0.21 * mp.exp(phi) * mp.expint(3, phi))
    assert pig.distribution(*pig.theta(0.3, phi)).var() == pytest.approx(expected, rel=1e-13, abs=0)


def test_entropy_at_the_limits():
    assert ig.distribution(np.inf, 3).entropy() == pytest.approx(stats.levy(scale=3).entropy())
    narrow = stats.norm.entropy() - 400 * np.log(10)  # its standard deviation is 1e-400
    assert ig.distribution(1e-200, 1e200).entropy() == pytest.approx(narrow)
    for frozen in (ig.distribution(1, 1e12), pig.distribution(3e11, 7e11)):
        assert frozen.entropy() == pytest.approx(stats.norm(scale=frozen.std()).entropy(), abs=1e-9)


def test_array_parameters():
    frozen = pig.distribution([1, 2, 3], 4)
    np.testing.assert_allclose(frozen.mean(), [1 / 5, 2 / 6, 3 / 7])
    assert frozen.entropy()[1] == pig.distribution(2, 4).entropy()
    assert frozen.rvs(size=(5, 3)).shape == (5, 3)


@cases
def test_in_scipys_tests_and_plots(law, parameters, rng):
    frozen = law.distribution(*parameters)
    x = frozen.rvs(size=2000, random_state=rng)
    np.testing.assert_array_equal(frozen.rvs(3, random_state=1), frozen.rvs(3, random_state=1))
    assert stats.kstest(x, frozen.cdf).pvalue > 1e-5
    assert stats.probplot(x, dist=frozen)[1][2] > 0.97

    def draw(size):
        return frozen.rvs(size=size, random_state=rng)

    assert stats.monte_carlo_test(x[:200], draw, np.mean, n_resamples=999).pvalue > 0.002
    assert stats.monte_carlo_test(x[:200] / 2, draw, np.mean, n_resamples=999).pvalue == 0.002


@cases
def test_the_family_in_scipys_fit(law, parameters, rng):
    x, family = law.rvs(*parameters, 200, rng=rng), law.distribution(*parameters).dist
    best = [getattr(law.fit(x), name) for name in family.shapes.split(", ")]
    found = stats.fit(family, x, [(value / 2, value * 2) for value in best], guess=best)
    assert found.nllf() == pytest.approx(-law.fit(x).loglik, abs=1e-3)


@pytest.mark.parametrize(("law", "second"), [(ig, 5.0), (pig, 5.0), (ig, 1e12), (pig, 1e12)])
def test_the_family_in_make_distribution(law, second):
    first = np.array([2.0, 3.0]) * (second if law is pig else 1)
    frozen = law.distribution(first, second)
    names = frozen.dist.shapes.split(", ")
    variable = stats.make_distribution(frozen.dist)(**{names[1]: second, names[0]: first})
    x = frozen.ppf(0.3)
    np.testing.assert_array_equal(variable.icdf(0.3), x)
    np.testing.assert_array_equal(variable.logccdf(x), frozen.logsf(x))
    found = [variable.mean(), variable.variance(), variable.kurtosis(), variable.entropy()]
    expected = [frozen.mean(), frozen.var(), frozen.stats("k") + 3, frozen.entropy()]
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    np.testing.assert_array_equal(variable.sample(3, rng=1), law.rvs(first, second, (3, 2), rng=1))


def test_an_invalid_parameter_in_make_distribution_gives_nan():
    variable = stats.make_distribution(pig.distribution(1, 1).dist)(theta1=[1, -1], theta2=1)
    for found in (variable.entropy(), variable.skewness(), variable.sample()):
        assert np.isnan(found).tolist() == [False, True]


def test_pig_is_normal_at_a_huge_precision():
    np.testing.assert_allclose(pig.distribution(1e300, 2e300).stats("sk"), 0, atol=1e-9)


@pytest.mark.parametrize(("mu", "lam"), [(1, 1e12), (3e5, 2e6), (2, 0.01)])
def test_high_moments_of_the_ig_law(mu, lam):
    frozen = ig.distribution(mu, lam)
    variable = stats.make_distribution(frozen.dist)(mu=mu, lam=lam)
    with mp.workdps(80):
        mu, z = mp.mpf(mu), mp.mpf(lam) / mu
        raw = [mu**k * mp.besselk(k - 0.5, z) / mp.besselk(0.5, z) for k in range(9)]
        central = mp.fsum(mp.binomial(8, k) * raw[k] * (-mu) ** (8 - k) for k in range(9))
    for order in (2, 5, 8):
        assert [variable.moment(order), frozen.moment(order)] == pytest.approx(
            [float(raw[order])] * 2, rel=1e-13, abs=0
        )
    assert variable.moment(8, kind="central") == pytest.approx(float(central), rel=1e-13, abs=0)
    assert type(variable.mean()) is np.float64


def test_high_moments_of_the_pig_law():
    variable = stats.make_distribution(pig.distribution(1, 1).dist)(theta1=3e11, theta2=7e11)
    assert variable.moment(7) == pytest.approx(0.3**7, rel=1e-9, abs=0)
    assert variable.moment(6, kind="standardized") == pytest.approx(15, rel=1e-9, abs=0)
    expected = integrate.quad(
        lambda x: x**60 * pig.pdf(x, 2, 40), 0, 1, epsabs=0, points=[0.6, 0.8]
    )[0]
    assert pig.distribution(2, 40).moment(60) == pytest.approx(expected, rel=1e-7, abs=0)
