"""Likelihood-ratio tests for compositions. Samples are as in `fit`, and options as in `pig`."""

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common.input.grouped import SampleLike
from pigcore._common.types import Errors, NanPolicy, Seed
from pigcore.multivariate._fit import CompositionProblem
from pigcore.multivariate._samples import Reader
from pigcore.pig._fit import Method
from pigcore.pig._likelihood_ratio import LikelihoodRatioResult, compare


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
    """Test whether the mean composition is `eta0`, with d - 1 degrees of freedom.

    `x` is as in `fit`, and the options are those of `pig.mean_test`.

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
    """Test whether all the parts have the same law. This is `mean_test` with equal parts."""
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

    It has (k - 1)(d - 1) degrees of freedom. The options are those of `mean_test`.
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

    It has k - 1 degrees of freedom. The options are those of `mean_test`.
    """
    reader = Reader(axis, nan_policy, errors)
    batch, groups = reader.groups(samples)
    problem = CompositionProblem(reader, groups, method, max_iter, workers)
    return compare(
        batch, problem, "common phi", "separate", small_sample, n_resamples, rng, progress
    )
