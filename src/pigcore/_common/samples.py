"""A validated batch of samples: the start of every function that takes `axis`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.results import unwrap_scalar
from pigcore._common.types import Batched, Floats, Ints, Shape


@dataclass(frozen=True)
class Samples:
    """One sample a row, with NaN where a value is omitted. `shape` is () for a lone sample."""

    values: Floats
    sizes: Ints
    shape: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.sizes)

    def packed(self, rows: slice) -> Floats:
        """Some rows in C order, each with its observations first, as the kernels read them."""
        return pack([self], rows)


def per_sample(values: Floats, shape: tuple[int, ...], name: str) -> Floats:
    """Give an argument that may differ between the samples of a batch one value a row."""
    if values.shape not in ((), shape):
        check.broadcast(
            {name: values.shape}, shape, "be one number or one for each sample, shape {}"
        )
    return np.broadcast_to(values, shape).reshape(-1)


def shaped(per_row: Any, shape: tuple[int, ...]) -> Batched:
    """Give results, one a row, the batch's shape; for a lone sample, make them Python scalars."""
    array = np.asarray(per_row)
    return unwrap_scalar(array.reshape(shape + array.shape[1:]))


def pack(groups: Sequence[Samples], rows: slice) -> Floats:
    """Lay the groups of some rows end to end, and move the omitted values behind them."""
    if len(groups) == 1:
        block = np.ascontiguousarray(groups[0].values[rows])
    else:
        block = np.ascontiguousarray(np.hstack([group.values[rows] for group in groups]))
    if sum(group.sizes[rows].sum() for group in groups) == block.size:
        return block
    return np.take_along_axis(block, np.argsort(np.isnan(block), axis=1, kind="stable"), axis=1)


def read_samples(
    x: Any, name: str, domain: check.Domain, *, axis: int | None, nan_policy: str, least: int = 2
) -> Samples:
    """Check that each sample along `axis` has `least` values, inside `domain` and not all equal."""
    check.choice(nan_policy, "nan_policy", ("raise", "omit"))
    array = as_floats(x, name)
    if array.ndim == 0:
        raise ValueError(
            f"{name} must be a sample of at least {least} values, but it is the single number "
            f"{float(array)!r}. Pass a list or an array."
        )
    if axis is None:
        moved = array.reshape(-1)
    else:
        axis = check.integer(axis, "axis", least=-array.ndim, most=array.ndim - 1)
        moved = array if array.ndim == 1 else np.moveaxis(array, axis, -1)
    shape, length = moved.shape[:-1], moved.shape[-1]
    values = moved.reshape(math.prod(shape), length)
    sizes = np.full(len(values), length, dtype=np.int64)

    if values.size and not (values.min() > domain.low and values.max() < domain.high):
        domain.check(array, name)  # if that passes, the cause is NaN
        if nan_policy == "raise":
            advice = 'Pass nan_policy="omit" to leave them out.'
            check.refuse(array, np.isnan(array), name, "free of missing values", advice)
        sizes -= np.count_nonzero(np.isnan(values), axis=1)

    samples = Samples(values, sizes, shape)
    _require_variation(samples, name, least)
    return samples


def _require_variation(samples: Samples, name: str, least: int) -> None:
    def which(row: int) -> str:
        return check.position("sample ", row, samples.shape) if samples.shape else "it"

    if len(samples) == 0:
        return
    if samples.sizes.min() < least:
        row = int(np.argmin(samples.sizes))
        advice = "Samples lie along `axis`: check it." if samples.shape else "Supply more data."
        raise ValueError(
            f"{name} must have at least {least} values in a sample, but {which(row)} has "
            f"{samples.sizes[row]}. {advice}"
        )
    # Nearly every sample shows that it varies in its first and last values.
    first, last = samples.values[:, 0], samples.values[:, -1]
    suspects = np.flatnonzero(~((first < last) | (first > last)))
    values = samples.values[suspects]
    lowest = np.fmin.reduce(values, axis=1)
    constant = lowest == np.fmax.reduce(values, axis=1)
    if constant.any():
        row = int(suspects[constant][0])
        raise ValueError(
            f"{name} must not be constant, but {which(row)} has {samples.sizes[row]} values that "
            f"are all equal to {float(lowest[constant][0])!r}. Constant data say nothing about "
            "spread: supply values that differ."
        )


def name_groups(samples: Sequence[Any]) -> dict[str, Any]:
    """The arguments of a test that takes ``*samples``, by the names that messages give them."""
    if len(samples) < 2:
        raise ValueError(
            f"samples must be two or more, but there {'is 1' if samples else 'are 0'}. "
            "Pass each group as its own argument: f(a, b), or f(*groups)."
        )
    return {f"samples[{k}]": sample for k, sample in enumerate(samples)}


def batch_shape(groups: Mapping[str, Any]) -> Shape:
    """The batch shape that several batches of samples broadcast to."""
    shapes = {name: group.shape for name, group in groups.items()}
    shape = check.broadcast(shapes, rule="be batches that match once `axis` is left out")
    check.require_memory(8 * math.prod(shape), f"the batch of {' and '.join(shapes)}")
    return shape


def read_groups(
    samples: Sequence[Any], domain: check.Domain, *, axis: int | None, nan_policy: str
) -> list[Samples]:
    """Read two or more batches whose sizes may differ, and broadcast their batch shapes."""
    groups = {
        name: read_samples(sample, name, domain, axis=axis, nan_policy=nan_policy)
        for name, sample in name_groups(samples).items()
    }
    shape = batch_shape(groups)
    return [_broadcast(group, shape) for group in groups.values()]


def _broadcast(group: Samples, shape: tuple[int, ...]) -> Samples:
    if group.shape == shape:
        return group
    length = group.values.shape[1]
    values = np.broadcast_to(group.values.reshape(*group.shape, length), (*shape, length))
    sizes = np.broadcast_to(group.sizes.reshape(group.shape), shape)
    return Samples(values.reshape(-1, length), sizes.flatten(), shape)
