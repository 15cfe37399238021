import warnings

import numpy as np
import pytest
from helpers import allow_rival_peaks
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from pigcore import ConvergenceWarning, pig


def loglik(x, theta1, theta2):
    """The log-likelihood by SciPy's Bessel function."""
    z = np.sqrt(theta1**2 / x + theta2**2 / (1 - x))
    constant = np.log(theta1 * theta2 / np.pi) + theta1 + theta2
    return np.sum(constant - 1.5 * np.log(x * (1 - x)) + np.log(special.k1e(z) / z) - z)


@pytest.mark.parametrize("method", ["newton", "mm"])
def test_reference_fit(isa, food, method):
    fit = pig.fit(food[0], method=method)
    assert fit.converged
    assert (fit.eta, fit.phi, fit.loglik) == pytest.approx(
        (0.290609, 18.7996, 35.869034), rel=1e-5, abs=0
    )


@pytest.mark.parametrize("thetas", [(0.02, 0.01), (1, 0.5), (30, 70)])
def test_agrees_with_a_general_optimiser(isa, thetas, rng):
    x = pig.rvs(*thetas, 200, rng=rng)
    fit = pig.fit(x)
    options = {"xatol": 1e-9, "fatol": 1e-11}
    best = optimize.minimize(
        lambda p: -loglik(x, *np.exp(p)), np.log(thetas), method="Nelder-Mead", options=options
    )
    np.testing.assert_allclose([fit.theta1, fit.theta2], np.exp(best.x), rtol=1e-5)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-9)


@pytest.mark.parametrize("thetas", [(0.2, 0.1), (3, 7)])
def test_covariance_inverts_the_numerical_hessian(isa, thetas, rng):
    x = pig.rvs(*thetas, 300, rng=rng)
    fit = pig.fit(x)
    centre = np.array([fit.theta1, fit.theta2])
    steps = np.diag(3e-4 * centre)

    def second_difference(a, b):
        total = sum(i * j * loglik(x, *(centre + i * a + j * b)) for i in (1, -1) for j in (1, -1))
        return total / (4 * a.sum() * b.sum())

    hessian = np.array([[second_difference(a, b) for a in steps] for b in steps])
    np.testing.assert_allclose(fit.cov, np.linalg.inv(-hessian), rtol=1e-4)
    gradient = np.array([fit.theta2, -fit.theta1]) / fit.phi**2
    assert fit.eta_se == pytest.approx(np.sqrt(gradient @ fit.cov @ gradient))
    assert fit.phi_se == pytest.approx(np.sqrt(fit.cov.sum()))


@pytest.mark.parametrize("eta", [None, 0.3])
@pytest.mark.parametrize("phi", [1e-3, 0.1, 1.5, 100, 1e4, 1e6])
def test_newton_and_mm_reach_the_same_estimates(phi, eta, rng):
    x = pig.rvs(*pig.theta(0.3, phi), 8 if phi > 1e3 else 100, rng=rng)
    newton, mm = pig.fit(x, eta=eta), pig.fit(x, eta=eta, method="mm", max_iter=10**8)
    assert newton.converged and mm.converged
    assert (mm.eta, mm.phi) == pytest.approx((newton.eta, newton.phi), rel=1e-7, abs=0)


@pytest.mark.parametrize("phi", [0.01, 1.5, 50])
def test_mm_never_lowers_the_likelihood(phi, rng):
    x, y = pig.rvs(*pig.theta([[0.3], [0.6]], phi), (2, 40), rng=rng)

    def logliks(steps):
        options = {"method": "mm", "max_iter": steps}
        groups = pig.equal_means_test(x, y, **options).alternative_fit
        return pig.fit(x, **options).loglik, pig.fit(x, eta=0.5, **options).loglik, groups.loglik

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        path = np.array([logliks(steps) for steps in range(1, 60)])
    assert np.all(np.diff(path, axis=0) > -1e-12)
    assert np.all(path[-1] > path[0])


def test_mm_makes_the_published_update(rng):
    x = pig.rvs(1, 2, 30, rng=rng)
    with pytest.warns(ConvergenceWarning):
        before, after = (pig.fit(x, method="mm", max_iter=steps) for steps in (3, 4))
    b = pig.b_integral(x, before.theta1, before.theta2)
    a = np.array([np.sum(b / x), np.sum(b / (1 - x))])
    expected = (30 + np.sqrt(900 + 120 * a)) / (2 * a)
    np.testing.assert_allclose([after.theta1, after.theta2], expected, rtol=1e-13)


