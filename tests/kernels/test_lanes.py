"""Short samples are fitted one to a vector lane, and nobody can tell."""

import re
import warnings
from functools import partial

import numpy as np
import pytest
from helpers import cpu_seconds_to_interrupt
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import Grouped, ig, lifetimes, logcumulants, pig

pytestmark = pytest.mark.filterwarnings(
    "ignore::pigcore.ConvergenceWarning", "ignore::pigcore.DataWarning"
)


def figures(found):
    if isinstance(found, np.ndarray):
        return found
    if isinstance(found, lifetimes.FitResult):
        return np.stack([found.loglik, found.boundary, found.converged], axis=-1)
    names = "mu lam eta phi phi_se loglik multimodal dragged converged low high statistic pvalue"
    return np.stack(
        np.broadcast_arrays(*(vars(found)[k] for k in names.split() if k in vars(found))), axis=-1
    )


PROCEDURES = {
    "ig.fit": ig.fit,
    "ig.fit by moments": partial(ig.fit, method="moments"),
    "ig interval": partial(ig.confidence_interval, parameter="mu"),
    "ig.mean_test": partial(ig.mean_test, mu0=0.3),
    "pig.fit": pig.fit,
    "pig.fit, fixed mean": partial(pig.fit, eta=0.3),
    "pig.symmetry_test": pig.symmetry_test,
    "pig interval": partial(pig.confidence_interval, parameter="phi", method="wald"),
    "profile interval for eta": partial(pig.confidence_interval, parameter="eta"),
    "profile interval for phi": partial(pig.confidence_interval, parameter="phi"),
    "log-cumulants": partial(logcumulants.sample, order=6),
    **{family: partial(lifetimes.fit, family=family) for family in lifetimes.FAMILIES},
}


def mixed_samples(rng, n, count):
    """Columns that range from U-shaped to narrow, and so from hard to easy."""
    eta, phi = rng.uniform(0.02, 0.98, count), 10 ** rng.uniform(-2, 4, count)
    return pig.rvs(*pig.theta(eta, phi), (n, count), rng=rng).clip(1e-12, 1 - 1e-12)


