import pickle
from concurrent.futures import Executor, Future

import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import ConvergenceWarning, betag, studies


def test_the_printed_test_rejects_a_true_weibull_82_percent_of_the_time():
    table = studies.goodness_of_fit_power(
        "weibull",
        truth=("weibull", 5, 1),
        n=[20, 100],
        statistic=["printed", "logcumulant"],
        n_resamples=None,
        n_replicates=10_000,
        rng=1,
    )
    assert_allclose(table.where(statistic="printed")["power"], [0.53, 0.82], atol=0.03)
    assert_allclose(table.where(statistic="logcumulant")["power"], [0.015, 0.026], atol=0.01)


class Pickling(Executor):
    def submit(self, block):
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(block))())
        return future


def test_any_kind_of_truth_on_any_executor():
    options = {
        "truth": [("gamma", 5, 1), stats.gamma(5, scale=2), betag.BetaWeibull(1, 3, 2, 1)],
        "n": 100,
        "statistic": ["logcumulant", "ad"],
        "n_resamples": [None, 19],
        "n_replicates": 200,
        "rng": 1,
    }
    table = studies.goodness_of_fit_power("weibull", **options)
    assert table == studies.goodness_of_fit_power("weibull", executor=Pickling(), **options)
    power = table.where(statistic="logcumulant", n_resamples=19)
    assert power["truth"].tolist()[:2] == ["gamma(5, 1)", "gamma(5, scale=2)"]
    assert (len(table), power["power"][:2].min() > 0.25 > 0.13 > power["power"][2]) == (9, True)


def test_draws_that_underflow_are_failed_replicates():
    with pytest.warns(ConvergenceWarning, match="replicates failed"):
        table = studies.goodness_of_fit_power(
            "gamma", truth=("gamma", 0.005, 1), n=20, n_resamples=None, n_replicates=100, rng=1
        )
    assert 0 < table["n_failed"][0] < 100


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"truth": "gamma"}, TypeError, "with its parameters"),
        ({"truth": ("gamma", 2)}, ValueError, "shape, scale"),
        ({"truth": ("gamma", -2, 1)}, ValueError, "truth's shape"),
        ({"truth": [("gamma", 2, 1)] * 2}, ValueError, "different names"),
        ({"truth": stats.norm()}, ValueError, "positive"),
        ({"n": 2}, ValueError, "at least 3"),
        ({"statistic": "ad", "n_resamples": None}, ValueError, "no standard limit"),
        ({"n_resamples": 9}, ValueError, "the least is 1/10"),
        ({"upper": 2}, ValueError, "upper must be None"),
    ],
)
def test_bad_studies(options, error, message):
    with pytest.raises(error, match=message):
        studies.goodness_of_fit_power("weibull", **{"truth": ("gamma", 2, 1), "n": 9} | options)
