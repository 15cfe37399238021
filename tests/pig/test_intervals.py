import numpy as np
import pytest
from helpers import assert_rate
from scipy import optimize, special, stats

from pigcore import pig


@pytest.mark.parametrize("phi", [0.5, 8, 1e5])
@pytest.mark.parametrize("level", [0.5, 0.99])
def test_profile_ends_are_where_the_likelihood_ratio_is_critical(isa, phi, level, rng):
    x = pig.rvs(*pig.theta(0.3, phi), 80, rng=rng)
    fit, critical = pig.fit(x), stats.chi2.ppf(level, 1)
    for end in pig.confidence_interval(x, "eta", confidence_level=level):
        assert pig.mean_test(x, end).statistic == pytest.approx(critical, rel=1e-7, abs=0)
    for end in pig.confidence_interval(x, "phi", confidence_level=level):
        best = optimize.minimize_scalar(
            lambda a, end=end: -pig.logpdf(x, *pig.theta(special.expit(a), end)).sum(), (-1, -0.8)
        )
        assert 2 * (fit.loglik + best.fun) == pytest.approx(critical, rel=1e-6, abs=0)


def test_the_profile_for_phi_can_reach_zero():
    low, high = pig.confidence_interval([0.02, 0.5, 0.97, 0.8], "phi")
    assert low == 0 and 0 < high < np.inf


def test_wald_is_symmetric_on_the_working_scale(rng):
    x = pig.rvs(2, 6, 30, rng=rng)
    fit, z = pig.fit(x), stats.norm.ppf([0.025, 0.975])
    eta, phi = (tuple(pig.confidence_interval(x, name, method="wald")) for name in ("eta", "phi"))
    np.testing.assert_allclose(np.log(phi), np.log(fit.phi) + z * fit.phi_se / fit.phi)
    shift = z * fit.eta_se / (fit.eta * (1 - fit.eta))
    np.testing.assert_allclose(special.logit(eta), special.logit(fit.eta) + shift)


@pytest.mark.parametrize(("parameter", "truth"), [("eta", 0.25), ("phi", 12)])
@pytest.mark.parametrize(("method", "n"), [("profile", 150), ("wald", 150), ("bootstrap", 15)])
def test_coverage(parameter, truth, method, n, rng):
    x = pig.rvs(3, 9, (n, 3000), rng=rng)
    low, high = pig.confidence_interval(x, parameter, method=method, n_resamples=39, rng=rng)
    assert_rate((low < truth) & (truth < high), 0.95)


def test_a_bootstrap_interval_ignores_workers(rng):
    x = pig.rvs(3, 9, (30, 2), rng=rng)
    one, three = (
        pig.confidence_interval(x, "phi", method="bootstrap", rng=1, workers=w) for w in (1, 3)
    )
    assert one == three
