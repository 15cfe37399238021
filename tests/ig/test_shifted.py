"""The three-parameter IG law, and the hazard rate."""

import pickle

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pigcore import ConvergenceWarning, ig, pig

allow_dragged = pytest.mark.filterwarnings("ignore:One extreme value decides the shift")
allow_normal_limit = pytest.mark.filterwarnings("ignore:.*the normal law")


def test_reference_values(isa, read_data):
    times = read_data("reaction_times")

    def of(subject, condition):
        return times["ms"][(times["subject"] == subject) & (times["condition"] == condition)]

    for x, expected in (
        (of(1, "accuracy"), (351.3462, 232.0979, 545.4439, -5503.452834)),
        (of(2, "speed"), (276.7227, 301.6681, 2366.042, -2228.200223)),
        (read_data("ball_bearings")["megacycles"], (-13.06832, 85.28919, 439.9968, -112.975125)),
        (read_data("carbon_fibres")["stress"], (-4.77111, 7.39251, 395.728, -141.540227)),
    ):
        found = ig.fit(x, shift=True)
        assert_allclose([found.shift, found.mu, found.lam, found.loglik], expected, rtol=1e-5)


@allow_normal_limit
@allow_dragged
@pytest.mark.parametrize("n", [4, 5, 10, 50])
def test_no_shift_on_a_fine_grid_does_better(rng, n):
    x = ig.rvs(1, 10 ** rng.uniform(-2, 2, 300), (n, 300), rng=rng)
    x[:, :100] = np.where(rng.random((n, 100)) < 0.3, x[0, :100] + 1e-4 * x[:, :100], x[:, :100])
    found, gaps = ig.fit(x, shift=True), x.std(axis=0) * np.geomspace(1e-9, 1e4, 300)[:, None, None]
    assert np.all(ig.fit(x - x.min(axis=0) + gaps, axis=1).loglik < found.loglik + 1e-7)
    inside = ~found.boundary
    assert_allclose(ig.fit((x - found.shift)[:, inside]).loglik, found.loglik[inside], atol=1e-5)
    normal = stats.norm.logpdf(x, x.mean(axis=0), x.std(axis=0)).sum(axis=0)
    assert_allclose(found.loglik[~inside], normal[~inside])
    assert np.all(found.loglik >= normal - 1e-9)


@allow_normal_limit
@allow_dragged
def test_how_often_the_limit_is_reached(rng):
    assert_rate(ig.fit(ig.rvs(1, 3, (10, 4000), rng=rng), shift=True).boundary, 0.075, slack=0.025)


@given(st.floats(-200, 200), st.floats(-100, 100))
def test_units_and_origin_do_not_matter(log_unit, origin):
    x, unit = ig.rvs(1, 3, 60, rng=1), 10**log_unit
    plain, moved = ig.fit(x, shift=True), ig.fit((x + origin) * unit, shift=True)
    assert moved.shift / unit - origin == pytest.approx(plain.shift, abs=1e-9)
    assert_allclose([moved.mu / unit, moved.lam_se / unit], [plain.mu, plain.lam_se], rtol=1e-8)


def test_the_covariance_inverts_the_observed_information(rng):
    x = 300 + ig.rvs(200, 600, 500, rng=rng)
    found = ig.fit(x, shift=True)
    at, errors = (
        np.array([found.shift, found.mu, found.lam]),
        [found.shift_se, found.mu_se, found.lam_se],
    )

    def second(a, b):
        points = {(i, j): at + i * a + j * b for i in (-1, 1) for j in (-1, 1)}
        return sum(i * j * ig.logpdf(x - p[0], *p[1:]).sum() for (i, j), p in points.items())

    steps = 1e-3 * np.diag(errors)
    information = -np.array([[second(a, b) for a in steps] for b in steps]) / 4e-6
    assert_allclose(found.cov / np.outer(errors, errors), np.linalg.inv(information), atol=1e-3)
    assert_allclose(found.distribution().logpdf(x).sum(), found.loglik)
    assert_allclose(
        [found.mean, found.sd], [found.distribution().mean(), found.distribution().std()], rtol=1e-9
    )
    assert pickle.loads(pickle.dumps(found)) == found


def test_the_normal_limit():
    x = np.array([-2.0, -1, 0, 1, 2])
    with pytest.warns(ConvergenceWarning, match="normal law"):
        found = ig.fit(x, shift=True)
    assert found.boundary and found.shift == -np.inf and np.isnan(found.cov).all()
    assert_allclose(found.distribution().logpdf(x).sum(), found.loglik)


def test_ties_at_the_minimum_leave_no_maximum():
    frame = pd.DataFrame({"tied": [1, 1, 1, 2, 3, 5, 9], "fine": [1, 1, 2, 2, 3, 5, 9]})
    with pytest.raises(ValueError, match=r"a third.*sample \[0\] has 3 of 7"):
        ig.fit(frame, shift=True)
    found = ig.fit(frame, shift=True, errors="coerce").to_pandas()
    assert found["shift"].isna().to_dict() == {"tied": True, "fine": False}


def test_fits_give_their_distributions(rng):
    x = pig.rvs(2, 5, (30, 3), rng=rng)
    for law in ig, pig:
        assert_allclose(law.fit(x).distribution().logpdf(x).sum(axis=0), law.fit(x).loglik)


def exact_hazard(x, mu, lam):
    with mp.workdps(400):
        x, mu, lam = map(mp.mpf, (x, mu, lam))
        r = mp.sqrt(lam / x)

        def mills(t):
            return mp.ncdf(-t) / mp.npdf(t)

        return float(r / x / (mills(r * (x / mu - 1)) - mills(r * (x / mu + 1))))


def test_hazard_against_mpmath(isa, rng):
    mu = 10 ** rng.uniform(-100, 100, 150)
    lam = mu * 10 ** rng.uniform(-8, 8, 150)
    near = ig.ilogcdf(-(10 ** rng.uniform(-2, 2.3, 150)), mu, lam)
    x = np.where(rng.random(150) < 0.3, near, mu * 10 ** rng.uniform(0, 30, 150))
    assert_allclose(ig.hazard(x, mu, lam), list(map(exact_hazard, x, mu, lam)), rtol=1e-12)


def test_hazard_at_its_limits(isa):
    assert_array_equal(ig.hazard([-1, 0, np.nan, 1e300, np.inf], 2, 8), [0, 0, np.nan, 1, 1])
    assert_allclose(ig.hazard([1e300, np.inf], np.inf, 1), [5e-301, 0], rtol=1e-14)
    assert np.isnan(ig.hazard([1, np.inf], -1, 1)).all()
