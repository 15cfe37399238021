"""A regression's residuals inside a simulated envelope, and its fitted line with bands."""

from typing import Any, Literal

import numpy as np

from pigcore import _validation as check
from pigcore._kernels.regression import Record
from pigcore._parallel import block_size, run_blocks
from pigcore._regression import nested
from pigcore._regression.design import Design
from pigcore._regression.matrices import Matrix
from pigcore._regression.problem import Problem
from pigcore._regression.results import Results, residuals
from pigcore._sampling import draw_key
from pigcore._types import Floats, Seed
from pigcore._warnings import warn_failed_resamples
from pigcore.ig._origin import OriginResults
from pigcore.plot._axes import axes_or_new
from pigcore.plot._fit import MOST_POINTS

GRID_SIZE = 200


def residual_envelope(
    results: Results,
    *,
    kind: Literal["quantile", "pearson"] = "quantile",
    confidence_level: float = 0.95,
    n_resamples: int = 199,
    rng: Seed = None,
    workers: int = 1,
    ax: Any = None,
) -> Any:
    """Draw a normal Q-Q plot of a regression's residuals, inside a simulated envelope.

    Each replicate draws a response from the fit, refits the model and sorts its residuals. The
    envelope is pointwise: under the right model a few points stray, and neighbours stray together.

    Parameters
    ----------
    results : pig.RegressionResults or ig.RegressionResults
        A maximum-likelihood fit. A row with a frequency weight counts that many times.
    kind : {"quantile", "pearson"}
        The residuals to show.
    confidence_level : float
        The share of replicates that the envelope holds at each rank.
    n_resamples, rng, workers
        The number of replicates, their source of randomness, and the threads to share them between.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from pigcore import datasets, pig
    >>> fit = pig.Regression.from_formula("poverty ~ hs_grad", datasets.state_crime()).fit()
    >>> residual_envelope(fit, rng=1).get_ylabel()
    'quantile residual'
    """
    from scipy.special import ndtri

    _require_results(results, "pig.Regression or ig.Regression")
    results._require_mle("residual_envelope")
    check.choice(kind, "kind", ("quantile", "pearson"))
    level = check.level(confidence_level)
    count = check.resamples(n_resamples, confidence_level=level)
    problem = nested.as_observations(results._problem)
    y, n = problem.design.y, len(problem.design.y)
    tail = np.arange(min(n, MOST_POINTS // 10))
    ranks = np.unique(np.r_[tail, np.arange(0, n, -(-n // MOST_POINTS)), n - 1 - tail])
    check.require_memory(3 * count * len(ranks), "n_resamples")

    simulator = nested.Simulator(problem, results._estimate, draw_key(rng))
    observed = np.sort(residuals(problem.family, kind, y, simulator.linear, simulator.law))[ranks]
    simulated = _sorted_residuals(problem, simulator, kind, ranks, count, workers)
    failed = np.isnan(simulated).any(axis=1)
    warn_failed_resamples(failed.sum(), count)
    if failed.all():
        raise ValueError("results must be a fit that can be repeated, but no refit converged.")
    shares = (1 - level) / 2, 0.5, (1 + level) / 2
    low, middle, high = np.quantile(simulated[~failed], shares, axis=0, method="weibull")

    ax = axes_or_new(ax)
    scores, outside = ndtri((ranks + 0.625) / (n + 0.25)), (observed < low) | (observed > high)
    ax.fill_between(scores, low, high, alpha=0.2, linewidth=0, label=f"{100 * level:g}% envelope")
    ax.plot(scores, middle, linewidth=1, label="simulated median")
    for chosen, colour, label in ((~outside, "0.15", "inside"), (outside, "C3", "outside")):
        if chosen.any():
            ax.plot(scores[chosen], observed[chosen], "o", color=colour, markersize=3, label=label)
    ax.set(xlabel="normal quantile", ylabel=f"{kind.replace('pearson', 'Pearson')} residual")
    ax.legend(frameon=False, loc="upper left")
    return ax


def _sorted_residuals(
    problem: Problem, simulator: nested.Simulator, kind: str, ranks: Any, count: int, workers: int
) -> Floats:
    """A row for each replicate, which is NaN if its refit failed."""
    design, family, starts = problem.design, problem.family, simulator.starts(problem)
    found = np.full((count, len(ranks)), np.nan)

    def task(rows: slice) -> None:
        y = simulator.draw(rows.start, np.empty((rows.stop - rows.start, len(design.y))))
        records = problem.fit_rows(y, starts)
        good = records[:, Record.CONVERGED] == 1
        linear, tau = design.predictors(records[good, Record.COEFFICIENTS :] @ problem.to_params.T)
        law = family.parameters(linear, tau, design.weights)
        found[rows][good] = np.sort(residuals(family, kind, y[good], linear, law))[:, ranks]

    run_blocks(task, count, block_size(problem.cost), workers)
    return found


def prediction_bands(results: Any, *, confidence_level: float = 0.95, ax: Any = None) -> Any:
    """Draw the data, the fitted mean, and pointwise bands for the mean and for a new response.

    Parameters
    ----------
    results
        A fitted `pig.Regression` or `ig.Regression` of one numeric covariate (a formula may
        transform it), or a fitted `ig.OriginRegression`. If the rows' weights differ, the new
        response has weight 1. An unbounded band runs off the top of the axes.
    confidence_level : float
        The level of both bands.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from pigcore import datasets, ig
    >>> fit = ig.Regression.from_formula("violent ~ np.log(single)", datasets.state_crime()).fit()
    >>> prediction_bands(fit).get_xlabel()
    'single'
    """
    level = check.level(confidence_level)
    if isinstance(results, OriginResults):
        if np.size(results.slope) != 1:
            raise ValueError(
                f"results must be one fitted line, but it is a batch of {np.size(results.slope)}. "
                "Fit the response that you want to draw on its own."
            )
        x, y, labels = np.asarray(results.x), np.ravel(results.y), ("x", "y")
        grid = np.linspace(0, x.max(), GRID_SIZE + 1)[1:]
        line, mean_band = results.slope * grid, results.mean_interval(grid, confidence_level=level)
        weight = 1.0 if np.ptp(results.weights) else results.weights[0]
        new_band = results.prediction_interval(grid, confidence_level=level, weight=weight)
    else:
        _require_results(results, "pig.Regression, ig.Regression or ig.OriginRegression")
        design = results._problem.design
        (label, x), y = _covariate(design), design.y
        grid, labels = np.linspace(x.min(), x.max(), GRID_SIZE), (label, design.response)
        line, mean_band, new_band = _bands(results, label, grid, level)

    ax = axes_or_new(ax)
    # The data set the scale: a band may grow without bound.
    reach = np.r_[line, np.asarray(new_band.high)]
    top = 1.05 * min(max(y.max(), np.nanmax(reach)), 2 * y.max())
    for band, alpha, name in ((new_band, 0.15, "new response"), (mean_band, 0.3, "mean")):
        low, high = (np.minimum(end, 10 * top) for end in band)
        label = f"{100 * level:g}% band, {name}"
        ax.fill_between(grid, low, high, color="C0", alpha=alpha, linewidth=0, label=label)
    ax.plot(grid, line, color="C0", label="fitted mean")
    ax.plot(x, y, "o", color="0.15", markersize=3, label="data", rasterized=len(x) > MOST_POINTS)
    bottom = min(y.min(), np.nanmin(new_band.low))
    ax.set(xlabel=labels[0], ylabel=labels[1], ylim=(max(bottom - (top - bottom) / 20, 0), top))
    ax.legend(frameon=False, loc="upper left" if line[-1] > line[0] else "upper right")
    return ax


def _require_results(results: Any, sources: str) -> None:
    if not isinstance(results, Results):
        raise TypeError(
            f"results must be a fitted {sources}, but it is a {type(results).__name__}. "
            "Pass what the fit() of such a model returns."
        )


def _covariate(design: Design) -> tuple[str, Floats]:
    """The name and the values of the one covariate that both submodels depend on."""
    found: list[tuple[str, Floats | None]] = []
    for matrix in (design.mean, design.precision):
        if matrix.encode is not None:
            found += [(name, matrix.encode.covariate) for name in matrix.encode.variables]
        else:
            found += [
                pair for pair in zip(matrix.names, matrix.columns, strict=True) if np.ptp(pair[1])
            ]
    name, x = found[0] if found else ("", None)
    if x is None or any(other is None or not np.array_equal(other, x) for _, other in found):
        names = ", ".join(dict.fromkeys(name for name, _ in found)) or "none"
        raise ValueError(
            f"results must come from a model of one numeric covariate, but its covariates are: "
            f"{names}. Draw mean_interval and prediction_interval at rows of your choice."
        )
    if design.offset is not None and np.ptp(design.offset):
        raise ValueError(
            "results must have the same offset in every row, or the means lie on no one line. "
            "Draw mean_interval and prediction_interval at rows of your choice."
        )
    return name, x


def _bands(results: Any, name: str, grid: Floats, level: float) -> tuple[Any, Any, Any]:
    design = results._problem.design

    def rows(matrix: Matrix) -> Any:
        if matrix.encode is not None:
            return {name: grid}
        return np.column_stack(
            [grid if np.ptp(c) else np.full_like(grid, c[0]) for c in matrix.columns]
        )

    X, shared = rows(design.mean), {"offset": None if design.offset is None else design.offset[0]}
    spread = {"precision": rows(design.precision)} if design.has_precision_model else {}
    weights = None if results._problem.family.frequency_weights else design.weights
    if weights is not None and not np.ptp(weights):
        spread["weights"] = weights[0]
    return (
        np.asarray(results.predict(X, **shared)),
        results.mean_interval(X, confidence_level=level, **shared),
        results.prediction_interval(X, confidence_level=level, **shared, **spread),
    )
