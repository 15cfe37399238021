"""Survival curves: the Kaplan-Meier or Turnbull estimate from a sample, and fitted laws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import ig, lifetimes
from pigcore._common import validation as check
from pigcore._common.input.censored import Censored
from pigcore._common.input.grouped import Grouped
from pigcore._common.types import Floats, NanPolicy
from pigcore.plot._axes import add_legend, axes_or_new, widened
from pigcore.plot._groups import PARAMETERS as GROUP_PARAMETERS
from pigcore.plot._groups import Curve, Group, read_groups
from pigcore.plot._kaplan_meier import kaplan_meier
from pigcore.plot._turnbull import turnbull

PARAMETERS = GROUP_PARAMETERS


def survival(
    x: ArrayLike | Censored | Grouped,
    *fits: Any,
    labels: str | Sequence[str] | None = None,
    confidence_level: float | None = 0.95,
    bands: bool = False,
    nan_policy: NanPolicy = "raise",
    ax: Any = None,
) -> Any:
    """Draw the Kaplan-Meier curve of each sample, and the survival functions of fitted laws.

    Data that are left- or interval-censored get Turnbull's estimate instead, and cannot have entry
    times. That estimate is drawn as a straight line across each interval where it is undetermined.

    If every unit entered late, the data estimate survival only conditionally on outliving the first
    entry. The curve then starts at the survival probability that the first of `fits` gives for that
    age, or at 1 if there are no fits.

    Parameters
    ----------
    x : array_like, Censored, scipy.stats.CensoredData or Grouped
        One sample, or groups. Each group, or a sample added to axes in use, has its own colour.
    *fits, labels
    confidence_level : float or None
        The level of Greenwood's pointwise band around a Kaplan-Meier curve, or None for no band.
    bands : bool
        Whether to draw `lifetimes.survival_interval` around each fitted law, at the same level.
    nan_policy, ax

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> hours = Censored.right([310, 520, 640, 800, 800, 800], [0, 0, 0, 1, 1, 1])
    >>> len(survival(hours, "weibull", "lognormal").lines)
    3
    """
    level = None if confidence_level is None else check.level(confidence_level)
    if check.flag(bands, "bands") and level is None:
        raise ValueError("bands=True needs a confidence_level, but it is None. Pass one.")
    groups = read_groups(x, fits, labels, nan_policy)

    ax = axes_or_new(ax)
    earlier = ax.get_xlim() if ax.has_data() else None
    limits = widened((0, 1.05 * max(group.last_time for group in groups)), earlier)
    end = limits[1]
    grid, times = np.linspace(0, end, 400), end * np.linspace(0, 1, 80) ** 2  # Bands open near 0.
    for group in groups:
        colour = _draw_estimate(group, level, earlier is None and not group.name, ax)
        for curve, style in group.styled_curves(colour):
            (line,) = ax.plot(grid, curve.law.sf(grid), **style)
            if bands and level is not None:
                ends = _band(curve, times, level)
                ax.fill_between(times, *ends, color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set(xlabel="time", ylabel="share surviving", xlim=limits)
    add_legend(ax)
    return ax


def _draw_estimate(group: Group, level: float | None, is_alone: bool, ax: Any) -> Any:
    """Draw a group's own curve, and return its colour. A sample that `is_alone` has none."""
    colour = "0.15" if is_alone else None
    if not group.is_right_censored:
        corners = turnbull(group.sample.low, group.sample.high, group.counts)
        (line,) = ax.plot(*corners, color=colour, label=group.label("Turnbull"))
        return None if is_alone else line.get_color()
    estimate, start = kaplan_meier(group.sample), group.share_entering
    style = {"where": "post", "color": colour, "label": group.label("Kaplan-Meier")}
    (line,) = ax.step(estimate.times, start * estimate.shares, **style)
    if level is not None:
        shade = {"color": line.get_color(), "alpha": 0.12}
        shade = {"color": "0.88", "label": f"{100 * level:g}% band"} if is_alone else shade
        low, high = estimate.band(level)
        ax.fill_between(estimate.times, start * low, start * high, step="post", lw=0, **shade)
    return None if is_alone else line.get_color()


def _band(curve: Curve, times: Floats, level: float) -> lifetimes.SurvivalInterval:
    if not isinstance(curve.fit, lifetimes.FitResult | ig.FitResult):
        raise ValueError(
            "bands=True needs fits of the lifetime families, but one is shifted or of proportions. "
            "Draw that one in a call of its own."
        )
    family, upper = getattr(curve.fit, "family", "ig"), getattr(curve.fit, "upper", None)
    if upper is not None and np.size(upper) > 1:
        upper = np.ravel(upper)[curve.place]
    return lifetimes.survival_interval(
        curve.sample, family, times, confidence_level=level, upper=upper, axis=None
    )
