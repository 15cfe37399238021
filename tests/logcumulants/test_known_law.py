"""Tests of a law that is given, and not fitted."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import lifetimes
from pigcore.logcumulants import goodness_of_fit


@pytest.fixture
def truth(family, draw):
    """The parameters of some law of the family, and that law."""
    fit = lifetimes.fit(draw(family, 5000), family)
    return fit.params, fit.distribution()


def test_the_statistics_on_the_cdf_are_scipys(family, truth, isa, rng):
    params, law = truth
    x = np.sort(law.rvs(40, random_state=rng))
    ad, cvm = (goodness_of_fit(x, family, params=params, statistic=name) for name in ("ad", "cvm"))
    logs = law.logcdf(x) + law.logsf(x[::-1])
    assert ad.statistic == pytest.approx(-40 - np.arange(1, 80, 2) @ logs / 40, 1e-9, 0)
    expected = stats.cramervonmises(x, law.cdf)
    assert cvm.statistic == pytest.approx(expected.statistic, 1e-9, 0)
    assert cvm.pvalue == pytest.approx(expected.pvalue, 0, 0.07)  # 4.4 standard errors
    assert ad.fit is None and "pvalue" in ad.to_pandas()


@pytest.mark.parametrize("statistic", ["logcumulant", "ad", "cvm"])
def test_the_size_is_exact(family, truth, statistic, rng):
    params, law = truth
    x = law.rvs((6, 5000), random_state=rng)
    found = goodness_of_fit(x, family, params=params, statistic=statistic, n_resamples=19, rng=rng)
    assert_rate(found.pvalue <= 0.05, 0.05)


def test_the_default_statistic_tends_to_chi_square_with_three_degrees(family, truth, rng):
    params, law = truth
    found = goodness_of_fit(
        law.rvs((2000, 1000), random_state=rng), family, params=params, n_resamples=None
    )
    assert found.df == 3
    assert_rate(found.pvalue < 0.5, 0.5, slack=0.04)


@pytest.mark.parametrize("statistic", ["logcumulant", "ad", "cvm"])
@pytest.mark.parametrize(
    "params", [(2, 1.4), (3.5, 1), (1.2, 1), (2, 1e-200), (2, 1e200), (1e5, 1)]
)
def test_a_wrong_law_of_the_right_family_is_rejected(statistic, params, rng):
    found = goodness_of_fit(rng.weibull(2, 300), "weibull", params=params, statistic=statistic)
    assert found.pvalue < 0.01


@pytest.mark.parametrize("statistic", ["logcumulant", "ad", "cvm"])
@pytest.mark.parametrize("factor", [1e-290, 1e-30, 1e30, 1e290])
def test_data_far_from_the_law_are_rejected(family, truth, statistic, factor, isa, rng):
    params, law = truth
    if family != "kumaraswamy" or factor < 1:
        x, options = factor * law.rvs(20, random_state=rng), {"statistic": statistic, "rng": rng}
        assert goodness_of_fit(x, family, params=params, n_resamples=99, **options).pvalue == 0.01


def test_parameters_by_name_and_by_label_with_a_bound_and_rounding(rng):
    x = pd.DataFrame(100 * rng.beta(1, [2, 5], (50, 2)), columns=["a", "b"])
    options = {"upper": 100, "n_resamples": None}
    named = {"beta": pd.Series({"b": 5, "a": 2}), "alpha": 1}
    found = goodness_of_fit(x, "kumaraswamy", params=named, **options).statistic
    lone = goodness_of_fit(x["b"] / 100, "kumaraswamy", params=(1, 5), n_resamples=None)
    assert_allclose(found[1], lone.statistic, 1e-9)
    x = (rng.gamma(30, 1, (40, 3000)) / 3).round() * 3
    options = {"statistic": "ad", "resolution": 3, "n_resamples": 19, "rng": rng}
    assert_rate(goodness_of_fit(x, "gamma", params=(30, 1), **options).pvalue <= 0.05, 0.05)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"params": (1,)}, ValueError, "shape and scale .* its length is 1"),
        ({"params": {"a": 1, "scale": 2}}, ValueError, "it has 'a', 'scale'"),
        ({"params": 2}, TypeError, "in that order"),
        ({"params": (1, -2)}, ValueError, r"params\['scale'\] must be positive"),
        ({"params": (1e40, 1)}, ValueError, "extremely narrow"),
        ({"params": (1, 2), "statistic": "hotelling"}, ValueError, "nothing to fit"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        goodness_of_fit([1, 2, 4], "gamma", **options)
