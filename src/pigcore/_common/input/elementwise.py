"""Calling a ufunc on any container: a Series keeps its index, and a Dask array stays lazy."""

import math
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import PLAIN, as_floats, is_frame, is_pandas, require_real
from pigcore._common.input.labels import (
    align,
    axes_of,
    differ_altogether,
    is_xarray,
    overlap_in_part,
)
from pigcore._common.threads import run_blocks
from pigcore._common.types import Axes, Floats
from pigcore._kernels.distributions.ufuncs import GRADIENTS, call_plainly
from pigcore._kernels.runtime.samples import is_readable

#: A ufunc cannot be interrupted, so a call on more elements than this is made in pieces.
MAX_UFUNC_SIZE = 2**20
_BARE = frozenset({float, np.ndarray})


def operand(value: Any, name: str) -> Any:
    """Convert a ufunc's argument to floats, keeping any container that handles ufuncs itself."""
    if type(value) in PLAIN:
        return float(value)
    if is_pandas(value):
        return _labelled(as_floats(value, name), [value])
    if _is_lazy(value):
        # The test is on the type, since an expression of pandas makes up any attribute.
        dtypes = dict(value.dtypes) if hasattr(type(value), "dtypes") else {}
        for name_inside, kind in dtypes.items():
            if isinstance(kind, np.dtype):
                require_real(kind, f"{name}[{name_inside!r}]")
        return value
    dtype = getattr(value, "dtype", None)
    is_foreign = hasattr(value, "__array_ufunc__") and not isinstance(value, np.ndarray)
    if is_foreign and isinstance(dtype, np.dtype) and dtype.kind != "O":
        require_real(dtype, name)
        return value
    return as_floats(value, name)


def _is_lazy(value: Any) -> bool:
    """Whether `value` has no single dtype: an expression, an xarray Dataset or a Dask frame."""
    if hasattr(type(value), "dtype") or not hasattr(type(value), "__array_ufunc__"):
        return False
    return not is_frame(value) or _is_dask(value)


def operands_of(arguments: dict[str, Any], convert: Any = operand) -> list[Any]:
    """Convert a ufunc's arguments, so that it pairs their elements by the rule in `labels`.

    One operand keeps its labels, and the rest become arrays in its order. There are two exceptions:
    labels that overlap in part are left for pandas or xarray to join, and xarray's dimensions are
    left for it to broadcast.
    """
    values = list(arguments.values())
    each = [() if _is_dask(value) else axes_of(value) for value in values]
    labelled = [(value, axes) for value, axes in zip(values, each, strict=True) if axes]
    if len(labelled) > 1 and not _align_themselves(labelled):
        model = max(range(len(each)), key=lambda k: len(each[k]))
        arranged = align(arguments)[0]
        values = [*arranged[:model], values[model], *arranged[model + 1 :]]
    elif len(labelled) > 1 and _are_joined(labelled):
        for (name, value), axes in zip(arguments.items(), each, strict=True):
            if not (axes or _is_dask(value)) and np.size(value) > 1:
                raise ValueError(
                    f"{name} must have labels too, since those of the other arguments differ and "
                    "will be joined. Align them first, or pass arrays to pair them by position."
                )
    return list(map(convert, values, arguments))


def _is_dask(value: Any) -> bool:
    return hasattr(type(value), "dask")


def _paired_labels(labelled: list[tuple[Any, Axes]]) -> list[tuple[Any, Any]]:
    """The labels of the first operand beside those of each other one, on each axis they share."""
    (first, own), *others = labelled
    if is_xarray(first):
        return [(a[0], b[0]) for _, axes in others for a in own for b in axes if a[1] == b[1]]
    return [(a[0], b[0]) for _, axes in others for a, b in zip(own, axes, strict=True)]


def _are_joined(labelled: list[tuple[Any, Axes]]) -> bool:
    return any(overlap_in_part(*pair) for pair in _paired_labels(labelled))


def _align_themselves(labelled: list[tuple[Any, Axes]]) -> bool:
    """Whether pairing these labelled operands can be left to pandas or xarray."""
    first, *others = (value for value, _ in labelled)
    if all(map(is_xarray, (first, *others))):
        return not any(differ_altogether(*pair) for pair in _paired_labels(labelled))
    if not all(is_pandas(value) and value.ndim == first.ndim for value in (first, *others)):
        return False
    return all(_same_axes(first, other) for other in others) or _are_joined(labelled)


def _labelled(values: Floats, labelled: list[Any]) -> Any:
    """Give values the labels of some Series or data frames whose axes are the same."""
    first = labelled[0]
    if first.ndim == 2:
        return type(first)(values, index=first.index, columns=first.columns, copy=False)
    name = first.name if len({model.name for model in labelled}) == 1 else None
    return type(first)(values, index=first.index, name=name, copy=False)


