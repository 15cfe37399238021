"""The coverage and width of the intervals that compare two IG means."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore import ig
from pigcore._common import validation as check
from pigcore._common.types import Seed
from pigcore.ig._compare import BY_PIVOTS
from pigcore.studies._coverage import interval_outcomes, read_resamples, run_coverage
from pigcore.studies._engine import PARAMETERS as RUN_PARAMETERS
from pigcore.studies._engine import replicates_per_block
from pigcore.studies._grid import (
    Setting,
    grid,
    levels,
    one_of,
    optional_levels,
    positive,
    sample_size,
    with_second_group,
)
from pigcore.studies._table import Table

PARAMETERS = RUN_PARAMETERS

#: The cost of one interval by each method, in the units of `replicates_per_block`.
COSTS = {"gpq": 8000, "fiducial": 10_000, "mlr": 1000, "common-shape": 50}


def two_sample_coverage(
    *,
    mu: ArrayLike,
    lam: ArrayLike,
    n: ArrayLike,
    mu2: ArrayLike | None = None,
    lam2: ArrayLike | None = None,
    n2: ArrayLike | None = None,
    contrast: str | Sequence[str] = "ratio",
    method: str | Sequence[str] = "gpq",
    confidence_level: ArrayLike = 0.95,
    n_resamples: int | None = None,
    n_replicates: int = 10_000,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Table:
    """How the two-sided intervals of `ig.compare_means` perform.

    Each argument down to `confidence_level` is one value or several, and the study covers every
    combination. The intervals of one setting are all computed from the same samples.

    Parameters
    ----------
    mu, lam, n : array_like
        The first sample's true mean and shape, and its size.
    mu2, lam2, n2 : array_like, optional
        The same for the second sample. Each equals the first sample's unless it is given.
    contrast : str or sequence of str
        The "ratio" of the means or their "difference". Only "gpq" and "fiducial" give that.
    method : str or sequence of str
        Any of "gpq", "fiducial", "mlr" and "common-shape", as in `ig.compare_means`.
    confidence_level : array_like
        The coverage that the intervals aim at.
    n_resamples : int, optional
        The Monte Carlo draws behind each "gpq" or "fiducial" interval. By default the first uses
        quadrature, and the second 10,000.
    n_replicates, rng, workers, executor, progress

    Returns
    -------
    Table
        Its figures are ``coverage``, ``median_width`` and ``unbounded`` (the share of intervals
        with an infinite end).

    See Also
    --------
    pigcore.ig.compare_means : The intervals that are studied.
    ig_coverage : The same study for one sample.

    References
    ----------
    Krishnamoorthy and Tian, "Inferences on the difference and ratio of the means of two inverse
    Gaussian distributions".

    Examples
    --------
    >>> table = two_sample_coverage(mu=1, mu2=2, lam=5, n=20, n_replicates=1000, rng=1)
    >>> 0.92 < table["coverage"].item() < 0.98
    True
    """
    first = {
        "mu": levels(mu, "mu", positive),
        "lam": levels(lam, "lam", positive),
        "n": levels(n, "n", sample_size),
    }
    second = {
        "mu2": optional_levels(mu2, "mu2", positive),
        "lam2": optional_levels(lam2, "lam2", positive),
        "n2": optional_levels(n2, "n2", sample_size),
    }
    contrasts = levels(contrast, "contrast", one_of(("ratio", "difference")))
    methods = levels(method, "method", one_of(COSTS))
    chosen = levels(confidence_level, "confidence_level", check.level)
    if set(methods).isdisjoint(BY_PIVOTS) and (
        "difference" in contrasts or n_resamples is not None
    ):
        raise ValueError(
            f'method must include "gpq" or "fiducial" for a difference or for n_resamples, but it '
            f"is {method!r}."
        )
    if "ratio" not in contrasts and not set(methods) <= set(BY_PIVOTS):
        raise ValueError(
            f'contrast must include "ratio" for "mlr" and "common-shape", but it is {contrast!r}.'
        )
    intervals = [
        labels
        for labels in grid(contrast=contrasts, method=methods, confidence_level=chosen)
        if labels["contrast"] == "ratio" or labels["method"] in BY_PIVOTS
    ]
    return estimate_coverage(
        with_second_group(first, second),
        intervals,
        None if n_resamples is None else read_resamples(n_resamples, chosen, used=True),
        n_replicates=n_replicates,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
    )


def estimate_coverage(
    settings: list[Setting], intervals: list[Setting], n_resamples: int | None, **options: Any
) -> Table:
    costs = COSTS | (dict.fromkeys(BY_PIVOTS, n_resamples) if n_resamples else {})
    size = replicates_per_block(sum(costs[labels["method"]] for labels in intervals))
    function = partial(_block, intervals=intervals, n_resamples=n_resamples)
    return run_coverage(function, settings, block_size=size, **options)


def draw_summaries(
    rng: np.random.Generator, size: int, mu: float, lam: float, n: int
) -> ig.Summary:
    """The sufficient statistics of `size` samples, from their exact and independent laws."""
    mean = ig.rvs(mu, n * lam, size, rng=rng)
    return ig.Summary(n, mean, rng.chisquare(n - 1, size) / (n * lam))


def _block(
    rng: np.random.Generator,
    size: int,
    *,
    intervals: list[Setting],
    n_resamples: int | None,
    **law: Any,
) -> list[dict[str, Any]]:
    x = draw_summaries(rng, size, law["mu"], law["lam"], law["n"])
    y = draw_summaries(rng, size, law["mu2"], law["lam2"], law["n2"])
    truth = {"ratio": law["mu"] / law["mu2"], "difference": law["mu"] - law["mu2"]}
    rows = []
    for labels in intervals:
        count = n_resamples if labels["method"] in BY_PIVOTS else None
        found = ig.compare_means(x, y, **labels, n_resamples=count, rng=rng)
        outcomes = interval_outcomes(found.low, found.high, truth[labels["contrast"]])
        del outcomes["out_of_bound"]  # a ratio's ends are never negative, and a difference's may be
        rows.append(labels | outcomes)
    return rows
