"""Profile-likelihood intervals for the coefficients of an IG regression."""

import math

import numpy as np

from pigcore._common.types import Floats
from pigcore._common.warnings import warn
from pigcore._regression.family import Estimate, NoValidMeansError, Starts
from pigcore._regression.problem import Problem
from pigcore.ig import _exact

#: The likelihood levels off as means grow. An end this many standard errors away is infinite.
FARTHEST = 2.0**20


def profile_intervals(problem: Problem, best: Estimate, errors: Floats, level: float) -> Floats:
    """The span of the values with ``(n - p) (exp(LR/n) - 1)`` below the quantile of F(1, n - p)."""
    n, p = len(problem.design.y), len(errors)
    floor = best.loglik - n / 2 * math.log1p(_exact.critical(level, n - p) / (n - p))
    peaks = _rival_peaks(problem, best, floor)
    ends = np.full((p, 2), np.nan)
    for j in range(p if best.converged else 0):
        ends[j, 0] = _end(problem, j, peaks[:, j].min(), -errors[j], floor)
        ends[j, 1] = _end(problem, j, peaks[:, j].max(), errors[j], floor)
    if np.isnan(ends).any():
        warn("Some fits along the profile did not converge, so the ends they lead to are NaN.")
    return ends


def _rival_peaks(problem: Problem, best: Estimate, floor: float) -> Floats:
    """The coefficients at each maximum above `floor`: a valley may lie between them."""
    peaks = [best.coefficients]
    rays = None if problem.family.link != "identity" else problem.starts.rays
    if rays is not None:
        y, none = problem.design.y[None], np.empty((0, 2))
        # A climb also starts from each end of a part of the fan, so parts find every maximum.
        fits = [problem.fit_rows(y, Starts(none, part)) for part in np.array_split(rays, 25)]
        coefficients, loglik, _ = map(np.concatenate, zip(*fits, strict=True))
        peaks += list(coefficients[loglik - np.nanmax(loglik) + best.loglik > floor])
    return np.array(peaks)


def _end(problem: Problem, j: int, start: float, unit: float, floor: float) -> float:
    """Go from `start` in doubling steps of `unit` to where the profile falls below `floor`."""
    from scipy.optimize import brentq

    design = problem.design
    column, others = design.mean.columns[j], design.mean.without([j])
    trusted = {}

    def height(steps: float) -> float:
        try:
            held = problem.on(design.shifted(others, (start + steps * unit) * column))
            found = problem.family.maximise(held)
        except NoValidMeansError:
            trusted[steps] = True
            return -1.0
        trusted[steps] = found.converged
        return max(found.loglik - floor, -10.0) if math.isfinite(found.loglik) else -1.0

    farthest = FARTHEST
    if problem.family.link == "log":  # until the means spread over a factor of exp(100)
        spread = (problem.mean.to_params[j] @ problem.mean.columns) / np.sum(
            problem.mean.to_params[j] ** 2
        )
        farthest = min(farthest, max(100 / np.abs(unit * spread).max(), 4))
    inside, outside = 0.0, 2.0
    while height(outside) > 0:
        inside, outside = outside, 2 * outside
        if outside > farthest:
            return math.copysign(math.inf, unit)
    if height(inside) <= 0:
        return math.nan
    steps = brentq(height, inside, outside, xtol=1e-9)
    return start + steps * unit if trusted[steps] else math.nan
