"""Likelihood-ratio tests for PIG samples."""

import math
from dataclasses import field
from typing import Any

from numpy.typing import ArrayLike

from pigcore._common import special
from pigcore._common import validation as check
from pigcore._common.resampling import bootstrap_pvalues
from pigcore._common.results import Deferred, SignificanceResult, deferrable, result
from pigcore._common.samples import per_sample, read_groups, read_samples
from pigcore._common.types import Batched, Floats, NanPolicy, Seed
from pigcore._kernels.pig_inference import STRUCTURES
from pigcore._kernels.significance import likelihood_ratio
from pigcore.pig._fit import GROUPED, FitResult, GroupFitResult, Method, Problem


@deferrable("null_fit", "alternative_fit")
@result
class LikelihoodRatioResult(SignificanceResult):
    """A likelihood-ratio test, and the two fits it compares.

    Attributes
    ----------
    statistic, df, pvalue
        Twice the gain in log-likelihood, the parameters it took, and the p-value.
    null_fit, alternative_fit : FitResult or GroupFitResult
        The fits with and without the constraint.
    converged
        Whether both fits did. If not, `statistic` and `pvalue` are NaN.
    n_resamples, n_failed
        For a bootstrap p-value, the replicates drawn and those whose refit failed; else None.
    """

    null_fit: FitResult | GroupFitResult | Any = field(repr=False)
    alternative_fit: FitResult | GroupFitResult | Any = field(repr=False)
    converged: Batched
    n_resamples: int | None
    n_failed: Batched


def _compare(
    problem: Problem,
    null: str,
    alternative: str,
    n_resamples: int | None,
    rng: Seed,
    eta0: Batched = math.nan,
) -> LikelihoodRatioResult:
    count = None if n_resamples is None else check.resamples(n_resamples)
    df = len(problem.groups) - 1 or 1
    restricted, free = problem.solve(null, eta0), problem.solve(alternative)
    # Both kinds of fit end in these fields.
    (null_loglik, _, null_converged, _), (loglik, nobs, converged, _) = restricted[-4:], free[-4:]
    if alternative in GROUPED:
        nobs = sum([group.sizes for group in problem.groups])
    statistic, converged = likelihood_ratio(loglik, null_loglik, converged & null_converged, nobs)
    problem.warn_unless(converged)
    null_fit = Deferred(GroupFitResult if null in GROUPED else FitResult, *restricted)
    alternative_fit = Deferred(GroupFitResult if alternative in GROUPED else FitResult, *free)

    if count is None:
        pvalue, n_failed = special.chdtrc(df, statistic), None
    else:
        resampler, cost = problem.resampler(restricted, count, rng, grouped=null in GROUPED)

        def draw(start: int, out: Floats) -> None:
            resampler().statistics(STRUCTURES[null], STRUCTURES[alternative], start, out)

        pvalue, n_failed = bootstrap_pvalues(
            draw, statistic, count, cost=2 * cost, workers=problem.threads
        )
    return LikelihoodRatioResult(
        statistic, df, pvalue, null_fit, alternative_fit, converged, count, n_failed
    )


def mean_test(
    x: ArrayLike,
    eta0: ArrayLike,
    *,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> LikelihoodRatioResult:
    """Test whether the mean of a PIG sample is `eta0`.

    Parameters
    ----------
    x : array_like
        Values strictly between 0 and 1. More dimensions make a batch of samples.
    eta0 : array_like
        The mean under the null hypothesis: one, or one for each sample.
    n_resamples : int, optional
        By default the p-value comes from the chi-square law, which rejects too often below about
        30 observations. A number asks for a parametric bootstrap with that many replicates.
    rng : int or numpy.random.Generator, optional
        The source of the bootstrap's randomness.
    method, max_iter, axis, nan_policy, workers
        As in `fit`.

    Returns
    -------
    LikelihoodRatioResult

    Examples
    --------
    >>> mean_test([0.21, 0.34, 0.28, 0.45, 0.19, 0.30], 0.3).pvalue > 0.5
    True
    """
    samples = read_samples(x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy)
    means = per_sample(check.probability(eta0, "eta0"), samples.shape, "eta0")
    problem = Problem([samples], method, max_iter, workers)
    return _compare(problem, "fixed mean", "pooled", n_resamples, rng, means)


def symmetry_test(
    x: ArrayLike,
    *,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> LikelihoodRatioResult:
    """Test whether theta1 = theta2, so that the law is symmetric about 1/2.

    This is `mean_test` with ``eta0 = 0.5``, and takes the same options.
    """
    samples = read_samples(x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy)
    problem = Problem([samples], method, max_iter, workers)
    return _compare(problem, "fixed mean", "pooled", n_resamples, rng, 0.5)


def equal_means_test(
    *samples: ArrayLike,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> LikelihoodRatioResult:
    """Test whether two or more PIG samples have the same mean, given a common precision.

    The samples may differ in size. `equal_precision_test` checks the assumption; the options are
    those of `mean_test`.

    Examples
    --------
    >>> equal_means_test([0.21, 0.34, 0.28, 0.19], [0.61, 0.72, 0.55]).pvalue < 0.01
    True
    """
    groups = read_groups(samples, check.PROPORTIONS, axis=axis, nan_policy=nan_policy)
    problem = Problem(groups, method, max_iter, workers)
    return _compare(problem, "pooled", "common phi", n_resamples, rng)


def equal_precision_test(
    *samples: ArrayLike,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> LikelihoodRatioResult:
    """Test whether two or more PIG samples have the same precision `phi`, whatever their means.

    The samples may differ in size. The options are those of `mean_test`.
    """
    groups = read_groups(samples, check.PROPORTIONS, axis=axis, nan_policy=nan_policy)
    problem = Problem(groups, method, max_iter, workers)
    return _compare(problem, "common phi", "separate", n_resamples, rng)
