import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special

from pigcore import ig, pig

LAWS = pytest.mark.parametrize("law", [ig, pig], ids=lambda law: law.__name__)
LOGS = st.floats(-3, 3)


def test_reference_value(isa):
    assert_allclose(pig.logpdf_grad(0.3, 1.3, 0.4), [3.490437769, -1.212267713, 3.10683537])


@LAWS
@given(st.floats(0.02, 0.98), LOGS, LOGS)
def test_they_are_the_slopes_of_the_log_density(law, x, first, second):
    at = np.array([x, np.exp(first), np.exp(second)])
    steps = 1e-6 * np.diag(at)
    slopes = (law.logpdf(*(at + steps).T) - law.logpdf(*(at - steps).T)) / 2e-6
    assert_allclose(at * law.logpdf_grad(*at), slopes, atol=1e-7 * (1 + np.abs(slopes).max()))


@LAWS
def test_containers_and_bad_input(isa, law):
    x = pd.Series([0.3, 0, -1, np.inf, np.nan], index=list("abcde"))
    for found in law.logpdf_grad(x, 2, 3):
        assert found.notna().to_dict() == {key: key == "a" for key in x.index}
    assert np.isnan(law.logpdf_grad(0.3, [-1, 0, 1], [1, 1, np.inf])).all()


def test_the_levy_limit():
    assert_allclose(ig.logpdf_grad(2, np.inf, 3), [-0.375, 0, 1 / 6 - 1 / 4])


@pytest.mark.parametrize(
    ("function", "at", "expected"),
    [
        (ig.logsf_grad, (3, 0.2, 1), (-12.9348327299332, 359.670729820035, -33.1296477742075)),
        (ig.logsf_grad, (1e6, 1, 1), (-0.5000014999965, 1000000.999994, -499999.4999975)),
        (ig.logsf_grad, (5, 1e9, 2), (-0.0873638938677334, 2.22912786708765e-18, 0.21840973355477)),
        (ig.logcdf_grad, (1, 1, 400), (15.645797402068, -15.6360370565632, -2.44008637620275e-5)),
        (ig.logcdf_grad, (1e-4, 2, 3), (150004999.291772, -0.749962502499583, -4999.66666805741)),
        (pig.logcdf_grad, (0.3, 2, 3), (6.22603581502733, -0.837119792911717, 0.464806406588422)),
        (pig.logcdf_grad, (0.01, 20, 5), (10072.9830068474, -9.07154609982882, 1.17469428329365)),
        (ig.logsf_grad, (1e300, 1e-5, 1e-9), (-5, 1e306, -np.inf)),
        (ig.logcdf_grad, (1e-100, np.inf, 2), (1e200, 0, -5e99)),
        (ig.logcdf_grad, (1e-100, 1e280, 1e220), (np.inf, 0, -5e99)),
        (ig.logsf_grad, (1e300, np.inf, 1e-300), (-5e-301, 0, 5e299)),
    ],
)
def test_reference_values_of_the_tails(isa, function, at, expected):
    assert_allclose(function(*at), expected, rtol=1e-12)


@pytest.mark.parametrize("tail", ["logcdf", "logsf"])
@given(LOGS, LOGS, LOGS)
def test_those_of_a_tail_are_its_slopes_and_ignore_the_units(isa, tail, x, mu, lam):
    at, function = np.exp([x, mu, lam]), getattr(ig, tail)
    steps, found = 1e-6 * np.diag(at), at * getattr(ig, f"{tail}_grad")(*at)
    slopes = (function(*(at + steps).T) - function(*(at - steps).T)) / 2e-6
    assert_allclose(found, slopes, atol=1e-7 * (1 + np.abs(slopes).max()))
    assert abs(found.sum()) <= 1e-13 * np.abs(found).max() + 1e-300


@given(*[st.floats(5e-324, np.finfo(float).max)] * 3)
def test_those_of_a_tail_have_the_right_signs_at_any_doubles(isa, x, mu, lam):
    below, above = ig.logcdf_grad(x, mu, lam), ig.logsf_grad(x, mu, lam)
    assert below[0] >= 0 >= below[1] and above[0] <= 0 <= above[1]
    assert not np.isnan([below, above]).any()


