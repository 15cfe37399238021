"""Plots of a sample against a fitted law: a histogram under its density, and a Q-Q plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.docstrings import parameters
from pigcore._common.extras import require
from pigcore._common.input.sample_values import packed
from pigcore._common.input.samples import read_samples
from pigcore._common.types import Floats, Ints, NanPolicy
from pigcore.plot._axes import PARAMETERS as AX_PARAMETERS
from pigcore.plot._axes import add_legend, axes_or_new
from pigcore.plot._laws import (
    InflatedLaw,
    domain_of,
    fitted_to,
    law_and_label,
    read_fit,
    require_one_sample,
)

PARAMETERS = AX_PARAMETERS | parameters("""
    x : array_like, shape (n,)
        The sample.
    fit : str or FitResult
        "pig" or one of `lifetimes.FAMILIES`, to fit by maximum likelihood. Or the result of
        `ig.fit`, `pig.fit`, `inflated.fit`, `lifetimes.fit` or `logcumulants.goodness_of_fit`.
""")

#: The Q-Q plot of a sample larger than this shows this many evenly spaced order statistics, and
#: also the most extreme MAX_POINTS // 10 in each tail.
MAX_POINTS = 2000


@dataclass(frozen=True)
class _Fitted:
    """A sorted sample, and the law to draw it against."""

    x: Floats
    law: Any  # a frozen SciPy distribution
    label: str

    @property
    def logarithmic(self) -> bool:
        """Whether a linear axis would crush most of the data against zero."""
        is_skewed = self.x[0] > 0 and self.x[-1] / 30 > self.x[len(self.x) // 2]
        return bool(np.isinf(self.law.support()[1]) and is_skewed)


def fitted_density(
    x: ArrayLike,
    fit: Any,
    *,
    qq: bool = False,
    bins: int | ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    ax: Any = None,
) -> Any:
    """Draw a histogram of a sample under its fitted density, and a Q-Q plot beside it if asked.

    Very skewed positive data get a logarithmic axis, and the density of their logarithm. With an
    inflated fit, the zeros and ones are left out of the bars, and their shares are written beside
    them.

    Parameters
    ----------
    x, fit
    qq : bool
        Whether to draw the plot of `qq` on a second pair of axes.
    bins : int or array_like, optional
        The histogram's number of bars, or their edges.
    nan_policy
    ax : matplotlib.axes.Axes, or two of them if `qq`, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes, or two of them if `qq`
        The axes of the histogram, followed by those of the Q-Q plot if there is one.

    Examples
    --------
    >>> from pigcore import pig
    >>> left, right = fitted_density(pig.rvs(2, 6, 200, rng=1), "pig", qq=True)
    >>> left.get_ylabel(), right.get_ylabel()
    ('density', 'sample quantile')
    """
    fitted = _read(x, fit, nan_policy)
    edges = _edges(fitted, bins)
    if ax is not None and np.size(ax) != (2 if qq else 1):
        raise ValueError(
            f"ax must be {'two axes' if qq else 'one axes'} when qq={qq}, but it holds "
            f"{np.size(ax)}. For both plots, pass qq=True and ax=plt.subplots(1, 2)[1]."
        )
    if not qq:
        return _draw_density(fitted, edges, axes_or_new(ax))
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(1, 2, figsize=(12, 3.6), layout="constrained")[1]
    left, right = np.ravel(ax)
    return _draw_density(fitted, edges, left), _draw_quantiles(fitted, 0.95, right)


def qq(
    x: ArrayLike,
    fit: Any,
    *,
    confidence_level: float | None = 0.95,
    nan_policy: NanPolicy = "raise",
    ax: Any = None,
) -> Any:
    """Draw a sample's order statistics against their medians under a fitted law.

    Parameters
    ----------
    x, fit
    confidence_level : float or None
        The level of the pointwise band, or None for no band. It takes the parameters as known,
        so it is too wide for the sample that they were fitted to.
    nan_policy, ax

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from pigcore import pig
    >>> x = pig.rvs(2, 6, 200, rng=1)
    >>> qq(x, pig.fit(x)).get_xlabel()
    'fitted quantile'
    """
    level = None if confidence_level is None else check.level(confidence_level)
    return _draw_quantiles(_read(x, fit, nan_policy), level, axes_or_new(ax))


def shown_ranks(n: int) -> Ints:
    """The places, among n sorted points, of those to draw. See `MAX_POINTS`."""
    tail = np.arange(min(n, MAX_POINTS // 10))
    middle = np.linspace(0, n - 1, min(n, MAX_POINTS)).round().astype(np.int64)
    return np.unique(np.concatenate([tail, middle, n - 1 - tail]))


def _read(x: ArrayLike, fit: Any, nan_policy: str) -> _Fitted:
    fit = read_fit(fit)
    values = as_floats(x, "x")
    require_one_sample(values.shape)
    samples = read_samples(values, "x", domain_of(fit), axis=0, nan_policy=nan_policy)
    ordered = np.sort(packed(samples, slice(1))[0])[: np.max(samples.sizes)]
    return _Fitted(ordered, *law_and_label(fitted_to(ordered, fit)))


def _edges(fitted: _Fitted, bins: Any) -> Floats:
    x = fitted.x
    if np.ndim(bins):
        edges = as_floats(bins, "bins")
        if edges.ndim > 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
            raise ValueError(f"bins must be a count or rising edges, but it is {bins!r:.60}.")
        return edges
    count = min(80, int(2 * len(x) ** (1 / 3)) + 1) if bins is None else bins  # Rice's rule
    spaced: Any = np.geomspace if fitted.logarithmic else np.linspace
    return np.unique(spaced(x[0], x[-1], check.integer(count, "bins", most=10_000) + 1))


def _draw_density(fitted: _Fitted, edges: Floats, ax: Any) -> Any:
    logarithmic = fitted.logarithmic and edges[0] > 0
    scale: Any = np.log if logarithmic else np.asarray
    has_masses = isinstance(fitted.law, InflatedLaw)
    spread_out = fitted.x[(fitted.x > 0) & (fitted.x < 1)] if has_masses else fitted.x
    heights = np.histogram(spread_out, edges)[0] / (len(fitted.x) * np.diff(scale(edges)))
    ax.stairs(heights, edges, fill=True, color="0.82", label=f"data (n = {len(fitted.x):,})")

    low, high = scale(edges[[0, -1]])
    margin = (high - low) / 10
    if logarithmic:
        grid = np.exp(np.linspace(low - margin, high + margin, 600))
        ax.set_xscale("log")
    else:
        start, end = fitted.law.support()
        grid = np.linspace(max(low - margin, start), min(high + margin, end), 600)
    density = fitted.law.pdf(grid) * (grid if logarithmic else 1)
    ax.plot(grid, density, label=fitted.label)
    if has_masses:
        _label_masses(fitted, ax)
    # A spike at the edge of the support must not flatten everything else.
    top = max(heights.max(), min(density.max(), 2 * heights.max()))
    ax.set(xlabel="x", ylabel="density of log x" if logarithmic else "density")
    ax.set_ylim(0, 1.05 * top or None)
    add_legend(ax)
    return ax


def _label_masses(fitted: _Fitted, ax: Any) -> None:
    """A mass has no density, so it is given in words, at its end of the axis."""
    for end, mass, side in (0, fitted.law.p0, "left"), (1, fitted.law.p1, "right"):
        if (share := np.mean(fitted.x == end)) or mass:
            text = f" {share:.0%} at {end} \n (fitted {mass:.0%}) "
            ax.axvline(end, color="0.15", linewidth=2)
            ax.text(end, 0.98, text, ha=side, va="top", transform=ax.get_xaxis_transform())


def _draw_quantiles(fitted: _Fitted, level: float | None, ax: Any) -> Any:
    from scipy.special import betaincinv

    n = len(fitted.x)
    ranks = shown_ranks(n)

    def quantile_of_each_rank(p: float) -> Floats:
        # On the probability scale, order statistic r of n has the law beta(r, n + 1 - r).
        return fitted.law.ppf(betaincinv(ranks + 1, n - ranks, p))

    expected = quantile_of_each_rank(0.5)
    if fitted.logarithmic:
        ax.set(xscale="log", yscale="log")
    ax.plot(expected, expected, label=fitted.label)
    ax.plot(expected, fitted.x[ranks], "o", color="0.15", markersize=3, label="data")
    if level is not None:
        limits = ax.get_ylim()  # the band flares in a long tail, and may run off the axes
        low, high = (quantile_of_each_rank((1 + sign * level) / 2) for sign in (-1, 1))
        label = f"{100 * level:g}% pointwise band"
        ax.fill_between(expected, low, high, alpha=0.2, linewidth=0, label=label)
        ax.set_ylim(limits)
    ax.set(xlabel="fitted quantile", ylabel="sample quantile")
    add_legend(ax)
    return ax
