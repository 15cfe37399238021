"""Probability paper: axes on which the cdf of every law of one family is a straight line."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pigcore._common.input.censored import Censored
from pigcore._common.types import Floats, NanPolicy
from pigcore._regression.inference.estimates import Estimates
from pigcore._regression.inference.lifetime_results import LifetimeResults
from pigcore._regression.inference.results import Results
from pigcore.lifetimes._regression import LogLocationFamily
from pigcore.lifetimes._regression_law import LifetimeLaw
from pigcore.plot._axes import add_legend, axes_or_new, widened
from pigcore.plot._fit import shown_ranks
from pigcore.plot._groups import PARAMETERS as GROUP_PARAMETERS
from pigcore.plot._groups import Curve, Group, read_groups
from pigcore.plot._kaplan_meier import kaplan_meier
from pigcore.plot._laws import require_results
from pigcore.plot._turnbull import turnbull

PARAMETERS = GROUP_PARAMETERS

#: The shares that may be marked on the axis. Where they crowd, the earlier ones are kept.
TICKS = (
    *(0.5, 0.1, 0.9, 0.01, 0.99),
    *(share for k in range(3, 16) for share in (10.0**-k, 1 - 10.0**-k)),
    *(0.2, 0.8, 0.05, 0.95, 0.3, 0.7, 0.02, 0.98, 0.4, 0.6),
    *(factor * 10.0**-k for factor in (5, 2) for k in range(3, 16)),
)


def probability(
    x: Any,
    *fits: Any,
    family: LogLocationFamily = "weibull",
    labels: str | Sequence[str] | None = None,
    nan_policy: NanPolicy = "raise",
    ax: Any = None,
) -> Any:
    """Draw the share failed against time, on axes that make the laws of `family` straight lines.

    A failure stands at the middle of its step in the Kaplan-Meier curve. Inspected units stand at
    Turnbull's estimate for the time of the inspection. Without `fits`, each sample has the line of
    its own fit of `family`. Groups whose lines are parallel have the same shape.

    Parameters
    ----------
    x : array_like, Censored, Grouped or RegressionResults
        One sample, groups, or a fitted lifetime or IG regression. A regression shows its
        `censored_residuals`, turned into lifetimes that have the standard law of `family` if the
        model holds, with the line of that law.
    *fits
    family : {"weibull", "lognormal", "loglogistic", "frechet"}
        The paper. A law of another family is a curve on it.
    labels, nan_policy, ax

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Their coordinates are times and probabilities.

    See Also
    --------
    survival : The same curves on plain axes, with bands.

    References
    ----------
    Meeker and Escobar, "Statistical Methods for Reliability Data".

    Examples
    --------
    >>> hours = Censored.right([310, 520, 640, 800, 800], [0, 0, 0, 1, 1])
    >>> probability(hours).lines[0].get_ydata()
    array([0.1, 0.3, 0.5])
    """
    paper = LifetimeLaw(family)
    if any(isinstance(fit, Estimates) for fit in fits):
        raise TypeError("fits must not hold a regression. To draw its residuals, pass it as x.")
    if isinstance(x, Estimates):
        require_results(x)
    if isinstance(x, Results):
        groups = [_residuals(x, paper, fits, labels)]
        title = "Cox-Snell residual" if family == "weibull" else "standardised lifetime"
    else:
        groups, title = read_groups(x, fits or [paper.family], labels, nan_policy), "time"
    points = [_points(group) for group in groups]
    times, shares = np.hstack(points)
    if not len(times):
        raise ValueError(
            "x must have some time by which a share of its units, but not all, had failed. It has "
            "none to put on probability paper: draw it with plot.survival."
        )

    ax = axes_or_new(ax)
    is_used = ax.has_data()
    to_paper = partial(_deviates, paper.functions.standard)
    from_paper = partial(paper.functions.standard, "cdf")
    span = np.exp(_padded(np.log(times)))
    heights = from_paper(_padded(to_paper(shares)))
    span = widened(span, ax.get_xlim() if is_used and ax.get_xscale() == "log" else None)
    heights = widened(heights, ax.get_ylim() if is_used and ax.get_yscale() == "function" else None)
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(to_paper, from_paper))
    ax.set(xlim=span, ylim=heights, xlabel=title, ylabel=f"share failed ({family} paper)")
    grid = np.geomspace(*span, 200)
    for group, own in zip(groups, points, strict=True):
        is_alone = not (is_used or group.name)
        style = {"color": "0.15" if is_alone else None, "label": group.label("data")}
        (dots,) = ax.plot(*own, "o", markersize=3.5, **style)
        for curve, style in group.styled_curves(None if is_alone else dots.get_color()):
            ax.plot(grid, curve.law.cdf(grid), **style)
    _mark_shares(to_paper, ax)
    _mark_times(ax)
    ax.grid(color="0.9", linewidth=0.6)
    add_legend(ax)
    return ax


def _residuals(results: Results, paper: LifetimeLaw, fits: Sequence[Any], labels: Any) -> Group:
    if not isinstance(results, LifetimeResults):
        raise TypeError(
            "x must be lifetimes, or a lifetime or IG regression, but it is a regression of "
            "proportions. Draw that with plot.residual_envelope."
        )
    hazards = results.censored_residuals()
    law = paper.frozen((np.zeros(()), np.ones(())))
    low, high = (
        np.where(ends < 1, law.ppf(-np.expm1(-ends)), law.isf(np.exp(-ends)))
        for ends in (hazards.low, hazards.high)
    )
    tiny, huge = 1e-300, 1e300  # A wild residual must stay a failure.
    high = np.where(hazards.high < np.inf, high.clip(tiny, huge), np.inf)
    low = np.where(hazards.low == hazards.high, high, low.clip(0, huge))
    sample = Censored(low, high, counts=hazards.counts)
    (group,) = read_groups(sample, fits, labels, "omit")
    group.curves.insert(0, Curve(law, "if the model holds", group.sample))
    return group


def _points(group: Group) -> Floats:
    """A row of times, and a row of the shares failed by then."""
    if group.is_right_censored:
        times, surviving, _ = kaplan_meier(group.sample)
        before, after = group.share_entering * np.array([surviving[:-1], surviving[1:]])
        ends, is_exact = times[1:], True
    else:
        times, surviving = turnbull(group.sample.low, group.sample.high, group.counts)
        ends, before, after = times[2::2], surviving[1:-1:2], surviving[2::2]
        is_exact = times[1:-1:2] == ends
    shares = 1 - np.where(is_exact, (before + after) / 2, after)
    # Turnbull's iteration leaves traces of mass on intervals that have none.
    least = 0 if group.is_right_censored else 1e-3 / group.counts.sum()
    points = np.array([ends, shares])[:, (before - after > least) & (shares < 1 - least)]
    return points[:, shown_ranks(points.shape[1])]


def _deviates(standard: Any, shares: Any) -> Floats:
    """The heights on the paper. matplotlib asks for those of any number, even outside (0, 1)."""
    return standard("ppf", np.clip(shares, 1e-300, 1 - 2**-53))


def _padded(values: Floats) -> Any:
    margin = max(np.ptp(values) / 12, 0.1)
    return np.array([values.min() - margin, values.max() + margin])


def _mark_shares(to_paper: Any, ax: Any) -> None:
    """Mark as many round shares as there is room for."""
    bottom, top = to_paper(ax.get_ylim())
    kept: dict[float, float] = {}
    for share, height in zip(TICKS, to_paper(TICKS), strict=True):
        is_clear = all(abs(height - other) > (top - bottom) / 16 for other in kept.values())
        if bottom <= height <= top and is_clear:
            kept[share] = height
    ax.set_yticks(sorted(kept), [f"{100 * share:.13g}%" for share in sorted(kept)])


def _mark_times(ax: Any) -> None:
    """Write plain numbers on a short axis, where matplotlib's powers of ten would overlap."""
    from matplotlib import ticker

    start, end = ax.get_xlim()
    if end < 1e3 * start:
        steps = ticker.LogLocator(subs=(1, 2, 5)) if end > 8 * start else ticker.MaxNLocator(5)
        ax.xaxis.set(major_locator=steps, minor_formatter=ticker.NullFormatter())
        ax.xaxis.set_major_formatter("{x:g}")
