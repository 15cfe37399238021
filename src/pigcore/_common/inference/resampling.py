"""What every bootstrap shares: blocks of replicates, and their p-values and quantiles."""

import math
from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from pigcore._common.input.sampling import draw_key
from pigcore._common.output.progress import Advance, Progress, progress_bar
from pigcore._common.threads import block_size, run_blocks, thread_count
from pigcore._common.types import Batched, Floats, Seed, Shape
from pigcore._common.warnings import warn_failed_resamples
from pigcore._kernels.distributions.significance import resampled_pvalues
from pigcore._kernels.runtime.calls import Options

#: Replicates held at once, unless one sample alone has more.
MAX_IN_MEMORY = 2**20

#: ``draw(start, out)`` writes the replicates numbered from `start`, NaN for a failed refit. Number
#: i is replicate ``i % n_resamples`` of row ``i // n_resamples``, and has a stream of its own.
Draw = Callable[[int, Floats], None]


def resample(
    kernel: Callable[..., SimpleNamespace],
    options: Options,
    shape: Shape,
    rng: Seed,
    *,
    threads: int,
    progress: Progress = False,
    can_share_replicates: bool = False,
) -> SimpleNamespace:
    """Run a C procedure that resamples, on a batch of this `shape`.

    `kernel` is its batch kernel, with the data and the cost already given. Threads share the rows.
    If there are too few of those to keep them busy, they share each row's replicates, where the
    procedure allows that.
    """
    key, rows = draw_key(rng), math.prod(shape)
    within_rows = threads if can_share_replicates and rows < 8 * threads else 1
    if progress is False:  # A context manager would cost as much as a short bootstrap.
        options.start_resampling(key, within_rows, None)
        return kernel(options=options, threads=threads // within_rows)
    with progress_bar(rows * options.n_resamples, progress) as advance:
        options.start_resampling(key, within_rows, advance)
        return kernel(options=options, threads=threads // within_rows)


def _counted(draw: Draw, advance: Advance) -> Draw:
    def counted(start: int, out: Floats) -> None:
        draw(start, out)
        advance(len(out))

    return counted


def replicates(
    draw: Draw, rows: int, n_resamples: int, *, cost: int, workers: int, progress: Progress = False
) -> Iterator[tuple[slice, Floats]]:
    """Yield a slice of the batch's rows at a time, with an array of `n_resamples` for each row.

    One replicate is about as much work as `cost` observations, which sets the size of the blocks
    that threads share.
    """
    step = max(1, MAX_IN_MEMORY // n_resamples)
    with progress_bar(rows * n_resamples, progress) as advance:
        draw = _counted(draw, advance)
        for first in range(0, rows, step):
            chunk = slice(first, min(first + step, rows))
            flat = np.empty((chunk.stop - first) * n_resamples)

            def task(block: slice, start: int = first * n_resamples, flat: Floats = flat) -> None:
                draw(start + block.start, flat[block])

            run_blocks(task, len(flat), block_size(cost), workers)
            yield chunk, flat.reshape(-1, n_resamples)


def bootstrap_pvalues(
    draw: Draw | None,
    observed: Batched,
    n_resamples: int,
    *,
    cost: int,
    workers: int,
    quiet: bool = False,
    progress: Progress = False,
) -> tuple[Batched, Batched]:
    """Each row's p-value, (hits + 1)/(successful replicates + 1), and its count of failed refits.

    A hit is a replicate at least as large as the `observed` statistic. A statistic is never
    negative, so a replicate below 0 counts as 0. Failed refits bring a warning, unless `quiet`. A
    row whose observed statistic is NaN has no p-value and no failed refits. If every row's is NaN,
    `draw` may be None.
    """
    size, threads = block_size(cost), thread_count(workers)
    if progress is False or draw is None:
        found = resampled_pvalues(draw, observed, n_resamples, size, threads)
    else:
        with progress_bar(np.size(observed) * n_resamples, progress) as advance:
            draw = _counted(draw, advance)
            found = resampled_pvalues(draw, observed, n_resamples, size, threads)
    if not quiet:
        warn_failed_resamples(found.n_failed, n_resamples)
    return found.pvalue, found.n_failed


def bootstrap_quantiles(values: Floats, probabilities: Sequence[float]) -> Floats:
    """Quantiles of each row's replicates, which lie along axis 1. Those that are NaN are left out.

    Of B replicates, the quantile p is order statistic (B + 1) p, interpolated. It is NaN if every
    replicate is. The first axis of the result runs over `probabilities`.
    """
    failed: Any = np.isnan(values)
    if not failed.any():
        return np.quantile(values, probabilities, axis=1, method="weibull")
    empty = failed.all(axis=1, keepdims=True)  # nanquantile would warn of these rows
    found = np.nanquantile(np.where(empty, 0, values), probabilities, axis=1, method="weibull")
    return np.where(empty[:, 0], np.nan, found)
