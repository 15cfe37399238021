"""The sufficient statistics of IG samples, from the data or given outright."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.input.censored_samples import Bounds, if_censored, read_bounds
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.labels import align
from pigcore._common.input.sample_values import beside_values, reduced
from pigcore._common.input.samples import (
    Batch,
    batch_shape,
    blank,
    check_policies,
    join,
    read_samples,
    ready_to_pair,
)
from pigcore._common.output.results import Result, annotate, result, unwrap_scalar
from pigcore._common.threads import thread_count
from pigcore._common.types import Axes, Batched, Errors, FloatOrArray, IntOrArray, NanPolicy, Shape
from pigcore._kernels.ig.one_sample import MAX_CV2, MIN_CV2, fit_summary, summarise
from pigcore._kernels.runtime.samples import all_between

_CV2_RANGE = math.nextafter(MIN_CV2, 0), math.nextafter(MAX_CV2, math.inf)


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

    n: IntOrArray
    mean: FloatOrArray
    v: FloatOrArray

    if TYPE_CHECKING:

        def __init__(self, n: ArrayLike, mean: ArrayLike, v: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        (n, mean, v), axes = align({"n": self.n, "mean": self.mean, "v": self.v})
        n = as_floats(n, "n")
        if not (all_between(n, 1, 2**53 + 2) and np.count_nonzero(n % 1) == 0):
            bad = ~((n >= 2) & (n <= 2**53) & (n == np.floor(n)))
            check.refuse(n, bad, "n", "a whole number from 2 to 2**53", "Pass the sample size.")
        values = {
            "n": n.astype(np.int64),
            "mean": check.positive(mean, "mean").copy(),
            "v": check.positive(v, "v").copy(),
        }
        batch_shape(values, "broadcast together")
        vars(self).update({name: a if a.ndim else a.item() for name, a in values.items()})
        annotate(self, axes)
        super().__post_init__()

    @classmethod
    def from_sample(
        cls,
        x: SampleLike,
        *,
        axis: int | None = 0,
        nan_policy: NanPolicy = "raise",
        errors: Errors = "raise",
    ) -> "Summary":
        """Summarise a sample, or a batch of them, without the cancellation in the formula for v.

        A sample that ``errors="coerce"`` turns to NaN gives NaN wherever the summary is used.

        Parameters
        ----------
        x : array_like or Grouped
            Positive, finite values, not all equal. More dimensions make a batch of samples.
        axis, nan_policy, errors

        Returns
        -------
        Summary
            The size, the mean and `v` of each sample.

        See Also
        --------
        pigcore.ig.fit : The estimates, from a sample or from its summary.

        References
        ----------
        Tweedie, "Statistical properties of inverse Gaussian distributions I".
        """
        found = read_statistics(x, "x", axis=axis, nan_policy=nan_policy, errors=errors)
        with np.errstate(over="ignore", divide="ignore"):
            summary = cls(
                np.broadcast_to(found.n, found.shape), found.mean, np.divide(1, found.lam)
            )
        if found.invalid is not None:
            vars(summary)["n"] = unwrap_scalar(np.where(found.invalid, 0, summary.n))
        return blank(annotate(summary, found.axes), found.invalid, "mean", "v")


class Statistics(NamedTuple):
    """The statistics of a batch of samples: arrays of its `shape`, or scalars for a lone sample.

    `n` is an int if it is the same for every sample. `cv2` is ``mean * v``, the estimate of the
    squared coefficient of variation mu/lam. Whatever is computed from it does not depend on the
    units. `moment_cv2` is the moment estimate of the same, which needs the data and is None for a
    `Summary`. `axes` and `invalid` are as in `Samples`. The statistics of an invalid sample are
    replaced by valid numbers, so the caller must blank its results.
    """

    shape: Shape
    n: Batched
    mean: Batched
    lam: Batched
    cv2: Batched
    moment_cv2: Batched = None
    axes: Axes = ()
    invalid: Batched = None

    def mapped(self, function: Callable[[Any], Any]) -> "Statistics":
        """A copy with `function` applied to each array."""
        names = "n", "mean", "lam", "cv2", "moment_cv2", "invalid"
        new = {k: function(v) for k in names if (v := getattr(self, k)) is not None}
        return self._replace(shape=np.shape(new["mean"]), **new)


def refuse_moments_of_summary() -> NoReturn:
    raise ValueError(
        'x must be the sample itself for method="moments", but it is a Summary, which does '
        "not hold the variance. Pass the data, or choose another method."
    )


def _from_counts(bounds: Bounds) -> Statistics:
    """The statistics of uncensored values, each of which stands for `counts` units."""
    x, _, counts = bounds.columns

    def total(terms: Any) -> Any:
        return reduced(x, np.add, np.where(counts.values > 0, counts.values * terms, 0), 0.0)

    with np.errstate(all="ignore"):
        mean = total(x.values) / (n := total(1))
        ratios = x.values / beside_values(x, mean)
        squares = (ratios - 1) ** 2
        cv2 = total(squares / ratios) / n
        found = Statistics(x.shape, n.astype(np.int64), mean, mean / cv2, cv2, total(squares) / n)
    return found.mapped(unwrap_scalar)._replace(axes=x.axes)


def read_statistics(
    x: Any, name: str, *, axis: int | None, nan_policy: str, errors: str, workers: int = 1
) -> Statistics:
    """Check a `Summary` or a batch of samples, and reduce it to its `Statistics`."""
    threads = thread_count(workers)
    if isinstance(x, Summary):
        check_policies(nan_policy, errors)
        of = fit_summary(x.n, x.mean, x.v)
        found = Statistics(getattr(of.n, "shape", ()), of.n, of.mean, of.lam, of.cv2, axes=x._axes)
    elif (counted := if_censored(x)) is not None and (
        bounds := read_bounds(counted, axis, nan_policy, errors)
    ).is_complete:
        found = _from_counts(bounds)
    else:
        samples = read_samples(
            x,
            name,
            check.POSITIVE,
            axis=axis,
            nan_policy=nan_policy,
            errors=errors,
            for_kernel=True,
        )
        of = summarise(samples, threads=threads)
        found = Statistics(
            samples.shape, samples.sizes, of.mean, of.lam, of.cv2, of.moment_cv2, samples.axes
        )
    if all_between(found.cv2, *_CV2_RANGE):
        return found
    cv2 = np.asarray(found.cv2)
    extreme = (cv2 < MIN_CV2) | (cv2 > MAX_CV2)
    if errors == "raise" and extreme.any():
        advice = f"Look in {name} for a value that is wrong by many orders of magnitude."
        check.refuse(cv2, extreme, f"mu/lam of {name}", "between 1e-100 and 1e100", advice)
    invalid = extreme | np.isnan(cv2)
    found = found.mapped(lambda values: unwrap_scalar(np.where(invalid, 2, values)))
    return found._replace(invalid=unwrap_scalar(invalid))


def read_together(
    named: dict[str, Any], *, axis: int | None, nan_policy: str, errors: str, workers: int = 1
) -> tuple[Batch, list[Statistics]]:
    """Read several batches, whose sample sizes may differ, and pair their samples."""
    groups = {
        name: read_statistics(
            x, name, axis=axis, nan_policy=nan_policy, errors=errors, workers=workers
        )
        for name, x in ready_to_pair(named, errors).items()
    }
    return join(groups, Statistics.mapped)
