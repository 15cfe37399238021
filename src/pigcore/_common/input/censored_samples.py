"""A validated batch of censored samples."""

from typing import Any, NamedTuple

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import is_censored
from pigcore._common.input.censored import Censored, as_censored
from pigcore._common.input.samples import (
    Samples,
    batch_axes,
    check_policies,
    with_samples_last,
)
from pigcore._common.output.results import unwrap_scalar
from pigcore._common.types import Batched


class Bounds(NamedTuple):
    """The two bounds of each sample, with NaN in the same places."""

    low: Samples
    high: Samples


def if_censored(x: Any) -> Censored | None:
    """`x` in our own form, unless it is complete."""
    if type(x) is np.ndarray or not is_censored(x):
        return None
    found = as_censored(x)
    return found if (found.low < found.high).any() else None


def read_bounds(x: Censored, axis: int | None, nan_policy: str, errors: str) -> Bounds:
    check_policies(nan_policy, errors)
    low, high = x.low, x.high
    if not (low.ndim == 1 and type(axis) is int and axis == 0):
        low, high = (with_samples_last(end, "x", axis, 2) for end in (low, high))
    sizes: Batched = low.shape[-1]
    if (is_missing := np.isnan(low)).any():
        if nan_policy == "raise":
            advice = 'Pass nan_policy="omit" to leave them out.'
            check.refuse(x.low, np.isnan(x.low), "x", "free of missing values", advice)
        sizes = unwrap_scalar(sizes - np.count_nonzero(is_missing, axis=-1))
        if errors == "raise" and not np.all(sizes):
            which = check.position("sample ", int(np.argmin(sizes)), low.shape[:-1])
            raise ValueError(
                f"x must have values in every sample, but {which} has none. To get NaN for such "
                'samples, pass errors="coerce".'
            )
    found = Bounds(Samples(low, sizes), Samples(high, sizes))
    found.low.axes = batch_axes(x._axes, axis)
    return found
