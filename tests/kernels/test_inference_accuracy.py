import measure_inference as measure
import mpmath as mp
import pytest
import reference_inference as exact

#: Each is ten to a few hundred times the error in docs/accuracy.md.
BOUNDS = {
    "IG and PIG variates": 1e-14,
    "IG estimates": 1e-14,
    "generalized p-values": 1e-8,
    "modified likelihood-ratio p-values": 1e-12,
    "PIG estimates and standard errors": 1e-9,
    "multivariate log-density and B, 2 to 1,001 parts": 1e-11,
    "multivariate estimates and standard errors": 1e-9,
    "regression estimates": 1e-12,
    "lifetime estimates": 1e-11,
    "censored estimates, six families": 1e-9,
    "censored gamma and Dagum estimates": 1e-8,
    "shifted IG estimates and standard errors": 1e-10,
    "log-density gradients, lam/mu or phi up to 1e14": 1e-13,
    "IG log-tail gradients": 1e-11,
    "PIG log-tail gradients": 1e-11,
    "IG hazard": 1e-12,
    "Anderson-Darling statistics": 1e-11,
    "log-cumulant statistics": 1e-8,
    "beta-G tails": 1e-11,
    "t, F and chi-square tails and quantiles, to 10,000 d.f.": 1e-12,
    "sample log-cumulants": 1e-12,
    "fitted log-cumulants": 1e-12,
}


@pytest.mark.parametrize("name", measure.MEASURES)
def test_relative_error(name):
    assert measure.worst_error(name, 9) < BOUNDS[name]


@pytest.mark.parametrize("z", [0.05, 1, 30, 1e6])
def test_the_references_bessel_function_is_mpmaths(z):
    with mp.workdps(exact.DIGITS):
        assert abs(exact.bessel_k1(mp.mpf(z)) / mp.besselk(1, z) - 1) < 1e-42
