"""The sufficient statistics of IG samples, from the data or given outright."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.parallel import block_size, run_blocks, thread_count
from pigcore._common.results import Result, result
from pigcore._common.samples import batch_shape, read_samples, shaped
from pigcore._common.types import Batched, Floats, Ints, NanPolicy
from pigcore._kernels.ig_inference import summarise


@result
class Summary(Result):
    """The sufficient statistics of an IG sample, which stand in for it wherever they are enough.

    That is everywhere but in the method of moments and the log-likelihood. Arrays broadcast
    together and make a batch of samples, to which `axis` and `nan_policy` do not apply.

    Parameters
    ----------
    n : int or array of ints
        The sample size, at least 2.
    mean : float or array
        The sample mean.
    v : float or array
        ``mean(1/x) - 1/mean(x)``, the reciprocal of the maximum-likelihood estimate of `lam`.

    Examples
    --------
    >>> from pigcore import ig
    >>> ig.fit(Summary(25, 43.56, 0.002)).lam
    500.0
    """

    n: Batched
    mean: Batched
    v: Batched

    def __post_init__(self) -> None:
        n = as_floats(self.n, "n")
        bad = ~((n >= 2) & (n <= 2**53) & (n == np.floor(n)))
        if bad.any():
            check.refuse(n, bad, "n", "a whole number from 2 to 2**53", "Pass the sample size.")
        values = {
            "n": n.astype(np.int64),
            "mean": check.positive(self.mean, "mean").copy(),
            "v": check.positive(self.v, "v").copy(),
        }
        shape = check.broadcast({name: value.shape for name, value in values.items()})
        check.require_memory(8 * math.prod(shape), "the batch of n, mean and v")
        vars(self).update({name: shaped(a.ravel(), a.shape) for name, a in values.items()})
        super().__post_init__()

    @classmethod
    def from_sample(
        cls, x: ArrayLike, *, axis: int | None = 0, nan_policy: NanPolicy = "raise"
    ) -> "Summary":
        """Summarise a sample, or a batch of them, without the cancellation in the formula for v."""
        found = read_statistics(x, "x", axis=axis, nan_policy=nan_policy)
        with np.errstate(over="ignore", divide="ignore"):
            return cls(*(found.shaped(value) for value in (found.n, found.mean, 1 / found.lam)))


@dataclass(frozen=True)
class Statistics:
    """A batch of samples as flat arrays, one entry a sample.

    `cv2` is ``mean * v``, the estimate of mu/lam. Whatever is computed from it does not depend
    on the units. The last two fields need the data, and are None for a `Summary`.
    """

    shape: tuple[int, ...]
    n: Ints
    mean: Floats
    lam: Floats
    cv2: Floats
    moment_cv2: Floats | None = None
    mean_log: Floats | None = None

    def shaped(self, per_row: Any) -> Batched:
        return shaped(per_row, self.shape)

    def by_moments(self) -> "Statistics":
        """The same samples, with the moment estimates in place of the maximum-likelihood ones."""
        if self.moment_cv2 is None:
            raise ValueError(
                'x must be the sample itself for method="moments", but it is a Summary, which does '
                "not hold the variance. Pass the data, or choose another method."
            )
        with np.errstate(over="ignore"):
            lam = self.mean / self.moment_cv2
        return Statistics(self.shape, self.n, self.mean, lam, self.moment_cv2)


def _flat(value: Any, shape: tuple[int, ...]) -> Any:
    return np.broadcast_to(value, shape).flatten()


def read_statistics(
    x: Any, name: str, *, axis: int | None, nan_policy: str, workers: int = 1, to_fit: bool = False
) -> Statistics:
    """Check a `Summary` or a batch of samples, and reduce it.

    A fit needs the mean of log x as well, and can do without a finite spread.
    """
    if isinstance(x, Summary):
        check.choice(nan_policy, "nan_policy", ("raise", "omit"))
        thread_count(workers)
        shape = np.broadcast(x.n, x.mean, x.v).shape
        n, mean, v = (_flat(value, shape) for value in (x.n, x.mean, x.v))
        with np.errstate(over="ignore"):
            found = Statistics(shape, n, mean, 1 / v, mean * v)
    else:
        samples = read_samples(x, name, check.POSITIVE, axis=axis, nan_policy=nan_policy)
        columns = np.empty((5 if to_fit else 4, len(samples)))

        def task(rows: slice) -> None:
            summarise(samples.packed(rows), samples.sizes[rows], to_fit, columns.T[rows])

        run_blocks(task, len(samples), block_size(samples.values.shape[1]), workers)
        found = Statistics(samples.shape, samples.sizes, *columns)
    extreme = (found.cv2 < 1e-100) | (found.cv2 > 1e100)
    if extreme.any() and not to_fit:
        advice = f"Look in {name} for a value that is wrong by many orders of magnitude."
        cv2 = found.cv2.reshape(found.shape)
        check.refuse(cv2, extreme, f"mu/lam of {name}", "between 1e-100 and 1e100", advice)
    return found


def read_together(
    named: dict[str, Any], *, axis: int | None, nan_policy: str, workers: int = 1
) -> list[Statistics]:
    """Read several batches, whose sample sizes may differ, and broadcast their batch shapes."""
    groups = {
        name: read_statistics(x, name, axis=axis, nan_policy=nan_policy, workers=workers)
        for name, x in named.items()
    }
    shape = batch_shape(groups)
    return [
        Statistics(shape, *(_flat(a.reshape(g.shape), shape) for a in (g.n, g.mean, g.lam, g.cv2)))
        for g in groups.values()
    ]
