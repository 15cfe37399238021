"""Likelihood-ratio tests for PIG samples."""

import math
from collections.abc import Sequence
from dataclasses import field
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference import small_samples
from pigcore._common.inference.resampling import resample
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import Samples, per_sample, read_groups, read_samples
from pigcore._common.output.results import (
    Deferred,
    SignificanceResult,
    annotate,
    deferrable,
    make_result,
    part_of,
    result,
)
from pigcore._common.threads import thread_count
from pigcore._common.types import (
    ALTERNATIVES,
    Alternative,
    Axes,
    Batched,
    BoolOrArray,
    Errors,
    IntOrArray,
    NanPolicy,
    Seed,
)
from pigcore._common.warnings import warn_failed_resamples
from pigcore._kernels.pig import proportions
from pigcore._kernels.runtime.calls import Options
from pigcore.pig import _fit
from pigcore.pig._fit import (
    COSTS,
    FitResult,
    GroupFitResult,
    Method,
    read_solver,
    warn_of_doubts,
    warn_unless_converged,
)

PARAMETERS = _fit.PARAMETERS | parameters("""
    alternative : {"two-sided", "less", "greater"}
        Where the mean lies, next to its null value, under the alternative. A one-sided p-value
        comes from the signed root of the statistic, or with `small_sample` from the modified root.
        The plain root has unequal tails on skewed data, even in samples of hundreds.
    small_sample : bool
        By default the p-value comes from the chi-square law, which rejects too often below about 30
        observations. True corrects it, and holds its level from 5.
    n_resamples : int, optional
        A number asks for a parametric bootstrap with that many replicates. It holds its level in
        small samples too, so `small_sample` then changes nothing.
    progress : bool or None
        Whether a bootstrap shows a progress bar, which needs the ``progress`` extra. With None a
        long one does, on a terminal.
""")


@deferrable("null_fit", "alternative_fit")
@result
class LikelihoodRatioResult(SignificanceResult):
    """A likelihood-ratio test, and the two fits it compares.

    Attributes
    ----------
    statistic, df, pvalue
        Twice the gain in log-likelihood, its degrees of freedom, and the p-value.
    null_fit, alternative_fit : FitResult or GroupFitResult
        The fits with and without the constraint.
    converged
        Whether both fits converged. If not, `statistic` and `pvalue` are NaN.
    n_resamples, n_failed
        For a bootstrap p-value, the replicates drawn and those whose refit failed; else None.
    small_sample
        Whether the p-value has the small-sample correction. The statistic is the same either way.
    alternative
        The side that was tested. The statistic is the same for each.
    """

    null_fit: FitResult | GroupFitResult | Any = field(repr=False)
    alternative_fit: FitResult | GroupFitResult | Any = field(repr=False)
    converged: BoolOrArray
    n_resamples: int | None
    n_failed: IntOrArray | None
    small_sample: bool = field(default=False, repr=False)
    alternative: str = field(default="two-sided", repr=False)

    def _shown(self) -> dict[str, Any]:
        is_one_sided = self.alternative != "two-sided"
        return super()._shown() | ({"alternative": self.alternative} if is_one_sided else {})

    def _advice(self) -> str | None:
        if self.small_sample or self.n_resamples is not None:
            return self._note
        free = self.alternative_fit
        # Only the test of equal means has a pooled null fit and a grouped alternative.
        if np.ndim(self.null_fit.nobs) < np.ndim(free.nobs):
            return small_samples.advice(free.nobs.sum(axis=-1), free.nobs.shape[-1] + 1)
        return small_samples.advice(free.nobs, 2)


def read_reference(small_sample: bool, n_resamples: int | None) -> tuple[bool, int | None]:
    """Check how a p-value is to be found. Return whether it is corrected, and the resamples."""
    count = None if n_resamples is None else check.resamples(n_resamples)
    is_asked_for = small_sample is not False and check.flag(small_sample, "small_sample")
    return is_asked_for and not count, count


def warn_of_test(converged: Batched, dragged: Batched, method: str, batch: Any) -> None:
    """The statistic needs only the highest maxima, so a second peak calls for no warning."""
    if converged is not True or dragged is not False:
        warn_unless_converged(converged, method, batch.invalid)
        warn_of_doubts(False, dragged, batch.axes)


def _fit_of(outputs: SimpleNamespace, name: str, axes: Axes) -> Any:
    fields = part_of(outputs, name)
    return make_result(FitResult if hasattr(fields, "cov") else GroupFitResult, axes, fields)