@pytest.mark.parametrize("n", [3, 10, 31, 128, 129])
@pytest.mark.parametrize("name", PROCEDURES)
def test_a_result_is_the_lone_samples(name, n, isa, rng):
    """A solver stops within 1e-10 of the peak, and small statistics are differences."""
    x = mixed_samples(rng, n, 70)
    alone = [figures(PROCEDURES[name](column)) for column in x.T]
    assert_allclose(figures(PROCEDURES[name](x)), alone, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("n", [4, 17])
@pytest.mark.parametrize("name", PROCEDURES)
def test_a_result_is_the_same_to_the_bit_in_any_company(name, n, isa, rng):
    procedure, x = PROCEDURES[name], mixed_samples(rng, n, 2100)
    expected, order = figures(procedure(x)), rng.permutation(2100)
    assert_array_equal(figures(procedure(x[:, order])), expected[order])
    assert_array_equal(figures(procedure(x[:, 5:6])), expected[5:6])
    assert_array_equal(figures(procedure(x.T.copy(), axis=1)), expected)
    if name != "ig.mean_test":
        assert_array_equal(figures(procedure(x, workers=3)), expected)
    groups = Grouped(x.ravel(), np.tile(np.arange(2100), n))
    assert_array_equal(figures(procedure(groups)), expected)
    padded = np.vstack([np.full((1, 2100), np.nan), x])
    padded[0, ::3], padded[1, 1::3] = 0.5, -1  # Two thirds of the neighbours change.
    found = procedure(padded, nan_policy="omit", errors="coerce")
    assert_array_equal(figures(found)[2::3], expected[2::3])


@pytest.mark.parametrize("family", ["lognormal", "gamma", "dagum"])
@pytest.mark.parametrize("n", [5, 60, 200])
def test_standard_errors_are_the_lone_samples(family, n, rng):
    """The lanes write some fields in place, and the rows that they leave must join them there."""
    x = rng.gamma(2, size=(n, 3, 25))
    alone = [lifetimes.fit(x[:, 1, k], family) for k in range(25)]
    batch = lifetimes.fit(x, family)
    for k, one in enumerate(alone):
        assert_allclose([batch.se[name][1, k] for name in one.se.names], one.se, rtol=1e-6)


@pytest.mark.parametrize("errors", ["raise", "coerce"])
def test_an_ig_batch_has_every_field_of_the_lone_fits(errors, isa, rng):
    x = rng.wald(1, 2, (4, 70)) * np.where(np.arange(70) == 66, 1e60, 1)
    x[:, 3] = 1e8 + np.array([-1, 0, 0, 1])
    batch = ig.fit(x, errors=errors)
    assert batch.lam[3] == pytest.approx(2e24, rel=1e-14, abs=0)
    for name in ("mu", "lam", "mu_se", "lam_se", "cov", "loglik", "nobs", "variance_umvue"):
        assert_allclose(getattr(batch, name), [getattr(ig.fit(v), name) for v in x.T], rtol=1e-13)
    assert batch.nobs.dtype == np.int64 and not batch.mu_se.flags.writeable


CHECKED_IN_LANES = {
    "ig.fit": ig.fit,
    "ig.fit by moments": partial(ig.fit, method="moments"),
    "ig interval": partial(ig.confidence_interval, parameter="lam"),
    "lognormal": partial(lifetimes.fit, family="lognormal"),
    "dagum": partial(lifetimes.fit, family="dagum"),
}


@pytest.mark.parametrize("name", CHECKED_IN_LANES)
@given(
    n=st.integers(2, 130),
    column=st.integers(0, 149),
    bad=st.sampled_from([0, -1, np.inf, -np.inf, np.nan, "constant"]),
    dtype=st.sampled_from([np.float64, np.float32]),
    axis=st.integers(0, 1),
    workers=st.integers(1, 2),
)
@settings(max_examples=25)
def test_the_lanes_refuse_what_the_whole_check_does(
    name, n, column, bad, dtype, axis, workers, isa
):
    x = np.random.default_rng(n).wald(1, 2, (n, 150)).astype(dtype)
    if bad == "constant":
        x[:, column] = 2
    else:
        x[column % n, column] = bad
    x = x.T.copy() if axis else x
    with pytest.raises(ValueError, match=r"^x must") as expected:
        logcumulants.sample(x, axis=axis)
    with pytest.raises(ValueError, match=f"^{re.escape(str(expected.value))}$"):
        CHECKED_IN_LANES[name](x, axis=axis, workers=workers)


def test_an_invalid_sample_is_refused_from_any_thread(rng):
    x = rng.wald(1, 2, (3, 50_000))
    x[1, 30_000] = -1
    with pytest.raises(ValueError, match=r"x\[1, 30000\] is -1"):
        ig.fit(x, workers=4)


def test_hard_samples_keep_their_flags(rng):
    x = pig.rvs(*pig.theta(0.03, 2), (6, 3000), rng=rng)
    batch = pig.fit(x)
    assert batch.multimodal.any()
    for k in np.flatnonzero(batch.multimodal | batch.dragged)[:40]:
        alone = pig.fit(x[:, k])
        assert (alone.multimodal, alone.dragged) == (batch.multimodal[k], batch.dragged[k])
        assert batch.phi[k] == pytest.approx(alone.phi, rel=1e-9, abs=0)


@pytest.mark.parametrize("scale", [1e-300, 1e-40, 1e40, 1e300])
def test_extreme_units_among_ordinary_ones(scale, rng):
    x = rng.wald(1, 2, (7, 9))
    scales = np.where(np.arange(9) == 4, scale, 1)
    assert_allclose(ig.fit(x * scales).lam, ig.fit(x).lam * scales, rtol=1e-13)


def test_a_symmetric_sample_whose_score_is_zero_converges():
    x = np.exp2([[-1, -1, 0, 1, 1], [-2, -1, 0, 1, 2], [-1, 0, 0, 0, 1]]).T
    with warnings.catch_warnings(action="error"):
        assert lifetimes.fit(x, "loglogistic").converged.all()


def test_ctrl_c_stops_a_batch_of_short_samples():
    setup = "x = np.broadcast_to(pig.rvs(2, 5, (100, 1, 1000), rng=1), (100, 3000, 1000))"
    assert cpu_seconds_to_interrupt(setup, "pig.symmetry_test(x)") < 1


@pytest.mark.parametrize(("n", "copies"), [(100, 10**5), (10**4, 10**3)])
def test_ctrl_c_stops_the_check_of_a_batch(n, copies):
    setup = f"x = np.broadcast_to(ig.rvs(2, 5, ({n}, 1, 500), rng=1), ({n}, {copies}, 500))"
    assert cpu_seconds_to_interrupt(setup, "ig.fit(x)") < 1
