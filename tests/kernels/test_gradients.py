import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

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
