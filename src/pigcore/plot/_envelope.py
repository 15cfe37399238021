"""A regression's residuals inside a simulated envelope."""

from typing import Any, Literal

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Seed
from pigcore._regression.inference import diagnostics
from pigcore._regression.inference.results import Results
from pigcore.plot._axes import PARAMETERS as AX_PARAMETERS
from pigcore.plot._axes import add_legend, axes_or_new
from pigcore.plot._fit import MAX_POINTS
from pigcore.plot._laws import require_results

PARAMETERS = AX_PARAMETERS


def residual_envelope(
    results: Results,
    *,
    kind: Literal["quantile", "pearson"] = "quantile",
    confidence_level: float = 0.95,
    n_resamples: int = 199,
    rng: Seed = None,
    workers: int = 1,
    progress: bool | None = False,
    ax: Any = None,
) -> Any:
    """Draw a normal Q-Q plot of a regression's residuals, inside a simulated envelope.

    Each replicate draws a response from the fit, refits the model and sorts its residuals. The
    envelope is pointwise: under the right model a few points stray, and neighbours stray together.

    Parameters
    ----------
    results : RegressionResults
        A maximum-likelihood fit of a `pig`, `inflated` or `ig` regression.
        A row with a frequency weight counts that many times.
    kind : {"quantile", "pearson"}
        The residuals to show.
    confidence_level : float
        The share of replicates that the envelope holds at each rank.
    n_resamples : int
        The number of simulated responses.
    rng, workers, progress, ax

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from pigcore import datasets, pig
    >>> fit = pig.Regression.from_formula("poverty ~ hs_grad", datasets.state_crime()).fit()
    >>> residual_envelope(fit, rng=1).get_ylabel()
    'quantile residual'
    """
    from scipy.special import ndtri

    require_results(results)
    check.choice(kind, "kind", ("quantile", "pearson"))
    level = check.level(confidence_level)
    count = check.resamples(n_resamples, confidence_level=level)
    n = int(results.nobs)
    tail = np.arange(min(n, MAX_POINTS // 10))
    ranks = np.unique(np.r_[tail, np.arange(0, n, -(-n // MAX_POINTS)), n - 1 - tail])
    observed, (low, middle, high) = diagnostics.envelope(
        results, kind, ranks, level, count, rng, workers, progress
    )

    ax = axes_or_new(ax)
    scores, outside = ndtri((ranks + 0.625) / (n + 0.25)), (observed < low) | (observed > high)
    ax.fill_between(scores, low, high, alpha=0.2, linewidth=0, label=f"{100 * level:g}% envelope")
    ax.plot(scores, middle, linewidth=1, label="simulated median")
    for chosen, colour, label in ((~outside, "0.15", "inside"), (outside, "C3", "outside")):
        if chosen.any():
            ax.plot(scores[chosen], observed[chosen], "o", color=colour, markersize=3, label=label)
    ax.set(xlabel="normal quantile", ylabel=f"{kind.replace('pearson', 'Pearson')} residual")
    add_legend(ax)
    return ax
