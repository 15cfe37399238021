"""The checks of the arrays that Numba passes to C, which would crash on a wrong type or length.

Each function runs as it stands with ``NUMBA_DISABLE_JIT=1``, and has an overload that is compiled.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pigcore._numba.calling import INLINED, extending, jit, numba


def _form(array: Any) -> tuple[Any, int, str]:
    return getattr(array, "dtype", None), getattr(array, "ndim", 0), getattr(array, "layout", "")


def pointer_reader(dtype: Any, is_written: bool, rule: str) -> Callable[..., Any]:
    """Make a function ``pointer(array, n)`` that gives the address of an array of n values or more.

    The type is checked at compilation, with `rule` in the message, and the length at each call.
    """

    def check_type(found: Any) -> None:
        if _form(found) != (dtype, 1, "C") or (is_written and not found.mutable):
            raise numba.TypingError(f"pigcore needs {rule} here, but it has {found}.")

    def checked(array: Any, n: Any) -> Any:
        if not 0 <= n <= len(array):
            raise ValueError("n must be from 0 to the length of every array, and a stream whole.")
        return array.ctypes

    def pointer(array: Any, n: int) -> Any:
        check_type(numba.typeof(array))
        return checked(array, n)

    @extending.overload(pointer, jit_options=INLINED)
    def compiled(array: Any, n: Any) -> Any:
        check_type(array)
        return checked

    return pointer


input_at = pointer_reader(numba.float64, False, "a contiguous 1-D array of float64")
output_at = pointer_reader(numba.float64, True, "a writeable, contiguous 1-D array of float64")


def _converter(found: Any, ndim: int) -> Callable[..., Any]:
    dtype, dimensions, order = _form(found)
    if dimensions != ndim or not isinstance(dtype, numba.types.Float | numba.types.Integer):
        raise numba.TypingError(
            f"pigcore needs a {ndim}-D array of real numbers here, but it has {found}. A procedure "
            "takes one sample, and its `_many` form a sample in each row."
        )
    if (dtype, order) == (numba.float64, "C"):
        return lambda x, ndim: x
    if dtype == numba.float64:  # Numba often does not know that a row is contiguous until it runs.
        return lambda x, ndim: np.ascontiguousarray(x)
    return lambda x, ndim: np.ascontiguousarray(x.astype(np.float64))


def sample_of(x: Any, ndim: int) -> Any:
    """`x` as contiguous doubles, which is a copy only if it is not so already."""
    return _converter(numba.typeof(x), ndim)(x, ndim)


@extending.overload(sample_of, prefer_literal=True, jit_options=INLINED)
def _compiled_sample_of(x, ndim):  # type: ignore[no-untyped-def]
    return _converter(x, ndim.literal_value) if isinstance(ndim, numba.types.Literal) else None


@jit
def sizes_of(sizes: Any, total: int) -> Any:
    """The sizes of some groups as an array, from any sequence of integers."""
    found = np.empty(len(sizes), np.int64)
    for k, size in enumerate(sizes):
        if not 0 <= size <= total or size != int(size):
            raise ValueError("sizes must be whole numbers that add up to the length of a sample.")
        found[k] = size
    if found.sum() != total:
        raise ValueError("sizes must be whole numbers that add up to the length of a sample.")
    return found
