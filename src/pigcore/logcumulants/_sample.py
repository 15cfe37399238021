"""A sample's log-cumulants, and bootstrap intervals for them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference.resampling import MAX_IN_MEMORY, bootstrap_quantiles
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.sample_values import packed
from pigcore._common.input.samples import Samples, flat, read_samples, shaped
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.progress import Advance, progress_bar
from pigcore._common.output.results import Interval, annotate
from pigcore._common.threads import block_size, run_blocks, thread_count
from pigcore._common.types import Errors, Floats, NanPolicy, Seed
from pigcore._kernels.lifetimes import families as kernels
from pigcore._kernels.lifetimes.families import MAX_ORDER

PARAMETERS = parameters("""
    x : array_like or Grouped
        Positive values, not all equal. More dimensions make a batch of samples.
    errors : {"raise", "coerce"}
        With "coerce", a sample that is empty, too short, constant or out of range gives NaN, and
        spoils no other.
""")

#: Ctrl-C cannot interrupt a single resample. One of this size takes a fraction of a second.
MAX_RESAMPLE_SIZE = 10**7


def cumulants_of(samples: Samples, order: int = 3, workers: int = 1) -> Floats:
    return kernels.cumulants(samples, threads=thread_count(workers), parts=order).cumulants


def resampled_cumulants(
    samples: Samples,
    count: int,
    resample_size: int | None,
    rng: Seed,
    workers: int,
    progress: bool | None = False,
) -> Iterator[tuple[slice, Floats]]:
    """Bootstrap the log-cumulants of a batch, a few samples at a time to bound the memory.

    Yield a slice of the flattened batch, and an array of shape (samples, count, MAX_ORDER).
    """
    size, length = 0, samples.length
    if resample_size is not None:
        size = check.integer(resample_size, "resample_size", least=2, most=MAX_RESAMPLE_SIZE)
    check.require_memory(2 * MAX_ORDER * count, "n_resamples")
    key, step = draw_key(rng), max(1, MAX_IN_MEMORY // (MAX_ORDER * count + length))

    all_sizes = flat(samples.sizes, samples.shape)

    def resample(rows: slice, advance: Advance) -> Floats:
        y, sizes = packed(samples, rows), all_sizes[rows]
        if samples.invalid is not None:  # Each invalid sample is replaced by the single value 1.
            y = np.where(sizes[:, None], y, 1.0) if y.size else np.ones((len(y), 1))
            sizes = np.maximum(sizes, 1)
        shift = np.log(y[:, 0])
        kernels.take_logs(y, sizes, y)
        table = np.empty((len(y) * count, MAX_ORDER))

        def task(block: slice) -> None:
            kernels.resample_cumulants(
                y, sizes, size, key, rows.start, count, block.start, table[block]
            )
            advance(block.stop - block.start)

        run_blocks(task, len(table), block_size((size or length) + 32), workers)
        found = table.reshape(len(y), count, MAX_ORDER)
        found[..., 0] += shift[:, None]
        return found

    with progress_bar(count * len(all_sizes), progress) as advance:
        for first in range(0, len(all_sizes), step):
            rows = slice(first, first + step)
            yield rows, resample(rows, advance)


def sample(
    x: SampleLike,
    order: int = 3,
    *,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> Floats:
    """A sample's log-cumulants: the cumulants of log x, from central moments with divisor n.

    Only the first, k1, depends on the data's units.

    Parameters
    ----------
    x
    order : int
        The highest order, at most 6.
    axis, nan_policy, errors, workers

    Returns
    -------
    ndarray
        The log-cumulants k1, k2, ... up to `order`, along the last axis.

    See Also
    --------
    confidence_interval : Bootstrap intervals for them.
    pigcore.lifetimes.FitResult.log_cumulants : Those of a fitted law.

    References
    ----------
    Nicolas, "Application de la transformée de Mellin: étude des lois statistiques de l'imagerie
    cohérente".

    Examples
    --------
    >>> sample(np.exp([0, 0, 3]))
    array([1., 2., 2.])
    """
    count = check.integer(order, "order", most=MAX_ORDER)
    samples = read_samples(x, "x", check.POSITIVE, axis=axis, nan_policy=nan_policy, errors=errors)
    return cumulants_of(samples, count, workers)


def _read_orders(orders: int | Sequence[int]) -> list[int]:
    listed = list(orders) if np.iterable(orders) else [orders]
    found = [check.integer(order, "orders", most=MAX_ORDER) for order in listed]
    if not found or len(set(found)) < len(found):
        raise ValueError(
            f"orders must be one or more different orders, but it is {orders!r:.60}. "
            "Pass (2, 3) for k2 and k3."
        )
    return found


def confidence_interval(
    x: SampleLike,
    orders: int | Sequence[int] = (2, 3),
    *,
    confidence_level: float = 0.95,
    bonferroni: bool = False,
    n_resamples: int = 2000,
    resample_size: int | None = None,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> Interval:
    """Bootstrap percentile intervals for log-cumulants.

    They assume no family. Like all percentile intervals for higher moments, they are too short in
    small samples.

    Parameters
    ----------
    x
    orders : int or sequence of ints
        Which log-cumulants, from 1 to 6. A sequence puts them on the last axis of the ends.
    confidence_level : float
        The level of each interval, or with `bonferroni` of all of them together.
    bonferroni : bool
        Whether to divide the error rate among the `orders`.
    n_resamples : int
        The number of resamples, which are drawn with replacement.
    resample_size : int, optional
        The size of each resample, if not that of the sample. The result is then the range to
        expect of the log-cumulants in a sample of that size.
    rng, axis, nan_policy, errors, workers, progress

    Returns
    -------
    Interval
        The ends, `low` and `high`.

    See Also
    --------
    sample : The estimates themselves.

    References
    ----------
    Efron and Tibshirani, "An Introduction to the Bootstrap".

    Nicolas, "Application de la transformée de Mellin: étude des lois statistiques de l'imagerie
    cohérente".

    Examples
    --------
    >>> x = np.random.default_rng(1).lognormal(size=5000)
    >>> low, high = confidence_interval(x, bonferroni=True, rng=1)
    >>> print(low < [1, 0], high > [1, 0])
    [ True  True] [ True  True]
    """
    columns = np.subtract(_read_orders(orders), 1)
    level = check.level(confidence_level)
    check.choice(bonferroni, "bonferroni", (False, True))
    tail = (1 - level) / (2 * len(columns) if bonferroni else 2)
    count = check.resamples(n_resamples, confidence_level=round(1 - 2 * tail, 15))
    samples = read_samples(x, "x", check.POSITIVE, axis=axis, nan_policy=nan_policy, errors=errors)
    ends = np.empty((2, math.prod(samples.shape), len(columns)))
    for rows, table in resampled_cumulants(samples, count, resample_size, rng, workers, progress):
        ends[:, rows] = bootstrap_quantiles(table[..., columns], [tail, 1 - tail])
    ends[:, flat(samples.sizes, samples.shape) == 0] = np.nan
    low, high = (shaped(end if np.iterable(orders) else end[:, 0], samples.shape) for end in ends)
    found = Interval(low, high, level, "percentile, Bonferroni" if bonferroni else "percentile")
    by_order = [((columns + 1).tolist(), "order")] if np.iterable(orders) else []
    return annotate(found, (*samples.axes, *by_order))
