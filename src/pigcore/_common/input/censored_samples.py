"""A validated batch of censored samples."""

from typing import Any, NamedTuple

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import is_censored
from pigcore._common.input import grouped
from pigcore._common.input.censored import Censored, as_censored
from pigcore._common.input.grouped import Grouped
from pigcore._common.input.sample_values import count_present
from pigcore._common.input.samples import (
    Samples,
    batch_axes,
    check_policies,
    refuse_missing,
    with_samples_last,
    with_sizes,
)
from pigcore._kernels.runtime.samples import all_between


class Bounds(NamedTuple):
    """The two bounds of each sample, with NaN in the same places."""

    low: Samples
    high: Samples


def if_censored(x: Any) -> Censored | Grouped | None:
    """`x` in our own form, unless it is complete."""
    if type(x) is np.ndarray:
        return None
    if isinstance(x, Grouped):
        return x if if_censored(grouped.values_of(x)) is not None else None
    if not is_censored(x):
        return None
    found = as_censored(x)
    return found if (found.low < found.high).any() else None


def read_bounds(x: Censored | Grouped, axis: int | None, nan_policy: str, errors: str) -> Bounds:
    check_policies(nan_policy, errors)
    if isinstance(x, Grouped):
        given = grouped.values_of(x)
        grouped.with_keys_checked(x, given.low, axis, nan_policy)
        low, high = grouped.split(x, given.low), grouped.split(x, given.high)
    else:
        given, ends = x, (x.low, x.high)
        if not (x.low.ndim == 1 and type(axis) is int and axis == 0):
            ends = with_samples_last(x.low, "x", axis, 2), with_samples_last(x.high, "x", axis, 2)
        low, high = (Samples(end, end.shape[-1]) for end in ends)
        low.axes = batch_axes(x._axes, axis)
    if all_between(low.values, -1, np.inf):  # Only NaN can fail this.
        return Bounds(low, high)
    if nan_policy == "raise":
        refuse_missing(given.low, "x")
    sizes = count_present(low)
    if errors == "raise" and not np.all(sizes):
        which = check.which_sample(int(np.argmin(sizes)), low)
        raise ValueError(
            f"x must have values in every sample, but {which} has none. To get NaN for such "
            'samples, pass errors="coerce".'
        )
    return Bounds(with_sizes(low, sizes), with_sizes(high, sizes))
