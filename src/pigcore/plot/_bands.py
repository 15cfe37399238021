"""A regression's data, with its fitted line and bands along one variable."""

from collections.abc import Mapping
from textwrap import shorten
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats
from pigcore._regression.inference.slices import GRID_SIZE, Bands, Slices
from pigcore.ig._exact_regression.origin import OriginResults
from pigcore.plot._axes import PARAMETERS as AX_PARAMETERS
from pigcore.plot._axes import add_legend, as_text, axes_or_new, widened
from pigcore.plot._fit import MAX_POINTS
from pigcore.plot._laws import require_results

PARAMETERS = AX_PARAMETERS


def prediction_bands(
    results: Any,
    *,
    x: str | None = None,
    at: Mapping[str, Any] | None = None,
    by: str | None = None,
    confidence_level: float = 0.95,
    ax: Any = None,
) -> Any:
    """Draw the data, the fitted mean, and pointwise bands for the mean and for a new response.

    A censored response has a logarithmic axis. A unit still running is a triangle that points up,
    one found failed points down, and an interval is a stroke. A lifetime law that has no mean shows
    its median.

    Parameters
    ----------
    results : RegressionResults or OriginResults
        A fitted regression. If the rows' weights differ, the new response has weight 1. An
        unbounded band runs off the top of the axes.
    x : str, optional
        The numeric variable to draw along, which a formula may transform. For a matrix, it is the
        name of a column. It may be left out if there is only one.
    at : mapping, optional
        The values at which to hold the other variables, and any "offset". By default a number is
        at its mean, and a factor at its commonest level. The data are drawn as they are. A value
        for `x` extends the axis to it, and a list for `by` chooses the curves.
    by : str, optional
        A variable with a curve for each of its values.
    confidence_level : float
        The level of both bands.
    ax

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from pigcore import datasets, ig
    >>> crime = datasets.state_crime()
    >>> fit = ig.Regression.from_formula("violent ~ np.log(single) + poverty", crime).fit()
    >>> prediction_bands(fit, x="single", at={"poverty": 0.1}).get_title()
    'poverty = 0.1'
    """
    level = check.level(confidence_level)
    if isinstance(results, OriginResults):
        if not (x is None and at is None and by is None):
            raise ValueError("x, at and by must be left out for a line through the origin.")
        return _draw_origin_line(results, level, ax)
    require_results(results)
    slices = Slices(results, x, at, by)
    curves = [slices.bands(own, level) for own in slices.levels]
    response, places = slices.design.response, slices.covariates[slices.x].values
    bounds = np.array([response.y, response.y]) if response.bounds is None else response.bounds

    ax = axes_or_new(ax)
    earlier = ax.get_ylim() if ax.has_data() else None
    if response.bounds is None:
        limits = _plain_limits(response.y, curves)
    else:
        ax.set_yscale("log")
        limits = _log_limits(response.y, curves)
    names = [None if by is None else _setting(by, own) for own in slices.levels]
    colours = _draw_bands(slices.grid, curves, names, level, 10 * limits[1], ax)
    is_left = np.ones(len(places), bool)
    if by is not None:
        for own, colour in zip(slices.levels, colours, strict=True):
            rows = slices.covariates[by].values == own
            _draw_data(places[rows], bounds[:, rows], colour, ax)
            is_left &= ~rows
    _draw_data(places[is_left], bounds[:, is_left], "0.15" if by is None else "0.6", ax)
    if held := ", ".join(_setting(*pair) for pair in slices.held.items()):
        ax.set_title(shorten(held, 90, placeholder=" ..."), fontsize="medium")
    ax.set(xlabel=as_text(slices.x), ylabel=as_text(response.name), ylim=widened(limits, earlier))
    add_legend(ax)
    return ax


