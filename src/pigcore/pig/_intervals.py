"""Confidence intervals for the PIG mean and precision.

Each method finds how far the two ends lie from the estimate in logit(eta) or log(phi), so the ends
always stay inside the parameter space.
"""

from statistics import NormalDist
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.parallel import block_size, run_blocks
from pigcore._common.resampling import bootstrap_quantiles, replicates
from pigcore._common.results import Interval
from pigcore._common.samples import read_samples, shaped
from pigcore._common.sampling import draw_key
from pigcore._common.types import Floats, Ints, NanPolicy, Seed
from pigcore._common.warnings import warn, warn_failed_resamples
from pigcore._kernels.pig_inference import Column, Structure
from pigcore.pig._fit import Problem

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
    problem = Problem([samples], "newton", None, workers)
    records = problem.solve(Structure.POOLED)
    for_phi, z = parameter == "phi", -NormalDist().inv_cdf((1 - level) / 2)

    best = records[:, 0].T
    variance = best[Column.VAR_LOG_PHI if for_phi else Column.VAR_LOGIT]
    error = np.sqrt(np.where(best[Column.CONVERGED], variance, np.nan))[:, None]
    n_failed = None
    if method == "profile":
        shifts = _profile_shifts(problem, records, for_phi, z)
    elif method == "wald":
        shifts = error * [-z, z]
    else:
        count = check.resamples(n_resamples, confidence_level=level)
        pivots, failed = _pivot_quantiles(problem, records, for_phi, level, count, rng)
        shifts, n_failed = -error * pivots[:, ::-1], shaped(failed, samples.shape)

    n_nan = np.count_nonzero(np.isnan(shifts).any(axis=1))
    if n_nan:
        warn(f"The fit did not converge for {n_nan} of {len(samples)} samples, whose ends are NaN.")
    with np.errstate(over="ignore"):
        if for_phi:
            ends = best[Column.PHI] * np.exp(shifts.T)
        else:
            ends = best[Column.ETA] / (best[Column.ETA] + best[Column.ETA_C] * np.exp(-shifts.T))
    low, high = (shaped(end, samples.shape) for end in ends)
    return Interval(low, high, level, method, n_failed)


def _profile_shifts(problem: Problem, records: Floats, for_phi: bool, z: float) -> Floats:
    shifts = np.empty((len(records), 2))

    def task(rows: slice) -> None:
        x = problem.groups[0].packed(rows)
        fitter = problem.fitter()
        fitter.profile_rows(for_phi, x, problem.sizes[rows], records[rows], z, shifts[rows])

    run_blocks(task, len(records), block_size(6 * problem.cost), problem.workers)
    return shifts


def _pivot_quantiles(
    problem: Problem, records: Floats, for_phi: bool, level: float, count: int, rng: Seed
) -> tuple[Floats, Ints]:
    key, total = draw_key(rng), len(records)
    quantiles, failed = np.empty((total, 2)), np.empty(total, dtype=np.int64)

    def draw(start: int, out: Floats) -> None:
        fitter = problem.fitter(resampling=True)
        fitter.resample_pivots(for_phi, records, problem.sizes, key, count, start, out)

    tails = [(1 - level) / 2, (1 + level) / 2]
    for rows, pivots in replicates(draw, total, count, cost=problem.cost, workers=problem.workers):
        failed[rows] = np.count_nonzero(np.isnan(pivots), axis=1)
        quantiles[rows] = bootstrap_quantiles(pivots, tails).T
    warn_failed_resamples(failed, count)
    return quantiles, failed
