"""Fits, tests and regressions of the bundled data, against mpmath at 50 digits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import datasets, pig

#: The estimates, their standard errors and the log-likelihood, by tools/pig_reference_values.py.
FITS = {
    "poverty": (
        [0.1385196100767, 119.69782478],
        [0.004367224719359, 24.67796571067],
        105.8199207022,
    ),
    "white": (
        [0.7767988776446, 6.988132275183],
        [0.01850338351334, 1.730313229466],
        38.14674020984,
    ),
    "mean 0.15": ([93.70414463017], [18.70335415399], 102.9537638273),
    "mean 0.5": ([0.6081317724646], [0.2041192332304], 5.232814452547),
    "urban": (
        [0.1324594255616, 150.8625953933],
        [0.005465772564842, 44.15993350004],
        55.08390581486,
    ),
    "rural": (
        [0.1443290608078, 104.6598082866],
        [0.006644010897389, 30.31163496757],
        51.83233331661,
    ),
    "common phi": (
        [0.1334499976024, 0.1434075694238, 123.2065041396],
        [0.005945757882824, 0.006030549413196, 25.37550493109],
        106.5249727838,
    ),
    "logit": (
        [-1.464241024642, -6.052841441166, -0.437979547187, 5.860405012287],
        [0.0679502305079, 0.6145158705729, 0.1042837244613, 0.2010044557442],
        132.3827958494,
    ),
    "probit": (
        [-0.8879674307706, -3.302351262097, -0.2374961284403, 5.861399635976],
        [0.03722969625662, 0.3372665505893, 0.0564697389836, 0.2010030334354],
        132.4058186083,
    ),
    "cloglog": (
        [-1.568736646705, -5.585969208713, -0.4049921887199, 5.859680724884],
        [0.06243233190089, 0.564367560546, 0.09644313070001, 0.2010058622875],
        132.3655798097,
    ),
    "precision": (
        [-1.49732811588, -6.430812043856, -0.3712730914579, 7.304660760985, -2.171663232486],
        [0.05565268285718, 0.5239308269787, 0.09895001983347, 0.547619482213, 0.8451795544073],
        135.5963195006,
    ),
}
STATES = datasets.state_crime()
POVERTY, IS_URBAN = STATES["poverty"], STATES["urban"] > np.median(STATES["urban"])
X = np.column_stack([np.ones(51), STATES["hs_grad"] - 0.85, STATES["urban"]])

#: MM stops at a score of 1e-8, and Newton's method at 1e-10.
methods = pytest.mark.parametrize(("method", "rtol"), [("newton", 1e-9), ("mm", 1e-6)])


def assert_fit(name, estimates, errors, loglik, rtol):
    expected = FITS[name]
    assert_allclose([*estimates, *errors], [*expected[0], *expected[1]], rtol=rtol)
    assert_allclose(loglik, expected[2], rtol=1e-11)


@methods
@pytest.mark.parametrize("name", ["poverty", "white"])
def test_fits(isa, name, method, rtol):
    fit = pig.fit(STATES[name], method=method)
    assert_fit(name, [fit.eta, fit.phi], [fit.eta_se, fit.phi_se], fit.loglik, rtol)


@methods
@pytest.mark.parametrize("eta", [0.15, 0.5])
def test_fits_at_a_fixed_mean(isa, eta, method, rtol):
    fit = pig.fit(POVERTY, eta=eta, method=method)
    assert_fit(f"mean {eta}", [fit.phi], [fit.phi_se], fit.loglik, rtol)


@methods
def test_likelihood_ratios(isa, method, rtol):
    loglik = {name: fit[2] for name, fit in FITS.items()}
    groups = POVERTY[IS_URBAN], POVERTY[~IS_URBAN]
    means = pig.equal_means_test(*groups, method=method)
    for test, alternative, null in [
        (pig.mean_test(POVERTY, 0.15, method=method), loglik["poverty"], loglik["mean 0.15"]),
        (pig.symmetry_test(POVERTY, method=method), loglik["poverty"], loglik["mean 0.5"]),
        (means, loglik["common phi"], loglik["poverty"]),
        (
            pig.equal_precision_test(*groups, method=method),
            loglik["urban"] + loglik["rural"],
            loglik["common phi"],
        ),
    ]:
        assert_allclose(test.statistic, 2 * (alternative - null), rtol=1e-9)
        assert_allclose(test.pvalue, stats.chi2.sf(2 * (alternative - null), 1), rtol=1e-8)
    common = means.alternative_fit
    assert_allclose([*common.eta, common.phi[0]], FITS["common phi"][0], rtol=rtol)


@methods
@pytest.mark.parametrize("name", ["logit", "probit", "cloglog", "precision"])
def test_regressions(isa, name, method, rtol):
    options = {"precision": X[:, ::2]} if name == "precision" else {"link": name}
    fit = pig.Regression(POVERTY, X, **options).fit(method)
    assert_fit(name, fit.params, fit.bse, fit.llf, rtol)
    assert_allclose(fit.llnull, FITS["poverty"][2], rtol=1e-11)
    if name == "precision":
        assert_allclose(fit.lr_test(4).llnull, FITS["logit"][2], rtol=1e-11)
