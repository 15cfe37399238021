"""When the likelihood of an IG regression may have several peaks, and where to look for them.

A row's deviance levels off as its mean grows. So another peak can fit a row that lies far from its
mean, and give up the rows that hold it there if they weigh little enough. A row's *suspicion*
measures that: its deviance times the variance of its log mean, or (y/mu + mu/y - 2) times its
leverage. docs/methods.md says how the thresholds were set.
"""

import math
from typing import Any

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.peak_screen import row_suspicions
from pigcore._regression.problem import Problem
from pigcore.ig._regression.starts import elemental_starts, least_squares_starts

#: The most rows that a round pins, in a probe and in a full search.
MAX_PINS = 6, 24
#: With more coefficients than this, few sets of rows drawn blindly would make a useful start.
MAX_ELEMENTAL = 10


def _threshold(problem: Problem, count: float) -> float:
    """With few rows for each coefficient, residuals understate how far a row is from the rest."""
    threshold = min(0.15 * math.sqrt(len(problem.design.y) / math.sqrt(2 * max(count, 2))), 1.2)
    return threshold / 3 if problem.family.power else threshold  # Their leverages are rougher.


def is_clear(problem: Problem, mean: Floats, deviances: Floats) -> bool:
    """A bound on the suspicion that spares a large, ordinary fit the work of finding it."""
    if problem.mean.mixing is None:
        return False
    family: Any = problem.family
    weights, extreme = problem.design.weights, mean.max() if family.shape_power < 1 else mean.min()
    least_curvature = (
        family.relative_shape(extreme, None if weights is None else weights.min()) / extreme
    )
    return deviances.max() / least_curvature * problem.mean.leverage_bound() < _threshold(
        problem, problem.size
    )


def suspicion(problem: Problem, responses: Floats, mean: Floats) -> Floats:
    """Each row's, as a multiple of the threshold."""
    family: Any = problem.family
    leverages, count = problem.free_leverages
    curvature = problem.design.weights, family.shape_power - 1
    if family.power:  # This basis, and so its leverages, already have such weights.
        curvature = None, 0
    mean = np.ascontiguousarray(mean)
    return row_suspicions(responses, mean, leverages, *curvature, _threshold(problem, count))


def _suspects(problem: Problem, responses: Floats, means: Floats, limit: int) -> Ints:
    """The rows to pin, padded with -1. A wide design gets few, since each climb is slow."""
    with np.errstate(all="ignore"):
        levels = suspicion(problem, responses, problem.family.mean(problem.linear(means)))
    count = min(3 * problem.size, limit, 2 + 512 // problem.size, responses.shape[1])
    rows = np.argpartition(-levels, count - 1)[:, :count]
    return np.where(np.take_along_axis(levels, rows, axis=1) > 0.5, rows, -1)


def rival_starts(
    problem: Problem, responses: Floats, points: Floats, turn: int
) -> tuple[Floats, Ints]:
    """Turn 0 probes with a few pins. Turn 1 adds more, least squares and exact fits."""
    pins = _suspects(problem, responses, points[:, :-1], MAX_PINS[turn > 0])
    if turn:  # A peak that gives rows up makes those the most suspect, so least squares has a say.
        means = least_squares_starts(problem, responses)
        pins = np.sort(np.hstack([pins, _suspects(problem, responses, means[:, 0], MAX_PINS[1])]))
        pins[:, 1:][pins[:, 1:] == pins[:, :-1]] = -1
    starts = np.where(pins[..., None] >= 0, points[:, None], np.nan)
    if turn != 1:
        return starts, pins
    if problem.size <= MAX_ELEMENTAL:
        means = np.hstack([means, elemental_starts(problem, responses)])
    plain = np.concatenate([means, np.full((*means.shape[:2], 1), np.nan)], axis=2)
    return np.hstack([plain, starts]), np.hstack([np.full(means.shape[:2], -1), pins])
