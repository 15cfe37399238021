"""Confidence intervals for the PIG mean and precision.

Each method finds how far the two ends lie from the estimate in logit(eta) or log(phi), so the ends
always stay inside the parameter space.
"""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.parallel import thread_count
from pigcore._common.resampling import bootstrap_quantiles, replicates
from pigcore._common.results import Interval
from pigcore._common.samples import read_samples, shaped
from pigcore._common.types import Batched, Floats, NanPolicy, Seed
from pigcore._common.warnings import warn, warn_failed_resamples
from pigcore._kernels.pig_inference import interval
from pigcore.pig._fit import DEFAULT_MAX_ITER, Problem

Method = Literal["profile", "wald", "bootstrap"]
METHODS = get_args(Method)
PARAMETERS = ("eta", "phi")


def confidence_interval(
    x: ArrayLike,
    parameter: Literal["eta", "phi"],
    *,
    method: Method = "profile",
    confidence_level: float = 0.95,
    n_resamples: int = 2000,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Interval:
    """A confidence interval for the mean or the precision of a PIG sample.

    Parameters
    ----------
    x : array_like
        Values strictly between 0 and 1. More dimensions make a batch of samples.
    parameter : {"eta", "phi"}
        The mean or the precision.
    method : {"profile", "wald", "bootstrap"}
        "profile" inverts the likelihood-ratio test; its lower end for `phi` can be 0. "wald" is
        symmetric in logit(eta) or log(phi). "bootstrap" is the studentized parametric bootstrap on
        the same scales, and the best of the three in small samples.
    confidence_level : float
        The coverage aimed at, with equal tails.
    n_resamples, rng
        The bootstrap's replicates, and the source of its randomness.
    axis, nan_policy, workers
        As in `fit`.

    Returns
    -------
    Interval
        Its ends are NaN, with a `ConvergenceWarning`, for a sample whose fit fails.

    Examples
    --------
    >>> low, high = confidence_interval([0.21, 0.34, 0.28, 0.45, 0.19, 0.30], "eta")
    >>> low < 0.295 < high
    True
    """
    check.choice(parameter, "parameter", PARAMETERS)
    check.choice(method, "method", METHODS)
    level = check.level(confidence_level)
    samples = read_samples(x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy)
    for_phi, threads, n_failed = parameter == "phi", thread_count(workers), None
    if method == "bootstrap":
        count = check.resamples(n_resamples, confidence_level=level)
        problem = Problem([samples], "newton", None, threads)
        deviates, n_failed = _bootstrap_deviates(problem, for_phi, level, count, rng)
    else:
        deviates = _normal_deviates(level)
    settings = DEFAULT_MAX_ITER["newton"], for_phi, method == "profile"
    low, high, converged = interval(samples, *settings, *deviates, threads=threads)
    if converged is not True and not np.all(converged):
        failures = f"{np.size(converged) - np.count_nonzero(converged)} of {np.size(converged)}"
        warn(f"The fit did not converge for {failures} samples, whose ends are NaN.")
    return Interval(low, high, level, method, n_failed)


@lru_cache(64)
def _normal_deviates(level: float) -> tuple[float, float]:
    z = NormalDist().inv_cdf((1 - level) / 2)
    return z, -z


def _bootstrap_deviates(
    problem: Problem, for_phi: bool, level: float, count: int, rng: Seed
) -> tuple[Any, Batched]:
    """Where the ends lie, in standard errors from the estimate, and how many refits failed."""
    shape = problem.groups[0].shape
    resampler, cost = problem.resampler(problem.solve("pooled"), count, rng)
    total, tails = math.prod(shape), [(1 + level) / 2, (1 - level) / 2]
    quantiles, failed = np.empty((2, total)), np.empty(total, dtype=np.int64)

    def draw(start: int, out: Floats) -> None:
        resampler().pivots(for_phi, start, out)

    for rows, pivots in replicates(draw, total, count, cost=cost, workers=problem.threads):
        failed[rows] = np.count_nonzero(np.isnan(pivots), axis=1)
        quantiles[:, rows] = bootstrap_quantiles(pivots, tails)
    warn_failed_resamples(failed, count)
    return -quantiles.reshape(2, *shape), shaped(failed, shape)
