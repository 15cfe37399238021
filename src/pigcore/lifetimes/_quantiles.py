"""Intervals for the time by which a given share of the units fails."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.inference.censored_fits import profile_interval
from pigcore._common.input.censored import Censored
from pigcore._common.input.censored_samples import Bounds
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.labels import axes_of
from pigcore._common.input.samples import per_sample
from pigcore._common.output.results import Interval, make_result, result, unwrap_scalar
from pigcore._common.threads import thread_count
from pigcore._common.types import Batched, Errors, NanPolicy
from pigcore.lifetimes._families import FAMILIES
from pigcore.lifetimes._fit import BOUNDED, read_any_upper, read_lifetimes


@result
class QuantileInterval(Interval):
    """An interval for the quantile at the probability `p`, and its `estimate`."""

    estimate: Batched = None
    p: Batched = None


def quantile_interval(
    x: SampleLike | Censored,
    family: str,
    p: ArrayLike,
    *,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    confidence_level: float = 0.95,
    upper: ArrayLike | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> QuantileInterval:
    """A profile-likelihood interval for a quantile, such as the B10 life at ``p=0.1``.

    Parameters
    ----------
    x, family, upper, axis, nan_policy, errors, workers
        As in `fit`. The profile spans the family's limits too.
    p : array_like
        The share that fails by that time. A lone sample may have several, and a batch may have one
        for each sample.
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, "greater" gives a lower bound, and "less" an upper one.
    confidence_level : float
        The coverage aimed at. With under about 10 failures the real one is lower.

    Returns
    -------
    QuantileInterval

    Examples
    --------
    >>> hours = Censored.right([310, 520, 640, 800, 800, 800], [0, 0, 0, 1, 1, 1])
    >>> found = quantile_interval(hours, "weibull", 0.1, alternative="greater")
    >>> round(found.estimate), round(found.low), found.high
    (343, 76, inf)
    """
    check.choice(family, "family", FAMILIES)
    check.choice(alternative, "alternative", ("two-sided", "less", "greater"))
    level, data = check.level(confidence_level), read_lifetimes(x, axis, nan_policy, errors)
    data, end = read_any_upper(data, upper, [family], errors)
    bounds = data if isinstance(data, Bounds) else Bounds(data, data)
    if bounds.low.shape:
        axes, shares = bounds.low.axes, per_sample(p, "p", check.probability, bounds.low)
    else:
        axes, shares = (
            axes_of(p),
            unwrap_scalar(np.array(check.probability(as_floats(p, "p"), "p"))),
        )
    estimate, low, high = profile_interval(
        bounds,
        family,
        "quantile",
        level,
        errors,
        thread_count(workers),
        p=shares,
        upper=end if family in BOUNDED else math.inf,
        alternative=alternative,
    )
    return make_result(
        QuantileInterval,
        axes,
        low=low,
        high=high,
        confidence_level=level,
        method="profile",
        n_failed=None,
        estimate=estimate,
        p=shares,
    )
