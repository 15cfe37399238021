"""Calling a ufunc on any container: a Series keeps its index, and a Dask array stays lazy."""

from typing import Any

import numpy as np

from pigcore import _validation as check
from pigcore._containers import PLAIN, as_floats, require_real
from pigcore._parallel import run_blocks
from pigcore._types import Floats

#: A ufunc cannot be interrupted, so a call on more elements than this is made in pieces.
LONGEST_CALL = 2**21


def operand(value: Any, name: str) -> Any:
    """Keep a container that takes part in ufuncs in its own way; make an array of the rest."""
    if type(value) in PLAIN:
        return float(value)
    if hasattr(value, "iloc") and not hasattr(value, "dask"):
        values = as_floats(value, name)
        if value.ndim == 1:
            return type(value)(values, index=value.index, name=value.name, copy=False)
        return type(value)(values, index=value.index, columns=value.columns, copy=False)
    dtype = getattr(value, "dtype", None)
    is_foreign = hasattr(value, "__array_ufunc__") and not isinstance(value, np.ndarray)
    if is_foreign and isinstance(dtype, np.dtype) and dtype.kind != "O":
        require_real(dtype, name)
        return value
    return as_floats(value, name)


def apply(ufunc: np.ufunc, names: tuple[str, str, str], *values: Any, out: Floats | None) -> Any:
    x, first, second = values
    if out is None and type(x) in PLAIN and type(first) in PLAIN and type(second) in PLAIN:
        return ufunc(float(x), float(first), float(second))
    operands = list(map(operand, values, names))
    if all(type(item) is float or type(item) is np.ndarray for item in operands):
        layout = np.broadcast(*operands)
        if layout.size > LONGEST_CALL:
            return _apply_in_pieces(ufunc, operands, layout.shape, out)
    return ufunc(*operands) if out is None else ufunc(*operands, out=out)


def _apply_in_pieces(
    ufunc: np.ufunc, operands: list[Any], shape: tuple[int, ...], out: Floats | None
) -> Floats:
    if out is None:
        check.require_memory(int(np.prod(shape, dtype=object)), "the result")
        out = np.empty(shape)
    else:  # one piece must not overwrite what a later one reads
        operands = [np.copy(item) if _clashes(item, out) else item for item in operands]
    views = [np.broadcast_to(item, out.shape) for item in operands]
    axis = int(np.argmax(out.shape))
    target = out

    def task(piece: slice) -> None:
        index = (slice(None),) * axis + (piece,)
        ufunc(*(view[index] for view in views), out=target[index])

    run_blocks(task, out.shape[axis], max(1, LONGEST_CALL * out.shape[axis] // out.size), 1)
    return out


def _clashes(item: Any, out: Floats) -> bool:
    return item is not out and np.may_share_memory(item, out)
