"""Likelihood-ratio tests for PIG samples."""

from dataclasses import field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.resampling import bootstrap_pvalues, likelihood_ratio
from pigcore._common.results import SignificanceResult, result
from pigcore._common.samples import per_sample, read_groups, read_samples, shaped
from pigcore._common.sampling import draw_key
from pigcore._common.types import Batched, Floats, NanPolicy, Seed
from pigcore._kernels.pig_inference import Column, Structure
from pigcore.pig._fit import FitResult, GroupFitResult, Method, Problem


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

    null_fit: FitResult | GroupFitResult = field(repr=False)
    alternative_fit: FitResult | GroupFitResult = field(repr=False)
    converged: Batched
    n_resamples: int | None
    n_failed: Batched


def _compare(
    problem: Problem,
    null: Structure,
    alternative: Structure,
    n_resamples: int | None,
    rng: Seed,
    eta0: Floats | float = np.nan,
) -> LikelihoodRatioResult:
    count = None if n_resamples is None else check.resamples(n_resamples)
    df = max(len(problem.groups) - 1, 1)
    restricted, free = problem.solve(null, eta0), problem.solve(alternative)
    converged = restricted[:, 0, Column.CONVERGED] * free[:, 0, Column.CONVERGED] == 1
    logliks = free[:, 0, Column.LOGLIK], restricted[:, 0, Column.LOGLIK]
    statistic = likelihood_ratio(*logliks, converged, problem.sizes.sum(axis=1))
    converged = ~np.isnan(statistic)
    problem.warn_unless(converged)

    n_failed = None
    if count is None:
        from scipy.special import chdtrc

        pvalue = chdtrc(df, statistic)
    else:
        key = draw_key(rng)

        def draw(start: int, out: Floats) -> None:
            problem.fitter(resampling=True).resample_statistics(
                null, alternative, restricted, problem.sizes, key, count, start, out
            )

        pvalue, failed = bootstrap_pvalues(
            draw, statistic, count, cost=2 * problem.cost, workers=problem.workers
        )
        n_failed = shaped(failed, problem.shape)

    return LikelihoodRatioResult(
        statistic=shaped(statistic, problem.shape),
        df=df,
        pvalue=shaped(pvalue, problem.shape),
        null_fit=problem.to_result(null, restricted),
        alternative_fit=problem.to_result(alternative, free),
        converged=shaped(converged, problem.shape),
        n_resamples=count,
        n_failed=n_failed,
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
    return _compare(problem, Structure.FIXED_MEAN, Structure.POOLED, n_resamples, rng, means)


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
    options: Any = {"method": method, "n_resamples": n_resamples, "rng": rng, "max_iter": max_iter}
    return mean_test(x, 0.5, **options, axis=axis, nan_policy=nan_policy, workers=workers)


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
    return _compare(problem, Structure.POOLED, Structure.COMMON_PHI, n_resamples, rng)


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
    return _compare(problem, Structure.COMMON_PHI, Structure.SEPARATE, n_resamples, rng)
