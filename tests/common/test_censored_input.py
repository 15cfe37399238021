"""Censored data as people write them."""

import numpy as np
import pandas as pd
import pytest

from pigcore import Censored, DataWarning, lifetimes


@pytest.mark.parametrize("blank", [np.nan, None, pd.NA])
def test_one_blank_bound_is_warned_of(blank):
    with pytest.warns(DataWarning, match="2 of 4 units .* write 0 in low or inf in high"):
        units = Censored([1, blank, 3, blank], [1, 2, blank, blank])
    assert np.isnan(units.high).tolist() == [False, True, True, True]


@pytest.mark.parametrize("make", [Censored.right, Censored.left])
def test_a_missing_time_or_flag_is_simply_missing(make):
    units = make([np.nan, np.nan, 2, 3], [1, 0, np.nan, 1])
    assert np.isnan([units.low, units.high]).tolist() == [[True, True, True, False]] * 2


@pytest.mark.parametrize("make", [Censored, Censored.right, Censored.left])
def test_a_column_beside_a_flat_vector_is_refused(make):
    for pair in (np.ones((3, 1)), np.ones(3)), (np.ones(3), np.ones((3, 1))):
        with pytest.raises(ValueError, match="one is a column and the other is flat"):
            make(*pair)


def test_the_advice_for_a_failure_at_zero_works():
    for make in lambda x: Censored(x, x), lambda x: Censored.right(x, False):
        with pytest.raises(ValueError, match="the bounds 0 and the shortest time"):
            make([0, 2, 5])
    assert lifetimes.fit(Censored([0, 2, 5], [0.5, 2, 5]), "weibull").converged
