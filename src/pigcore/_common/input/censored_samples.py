"""A validated batch of censored samples."""

from typing import Any, NamedTuple

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import extras_of, is_censored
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
    """A batch's lower and upper bounds, counts and entry times, with NaN in the same places."""

    low: Samples
    high: Samples
    counts: Samples | None = None
    #: If there are entry times, there are counts too.
    entry: Samples | None = None

    @property
    def columns(self) -> list[Samples]:
        """The fields that are not None, in the order in which the censored kernels take them."""
        return [samples for samples in self if samples is not None]

    @property
    def is_complete(self) -> bool:
        """Whether no value is censored and there are no entry times. There may be counts."""
        return self.entry is None and not (self.low.values < self.high.values).any()


def if_censored(x: Any) -> Censored | Grouped | None:
    """`x` as a `Censored` or a `Grouped` one, if it has censored values, counts or entry times.

    Otherwise return None: the procedures for complete data can take it.
    """
    if type(x) is np.ndarray:
        return None
    if isinstance(x, Grouped):
        return x if if_censored(grouped.values_of(x)) is not None else None
    if not is_censored(x):
        return None
    found = as_censored(x)
    return found if np.count_nonzero(found.low < found.high) or extras_of(found) else None


def read_bounds(x: Censored | Grouped, axis: int | None, nan_policy: str, errors: str) -> Bounds:
    check_policies(nan_policy, errors)
    given = grouped.values_of(x) if isinstance(x, Grouped) else x
    extras = extras_of(given)
    if "entry" in extras and "counts" not in extras:  # The kernels take entry times after counts.
        extras = {"counts": 1 + 0 * given.low} | extras
    arrays = [given.low, given.high, *extras.values()]
    if isinstance(x, Grouped):
        grouped.with_keys_checked(x, given.low, axis, nan_policy)
        found = [grouped.split(x, array) for array in arrays]
    else:
        if not (x.low.ndim == 1 and type(axis) is int and axis == 0):
            arrays = [with_samples_last(array, "x", axis, 2) for array in arrays]
        found = [Samples(array, array.shape[-1]) for array in arrays]
        found[0].axes = batch_axes(x._axes, axis)
    if all_between((low := found[0]).values, -1, np.inf):  # Only NaN can fail this.
        return Bounds(*found)
    if nan_policy == "raise":
        refuse_missing(given.low, "x")
    sizes = count_present(low)
    if errors == "raise" and not np.all(sizes):
        which = check.which_sample(int(np.argmin(sizes)), low)
        raise ValueError(
            f"x must have values in every sample, but {which} has none. To get NaN for such "
            'samples, pass errors="coerce".'
        )
    return Bounds(*(with_sizes(samples, sizes) for samples in found))
