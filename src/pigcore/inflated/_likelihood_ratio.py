"""Likelihood-ratio tests for the inflated law."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.inference import small_samples
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import (
    join,
    name_groups,
    per_sample,
    ready_to_pair,
    rearranged_samples,
)
from pigcore._common.output.results import result
from pigcore._common.types import Batched, Errors, NanPolicy, Seed
from pigcore.inflated._fit import MixtureProblem, read_mixture
from pigcore.pig import _likelihood_ratio as pig
from pigcore.pig._fit import Method

#: With fewer zeros or ones than this in a sample, the chi-square law is rough.
FEW_ENDS = 5
ADVICE = "With so few values of some kind this p-value is rough: pass n_resamples."


@result
class LikelihoodRatioResult(pig.LikelihoodRatioResult):
    """A likelihood-ratio test, with the fields of `pig.LikelihoodRatioResult`.

    `df` depends on the ends that occur, so in a batch it may be an array.
    """

    def _advice(self) -> str | None:
        free: Any = self.alternative_fit
        ends = np.multiply([free.p0, free.p1], free.nobs)
        is_small = small_samples.advice(free.nobs - ends.sum(axis=0), 2)
        is_rough = is_small or np.any((ends > 0) & (ends < FEW_ENDS))
        return ADVICE if is_rough and self.n_resamples is None else None


def _compare(
    batch: Any, problem: MixtureProblem, null: str, *resampling: Any, mean: Batched = math.nan
) -> LikelihoodRatioResult:
    free = "separate" if null == "pooled" else "pooled"
    count, rng, progress = resampling
    return pig.compare(
        batch, problem, null, free, False, count, rng, progress, mean, LikelihoodRatioResult
    )


def mean_test(
    x: SampleLike,
    mean0: ArrayLike,
    *,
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
    """Test whether the overall mean, zeros and ones included, is `mean0`.

    The null law may put mass on an end that the sample lacks. So with no ends at all the statistic
    can be below that of `pig.mean_test`, which takes them to be impossible.

    Parameters
    ----------
    x : array_like or Grouped
        As in `fit`.
    mean0 : array_like
        The mean under the null hypothesis: one, or one for each sample.
    n_resamples : int, optional
        By default the p-value comes from the chi-square law. A number asks for a parametric
        bootstrap with that many replicates, which suits small samples and rare ends.
    rng, method, max_iter, axis, nan_policy, errors, workers, progress
        As in `pig.mean_test`.

    Returns
    -------
    LikelihoodRatioResult

    Examples
    --------
    >>> mean_test([0, 0.21, 0.34, 0.28, 1, 0.45, 0.19, 0], 0.3).pvalue > 0.5
    True
    """
    samples = read_mixture(x, "x", axis, nan_policy, errors)
    means = per_sample(mean0, "mean0", check.probability, samples)
    problem = MixtureProblem([samples], method, max_iter, workers)
    return _compare(samples, problem, "fixed mean", n_resamples, rng, progress, mean=means)


def symmetry_test(
    x: SampleLike,
    *,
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
    """Test whether the law is symmetric about 1/2: ``p0 = p1`` and ``eta = 1/2``.

    It has 2 degrees of freedom, or 1 if no value is 0 or 1. The options are those of `mean_test`.
    """
    samples = read_mixture(x, "x", axis, nan_policy, errors)
    problem = MixtureProblem([samples], method, max_iter, workers)
    return _compare(samples, problem, "symmetric", n_resamples, rng, progress)


def homogeneity_test(
    *samples: SampleLike,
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
    """Test whether two or more samples have the same law: its masses, `eta` and `phi`.

    Each sample after the first adds 2 degrees of freedom, and 1 for each end that occurs in any.
    One with no interior value adds only the latter. The options are those of `mean_test`.
    """
    named = ready_to_pair(name_groups(samples), errors)
    read = {name: read_mixture(x, name, axis, nan_policy, errors) for name, x in named.items()}
    batch, groups = join(read, rearranged_samples)
    problem = MixtureProblem(groups, method, max_iter, workers)
    return _compare(batch, problem, "pooled", n_resamples, rng, progress)
