import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from pigcore import Grouped, pig

X = pig.rvs(2, 3, 30, rng=1)
THETAS = st.floats(-8, 8).map(np.exp)


def published_step(x, theta1, theta2, eta):
    n, z = len(x), np.sqrt(theta1**2 / x + theta2**2 / (1 - x))
    b = special.kve(2, z) / (z * special.kve(1, z))
    if eta is None:
        a = np.array([np.sum(b / x), np.sum(b / (1 - x))])
        return (n + np.sqrt(n * n + 4 * n * a)) / (2 * a)
    a = np.sum(b * (1 + (x - eta) ** 2 / (x * (1 - x))))
    return np.array([eta, 1 - eta]) * (n + np.sqrt(n * n + 8 * n * a)) / (2 * a)


@given(THETAS, THETAS, st.none() | st.floats(0.001, 0.999))
def test_it_is_the_published_update(isa, theta1, theta2, eta):
    found = pig.mm_step(X, theta1, theta2, eta=eta)
    assert_allclose(found, published_step(X, theta1, theta2, eta), rtol=1e-12)


@given(THETAS, THETAS, st.booleans())
def test_it_never_lowers_the_likelihood(theta1, theta2, holds_mean):
    after = pig.mm_step(X, theta1, theta2, eta=theta1 / (theta1 + theta2) if holds_mean else None)
    assert pig.logpdf(X, *after).sum() >= pig.logpdf(X, theta1, theta2).sum() - 1e-9


@pytest.mark.parametrize("eta", [None, 0.3])
def test_the_fit_is_its_fixed_point(eta):
    fit = pig.fit(X, eta=eta)
    assert_allclose(pig.mm_step(X, fit.theta1, fit.theta2, eta=eta), (fit.theta1, fit.theta2))


def test_batches_groups_and_labels():
    frame = pd.DataFrame(X.reshape(10, 3), columns=list("abc"))
    start = pd.Series({"c": 3.0, "a": 1.0, "b": 2.0})
    expected = np.transpose([pig.mm_step(frame[key], start[key], 2) for key in frame])
    assert_allclose(pig.mm_step(frame, start, 2), expected, rtol=1e-14)
    groups = Grouped(X, list("abc") * 10)
    assert_allclose(pig.mm_step(groups, start, 2, workers=2), expected, rtol=1e-14)
    frame = frame.copy()  # Before pandas 3 it is a view of X.
    frame.iloc[0, 1] = 0
    found = pig.mm_step(frame, *pig.mm_step(frame, 1, 2, errors="coerce"), errors="coerce")
    assert np.isnan(found).tolist() == [[False, True, False]] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, 0, 1), "theta1 must be positive"),
        ((X, 1, [1, 2]), "theta2 must be one number"),
        ((X, 1e-200, 1), "within a factor of 1e100"),
        ((X, 1e308, 1e308), "overflow"),
        (([0, 0.5], 1, 1), "strictly between 0 and 1"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        pig.mm_step(*arguments)
