import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from pigcore import ConvergenceWarning
from pigcore.lifetimes import FAMILIES, fit

allow_limits = pytest.mark.filterwarnings("ignore:.*ran to a limit")
POWER_LIMIT, FRECHET_LIMIT = [1, 2, 3, 4, 5, 6, 7, 8], [1, 1.1, 1.3, 1.6, 2, 3, 5, 12]


@pytest.mark.parametrize("n", [37, 1000])
@allow_limits
def test_fit_maximises_scipys_likelihood(family, n, draw, isa):
    x = draw(family, n)
    fitted = fit(x, family)
    assert fitted.converged
    assert fitted.loglik == pytest.approx(fitted.distribution().logpdf(x).sum(), abs=1e-12 * n)
    assert fitted.aic == pytest.approx(2 * (3 if family == "dagum" else 2) - 2 * fitted.loglik)
    for name in fitted.params.names:
        for factor in (1 - 1e-5, 1 + 1e-5):
            moved = dict(fitted.params) | {name: fitted.params[name] * factor}
            other = type(fitted)(**vars(fitted) | {"params": type(fitted.params)(moved)})
            assert other.distribution().logpdf(x).sum() < fitted.loglik


@pytest.mark.parametrize("unit", [1e-250, 1e-6, 1e6, 1e250])
def test_units_change_only_the_scale(family, unit, draw):
    x = draw(family, 200)
    plain = fit(x, family)
    scaled = fit(x * unit, family, upper=unit if family == "kumaraswamy" else None)
    expected = {
        k: v * unit if k in ("scale", "mu", "lam") else v for k, v in dict(plain.params).items()
    }
    if family == "lognormal":
        expected["mu"] = plain.params["mu"] + np.log(unit)
    assert_allclose(scaled.params, list(expected.values()), rtol=1e-11)
    assert scaled.loglik == pytest.approx(plain.loglik - 200 * np.log(unit), rel=1e-12, abs=0)


def test_narrow_samples_do_not_cancel(isa):
    x = 1e8 + np.array([-1, 0, 1])
    assert_allclose(fit(x, "ig").params, (1e8, 1.5e24), rtol=1e-12)
    assert_allclose(fit(x, "gamma").params, (1.5e16, 1 / 1.5e8), rtol=1e-12)
    assert fit(x, "lognormal").params["sigma"] == pytest.approx(
        np.sqrt(2 / 3) * 1e-8, rel=1e-12, abs=0
    )
    for family in ("weibull", "frechet", "loglogistic"):
        wide = fit(np.exp([-1, 0, 1]), family).params["shape"]
        assert fit(x, family).params["shape"] == pytest.approx(1e8 * wide, rel=1e-7, abs=0)


@pytest.mark.parametrize("spread", [1e-6, 0.01, 0.3, 3, 200])
def test_gamma_shape_against_mpmath(spread, rng, isa):
    x = np.exp(spread * rng.uniform(-3, 3, 21))
    fitted = fit(x, "gamma")
    with mp.workdps(50):
        mean, mean_log = mp.fsum(x) / 21, mp.fsum(map(mp.log, x)) / 21
        p = mp.mpf(fitted.params["shape"])
        assert (mp.log(p) - mp.digamma(p)) / (mp.log(mean) - mean_log) == pytest.approx(
            1, abs=1e-12
        )
        loglik = 21 * (p * mp.log(p / mean) - p - mp.loggamma(p) + (p - 1) * mean_log)
    assert fitted.loglik == pytest.approx(float(loglik), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("x", "law", "params", "loglik"),
    [
        (POWER_LIMIT, "power", (1.326495376, 8), -16.34427964),
        (FRECHET_LIMIT, "frechet", (1.768411704, 1.617900341), -15.21918216),
    ],
)
def test_dagum_returns_its_limit(x, law, params, loglik, isa):
    with pytest.warns(ConvergenceWarning, match=f"the {law} law"):
        fitted = fit(x, "dagum")
    assert (fitted.family, fitted.law, fitted.boundary, fitted.converged) == ("dagum", law, 1, 1)
    assert_allclose([*fitted.params, fitted.loglik], [*params, loglik], rtol=1e-9)
    assert fitted.distribution().logpdf(x).sum() == pytest.approx(loglik)