@pytest.mark.parametrize("tail", ["logcdf", "logsf"])
@given(st.floats(0.001, 0.99), st.floats(-8, 8), st.floats(-8, 8))
def test_those_of_a_pig_tail_are_its_slopes(isa, tail, x, first, second):
    at, function = np.array([x, np.exp(first), np.exp(second)]), getattr(pig, tail)
    scales = at * [1 - x, 1, 1]
    steps, found = 1e-7 * np.diag(scales), scales * getattr(pig, f"{tail}_grad")(*at)
    slopes = (function(*(at + steps).T) - function(*(at - steps).T)) / 2e-7
    assert_allclose(found, slopes, atol=1e-6 * np.abs(slopes).max() + 1e-300)


@pytest.mark.parametrize("at", [(0.3, 2, 3), (0.02, 0.1, 0.7), (0.9, 40, 2)])
def test_the_slope_of_a_pig_tail_is_the_mean_score_over_it(at):
    def weighted_score(x, k):
        return pig.pdf(x, *at[1:]) * pig.logpdf_grad(x, *at[1:])[k]

    for k in 1, 2:
        total = integrate.quad(weighted_score, 0, at[0], (k,), epsabs=0, epsrel=1e-11)[0]
        assert pig.logcdf_grad(*at)[k] == pytest.approx(total / pig.cdf(*at), rel=1e-10, abs=0)


def test_those_of_a_pig_tail_have_the_right_signs_at_any_doubles(isa, rng):
    x = special.expit(rng.uniform(-700, 36, 100_000) * rng.choice([1, 0.01], 100_000))
    thetas = 10 ** (rng.uniform(-307, 307, (2, 100_000)) * rng.choice([1, 0.05], (2, 100_000)))
    for sign, tail in (1, "logcdf"), (-1, "logsf"):
        is_finite = np.isfinite(getattr(pig, tail)(x, *thetas))
        found = np.array(getattr(pig, f"{tail}_grad")(x, *thetas))[:, is_finite]
        assert np.all(sign * found.T * [1, -1, 1] >= 0)


def test_the_ends_of_a_pig_tail(isa):
    x, nan = [-1, 0, 1, 2, np.nan], np.nan
    assert_array_equal(pig.logsf_grad(x, 2, 3), [[0, 0, nan, nan, nan]] * 3)
    assert_array_equal(pig.logcdf_grad(x, 2, 3), [[nan, nan, 0, 0, nan]] * 3)
    assert np.isnan(pig.logsf_grad([0, 0.5], [-1, 1], [1, np.inf])).all()


def test_a_tail_of_one_has_no_slope_and_a_tail_of_zero_has_nan(isa):
    x, zero, nan = [-1, 0, np.inf, np.nan], 0, np.nan
    assert_array_equal(ig.logsf_grad(x, 2, 3), [[zero, zero, nan, nan]] * 3)
    assert_array_equal(ig.logcdf_grad(x, 2, 3), [[nan, nan, zero, nan]] * 3)
    assert np.isnan(ig.logsf_grad([0, 1], [-1, 1], [1, np.inf])).all()


@pytest.mark.parametrize("size", [6, 2**20 + 6])
@pytest.mark.parametrize("make", [list, pd.Series, xr.DataArray, da.from_array])
def test_each_container_gets_its_own_kind_back(rng, make, size):
    x = rng.wald(2, 3, size)
    found = ig.logsf_grad(make(x), 2, 3)
    assert {type(part) for part in found} == {np.ndarray if make is list else type(make(x))}
    assert_array_equal([np.asarray(part)[:6] for part in found], ig.logsf_grad(x[:6], 2, 3))
    assert_array_equal(
        ig.logsf_grad(x[:6:2], np.full((2, 1), 2), 3)[2][1], np.asarray(found[2])[:6:2]
    )