def _test(
    batch: Any,
    groups: Sequence[Samples],
    null: str,
    eta0: Batched,
    small_sample: bool,
    method: str,
    n_resamples: int | None,
    rng: Seed,
    max_iter: int | None,
    workers: int,
    progress: bool | None,
    alternative: str = "two-sided",
) -> LikelihoodRatioResult:
    """Test a `null` structure of `proportions.TESTS`. `batch` has the shape and the labels."""
    limit, threads = read_solver(method, max_iter), thread_count(workers)
    corrected, count = read_reference(small_sample, n_resamples)
    check.choice(alternative, "alternative", ALTERNATIVES)
    options = Options(
        method,
        alternative=alternative,
        small_sample=corrected,
        n_resamples=count or 0,
        max_iter=limit,
    )
    kernel, arguments = proportions.TESTS[null], (*groups, proportions.STRUCTURES[null], eta0)
    if count is None:
        found = kernel(*arguments, options=options, threads=threads, cost=COSTS[method])
    else:
        found = resample(
            partial(kernel, *arguments, cost=COSTS[method] * count),
            options,
            batch.shape,
            rng,
            threads=threads,
            progress=progress,
            can_share_replicates=True,
        )
    warn_of_test(found.converged, vars(found)["alternative_fit.dragged"], method, batch)
    if count is not None:
        warn_failed_resamples(found.n_failed, count)
    tested = make_result(
        LikelihoodRatioResult,
        batch.axes,
        statistic=found.statistic,
        df=len(groups) - 1 or 1,
        pvalue=found.pvalue,
        null_fit=Deferred(_fit_of, found, "null_fit", batch.axes),
        alternative_fit=Deferred(_fit_of, found, "alternative_fit", batch.axes),
        converged=found.converged,
        n_resamples=count,
        n_failed=None if count is None else found.n_failed,
        small_sample=corrected,
        alternative=alternative,
    )
    if found.is_unmodified is False:
        return tested
    return annotate(tested, note=small_samples.unmodified_advice(found.is_unmodified))


def mean_test(
    x: SampleLike,
    eta0: ArrayLike,
    *,
    alternative: Alternative = "two-sided",
    small_sample: bool = False,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> LikelihoodRatioResult:
    """Test whether the mean of a PIG sample is `eta0`.

    Parameters
    ----------
    x
    eta0 : array_like
        The mean under the null hypothesis: one, or one for each sample.
    alternative
    small_sample, method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    confidence_interval : The means that this test accepts.
    equal_means_test : Compare the means of several samples.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> mean_test([0.21, 0.34, 0.28, 0.45, 0.19, 0.30], 0.3).pvalue > 0.5
    True
    >>> x = [0.21, 0.34, 0.28, 0.45, 0.19]
    >>> round(mean_test(x, 0.42, alternative="less", small_sample=True).pvalue, 4)
    0.0363
    """
    samples = read_samples(
        x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy, errors=errors
    )
    means = per_sample(eta0, "eta0", check.probability, samples)
    options = small_sample, method, n_resamples, rng, max_iter, workers, progress
    return _test(samples, [samples], "fixed mean", means, *options, alternative)


def symmetry_test(
    x: SampleLike,
    *,
    alternative: Alternative = "two-sided",
    small_sample: bool = False,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> LikelihoodRatioResult:
    """Test whether theta1 = theta2, so that the law is symmetric about 1/2.

    This is `mean_test` with ``eta0 = 0.5``.

    Parameters
    ----------
    x, alternative
    small_sample, method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    mean_test : Test any other value of the mean.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> round(float(symmetry_test([0.21, 0.34, 0.28, 0.45, 0.19, 0.30]).pvalue), 4)
    0.0012
    """
    samples = read_samples(
        x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy, errors=errors
    )
    options = small_sample, method, n_resamples, rng, max_iter, workers, progress
    return _test(samples, [samples], "fixed mean", 0.5, *options, alternative)


def equal_means_test(
    *samples: SampleLike,
    small_sample: bool = False,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> LikelihoodRatioResult:
    """Test whether two or more PIG samples have the same mean, given a common precision.

    Parameters
    ----------
    *samples : array_like or Grouped
        Two or more samples of values strictly between 0 and 1, which may differ in size. More
        dimensions make a batch of tests.
    small_sample, method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    equal_precision_test : Check the assumption of a common precision.
    Regression : Compare means with covariates, or with unequal precisions.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> equal_means_test([0.21, 0.34, 0.28, 0.19], [0.61, 0.72, 0.55]).pvalue < 0.01
    True
    """
    batch, groups = read_groups(
        samples, check.PROPORTIONS, axis=axis, nan_policy=nan_policy, errors=errors
    )
    options = small_sample, method, n_resamples, rng, max_iter, workers, progress
    return _test(batch, groups, "pooled", math.nan, *options)


def equal_precision_test(
    *samples: SampleLike,
    small_sample: bool = False,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> LikelihoodRatioResult:
    """Test whether two or more PIG samples have the same precision `phi`, whatever their means.

    Parameters
    ----------
    *samples : array_like or Grouped
        Two or more samples of values strictly between 0 and 1, which may differ in size. More
        dimensions make a batch of tests.
    small_sample, method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    equal_means_test : Compare the means, given a common precision.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> a, b = [0.21, 0.34, 0.28, 0.45, 0.19, 0.30], [0.61, 0.72, 0.55]
    >>> round(float(equal_precision_test(a, b).pvalue), 2)
    0.64
    """
    batch, groups = read_groups(
        samples, check.PROPORTIONS, axis=axis, nan_policy=nan_policy, errors=errors
    )
    options = small_sample, method, n_resamples, rng, max_iter, workers, progress
    return _test(batch, groups, "common phi", math.nan, *options)
