import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import ConvergenceWarning, logcumulants, pig
from pigcore._common.inference.resampling import (
    bootstrap_pvalues,
    bootstrap_quantiles,
)
from pigcore._kernels.distributions.significance import likelihood_ratio
from pigcore._kernels.testing import quantile_rank

NAN = np.nan


def test_ties_failures_and_negative_replicates():
    table = np.array([[1, 2 - 1e-12, 3, NAN], [-1e-9, 0, 1, 2], [NAN] * 4, [NAN] * 4])

    def draw(start, out):
        out[:] = table.ravel()[start : start + len(out)]

    with pytest.warns(ConvergenceWarning, match="5 of 16 bootstrap refits"):
        pvalue, failed = bootstrap_pvalues(draw, np.array([2, 0, 1, NAN]), 4, cost=1, workers=1)
    assert_array_equal(pvalue, [3 / 4, 1, NAN, NAN])
    assert_array_equal(failed, [1, 0, 4, 0])


def test_the_null_may_beat_the_alternative_by_rounding_alone():
    alternative = np.array([1, 1, -1e-4, -1e-2, -1e-2, -np.inf])
    converged, nobs = np.array([1, 0, 1, 1, 1, 1], bool), np.array([9, 9, 9, 9, 10**6, 9])
    assert_array_equal(
        likelihood_ratio(alternative, 0, converged, nobs).statistic, [2, NAN, 0, NAN, 0, NAN]
    )


def test_every_test_of_a_failed_fit_reports_no_failed_refits(rng):
    y, options = pig.rvs(0.2, 0.3, 30, rng=rng), {"n_resamples": 19, "rng": 1}
    with pytest.warns(ConvergenceWarning, match="The fit did not converge"):
        fit = pig.Regression(y, np.column_stack([np.ones(30), np.arange(30)])).fit("mm", max_iter=1)
        tests = [
            pig.symmetry_test(y, method="mm", max_iter=1, **options),
            fit.lr_test(1, **options),
            logcumulants.goodness_of_fit([1e-300, 1, 1e300], "ig", **options),
        ]
    for test in tests:
        assert np.isnan(test.pvalue)
        assert (test.n_resamples, test.n_failed) == (19, 0)


@given(st.integers(1, 99), st.integers(0, 30))
def test_a_quantile_is_order_statistic_b_plus_one_times_p(rank, failures):
    values = np.random.default_rng(rank).permutation(np.r_[np.arange(1, 100), [NAN] * failures])
    rows = np.array([values, np.full_like(values, NAN)])
    assert_allclose(bootstrap_quantiles(rows, [rank / 100]), [[rank, NAN]], rtol=1e-13)
    assert quantile_rank(rank / 100, 99) == rank
