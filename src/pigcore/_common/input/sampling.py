"""The samplers' arguments: parameters, `size` and `out`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.threads import thread_count
from pigcore._common.types import Floats, Size
from pigcore._kernels.distributions.variates import Sampler
from pigcore._kernels.distributions.variates import draw_key as draw_key


def output_shape(parameters: dict[str, Floats], size: Size, out: Any = None) -> tuple[int, ...]:
    """The shape of the draws: `size`, else that of `out`, else that of the parameters together."""
    shapes = {name: value.shape for name, value in parameters.items()}
    wanted = None if out is None else out.shape
    if size is not None:
        sides: Any = size if np.iterable(size) else (size,)
        wanted = tuple(check.integer(side, "size", least=0) for side in sides)
    target = () if wanted is None else (wanted, "broadcast to the size {}")
    return check.broadcast(shapes, *target)


def sampler(law: str, check_parameters: Callable[[Any, Any], dict[str, Floats]]) -> Sampler:
    """The compiled `rvs` of a law, with the checks that convert its arguments or refuse them."""

    def convert(first: Any, second: Any, size: Size, out: Any, workers: int) -> tuple[Any, ...]:
        parameters = check_parameters(first, second)
        if out is not None:
            _check_out(out)
        shape = output_shape(parameters, size, out)
        if out is None:
            check.require_memory(math.prod(shape), "size")
        elif out.shape != shape:
            raise ValueError(
                f"out must have the shape {shape} that size gives, but it has {out.shape}."
            )
        if isinstance(out, np.ma.MaskedArray):
            out.mask = False  # as a ufunc unmasks what it writes
        return *parameters.values(), shape, thread_count(workers)

    return Sampler(law, convert)


def _check_out(out: Any) -> None:
    if not (isinstance(out, np.ndarray) and out.dtype.type is np.float64):
        found = f"has dtype {out.dtype}" if isinstance(out, np.ndarray) else f"is a {type(out)}"
        raise TypeError(f"out must be a NumPy array of float64, but it {found}. Use numpy.empty.")
    check.writeable(out)
