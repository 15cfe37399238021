"""Rounded data: the warning of ties, and resamples that are rounded too."""

import numpy as np
import pytest
from helpers import assert_rate
from scipy import stats

from pigcore import DataWarning, logcumulants

DAYS = stats.weibull_min.ppf((np.arange(365) + 0.5) / 365, 3, scale=12).round()


@pytest.mark.parametrize("statistic", ["ad", "cvm"])
def test_ties_are_warned_of_and_the_advice_works(statistic, isa):
    options = {"statistic": statistic, "rng": 1}
    with pytest.warns(DataWarning, match="pass the step as `resolution`"):
        assert logcumulants.goodness_of_fit(DAYS, "weibull", **options).pvalue < 0.05
    with pytest.warns(DataWarning, match="tied") as caught:
        logcumulants.compare(DAYS, n_resamples=9, **options)
    assert len(caught) == 1
    found = logcumulants.goodness_of_fit(DAYS, "weibull", resolution=1, **options)
    assert found.pvalue > 0.9
    table = logcumulants.compare(DAYS / 7, ["weibull", "lognormal"], resolution=1 / 7, **options)
    assert table.pvalue.tolist() == [found.pvalue, 0.001]


@pytest.mark.parametrize("statistic", ["ad", "cvm", "logcumulant"])
def test_the_size_holds_for_rounded_data(family, statistic, draw):
    x = draw(
        family, (60, 1000), {"kumaraswamy": (3, 8), "dagum": (1, 2, 5), "gamma": (6, 1)}.get(family)
    )
    step = stats.iqr(x) / 4
    x = step * np.maximum(np.round(x / step), 1)
    options = {"statistic": statistic, "resolution": step, "n_resamples": 39, "rng": 1}
    pvalues = logcumulants.compare(x, family, **options).pvalue
    assert_rate(pvalues <= 0.1, 0.1, slack=0.02)


def test_fine_rounding_stays_quiet(rng):
    x = rng.gamma(9, size=(100, 200)).round(2)
    assert (
        logcumulants.goodness_of_fit(x, "gamma", statistic="ad", n_resamples=1).pvalue.size == 200
    )


def test_a_resolution_that_cannot_be_right():
    with pytest.warns(DataWarning, match="multiples of `resolution`"):
        logcumulants.goodness_of_fit(DAYS, "weibull", resolution=0.3, n_resamples=9)
    with pytest.raises(ValueError, match="n_resamples must be a number if resolution"):
        logcumulants.goodness_of_fit(DAYS, "weibull", resolution=1, n_resamples=None)
    with pytest.raises(ValueError, match="resolution must be positive"):
        logcumulants.compare(DAYS, resolution=0)