def _ufunc_operand(value: Any, name: str) -> Any:
    """Like `operand`, but leave uncopied a real array that the ufunc can cast as it goes."""
    if type(value) is np.ndarray and value.dtype.kind in "fiub" and value.itemsize <= 8:
        return value
    return operand(value, name)


def apply(
    ufunc: np.ufunc, names: tuple[str, str, str], x: Any, first: Any, second: Any, out: Any
) -> Any:
    if out is None and (found := call_plainly(ufunc, x, first, second, MAX_UFUNC_SIZE)) is not None:
        return found
    return apply_named(ufunc, dict(zip(names, (x, first, second), strict=True)), out)


def apply_named(ufunc: np.ufunc, arguments: dict[str, Any], out: Any) -> Any:
    """Call a ufunc on any number of arguments in any containers. `apply` is the fast path."""
    if out is None and PLAIN.issuperset(map(type, rest := list(arguments.values())[1:])):
        x = arguments["x"]
        if type(x) is float or (is_readable(x, True) and x.size <= MAX_UFUNC_SIZE):
            return ufunc(x, *map(float, rest))
    operands = operands_of(arguments, _ufunc_operand)
    if out is not None:
        out = _read_out(out)
    arrays, labelled = operands, []
    if not _BARE.issuperset(map(type, operands)):
        labelled = [item for item in operands if is_pandas(item)]
        if all(_same_axes(model, labelled[0]) for model in labelled[1:]):
            arrays = [item.to_numpy() if is_pandas(item) else item for item in operands]
    if _BARE.issuperset(map(type, arrays)) and (out is None or _is_plain(out)):
        shapes = {
            name: getattr(item, "shape", ()) for name, item in zip(arguments, arrays, strict=True)
        }
        target = () if out is None else (out.shape, "broadcast to the shape {} of out")
        shape = check.broadcast(shapes, *target)
        if math.prod(shape) > MAX_UFUNC_SIZE:
            found = _apply_in_chunks(ufunc, arrays, shape, out)
            if labelled and labelled[0].shape == shape:
                found = tuple(_labelled(values, labelled) for values in found)
            return found if ufunc.nout > 1 else found[0]
    elif ufunc in GRADIENTS:  # Dask and polars take only a ufunc with one output.
        return tuple(derivative(*operands) for derivative in GRADIENTS[ufunc])
    return ufunc(*operands) if out is None else ufunc(*operands, out=out)


def _same_axes(a: Any, b: Any) -> bool:
    return a.ndim == b.ndim and all(p.equals(q) for p, q in zip(a.axes, b.axes, strict=True))


def _is_plain(out: Any) -> bool:
    return isinstance(out, np.ndarray) and not isinstance(out, np.ma.MaskedArray)


def _read_out(out: Any) -> Any:
    """Take `out` as a ufunc does: an array, or a tuple of one."""
    if type(out) is tuple and len(out) == 1:
        (out,) = out
    if isinstance(out, np.ndarray):
        if out.dtype.kind in "biu":
            raise TypeError(f"out must hold floats, but it has dtype {out.dtype}. Use numpy.empty.")
        check.writeable(out)
    elif not (out is None or out is ... or hasattr(out, "__array_ufunc__")):
        raise TypeError(f"out must be an array, but it is a {type(out).__name__}. Use numpy.empty.")
    return out


def _apply_in_chunks(
    ufunc: np.ufunc, operands: list[Any], shape: tuple[int, ...], out: Floats | None
) -> tuple[Floats, ...]:
    if out is None:
        check.require_memory(ufunc.nout * math.prod(shape), "the result")
        outputs = tuple(np.empty((ufunc.nout, *shape)))
    else:  # one piece must not overwrite what a later one reads
        outputs = (out,)
        operands = [np.copy(item) if _overlaps(item, out) else item for item in operands]
    views = [np.broadcast_to(item, shape) for item in operands]
    axis = int(np.argmax(shape))

    def task(chunk: slice) -> None:
        index = (slice(None),) * axis + (chunk,)
        ufunc(*(view[index] for view in views), out=tuple(array[index] for array in outputs))

    run_blocks(task, shape[axis], max(1, MAX_UFUNC_SIZE * shape[axis] // math.prod(shape)), 1)
    return outputs


def _overlaps(item: Any, out: Floats) -> bool:
    """Whether `item` overlaps `out` in any way but element for element."""
    return np.may_share_memory(item, out) and item.__array_interface__ != out.__array_interface__
