"""What every bootstrap shares: blocks of replicates, and their p-values and quantiles."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pigcore._common.parallel import block_size, run_blocks
from pigcore._common.types import Batched, Floats, Ints
from pigcore._common.warnings import warn_failed_resamples

#: Replicates held at once, unless one sample alone has more.
MAX_IN_MEMORY = 2**20

#: ``draw(start, out)`` writes the replicates numbered from `start`, NaN for a failed refit. Number
#: i is replicate ``i % n_resamples`` of row ``i // n_resamples``, and has a stream of its own.
Draw = Callable[[int, Floats], None]


def replicates(
    draw: Draw, rows: int, n_resamples: int, *, cost: int, workers: int
) -> Iterator[tuple[slice, Floats]]:
    """Yield some rows at a time with their replicates, each of which costs `cost` observations."""
    step = max(1, MAX_IN_MEMORY // n_resamples)
    for first in range(0, rows, step):
        chunk = slice(first, min(first + step, rows))
        flat = np.empty((chunk.stop - first) * n_resamples)

        def task(block: slice, start: int = first * n_resamples, flat: Floats = flat) -> None:
            draw(start + block.start, flat[block])

        run_blocks(task, len(flat), block_size(cost), workers)
        yield chunk, flat.reshape(-1, n_resamples)


def likelihood_ratio(alternative: Batched, null: Batched, converged: Any, nobs: Any) -> Floats:
    """Twice the difference of two maximised log-likelihoods, or NaN if either is in doubt.

    Rounding can put the null just above the alternative. Any more shows that the alternative's
    fit is only a local maximum.
    """
    with np.errstate(invalid="ignore"):
        difference = np.subtract(alternative, null)
    trusted = converged & (difference > -np.maximum(1e-3, 1e-6 * nobs))
    return np.where(trusted, 2 * np.maximum(difference, 0), np.nan)


def bootstrap_pvalues(
    draw: Draw | None,
    observed: Floats,
    n_resamples: int,
    *,
    cost: int,
    workers: int,
    quiet: bool = False,
) -> tuple[Floats, Ints]:
    """Return (hits + 1)/(successful replicates + 1) for each row, and warn of those that failed.

    A statistic is never negative, so a replicate below 0 counts as 0. A row whose own statistic is
    NaN has no p-value and no failed replicates; if all are, `draw` may be None.
    """
    pvalue, failed = np.full(len(observed), np.nan), np.zeros(len(observed), dtype=np.int64)
    if draw is None:
        return pvalue, failed
    threshold = observed - 1e-10 * np.abs(np.nan_to_num(observed))  # a tie counts as a hit
    for rows, values in replicates(draw, len(observed), n_resamples, cost=cost, workers=workers):
        failed[rows] = np.count_nonzero(np.isnan(values), axis=1)
        hits = np.count_nonzero(np.maximum(values, 0, out=values) >= threshold[rows, None], axis=1)
        pvalue[rows] = (hits + 1) / (n_resamples - failed[rows] + 1)
    pvalue[np.isnan(observed) | (failed == n_resamples)] = np.nan
    failed[np.isnan(observed)] = 0
    if not quiet:
        warn_failed_resamples(failed, n_resamples)
    return pvalue, failed


def bootstrap_quantiles(values: Floats, probabilities: Sequence[float]) -> Floats:
    """Quantiles of the B replicates along axis 1 that are not NaN, with `probabilities` first.

    The quantile p is order statistic (B + 1) p, interpolated. It is NaN if every replicate is.
    """
    failed: Any = np.isnan(values)
    if not failed.any():
        return np.quantile(values, probabilities, axis=1, method="weibull")
    empty = failed.all(axis=1, keepdims=True)  # nanquantile would warn of these rows
    found = np.nanquantile(np.where(empty, 0, values), probabilities, axis=1, method="weibull")
    return np.where(empty[:, 0], np.nan, found)


def quantile_rank(probability: float, count: int) -> int:
    """The same position rounded down, for kernels that keep one order statistic and no more."""
    return min(max(math.floor((count + 1) * probability * (1 + 1e-12)), 1), count)
