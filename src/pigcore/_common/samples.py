"""A validated batch of samples: the start of every function that takes `axis`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.results import unwrap_scalar
from pigcore._common.types import Batched, Floats, Shape
from pigcore._kernels.samples import Samples, checked_samples

NAN_POLICIES = ("raise", "omit")


def per_sample(values: Floats, shape: Shape, name: str) -> Batched:
    """An argument that may differ between the samples of a batch: a float, or an array."""
    if not values.ndim:
        return float(values)
    check.broadcast({name: values.shape}, shape, "be one number or one for each sample, shape {}")
    return values


def flat(values: Batched, shape: Shape) -> Any:
    """Values that broadcast to a batch, as a contiguous array with one entry a sample."""
    array = np.asarray(values)
    return (array if array.shape == shape else np.broadcast_to(array, shape)).ravel()


def shaped(per_row: Any, shape: Shape) -> Batched:
    """Give results, one a row, the batch's shape; for a lone sample, make them Python scalars."""
    array = np.asarray(per_row)
    return unwrap_scalar(array.reshape(shape + array.shape[1:]))


def packed(samples: Samples, rows: slice) -> Floats:
    """Some samples of a batch as rows of doubles, each with its omitted values last."""
    numbers = np.arange(*rows.indices(math.prod(samples.shape)))
    values = samples.values[None] if not samples.shape else samples.values
    block = np.ascontiguousarray(values[np.unravel_index(numbers, values.shape[:-1])], dtype=float)
    if np.all(samples.sizes == samples.length):
        return block
    return np.take_along_axis(block, np.argsort(np.isnan(block), axis=1, kind="stable"), axis=1)


def read_samples(
    x: Any, name: str, domain: check.Domain, *, axis: int | None, nan_policy: str, least: int = 2
) -> Samples:
    """Check that each sample along `axis` has `least` values, inside `domain` and not all equal."""
    check.choice(nan_policy, "nan_policy", NAN_POLICIES)
    values = array = as_floats(x, name, True)
    if not (array.ndim == 1 and type(axis) is int and axis == 0):
        values = _with_samples_last(array, name, axis, least)
    samples = checked_samples(values, domain.low, domain.high, least, nan_policy == "omit")
    if samples is None:
        domain.check(array, name)
        if nan_policy == "raise" and np.isnan(array).any():
            advice = 'Pass nan_policy="omit" to leave them out.'
            check.refuse(array, np.isnan(array), name, "free of missing values", advice)
        _refuse_short_or_constant(values, name, least)
    return samples


def _with_samples_last(array: Floats, name: str, axis: int | None, least: int) -> Floats:
    if array.ndim == 0:
        raise ValueError(
            f"{name} must be a sample of at least {least} values, but it is the single number "
            f"{float(array)!r}. Pass a list or an array."
        )
    if axis is None:
        return array.reshape(-1)
    last = check.integer(axis, "axis", least=-array.ndim, most=array.ndim - 1) % array.ndim
    return array.transpose(*range(last), *range(last + 1, array.ndim), last)


def _refuse_short_or_constant(values: Floats, name: str, least: int) -> NoReturn:
    shape, sizes = values.shape[:-1], np.ravel(np.count_nonzero(~np.isnan(values), axis=-1))

    def which(row: int) -> str:
        return check.position("sample ", row, shape) if shape else "it"

    if sizes.min() < least:
        row = int(np.argmin(sizes))
        advice = "Samples lie along `axis`: check it." if shape else "Supply more data."
        raise ValueError(
            f"{name} must have at least {least} values in a sample, but {which(row)} has "
            f"{sizes[row]}. {advice}"
        )
    lowest, highest = (np.ravel(end.reduce(values, axis=-1)) for end in (np.fmin, np.fmax))
    row = int(np.argmax(lowest == highest))
    raise ValueError(
        f"{name} must not be constant, but {which(row)} has {sizes[row]} values that are all equal "
        f"to {float(lowest[row])!r}. Constant data say nothing about spread: supply values that "
        "differ."
    )


def name_groups(samples: Sequence[Any]) -> dict[str, Any]:
    """The arguments of a test that takes ``*samples``, by the names that messages give them."""
    if len(samples) < 2:
        raise ValueError(
            f"samples must be two or more, but there {'is 1' if samples else 'are 0'}. "
            "Pass each group as its own argument: f(a, b), or f(*groups)."
        )
    return {f"samples[{k}]": sample for k, sample in enumerate(samples)}


def batch_shape(
    groups: Mapping[str, Any], rule: str = "be batches that match once `axis` is left out"
) -> Shape:
    """The batch shape that several batches of samples broadcast to."""
    shapes = {name: group.shape for name, group in groups.items()}
    if not any(shapes.values()):
        return ()
    shape = check.broadcast(shapes, rule=rule)
    check.require_memory(8 * math.prod(shape), f"the batch of {' and '.join(shapes)}")
    return shape


def read_groups(
    samples: Sequence[Any], domain: check.Domain, *, axis: int | None, nan_policy: str
) -> list[Samples]:
    """Read two or more batches whose sizes may differ, and whose batch shapes broadcast."""
    groups = {
        name: read_samples(sample, name, domain, axis=axis, nan_policy=nan_policy)
        for name, sample in name_groups(samples).items()
    }
    batch_shape(groups)
    return list(groups.values())
