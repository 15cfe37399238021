"""A fit does not depend on whether equal rows are counted or repeated."""

import numpy as np
import pytest
from check_repeats import KINDS, agree, both_fits, pig_data
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from pigcore import ConvergenceWarning
from pigcore._kernels.regression.selection import has_ties, largest, row_keys

IG_SHAPE, PIG_PRECISION = "IG with a shape submodel", "PIG with a precision submodel"


@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 10**6))
@settings(max_examples=40)
def test_counts_and_repeats_reach_one_peak(kind, seed):
    assert agree(*both_fits(kind, seed))


@pytest.mark.parametrize(
    ("kind", "seed", "highest", "lower"),
    [
        (IG_SHAPE, 897, -156.211, -158.156),
        (PIG_PRECISION, 30, 36.192, 23.903),
        (PIG_PRECISION, 250, 41.044, 37.736),
    ],
)
def test_a_peak_that_rests_on_rare_rows_is_found_both_ways(kind, seed, highest, lower):
    """The first climb ends on the `lower` peak."""
    for fit in both_fits(kind, seed):
        assert fit.llf == pytest.approx(highest, abs=1e-3) and fit.llf > lower


def test_a_fit_that_runs_off_says_that_it_did_not_converge():
    rng = np.random.default_rng(603)
    n = int(rng.choice([20, 30, 50]))
    model = pig_data(rng, n, True)(np.arange(n), None)
    with pytest.warns(ConvergenceWarning):
        fit = model.fit()
    assert np.abs(fit.params).max() > 100 and not fit.converged


SMALL_MATRICES = arrays(
    float,
    st.tuples(st.integers(1, 3), st.integers(0, 40)),
    elements=st.integers(0, 30).map(float) | st.sampled_from([np.inf, 1e-300]),
    fill=st.nothing(),
)


@given(SMALL_MATRICES)
def test_tied_rows_are_those_that_sorting_finds(fields):
    is_tied = np.unique(fields, axis=1).shape != fields.shape
    assert has_ties(row_keys(list(fields))) == is_tied


@given(SMALL_MATRICES, st.integers(0, 12))
def test_the_largest_values_are_those_that_sorting_finds(values, count):
    values[values == 7] = np.nan
    expected = np.argsort(-values, axis=1, kind="stable")[:, :count]
    assert_array_equal(largest(values, count), expected)
