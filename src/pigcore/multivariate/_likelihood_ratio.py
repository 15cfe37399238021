"""Likelihood-ratio tests for samples of compositions with d parts."""

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common.docstrings import parameters
from pigcore._common.input.grouped import SampleLike
from pigcore._common.types import Errors, NanPolicy, Seed
from pigcore.multivariate import _fit
from pigcore.multivariate._fit import CompositionProblem
from pigcore.multivariate._samples import Reader
from pigcore.pig import _likelihood_ratio as pig
from pigcore.pig._extensions import compare
from pigcore.pig._fit import Method
from pigcore.pig._likelihood_ratio import LikelihoodRatioResult

PARAMETERS = (
    pig.PARAMETERS
    | _fit.PARAMETERS
    | parameters("""
    small_sample : bool
        By default the p-value comes from the chi-square law, which rejects too often in small
        samples. True takes it from the normal linear model.
""")
)


def mean_test(
    x: SampleLike,
    eta0: ArrayLike,
    *,
    small_sample: bool = False,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int = -2,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> LikelihoodRatioResult:
    """Test whether the mean composition of d parts is `eta0`, with d - 1 degrees of freedom.

    Parameters
    ----------
    x
    eta0 : array_like, shape (..., d)
        The mean composition under the null hypothesis: one, or one for each sample.
    small_sample, method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    equal_means_test : Compare the means of several samples.
    pigcore.pig.mean_test : The test for a single proportion.

    References
    ----------
    Lijoi, Mena and Prünster, "Hierarchical mixture modeling with normalized inverse-Gaussian
    priors".

    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> x = [[20, 30, 50], [25, 35, 40], [15, 25, 60], [30, 30, 40]]
    >>> mean_test(x, [0.2, 0.3, 0.5], small_sample=True).pvalue > 0.5
    True
    """
    reader = Reader(axis, nan_policy, errors)
    samples = reader.samples(x, "x")
    mean = reader.mean(eta0, "eta0", samples)
    problem = CompositionProblem(reader, [samples], method, max_iter, workers)
    return compare(
        samples, problem, "fixed mean", "pooled", small_sample, n_resamples, rng, progress, mean
    )


def symmetry_test(
    x: SampleLike,
    *,
    small_sample: bool = False,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int = -2,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> LikelihoodRatioResult:
    """Test whether all the parts have the same law. This is `mean_test` with equal parts.

    Parameters
    ----------
    x
    small_sample, method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    mean_test : Test any other mean composition.

    References
    ----------
    Lijoi, Mena and Prünster, "Hierarchical mixture modeling with normalized inverse-Gaussian
    priors".

    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> x = [[20, 30, 50], [25, 35, 40], [15, 25, 60], [30, 30, 40]]
    >>> round(float(symmetry_test(x).pvalue), 3)
    0.005
    """
    reader = Reader(axis, nan_policy, errors)
    samples = reader.samples(x, "x")
    problem = CompositionProblem(reader, [samples], method, max_iter, workers)
    mean = np.array([1 / problem.parts] * problem.parts)
    return compare(
        samples, problem, "fixed mean", "pooled", small_sample, n_resamples, rng, progress, mean
    )


def equal_means_test(
    *samples: SampleLike,
    small_sample: bool = False,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int = -2,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> LikelihoodRatioResult:
    """Test whether k samples have the same mean composition, given a common precision.

    With d parts, it has (k - 1)(d - 1) degrees of freedom.

    Parameters
    ----------
    *samples : array_like, shape (..., n, d), or Grouped
        Two or more samples with the same d parts, each as in `fit`. They may differ in size.
    small_sample, method, n_resamples, rng, max_iter, axis, nan_policy, errors, workers, progress

    Returns
    -------
    LikelihoodRatioResult
        The statistic, its degrees of freedom, the p-value and the two fits.

    See Also
    --------
    equal_precision_test : Check the assumption of a common precision.

    References
    ----------
    Lijoi, Mena and Prünster, "Hierarchical mixture modeling with normalized inverse-Gaussian
    priors".

    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> x = [[20, 30, 50], [25, 35, 40], [15, 25, 60], [30, 30, 40]]
    >>> y = [[50, 30, 20], [45, 25, 30], [60, 25, 15]]
    >>> round(float(equal_means_test(x, y).statistic), 2)
    21.21
    """
    reader = Reader(axis, nan_policy, errors)
    batch, groups = reader.groups(samples)
    problem = CompositionProblem(reader, groups, method, max_iter, workers)
    return compare(batch, problem, "pooled", "common phi", small_sample, n_resamples, rng, progress)


def equal_precision_test(
    *samples: SampleLike,
    small_sample: bool = False,
    method: Method = "newton",
    n_resamples: int | None = None,
    rng: Seed = None,
    max_iter: int | None = None,
    axis: int = -2,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> LikelihoodRatioResult:
    """Test whether k samples have the same precision `phi`, whatever their means.

    It has k - 1 degrees of freedom.

    Parameters
    ----------
    *samples : array_like, shape (..., n, d), or Grouped
        Two or more samples with the same d parts, each as in `fit`. They may differ in size.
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
    Lijoi, Mena and Prünster, "Hierarchical mixture modeling with normalized inverse-Gaussian
    priors".

    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> x = [[20, 30, 50], [25, 35, 40], [15, 25, 60], [30, 30, 40]]
    >>> y = [[50, 30, 20], [45, 25, 30], [60, 25, 15]]
    >>> round(float(equal_precision_test(x, y).pvalue), 2)
    0.78
    """
    reader = Reader(axis, nan_policy, errors)
    batch, groups = reader.groups(samples)
    problem = CompositionProblem(reader, groups, method, max_iter, workers)
    return compare(
        batch, problem, "common phi", "separate", small_sample, n_resamples, rng, progress
    )