def test_a_batch_mixes_limits_and_members():
    inside = np.exp([-3, -0.6, -0.2, 0, 0.1, 0.3, 0.7, 2.5])
    with pytest.warns(ConvergenceWarning, match="2 of 3 dagum fits"):
        fitted = fit([POWER_LIMIT, inside, FRECHET_LIMIT], "dagum", axis=1)
    assert fitted.law.tolist() == ["power", "dagum", "frechet"]
    assert_allclose(fitted.params["a"], [np.nan, fit(inside, "dagum").params["a"], np.nan])
    assert_allclose(fitted.params["shape"][::2], [1.326495376, 1.768411704])
    with pytest.raises(ValueError, match="one law"):
        fitted.distribution()


@allow_limits
@pytest.mark.parametrize(
    ("a", "n", "frechet", "power"),
    [(1, 20, 0.16, 0.09), (5, 20, 0.5, 0.03), (0.2, 20, 0.01, 0.49), (5, 100, 0.22, 0)],
)
def test_how_often_dagum_ends_at_a_limit(a, n, frechet, power, draw):
    """Against an independent simulation, good to 1.5 points; ours has a standard error of 0.7."""
    fitted = fit(draw("dagum", (n, 5000), (a, 1, 2)), "dagum")
    assert fitted.converged.all()
    found = np.mean(fitted.law == "frechet"), np.mean(fitted.law == "power")
    assert_allclose(found, (frechet, power), atol=0.045)


@allow_limits
def test_no_dagum_law_on_a_grid_of_a_fits_better(draw):
    """For a fixed a the likelihood is concave. About 1 such sample in 500 has two maxima."""
    x = draw("dagum", (20, 1500), (0.4, 1, 2))
    y, best = np.log(x), fit(x, "dagum").loglik
    b1, gaps = 1 / y.std(axis=0), []
    b0 = 4 - b1 * y.mean(axis=0)
    for a in np.geomspace(30, 0.03, 25):
        for _ in range(5):
            g = special.expit(-b0 - b1 * y)
            s0, s1 = (a + 1) * g.mean(0) - 1, ((a + 1) * g * y - y).mean(0) + 1 / b1
            h = (a + 1) * g * (1 - g)
            m0, m1, m2 = h.mean(0), (h * y).mean(0), (h * y * y).mean(0) + b1**-2
            d0, d1 = np.array([m2 * s0 - m1 * s1, m0 * s1 - m1 * s0]) / (m0 * m2 - m1 * m1)
            damping = np.maximum(1, np.sqrt(20 * np.abs(d0 * s0 + d1 * s1)))
            b0, b1 = b0 + d0 / damping, b1 + d1 / damping
        t = b0 + b1 * y
        gaps.append(best - np.sum(np.log(a * b1) - t + (a + 1) * special.log_expit(t) - y, axis=0))
    assert np.min(gaps) > -1e-9
    assert np.median(np.min(gaps, axis=0)) < 0.1  # the grid came close, so it was a real rival


def test_kumaraswamy_far_below_its_bound_is_weibull(rng):
    x = 1e-3 * rng.weibull(20, 50)
    (shape, scale), fitted = fit(x, "weibull").params, fit(x, "kumaraswamy")
    assert_allclose(fitted.params, (shape, scale**-shape), rtol=1e-10)
    with pytest.warns(ConvergenceWarning, match="the weibull law"):
        overflowing = fit(x * 1e-30, "kumaraswamy")
    assert overflowing.boundary
    assert_allclose(overflowing.params, (shape, scale * 1e-30))


def test_kumaraswamy_distribution_is_a_power_of_a_beta_law():
    fitted = fit([12.6, 6.9, 24.6, 40], "kumaraswamy", upper=100)
    alpha, beta = fitted.params
    law, x = fitted.distribution(), np.array([1, 30, 99])
    assert_allclose(law.sf(x), stats.beta(1, beta).sf((x / 100) ** alpha))
    assert law.mean() == pytest.approx(100 * beta * special.beta(1 + 1 / alpha, beta))