def test_a_fit_out_of_steps_says_so_and_spoils_no_other(rng):
    x = pig.rvs(*pig.theta(0.3, [2, 1e4, 2]), (50, 3), rng=rng)
    with pytest.warns(ConvergenceWarning, match="1 of 3 fits.*max_iter") as caught:
        fit = pig.fit(x, method="mm", max_iter=2000)
    assert caught[0].filename == __file__
    assert fit.converged.tolist() == [True, False, True]
    assert fit.n_iter[1] == 2000
    assert fit.phi[2] == pig.fit(x[:, 2], method="mm").phi


@allow_rival_peaks
@pytest.mark.parametrize("n", [3, 10, 100])
@pytest.mark.parametrize("phi", [1e-3, 0.3, 3, 1e6])
def test_finds_the_higher_of_two_maxima(n, phi, rng):
    """Data piled against an end can have one maximum at a large phi and another at a small one."""
    x = pig.rvs(*pig.theta(special.expit(rng.uniform(-12, 0, 60)), phi), (n, 60), rng=rng)
    grid = special.expit(np.linspace(-16, 2, 55))
    profile = pig.fit(np.repeat(x[..., None], len(grid), axis=2), eta=grid).loglik
    fit = pig.fit(x)
    assert np.all(fit.converged)
    assert np.all(fit.loglik >= profile.max(axis=1) - 1e-8)


def test_nearly_constant_data():
    x = 0.3 + 1e-9 * np.array([-1, 0, 1])
    assert pig.fit(x).phi == pytest.approx(0.21 / x.var(), rel=1e-6, abs=0)


def test_data_that_differ_by_rounding_alone_are_flagged():
    x = np.repeat([0.4, np.nextafter(0.4, 1)], 1024)
    with pytest.warns(ConvergenceWarning):
        assert not pig.fit(x).converged
    with pytest.warns(ConvergenceWarning):
        assert np.isnan(pig.symmetry_test(x).statistic)


@allow_rival_peaks
@pytest.mark.parametrize("phi", [1e-3, 0.3, 3, 100])
def test_a_regression_on_a_constant_finds_the_same_maximum(phi, rng):
    for eta in special.expit(rng.uniform(-10, 0, 40)):
        x = pig.rvs(*pig.theta(eta, phi), 30, rng=rng)
        found = pig.Regression(x, np.ones((30, 1))).fit()
        assert found.llf == pytest.approx(pig.fit(x).loglik, abs=1e-7)


@allow_rival_peaks
@given(st.lists(st.integers(1, 2**20 - 1), min_size=3, max_size=30, unique=True))
def test_reflecting_the_data_swaps_the_thetas(numerators):
    x = np.array(numerators) / 2**20
    fit, mirror = pig.fit(x), pig.fit(1 - x)
    assert mirror.loglik == pytest.approx(fit.loglik, abs=1e-7)
    assert (mirror.theta2, mirror.theta1) == pytest.approx(
        (fit.theta1, fit.theta2), rel=1e-6, abs=0
    )


def test_a_batch_is_its_samples_one_by_one(rng):
    x = pig.rvs(2, 3, (4, 25, 3), rng=rng)
    x[1, :7, 2] = np.nan
    batch = pig.fit(x, axis=1, nan_policy="omit", workers=2)
    assert batch.eta.shape == (4, 3) and batch.cov.shape == (4, 3, 2, 2)
    alone = pig.fit(x[1, 7:, 2])
    assert (batch.phi[1, 2], batch.nobs[1, 2]) == (pig.fit(x[1, 7:, 2:]).phi[0], 18)
    assert batch.phi[1, 2] == pytest.approx(alone.phi, rel=1e-13, abs=0)  # summed in another order
    assert pig.fit(x, axis=None, nan_policy="omit").nobs == x.size - 7
    assert pig.fit(np.empty((5, 0))).eta.shape == (0,)


def test_theta():
    theta1, theta2 = pig.theta([0.25, 0, 1.5, 0.5, 0.5], [8, 8, 8, -1, np.inf])
    np.testing.assert_array_equal([theta1, theta2], [[2] + [np.nan] * 4, [6] + [np.nan] * 4])
