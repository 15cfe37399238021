"""The families' objects take part in SciPy's generic machinery."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pigcore.lifetimes import _scipy_laws

SHAPES = {"weibull_min": [2], "invweibull": [6], "fisk": [6], "powerlaw": [2], "lognorm": [0.5]}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("method", ["censored", "mm"])
def test_generic_fits_agree_with_scipys_own_law(rng, name, method):
    x = getattr(stats, name).rvs(*SHAPES[name], size=80, random_state=rng)
    options = {"floc": 0, "fscale": 1, "method": "mm" if method == "mm" else "mle"}
    if method == "censored":
        x = stats.CensoredData.right_censored(np.minimum(x, 0.9), x > 0.9)
    ours, theirs = (getattr(m, name).fit(x, *SHAPES[name], **options) for m in (_scipy_laws, stats))
    assert_allclose(ours, theirs, rtol=1e-3)


def test_the_kumaraswamy_law_makes_a_random_variable():
    variable = stats.make_distribution(_scipy_laws.kumaraswamy)(alpha=2, beta=3)
    assert_allclose([variable.mean(), variable.cdf(0.5)], [16 / 35, 1 - 0.75**3])
