"""Second peaks, and fits that a few extreme values drag away."""

import numpy as np
import pytest
from helpers import allow_rival_peaks
from hypothesis import given
from hypothesis import strategies as st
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


def two_piles(rng, n, count):
    """Columns of rare proportions in two clusters, whose likelihoods often have two peaks."""
    gaps = rng.uniform(0, 10, count) * (rng.random((n, count)) < rng.random(count))
    return special.expit(rng.uniform(-8, -2, count) + 0.5 * rng.normal(size=(n, count)) - gaps)


@allow_rival_peaks
@pytest.mark.filterwarnings("ignore::pigcore.DataWarning")
@pytest.mark.parametrize("n", [2, 6, 30])
def test_no_rival_on_a_grid_of_means_is_missed(n, isa, rng):
    x = np.c_[two_piles(rng, n, 300), rng.beta(1, 20, (n, 50)), rng.beta(1, 500, (n, 50))]
    fit, heights = pig.fit(x), profiles(x)
    assert np.all(fit.loglik >= heights.max(axis=1) - 1e-8)
    inner = heights[:, 1:-1]
    is_peak = (inner > heights[:, :-2]) & (inner > heights[:, 2:])
    # A dip of any depth counts on the grid, and the scan over phi can step over a shallow one.
    ridge = np.minimum(
        np.maximum.accumulate(heights, axis=1),
        np.maximum.accumulate(heights[:, ::-1], axis=1)[:, ::-1],
    )
    has_dip = np.max(ridge - heights, axis=1) > 0.01
    has_rival = np.sum(is_peak & (inner > fit.loglik[:, None] - 2), axis=1) > 1
    assert has_rival.any() and np.all(fit.multimodal[has_rival & has_dip])


@allow_rival_peaks
@pytest.mark.filterwarnings("ignore::pigcore.DataWarning")
@given(seed=st.integers(0, 1000), n=st.integers(2, 8), copies=st.sampled_from([2, 10, 200]))
def test_repeating_a_sample_leaves_its_highest_peak(seed, n, copies):
    x = two_piles(np.random.default_rng(seed), n, 20)
    repeated = pig.fit(np.tile(x, (copies, 1)))
    np.testing.assert_allclose(repeated.loglik / copies, pig.fit(x).loglik, rtol=0, atol=1e-9)


@allow_rival_peaks
@pytest.mark.filterwarnings("ignore::pigcore.DataWarning")
@pytest.mark.parametrize("n", [21, 64, 100])
def test_tied_and_dragged_samples_are_flagged_as_when_alone(n, isa, rng):
    x = rng.integers(10, 30, (n, 70)) / 100
    x[0] = 10 ** rng.uniform(-5, -1, 70)
    flags = pig.fit(x).dragged.tolist()
    assert flags == [pig.fit(column).dragged for column in x.T] and 0 < sum(flags) < 70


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
