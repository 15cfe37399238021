"""pigcore's scalar functions and samplers for Numba (the ``numba`` extra).

They can be called inside ``@njit(cache=True)``. The functions take ``(x, mu, lam)`` or
``(x, theta1, theta2)``; the samplers take a `numpy.random.Generator` and the two parameters. An
invalid parameter gives NaN.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pigcore._common.extras import require
from pigcore._kernels import ufuncs, variates

_numba = require("numba", "numba")
_extending = require("numba.extending", "numba")
_llvm = require("llvmlite.binding", "numba")

__all__ = sorted([*ufuncs.NAMES, "ig_rvs", "pig_rvs"])


def _external(name: str, address: int, arguments: int) -> Any:
    """Refer to a C function by name: an address in the compiled code could not be cached."""
    symbol, double = f"pigcore_numba_{name}", _numba.float64
    _llvm.add_symbol(symbol, address)
    return _numba.types.ExternalFunction(symbol, double(*[double] * arguments))


def _function(name: str) -> Callable[[float, float, float], float]:
    address = _extending.get_cython_function_address("pigcore.cython_api", name)
    external = _external(name, address, 3)

    def of_ig(x: float, mu: float, lam: float) -> float:
        return external(x, mu, lam)

    def of_pig(x: float, theta1: float, theta2: float) -> float:
        return external(x, theta1, theta2)

    function: Any = {"ig": of_ig, "pig": of_pig}[name.partition("_")[0]]
    function.__doc__ = f"`pigcore.{name.replace('_', '.', 1)}` for one value."
    function.__name__ = function.__qualname__ = name  # cached code links by this name
    return _numba.njit(nogil=True)(function)


globals().update({name: _function(name) for name in ufuncs.NAMES})

if TYPE_CHECKING:

    def __getattr__(name: str) -> Callable[..., float]: ...


_ig_variate = _external("ig_variate", variates.IG_VARIATE_ADDRESS, 4)
_pig_variate = _external("pig_variate", variates.PIG_VARIATE_ADDRESS, 6)


@_numba.njit(nogil=True)
def ig_rvs(rng: np.random.Generator, mu: float, lam: float) -> float:
    """Draw one IG variate."""
    return _ig_variate(rng.standard_normal() ** 2 / 2, rng.random(), mu, lam)


@_numba.njit(nogil=True)
def pig_rvs(rng: np.random.Generator, theta1: float, theta2: float) -> float:
    """Draw one PIG variate."""
    half1, half2 = rng.standard_normal() ** 2 / 2, rng.standard_normal() ** 2 / 2
    return _pig_variate(half1, rng.random(), half2, rng.random(), theta1, theta2)
