"""`dist.fit` reaches the maximum in any units, whichever parameters are fixed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from pigcore import ConvergenceWarning, ig, pig

IG, PIG = ig.distribution(1, 1).dist, pig.distribution(1, 1).dist
TIMES = np.round(1000 * (0.3 + np.random.default_rng(1).wald(0.25, 1.0, 200)))
SHARES = pig.rvs(2, 5, 200, rng=1)


def assert_maximum(family, data, found, fixed):
    """No step in the free parameters raises the likelihood."""
    free = [k for k, name in enumerate(("f0", "f1", "floc", "fscale")) if name not in fixed]

    def cost(u):
        parameters = np.array(found)
        parameters[free] *= 1 + u
        return family.nnlf(parameters, data)

    assert [found[k] for k in range(4) if k not in free] == list(fixed.values())
    with np.errstate(all="ignore"):
        best = optimize.minimize(cost, np.zeros(len(free)), method="Nelder-Mead")
    assert family.nnlf(found, data) < best.fun + 1e-6


def test_the_units_do_not_matter():
    found = IG.fit([2e5, 5e5, 9e5, 14e5, 30e5], floc=0, fscale=1)
    assert_allclose(found, [1.2e6, 1001589.825, 0, 1])
    for unit in (1e-9, 1e-3, 1, 1e9):
        found = IG.fit(TIMES * unit, fscale=1)
        assert found[2] / unit == pytest.approx(284.766, abs=1e-3)
        assert -IG.nnlf(found, TIMES * unit) + 200 * np.log(unit) == pytest.approx(
            -1197.377, abs=1e-3
        )
        assert_allclose(
            PIG.fit(SHARES * unit, floc=0, fscale=unit)[:2], PIG.fit(SHARES, floc=0, fscale=1)[:2]
        )


@pytest.mark.parametrize(
    "fixed",
    [
        {},
        {"floc": 0},
        {"fscale": 7},
        {"f0": 2},
        {"f1": 3, "floc": 0},
        {"f0": 2, "f1": 9},
        {"f0": 600, "floc": 0, "fscale": 1},
        {"f1": 900, "fscale": 1},
    ],
)
def test_ig_with_any_fixed_parameters(fixed):
    assert_maximum(IG, TIMES, IG.fit(TIMES, **fixed), fixed)


@pytest.mark.parametrize(
    "fixed", [{}, {"floc": 5}, {"fscale": 100}, {"f0": 2, "floc": 5, "fscale": 100}, {"f1": 5}]
)
def test_pig_with_any_fixed_parameters(fixed):
    x = 5 + 100 * SHARES
    assert_maximum(PIG, x, PIG.fit(x, **fixed), fixed)


def test_censored_data_and_the_method_of_moments_in_any_units():
    def fits(unit):
        data = stats.CensoredData.right_censored(np.minimum(TIMES, 600) * unit, TIMES > 600)
        return [
            IG.fit(data, floc=0, fscale=1)[:2],
            IG.fit(TIMES * unit, floc=0, fscale=1, method="MM")[:2],
        ]

    assert_allclose(fits(1e6), 1e6 * np.array(fits(1)), rtol=1e-4)
    assert fits(1)[1][1] == pytest.approx(ig.fit(TIMES, method="moments").lam, rel=1e-4, abs=0)


def test_scipys_goodness_of_fit_does_not_depend_on_the_units():
    options = {"known_params": {"loc": 0, "scale": 1}, "n_mc_samples": 99}
    found = [stats.goodness_of_fit(IG, TIMES * unit, rng=1, **options) for unit in (1, 1e7)]
    assert found[0].pvalue == found[1].pvalue
    assert found[0].statistic == pytest.approx(found[1].statistic)


def test_limits_and_bad_input():
    left_skewed = 1000 - TIMES
    normal = stats.norm.nnlf(stats.norm.fit(left_skewed), left_skewed)
    assert IG.nnlf(IG.fit(left_skewed), left_skewed) == pytest.approx(normal, abs=0.01)
    with pytest.warns(ConvergenceWarning, match="without bound"):
        IG.fit([1, 1, 1, 1, 2, 9])
    with pytest.raises(ValueError, match=r"inside the support.*data\[0\]"):
        IG.fit([-1, 2, 3], floc=0)
    with pytest.raises(TypeError, match="Unknown arguments"):
        IG.fit(TIMES, shape=1)


@pytest.mark.parametrize("law, end", [(ig, {"right": [0]}), (pig, {"right": [0], "left": [1]})])
def test_censoring_at_an_end_of_the_support_changes_nothing(rng, law, end):
    x, family = law.rvs(2, 3, 40, rng=rng), law.distribution(1, 1).dist
    found = family.fit(stats.CensoredData(x, **end), floc=0, fscale=1)
    assert_allclose(found, family.fit(x, floc=0, fscale=1), rtol=1e-5)


def test_a_parameter_that_is_fixed_twice_is_refused():
    with pytest.raises(ValueError, match="multiple keyword arguments"):
        ig.distribution(1, 1).dist.fit([1, 2, 4], f0=2, fmu=3, floc=0)
