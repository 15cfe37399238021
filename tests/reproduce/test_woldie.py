import numpy as np
import pytest
from numpy.testing import assert_allclose
from regression.designs import with_intercept

from pigcore import ig
from pigcore._reproduce import woldie
from pigcore._reproduce._comparison import Options
from pigcore.ig._regression.estimators import reciprocal_estimates


def line(x, y, link="identity", **options):
    return ig.Regression(y, with_intercept(x), link=link, **options)


@pytest.mark.filterwarnings("ignore::pigcore.ConvergenceWarning")
def test_the_study_uses_the_public_estimators(rng):
    x = np.resize(woldie.LEVELS, 10)
    y = ig.rvs(1 / (0.02 + 0.06 * x), 1, (80, 10), rng=rng)
    found = reciprocal_estimates(y, with_intercept(x))
    assert np.any(found["root"] != found["mle"])
    for method, params in found.items():
        expected = [line(x, row, "inverse").fit(method).params for row in y]
        assert_allclose(params, expected, atol=1e-6)


def test_the_study_finds_the_known_errors():
    errors, _ = woldie.reproduce(Options(quick=True))
    known = {"root": 0.032, "mls": 0.038, "nls": 0.070}  # from 20,000 independent replicates
    for method, rmse in known.items():
        row = {"n": 50, "lam": 1, "method": method}
        (cell,) = (c for c in errors.cells if c.row == row and c.column == "beta: RMSE")
        assert abs(cell.value - rmse) < 4.5 * cell.se + 0.001
