"""The share of units that survive, as observed and under fitted laws."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import lifetimes
from pigcore._common import validation as check
from pigcore._common.input.censored import Censored, as_censored
from pigcore._common.input.censored_samples import read_bounds
from pigcore._common.types import Floats, NanPolicy
from pigcore.plot._axes import add_legend, axes_or_new
from pigcore.plot._laws import fitted_to, law_and_label, read_fit, require_one_sample
from pigcore.plot._turnbull import turnbull


def survival(
    x: ArrayLike | Censored,
    *fits: Any,
    confidence_level: float | None = 0.95,
    nan_policy: NanPolicy = "raise",
    ax: Any = None,
) -> Any:
    """Draw the Kaplan-Meier curve of a sample, and the survival functions of fitted laws.

    Data that are left- or interval-censored get Turnbull's estimate instead, which is drawn as a
    straight line across each interval that it says nothing about.

    Parameters
    ----------
    x : array_like, Censored or scipy.stats.CensoredData
        One sample.
    *fits
        Any that `fitted_density` takes, or a comparison, which stands for all its families.
    confidence_level : float or None
        The level of Greenwood's pointwise band around a Kaplan-Meier curve, or None for no band.
    nan_policy, ax
        As in `fitted_density`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> hours = Censored.right([310, 520, 640, 800, 800, 800], [0, 0, 0, 1, 1, 1])
    >>> len(survival(hours, "weibull", "lognormal").lines)
    3
    """
    level = None if confidence_level is None else check.level(confidence_level)
    given = as_censored(x)
    require_one_sample(given.shape)
    if not given.low.size:
        raise ValueError("x must have at least one unit, but it is empty.")
    read_bounds(given, 0, nan_policy, "raise")
    sample = given[given.high > 0]
    low, high = sample.low, sample.high
    each = [
        one for fit in fits for one in (fit if isinstance(fit, lifetimes.Comparison) else [fit])
    ]
    laws = [law_and_label(fitted_to(sample, read_fit(fit))) for fit in each]

    ax, last = axes_or_new(ax), max(low.max(), high[high < np.inf].max(initial=0))
    if np.all((low == high) | (high == np.inf)):
        _draw_kaplan_meier(low, high == np.inf, level, ax)
    else:
        ax.plot(*turnbull(low, high), color="0.15", label=f"Turnbull (n = {len(low):,})")
    grid = np.linspace(0, 1.05 * last, 400)
    for law, label in laws:
        ax.plot(grid, law.sf(grid), label=label)
    ax.set(xlabel="time", ylabel="share surviving", xlim=(0, grid[-1]))
    add_legend(ax)
    return ax


def _draw_kaplan_meier(times: Floats, is_running: Any, level: float | None, ax: Any) -> None:
    from scipy.special import ndtri

    distinct, places = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(places)[::-1])[::-1]
    failures = np.bincount(places, ~is_running)
    steps, share = np.append(0, distinct), np.append(1, np.cumprod(1 - failures / at_risk))
    ax.step(steps, share, where="post", color="0.15", label=f"Kaplan-Meier (n = {len(times):,})")
    if level is None:
        return
    with np.errstate(all="ignore"):  # The band is on the scale of log(-log(share)).
        variance = np.append(0, np.cumsum(failures / (at_risk * (at_risk - failures))))
        power = np.exp(ndtri((1 + level) / 2) * np.sqrt(variance) / -np.log(share))
    style = {"step": "post", "color": "0.88", "linewidth": 0, "label": f"{100 * level:g}% band"}
    ax.fill_between(steps, share**power, share ** (1 / power), **style)