def test_a_fit_beyond_doubles_says_so_and_spoils_no_other_row():
    with pytest.warns(ConvergenceWarning, match="1 of 2 fits did not converge"):
        fitted = fit([[1e-300, 1, 1e300], [1, 4, 4]], "ig", axis=1)
    assert fitted.converged.tolist() == [False, True]
    assert_allclose(np.array(fitted.params)[:, 1], (3, 6))


def test_batches_omissions_and_threads(family, draw):
    x = draw(family, (2, 300, 600))
    x[1, 5::7, 3] = np.nan
    before = x.copy()
    batch = fit(x, family, axis=1, nan_policy="omit", workers=3)
    alone = fit(x[1, :, 3][~np.isnan(x[1, :, 3])], family)
    assert [value[1, 3] for value in batch.params] == list(alone.params)
    assert (batch.nobs[1, 3], batch.loglik.shape) == (257, (2, 600))
    assert batch == fit(x, family, axis=1, nan_policy="omit") == pickle.loads(pickle.dumps(batch))
    assert np.array_equal(x, before, equal_nan=True)
    assert not batch.params[0].flags.writeable
    assert fit(np.empty((5, 0)), family).params[0].shape == (0,)


@allow_limits
def test_log_cumulants_of_a_fit_against_integration(family, draw):
    x = [POWER_LIMIT, FRECHET_LIMIT, 5 * draw("kumaraswamy", 8)]
    upper = 20 if family == "kumaraswamy" else None
    batch = fit(x, family, upper=upper, axis=1).log_cumulants(2)
    p = (np.arange(2000) + 0.5) / 2000
    for row, found in zip(x, batch, strict=True):
        fitted = fit(row, family, upper=upper)
        y = np.log(fitted.distribution().ppf(p))
        assert_allclose(found, [y.mean(), y.var()], rtol=0.005, atol=0.002)  # the midpoint rule's
        assert_allclose(fitted.log_cumulants(2), found)


def test_parameters_are_a_tuple_with_names():
    params = fit([1, 4, 4], "ig").params
    mu, lam = params
    assert dict(params) == {"mu": mu, "lam": lam}
    assert params == (mu, lam)
    assert repr(params) == "mu=3, lam=6"
    with pytest.raises(KeyError, match="mu, lam"):
        params["scale"]


@pytest.mark.parametrize(
    ("x", "family", "options", "message"),
    [
        ([0, 1, 2], "weibull", {}, r"x\[0\] is 0.0"),
        ([1e4] * 35, "gamma", {}, "constant"),
        ([1, np.nan, 2], "gamma", {}, "nan_policy"),
        ([1, 2], "normal", {}, "family must be one of"),
        ([0.5, 1, 2], "kumaraswamy", {}, r"x\[1\] is 1.0 \(2 of 3.*`upper`"),
        ([0.5, 1, 2], "kumaraswamy", {"upper": 2}, r"below upper = 2.0"),
        ([[1, 2], [3, 9]], "kumaraswamy", {"upper": [4, 5]}, r"value 1 of sample \[1\]"),
        ([1, 2], "kumaraswamy", {"upper": -1}, "upper must be positive"),
        ([1, 2], "weibull", {"upper": 3}, "upper must be None"),
    ],
)
def test_bad_input(x, family, options, message):
    with pytest.raises(ValueError, match=message):
        fit(x, family, **options)


@allow_limits
@given(st.lists(st.floats(1e-30, 1 - 1e-15), min_size=2, max_size=20, unique=True))
def test_every_sample_has_a_fit_and_dagum_beats_its_members(x):
    fits = {family: fit(x, family) for family in FAMILIES}
    assert all(fitted.converged for fitted in fits.values())
    assert fits["dagum"].loglik >= max(fits["loglogistic"].loglik, fits["frechet"].loglik) - 1e-9