def _draw_origin_line(results: OriginResults, level: float, ax: Any) -> Any:
    if np.size(results.slope) != 1:
        raise ValueError(
            f"results must be one fitted line, but it is a batch of {np.size(results.slope)}. "
            "Fit the response that you want to draw on its own."
        )
    x, y = np.asarray(results.x), np.ravel(results.y)
    grid = np.linspace(0, x.max(), GRID_SIZE + 1)[1:]
    weight = 1.0 if np.ptp(results.weights) else results.weights[0]
    bands = Bands(
        "mean",
        results.slope * grid,
        results.mean_interval(grid, confidence_level=level),
        results.prediction_interval(grid, confidence_level=level, weight=weight),
    )
    ax = axes_or_new(ax)
    limits = widened(_plain_limits(y, [bands]), ax.get_ylim() if ax.has_data() else None)
    _draw_bands(grid, [bands], [None], level, 10 * limits[1], ax)
    _draw_data(x, np.array([y, y]), "0.15", ax)
    ax.set(xlabel="x", ylabel="y", ylim=limits)
    add_legend(ax)
    return ax


def _setting(name: str, value: Any) -> str:
    is_float = isinstance(value, float | np.floating)
    return as_text(f"{name} = {value:.5g}" if is_float else f"{name} = {value}")


def _plain_limits(y: Floats, curves: list[Bands]) -> tuple[float, float]:
    """A band may grow without bound, so the axis ends at about twice the largest response."""
    heights = np.concatenate([np.r_[own.line, *own.for_response] for own in curves])
    top = 1.05 * min(np.nanmax(heights, initial=y.max()), 2 * y.max())
    bottom = np.nanmin(heights, initial=y.min())
    return max(bottom - (top - bottom) / 20, 0), top


def _log_limits(y: Floats, curves: list[Bands]) -> tuple[float, float]:
    """The data and the lines, and the bands as far as 10 times beyond them."""
    core = np.concatenate([y, *(own.line for own in curves)])
    core = core[np.isfinite(core) & (core > 0)]
    ends = np.concatenate([np.r_[*own.for_response] for own in curves])
    bottom = max(np.nanmin(ends, initial=core.min()), core.min() / 10)
    return bottom / 1.2, 1.2 * min(np.nanmax(ends, initial=core.max()), 10 * core.max())


def _draw_bands(
    grid: Floats, curves: list[Bands], names: list[Any], level: float, ceiling: float, ax: Any
) -> list[Any]:
    """Draw each curve in the next colour, and return those colours."""
    colours = [
        ax.plot(grid, own.line, label=name or f"fitted {own.centre}")[0].get_color()
        for own, name in zip(curves, names, strict=True)
    ]
    for own, colour in zip(curves, colours, strict=True):
        wide = {"color": colour, "alpha": 0.15, "linewidth": 0}
        narrow = wide | {"alpha": 0.3 if len(curves) == 1 else 0.2}
        if len(curves) > 1:  # Wide shades would blend into one, so only their edges are drawn.
            wide = {"facecolor": "none", "edgecolor": colour, "linewidth": 0.8, "linestyle": ":"}
        for band, subject, style in (
            (own.for_response, "new response", wide),
            (own.for_centre, own.centre, narrow),
        ):
            low, high = (np.minimum(end, ceiling) for end in band)
            label = _once(f"{100 * level:g}% band, {subject}", ax)
            ax.fill_between(grid, low, high, label=label, **style)
    return colours


def _draw_data(x: Floats, bounds: Floats, colour: Any, ax: Any) -> None:
    low, high = bounds
    is_exact, is_running, is_early = low == high, high == np.inf, (low == 0) & (high > 0)
    style = {"color": colour, "rasterized": len(x) > MAX_POINTS}
    hollow = {"fillstyle": "none", "markersize": 5}
    for rows, y, marker, label, look in (
        (is_exact, low, "o", "data", {"markersize": 3}),
        (is_running & ~is_early, low, "^", "still running", hollow),
        (is_early & ~is_running, high, "v", "found failed", hollow),
    ):
        if rows.any():
            ax.plot(x[rows], y[rows], marker, label=_once(label, ax), **style, **look)
    if (rows := ~(is_exact | is_running | is_early)).any():
        ax.vlines(x[rows], low[rows], high[rows], label=_once("failed within", ax), lw=1, **style)


def _once(label: str, ax: Any) -> str | None:
    return None if label in ax.get_legend_handles_labels()[1] else label
