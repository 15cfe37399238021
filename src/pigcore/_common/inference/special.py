"""scipy.special's functions, imported on first use. Scalar arguments give a Python float.

The chi-square and F tails, which give p-values, keep SciPy's names, but come from pigcore's
own kernels.
"""

import importlib
from collections.abc import Callable
from functools import cache, lru_cache, wraps
from typing import Any

import numpy as np

from pigcore._common.output.results import unwrap_scalar
from pigcore._common.types import Batched, Floats
from pigcore._kernels.distributions import significance

_module = cache(importlib.import_module)


def __getattr__(name: str) -> Callable[..., Batched]:
    if name.startswith("_"):
        raise AttributeError(name)
    ufunc = getattr(_module("scipy.special"), name)

    def function(*arguments: Batched) -> Batched:
        return unwrap_scalar(ufunc(*arguments))

    globals()[name] = function
    return function


def chdtrc(df: Batched, statistic: Batched) -> Batched:
    """The upper tail of the chi-square law."""
    return significance.chi_square_sf(df, statistic).probability


def fdtrc(df1: Batched, df2: Batched, statistic: Batched) -> Batched:
    """The upper tail of the F law."""
    return significance.f_sf(df1, df2, statistic).probability


def scaled_expn(order: int, z: Floats) -> Floats:
    """exp(z) E_order(z), where E is the generalised exponential integral.

    From z = 500 it comes from the asymptotic series, since exp(z) would soon overflow.
    """
    from scipy.special import expn

    low, high = np.minimum(z, 500), np.maximum(z, 500)
    series = np.ones_like(high)
    for k in range(order + 9, order - 1, -1):
        series = 1 - k / high * series
    return np.where(z < 500, np.exp(low) * expn(order, low), series / high)


def by_size(function: Callable[[Any, Any], Any]) -> Callable[[Any, Batched], Batched]:
    """Decorate ``function(option, sizes)``, to evaluate it once for each distinct sample size.

    The last axis of its result must run over the sizes. Recent results for a single size are
    cached, since a loop of calls repeats them.
    """
    cached = lru_cache(256)(lambda option, n: np.asarray(function(option, np.float64(n))).tolist())

    @wraps(function)
    def evaluate(option: Any, n: Batched) -> Batched:
        if type(n) is not np.ndarray:
            return cached(option, n)
        if n.size and n.min() == n.max():
            return cached(option, n.flat[0].item())
        distinct, index = np.unique(n, return_inverse=True)
        return np.asarray(function(option, distinct))[..., index.reshape(n.shape)]

    return evaluate
