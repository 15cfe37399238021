"""Filling an array with variates: shapes, `out=`, blocks and threads."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import PLAIN
from pigcore._common.parallel import run_blocks
from pigcore._common.types import Floats, Seed, Size
from pigcore._kernels import variates
from pigcore._kernels.variates import draw_key as draw_key

TASK_SIZE = 16 * variates.BLOCK


def is_one_draw(first: Any, second: Any, size: Size, out: Any, workers: int) -> bool:
    """Whether a call asks for a single variate with plainly valid arguments, as in a loop."""
    return (
        size is None and out is None and workers == 1
        and type(first) in PLAIN and type(second) in PLAIN
        and 0 < first < math.inf and 0 < second < math.inf
    )  # fmt: skip


def output_shape(parameters: dict[str, Floats], size: Size, out: Any = None) -> tuple[int, ...]:
    """The shape of the draws: `size`, else that of `out`, else that of the parameters together."""
    shapes = {name: value.shape for name, value in parameters.items()}
    wanted = None if out is None else out.shape
    if size is not None:
        sides: Any = size if np.iterable(size) else (size,)
        wanted = tuple(check.integer(side, "size", least=0) for side in sides)
    target = () if wanted is None else (wanted, "broadcast to the size {}")
    return check.broadcast(shapes, *target)


def sample(
    law: str, parameters: dict[str, Floats], size: Size, rng: Seed, out: Floats | None, workers: int
) -> Any:
    """Draw in C order, so that a seed gives the same values whatever the layout or the threads."""
    if out is not None:
        _check_out(out)
    shape = output_shape(parameters, size, out)
    total = math.prod(shape)
    if out is None:
        check.require_memory(total, "size")
    elif out.shape != shape:
        raise ValueError(
            f"out must have the shape {shape} that size gives, but it has {out.shape}."
        )
    draws = np.empty(shape) if out is None else out
    values = [
        value.copy() if out is not None and np.may_share_memory(value, out) else value
        for value in parameters.values()
    ]
    flat = draws.reshape(-1) if draws.flags.carray and draws.dtype.isnative else None
    key = draw_key(rng)

    def task(block: slice) -> None:
        first, second = (_read(value, shape, block) for value in values)
        buffer = np.empty(block.stop - block.start) if flat is None else flat[block]
        variates.fill(law, key, block.start, first, second, buffer)
        if flat is None:
            for view, part in _pieces(draws, buffer, block.start):
                view[...] = part

    run_blocks(task, total, TASK_SIZE, workers)
    return float(draws) if out is None and size is None and not shape else draws


def _check_out(out: Any) -> None:
    if not (isinstance(out, np.ndarray) and out.dtype.type is np.float64):
        found = f"has dtype {out.dtype}" if isinstance(out, np.ndarray) else f"is a {type(out)}"
        raise TypeError(f"out must be a NumPy array of float64, but it {found}. Use numpy.empty.")
    check.writeable(out)


def _read(value: Floats, shape: tuple[int, ...], block: slice) -> Floats:
    """A block of a broadcast parameter in C order, or its one value."""
    if value.size == 1:
        return value.reshape(1)
    if value.shape == shape and value.flags.c_contiguous:
        return value.reshape(-1)[block]
    buffer = np.empty(block.stop - block.start)
    for view, part in _pieces(np.broadcast_to(value, shape), buffer, block.start):
        part[...] = view
    return buffer


def _pieces(array: Floats, buffer: Floats, start: int) -> Iterator[tuple[Floats, Floats]]:
    """Pair a few views of `array` with the parts of `buffer` that stand for them.

    `buffer` stands for the array's elements from `start` on, in C order. This copies at memory
    speed, where ``array.flat[start:stop]`` would take several times as long as the draws.
    """
    array = np.atleast_1d(array)
    inner = array[0].size
    while len(buffer):
        row, offset = divmod(start, inner)
        whole_rows = 0 if offset else len(buffer) // inner
        used = whole_rows * inner or min(inner - offset, len(buffer))
        if whole_rows:
            view = array[row : row + whole_rows]
            yield view, buffer[:used].reshape(view.shape)
        else:
            yield from _pieces(array[row], buffer[:used], offset)
        buffer, start = buffer[used:], start + used
