"""pigcore for Numba (the ``numba`` extra), with the names of the Cython API.

Everything works inside ``@njit(cache=True)``, and with ``NUMBA_DISABLE_JIT=1``.

A distribution function's arrays are contiguous, one-dimensional and of float64, and hold at least
`n` values. An invalid parameter gives NaN. For IG, and likewise for PIG and the other functions:

    ig_cdf(x, mu, lam)           ig_cdf_array(n, x, mu, lam, out)
    ig_logpdf_grad(x, mu, lam)   ig_logpdf_grad_array(n, x, mu, lam, by_x, by_mu, by_lam)
    ig_rvs(rng, mu, lam)         ig_rvs_array(rng, n, mu, lam, out)
    ig_stream_rvs(stream, ...)   ig_stream_rvs_array(stream, n, mu, lam, out)

The samplers ``ig_truncated_rvs(rng, mu, lam, low, high)`` and ``gig_rvs(rng, p, a, b)`` have the
same forms. Each ``_array`` function of a law has an ``_each`` twin, whose parameters are arrays.
`rng` is a `numpy.random.Generator`, and `stream` is from `new_stream` or `stream_from_generator`.

A fit, test or interval takes arrays and Python's keywords, and returns a named tuple:

    pig_mean_test(x, 0.4, small_sample=True).pvalue
    ig_confidence_interval(x, "mu", method="studentized", rng=stream).low

Its `status` is 0, or says what Python would raise or warn of: see `status_message`. Its ``_many``
twin takes a sample in each row, and returns an array in each field.
"""

import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pigcore._numba import functions as _functions
from pigcore._numba.addresses import message_of as _message_of
from pigcore._numba.calling import external as _external
from pigcore._numba.calling import jit as _jit
from pigcore._numba.streams import new_stream, stream_from_generator

__all__ = ["ig_rvs", "new_stream", "pig_rvs", "status_message", "stream_from_generator"]
__all__ += _functions.__all__

if TYPE_CHECKING:

    def __getattr__(name: str) -> Callable[..., Any]: ...


_ig_variate = _external("ig_variate", "f8", *["f8"] * 4)
_pig_variate = _external("pig_variate", "f8", *["f8"] * 6)
_MESSAGES = tuple(_message_of(1 << bit) for bit in range(31))
_NO_FLAG = _message_of(0)


@_jit
def ig_rvs(rng: np.random.Generator, mu: float, lam: float) -> float:
    """Draw one IG variate."""
    return _ig_variate(rng.standard_normal() ** 2 / 2, rng.random(), mu, lam)


@_jit
def pig_rvs(rng: np.random.Generator, theta1: float, theta2: float) -> float:
    """Draw one PIG variate."""
    half1, half2 = rng.standard_normal() ** 2 / 2, rng.standard_normal() ** 2 / 2
    return _pig_variate(half1, rng.random(), half2, rng.random(), theta1, theta2)


@_jit
def status_message(status: int) -> str:
    """A sentence on the first flag of a result's `status`."""
    for bit, message in enumerate(_MESSAGES):
        if status >> bit & 1:
            return message
    return _NO_FLAG


def _publish(name: str) -> None:
    """Make a function or a class of results pickle as a reference to this module.

    Numba would pickle a function's code, and a worker process that had not imported this module
    would lack the C symbols that the code calls.
    """
    item = globals().setdefault(name, getattr(_functions, name, None))
    if hasattr(item, "py_func"):
        item.__reduce_ex__ = lambda _: (pkgutil.resolve_name, (f"{__name__}:{name}",))
    if callable(item):
        item.__module__ = __name__


for _name in (*__all__, *_functions.RESULTS):
    _publish(_name)
