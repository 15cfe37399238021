"""What every parametric bootstrap shares: blocks of replicates, and p-values from them."""

from collections.abc import Callable, Iterator

import numpy as np

from pigcore._parallel import block_size, run_blocks
from pigcore._types import Floats, Ints

#: Replicates held at once, unless one sample alone has more.
MOST_HELD = 2**20

#: ``draw(start, out)`` writes the replicates numbered from `start`, NaN for a failed refit. Number
#: i is replicate ``i % n_resamples`` of row ``i // n_resamples``, and has a stream of its own.
Draw = Callable[[int, Floats], None]


def replicates(
    draw: Draw, rows: int, n_resamples: int, *, cost: int, workers: int
) -> Iterator[tuple[slice, Floats]]:
    """Yield some rows at a time with their replicates, each of which costs `cost` observations."""
    step = max(1, MOST_HELD // n_resamples)
    for first in range(0, rows, step):
        chunk = slice(first, min(first + step, rows))
        flat = np.empty((chunk.stop - first) * n_resamples)

        def task(block: slice, start: int = first * n_resamples, flat: Floats = flat) -> None:
            draw(start + block.start, flat[block])

        run_blocks(task, len(flat), block_size(cost), workers)
        yield chunk, flat.reshape(-1, n_resamples)


def bootstrap_pvalues(
    draw: Draw, observed: Floats, n_resamples: int, *, cost: int, workers: int
) -> tuple[Floats, Ints]:
    """Return (hits + 1)/(successful replicates + 1) for each row, and how many failed."""
    pvalue, failed = np.empty(len(observed)), np.empty(len(observed), dtype=np.int64)
    threshold = observed - 1e-10 * np.abs(np.nan_to_num(observed))  # a tie counts as a hit
    for rows, values in replicates(draw, len(observed), n_resamples, cost=cost, workers=workers):
        failed[rows] = np.count_nonzero(np.isnan(values), axis=1)
        hits = np.count_nonzero(values >= threshold[rows, None], axis=1)
        pvalue[rows] = (hits + 1) / (n_resamples - failed[rows] + 1)
    pvalue[np.isnan(observed) | (failed == n_resamples)] = np.nan
    return pvalue, failed
