"""A batch of censored samples, and what their fits and intervals share."""

import math
from typing import Any, NamedTuple

import numpy as np

from pigcore._common import special
from pigcore._common import validation as check
from pigcore._common.censored import Censored, as_censored
from pigcore._common.containers import is_censored
from pigcore._common.results import unwrap_scalar
from pigcore._common.samples import (
    Samples,
    batch_axes,
    check_policies,
    with_samples_last,
)
from pigcore._common.types import Batched
from pigcore._common.warnings import warn_unconverged
from pigcore._kernels import censored as kernels
from pigcore._kernels.families import LAW_CODES

_NO_MAXIMUM = {
    "no failure": (
        "no unit has failed, so a longer life always fits better. Wait for a failure, or bound the "
        "chance of one with scipy.stats.binomtest"
    ),
    "all left": (
        "every unit had failed by its first inspection, so a shorter life always fits better. "
        "Inspect some units earlier"
    ),
    "common point": (
        "all the intervals share a point, so a narrower law there always fits better. It takes a "
        "failure that is known to come before another unit's"
    ),
    "no trend": (
        "the units found failed are no older than those found running, so a wider law always fits "
        "better. Inspect units over a wider range of ages"
    ),
}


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


def refuse_obstacles(codes: Batched, errors: str) -> None:
    """Explain why a sample has no maximum, from a kernel's last output."""
    if errors == "coerce" or not (codes if type(codes) is int else codes.any()):
        return
    first, shape = int(np.argmax(np.ravel(codes) > 0)), np.shape(codes)
    which = check.position("sample ", first, shape) if shape else "it"
    coerce = ' To get NaN for such samples, pass errors="coerce".' if shape else ""
    reason = kernels.OBSTACLES[np.ravel(codes)[first]]
    if reason == "beyond upper":
        raise ValueError(
            f"x must be below `upper`, by default 1, for the Kumaraswamy law, but {which} is not. "
            "Pass the data's known bound as `upper`, such as 100 for percentages."
        )
    raise ValueError(
        f"x must give the likelihood a maximum, but {which} has no maximum: "
        f"{_NO_MAXIMUM[reason]}.{coerce}"
    )


def profile_interval(
    bounds: Bounds,
    family: str,
    target: str,
    level: float,
    errors: str,
    threads: int,
    *,
    p: Batched = math.nan,
    upper: Batched = math.inf,
    alternative: str = "two-sided",
) -> tuple[Batched, ...]:
    """The estimate and the ends for a "quantile", or for IG's "mu" or "lam"."""
    z = -float(special.ndtri((1 - level) / (2 if alternative == "two-sided" else 1)))
    roots = -math.inf if alternative == "less" else -z, math.inf if alternative == "greater" else z
    codes = LAW_CODES[family], upper, kernels.TARGET_CODES[target]
    estimate, low, high, obstacle = kernels.profile(*bounds, *codes, p, *roots, threads=threads)
    refuse_obstacles(obstacle, errors)
    was_skipped = (obstacle > 0) | (bounds.low.sizes == 0)
    advice = "The ends that they lead to are NaN."
    warn_unconverged(unwrap_scalar(~np.isnan(low + high)), advice, was_skipped)
    return estimate, low, high
