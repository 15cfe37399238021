"""The test of whether a sample comes from a PIG law."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import DataWarning, pig

pytestmark = pytest.mark.filterwarnings("ignore:.*(dragged|second peak)")


def test_the_reference_values(read_data, isa):
    data = read_data("food_expenditure")
    found = pig.goodness_of_fit(data["food"] / data["income"], n_resamples=40_000, rng=1)
    assert found.statistic == pytest.approx(0.40406866, 1e-6, 0)
    assert found.pvalue == pytest.approx(0.364, 0, 0.015)  # 4.4 standard errors of the difference
    assert found.fit == pig.fit(data["food"] / data["income"])


@pytest.mark.parametrize("n", [3, 20, 5000])
@pytest.mark.parametrize("shapes", [(2, 5), (0.1, 0.3), (0.05, 9)])
def test_the_statistics_are_scipys(n, shapes, isa, rng):
    """A bad fit crowds the cdf's values into a few buckets of the sort."""
    x = np.sort(rng.beta(*shapes, n).clip(1e-100, 1 - 1e-12))
    found = {
        name: pig.goodness_of_fit(
            rng.permutation(x), statistic=name, n_resamples=1, resolution=1e-300
        )
        for name in ("ad", "cvm", "ks")
    }
    law = found["ad"].fit.distribution()
    logs = law.logcdf(x) + law.logsf(x[::-1])
    expected = -n - np.arange(1, 2 * n, 2) @ logs / n, stats.cramervonmises(x, law.cdf).statistic
    expected += (stats.kstest(x, law.cdf).statistic,)
    assert_allclose([test.statistic for test in found.values()], expected, 1e-7)


@pytest.mark.parametrize("statistic", ["ad", "cvm", "ks"])
@pytest.mark.parametrize(("eta", "phi"), [(0.3, 10), (0.5, 0.5), (0.01, 1)])
def test_the_size_at_ten_values(statistic, eta, phi, rng):
    x = pig.rvs(*pig.theta(eta, phi), (10, 10_000), rng=rng)
    found = pig.goodness_of_fit(x, statistic=statistic, n_resamples=19, rng=rng)
    assert_rate(found.pvalue <= 0.05, 0.05, slack=0.005)


def test_the_size_beyond_the_lanes_and_the_power(rng):
    found = pig.goodness_of_fit(pig.rvs(3, 7, (130, 2000), rng=rng), n_resamples=19, rng=rng)
    assert_rate(found.pvalue <= 0.05, 0.05)
    found = pig.goodness_of_fit(rng.beta(0.7, 2, (100, 1000)), n_resamples=99, rng=rng)
    assert_rate(found.pvalue <= 0.05, 0.87, slack=0.02)


def test_rounded_data(rng):
    x = (pig.rvs(30, 70, (60, 3000), rng=rng) / 0.015).round() * 0.015
    with pytest.warns(DataWarning, match="pass the step as `resolution`"):
        assert np.mean(pig.goodness_of_fit(x, n_resamples=19, rng=rng).pvalue <= 0.05) > 0.1
    found = pig.goodness_of_fit(x, n_resamples=19, resolution=0.015, rng=rng)
    assert_rate(found.pvalue <= 0.05, 0.045, slack=0.005)  # A coarse step makes it conservative.
    with pytest.warns(DataWarning, match="multiples of `resolution`"):
        pig.goodness_of_fit(x[:, 0], resolution=0.02)
    with pytest.warns(RuntimeWarning, match="bootstrap refits"):
        found = pig.goodness_of_fit([0.1, 0.1, 0.2], resolution=0.1, rng=rng)
    assert 0 < found.n_failed < 999 and found.pvalue > 0.05


def test_labels_seeds_and_workers(rng):
    x = pd.DataFrame(pig.rvs(3, 7, (25, 2), rng=rng), columns=["a", "b"])
    found = pig.goodness_of_fit(x, n_resamples=5000, rng=1)
    assert found == pig.goodness_of_fit(x, n_resamples=5000, rng=1, workers=3)
    assert found.pvalue[0] == pig.goodness_of_fit(x["a"], n_resamples=5000, rng=1).pvalue
    assert found.to_pandas().loc["b", "phi"] == found.fit.phi[1]


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([0.2, 0.3], {}, "at least 3"),
        ([0.2, 0.3, 1], {}, r"x\[2\] is 1"),
        ([0.2, 0.3, 0.5], {"statistic": "logcumulant"}, "statistic must be"),
        ([0.2, 0.3, 0.5], {"n_resamples": None}, "pass n_resamples=999"),
        ([0.2, 0.3, 0.5], {"resolution": 0}, "resolution must be positive"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(ValueError, match=message):
        pig.goodness_of_fit(x, **options)
