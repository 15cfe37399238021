"""Likelihood-ratio tests for the inflated law."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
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
from pigcore.inflated import _fit
from pigcore.inflated._fit import MixtureProblem, read_mixture
from pigcore.pig import _likelihood_ratio as pig
from pigcore.pig._extensions import compare
from pigcore.pig._fit import Method

#: With fewer zeros or ones than this in a sample, but not none, the chi-square p-value is rough.
FEW_ENDS = 5
ADVICE = "With so few values of some kind this p-value is rough: pass n_resamples."
PARAMETERS = _fit.PARAMETERS | parameters("""
    n_resamples : int, optional
        By default the p-value comes from the chi-square law. A number asks for a parametric
        bootstrap with that many replicates, which suits small samples and rare zeros or ones.
""")


@result
class LikelihoodRatioResult(pig.LikelihoodRatioResult):
    """A likelihood-ratio test, with the fields of `pig.LikelihoodRatioResult`.

    `df` depends on whether zeros and ones occur, so in a batch it may be an array.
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
    return compare(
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

    The null law may put mass on 0 or 1 even if the sample lacks that value. So with no zeros or
    ones the statistic can be below that of `pig.mean_test`, which takes them to be impossible.

    Parameters
    ----------
    x
    mean0 : array_like
        The mean under the null hypothesis: one, or one for each sample.
    method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    fit : Estimate the overall mean.
    pigcore.pig.mean_test : The test for a law with no mass at 0 or 1.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Ospina and Ferrari, "Inflated beta distributions".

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

    It has 2 degrees of freedom, or 1 if no value is 0 or 1, or if every value is.

    Parameters
    ----------
    x
    method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    mean_test : Test the overall mean alone.
    pigcore.pig.symmetry_test : The test for a law with no mass at 0 or 1.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Ospina and Ferrari, "Inflated beta distributions".

    Examples
    --------
    >>> round(float(symmetry_test([0, 0.21, 0.34, 0.28, 1, 0.45, 0.19, 0]).pvalue), 3)
    0.015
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

    Each sample after the first adds 2 degrees of freedom for `eta` and `phi`, 1 more if any sample
    has a 0, and 1 more if any has a 1. A sample with no value strictly between 0 and 1 adds none
    for `eta` and `phi`.

    Parameters
    ----------
    *samples : array_like or Grouped
        Two or more samples, each as in `fit`, which may differ in size.
    method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    pigcore.pig.equal_means_test : Compare the means of samples with no zeros or ones.
    Regression : Compare the masses, the means or the precisions separately.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Ospina and Ferrari, "Inflated beta distributions".

    Examples
    --------
    >>> a, b = [0, 0.21, 0.34, 0.28, 1, 0.45, 0.19, 0], [0, 0.61, 0.72, 0.55, 1, 1]
    >>> round(float(homogeneity_test(a, b).pvalue), 3)
    0.015
    """
    named = ready_to_pair(name_groups(samples), errors)
    read = {name: read_mixture(x, name, axis, nan_policy, errors) for name, x in named.items()}
    batch, groups = join(read, rearranged_samples)
    problem = MixtureProblem(groups, method, max_iter, workers)
    return _compare(batch, problem, "pooled", n_resamples, rng, progress)
