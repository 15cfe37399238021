"""Second peaks, and fits that a few extreme values drag away."""

import numpy as np
import pytest
from helpers import allow_rival_peaks
from scipy import special, stats

from pigcore import ConvergenceWarning, DataWarning, pig

PILED = [1.4e-6, 8.5e-4, 2.4e-4, 5.4e-8, 7.5e-8]
GRID = special.expit(np.linspace(-18, 1, 191))


def profiles(x):
    """The log-likelihood at each mean of GRID. A fixed mean leaves one peak."""
    return pig.fit(np.repeat(x[..., None], len(GRID), axis=2), eta=GRID).loglik


def test_the_highest_peak_is_returned_with_a_warning_of_its_rival(isa):
    with pytest.warns(ConvergenceWarning, match="second peak"):
        fit = pig.fit(PILED)
    assert (fit.eta, fit.phi, fit.loglik) == pytest.approx(
        (1.016e-3, 0.0917, 46.764), rel=1e-3, abs=0
    )
    assert fit.multimodal and pig.mean_test(PILED, 0.001).pvalue > 0.9


@allow_rival_peaks
@pytest.mark.parametrize(("eta", "phi", "n"), [(0.001, 0.3, 5), (1e-4, 30, 4), (0.01, 1, 10)])
def test_fits_and_profile_intervals_agree_with_a_grid(eta, phi, n, rng):
    x = pig.rvs(*pig.theta(eta, phi), (n, 1500), rng=rng)
    fit, heights = pig.fit(x), profiles(x)
    assert np.all(fit.loglik >= heights.max(axis=1) - 1e-8) and fit.multimodal.any()
    np.testing.assert_allclose(pig.fit(1 - x).loglik, fit.loglik, atol=1e-3)
    for level in (0.5, 0.95):
        low, high = pig.confidence_interval(x, "eta", confidence_level=level)
        accepted = 2 * (fit.loglik[:, None] - heights) < stats.chi2.ppf(level, 1)
        assert not np.any(accepted & ((low[:, None] > GRID) | (high[:, None] < GRID)))
        for end in (low, high):
            np.testing.assert_allclose(pig.mean_test(x, end).pvalue, 1 - level, atol=1e-6)


def test_groups_with_a_common_phi_reach_the_highest_peak(rng):
    groups = pig.rvs(*pig.theta(0.001, 0.3), (2, 4, 40), rng=rng)
    fit = pig.equal_means_test(*groups).alternative_fit
    phi, eta = np.exp(np.linspace(-5, 12, 60))[:, None, None, None], GRID[:, None, None]
    best = sum(pig.logpdf(x, eta * phi, (1 - eta) * phi).sum(axis=2).max(axis=1) for x in groups)
    assert np.all(fit.loglik >= best.max(axis=0))


@pytest.mark.parametrize(
    "extremes", [[1e-6], [1e-4], [1e-300], [1 - 1e-9], [1e-6] * 5, [1e-6, 1e-12]]
)
def test_a_dragged_fit_warns_everywhere(extremes):
    x = np.r_[extremes, np.linspace(0.12, 0.28, 49)]
    calls = pig.fit, pig.symmetry_test, lambda x: pig.confidence_interval(x, "eta")
    for call in (*calls, lambda x: pig.equal_precision_test(x[-9:], x)):
        with pytest.warns(DataWarning, match="dragged"):
            call(x)


def test_a_batch_says_which_samples_are_dragged(rng):
    x = pig.rvs(20, 60, (4, 300), rng=rng)
    x[2, 77] = 1e-9
    with pytest.warns(DataWarning, match=r"in 1 of 4 samples \(first \[2\]\)"):
        assert pig.fit(x, axis=1).dragged.tolist() == [False, False, True, False]


@allow_rival_peaks
@pytest.mark.parametrize(
    ("eta", "phi"), [(0.5, 0.01), (0.2, 2), (0.01, 1), (0.001, 0.3), (0.02, 200)]
)
@pytest.mark.parametrize("n", [10, 50, 400])
def test_clean_heavy_tails_stay_quiet(eta, phi, n, rng):
    assert not pig.fit(pig.rvs(*pig.theta(eta, phi), (n, 500), rng=rng)).dragged.any()
