"""The sufficient statistics of IG samples, from the data or given outright."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.parallel import thread_count
from pigcore._common.results import Result, result
from pigcore._common.samples import NAN_POLICIES, batch_shape, read_samples
from pigcore._common.types import Batched, NanPolicy, Shape
from pigcore._kernels.ig_inference import expand_summary, summarise
from pigcore._kernels.samples import all_between

_CV2_RANGE = math.nextafter(1e-100, 0), math.nextafter(1e100, math.inf)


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
        if not (all_between(n, 1, 2**53 + 2) and np.count_nonzero(n % 1) == 0):
            bad = ~((n >= 2) & (n <= 2**53) & (n == np.floor(n)))
            check.refuse(n, bad, "n", "a whole number from 2 to 2**53", "Pass the sample size.")
        values = {
            "n": n.astype(np.int64),
            "mean": check.positive(self.mean, "mean").copy(),
            "v": check.positive(self.v, "v").copy(),
        }
        batch_shape(values, "broadcast together")
        vars(self).update({name: a if a.ndim else a.item() for name, a in values.items()})
        super().__post_init__()

    @classmethod
    def from_sample(
        cls, x: ArrayLike, *, axis: int | None = 0, nan_policy: NanPolicy = "raise"
    ) -> "Summary":
        """Summarise a sample, or a batch of them, without the cancellation in the formula for v."""
        found = read_statistics(x, "x", axis=axis, nan_policy=nan_policy)
        with np.errstate(over="ignore", divide="ignore"):
            return cls(found.n, found.mean, np.divide(1, found.lam))


class Statistics(NamedTuple):
    """A batch of samples: arrays of its `shape`, or Python scalars for a lone sample.

    `cv2` is ``mean * v``, the estimate of mu/lam. Whatever is computed from it does not depend on
    the units. `moment_cv2` and `mean_log` need the data, and are None for a `Summary`.
    """

    shape: Shape
    n: Batched
    mean: Batched
    lam: Batched
    cv2: Batched
    moment_cv2: Batched = None
    mean_log: Batched = None

    def require_moments(self) -> None:
        if self.moment_cv2 is None:
            raise ValueError(
                'x must be the sample itself for method="moments", but it is a Summary, which does '
                "not hold the variance. Pass the data, or choose another method."
            )


def read_statistics(
    x: Any, name: str, *, axis: int | None, nan_policy: str, workers: int = 1, to_fit: bool = False
) -> Statistics:
    """Check a `Summary` or a batch of samples, and reduce it.

    A fit needs the mean of log x as well, and can do without a finite `cv2`.
    """
    threads = thread_count(workers)
    if isinstance(x, Summary):
        check.choice(nan_policy, "nan_policy", NAN_POLICIES)
        n, mean, lam, cv2 = expand_summary(x.n, x.mean, x.v)
        found = Statistics(getattr(n, "shape", ()), n, mean, lam, cv2)
    else:
        samples = read_samples(x, name, check.POSITIVE, axis=axis, nan_policy=nan_policy)
        found = Statistics._make((samples.shape, *summarise(samples, to_fit, threads=threads)))
    if not (to_fit or all_between(found.cv2, *_CV2_RANGE)):
        cv2 = np.asarray(found.cv2)
        advice = f"Look in {name} for a value that is wrong by many orders of magnitude."
        extreme = (cv2 < 1e-100) | (cv2 > 1e100)
        check.refuse(cv2, extreme, f"mu/lam of {name}", "between 1e-100 and 1e100", advice)
    return found


def read_together(
    named: dict[str, Any], *, axis: int | None, nan_policy: str, workers: int = 1
) -> tuple[Shape, list[Statistics]]:
    """Read several batches, whose sample sizes may differ, and find their common batch shape."""
    groups = {
        name: read_statistics(x, name, axis=axis, nan_policy=nan_policy, workers=workers)
        for name, x in named.items()
    }
    return batch_shape(groups), list(groups.values())
