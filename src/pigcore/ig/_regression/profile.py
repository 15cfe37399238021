"""Profile-likelihood intervals for the coefficients of an IG regression."""

import math

import numpy as np

from pigcore._common.types import Floats
from pigcore._common.warnings import warn
from pigcore._regression import search
from pigcore._regression.family import Estimate, NoValidMeansError, Starts
from pigcore._regression.problem import Problem
from pigcore.ig import _exact

#: The likelihood levels off as means grow. An end this many standard errors away is infinite.
MAX_DISTANCE = 2.0**20


def profile_intervals(problem: Problem, best: Estimate, errors: Floats, level: float) -> Floats:
    """The span of the values with ``(n - p) (exp(LR/n) - 1)`` below the quantile of F(1, n - p)."""
    n, p = len(problem.design.y), len(errors)
    cutoff = best.loglik - n / 2 * math.log1p(_exact.critical(level, n - p) / (n - p))
    if problem.design.bounds is not None:  # There is then no F law.
        cutoff = best.loglik - _exact.critical(level, math.inf) / 2
    maxima = _local_maxima(problem, best, cutoff)
    ends = np.full((p, 2), np.nan)
    for j in range(p if best.converged else 0):
        ends[j, 0] = _end(problem, j, maxima[:, j].min(), -errors[j], cutoff)
        ends[j, 1] = _end(problem, j, maxima[:, j].max(), errors[j], cutoff)
    if np.isnan(ends).any():
        warn("Some fits along the profile did not converge, so the ends they lead to are NaN.")
    return ends


def _local_maxima(problem: Problem, best: Estimate, cutoff: float) -> Floats:
    """The coefficients at each maximum above `cutoff`: the profile may dip between them."""
    coefficients, depths = search.lower_peaks(problem)
    maxima = [best.coefficients, *coefficients[best.loglik - depths > cutoff]]
    rays = problem.starts.rays
    if rays is not None:
        y, none = problem.design.y[None], np.empty((0, 2))
        # A search also starts from each end of a part of the rays, so parts find every maximum.
        fits = [problem.fit_rows(y, Starts(none, part)) for part in np.array_split(rays, 25)]
        coefficients, loglik, _ = map(np.concatenate, zip(*fits, strict=True))
        maxima += list(coefficients[loglik - np.nanmax(loglik) + best.loglik > cutoff])
    return np.array(maxima)


def _end(problem: Problem, j: int, start: float, unit: float, cutoff: float) -> float:
    """Go from `start` in doubling steps of `unit` to where the profile falls below `cutoff`."""
    from scipy.optimize import brentq

    design = problem.design
    column, others = design.mean.column(j), design.mean.without([j])
    converged_at = {}

    def loglik_above_cutoff(steps: float) -> float:
        try:
            restricted = problem.on(design.shifted(others, (start + steps * unit) * column))
            found = problem.family.maximise(restricted)
        except NoValidMeansError:
            converged_at[steps] = True
            return -1.0
        converged_at[steps] = found.converged
        return max(found.loglik - cutoff, -10.0) if math.isfinite(found.loglik) else -1.0

    max_distance = MAX_DISTANCE
    if problem.family.link == "log":  # until the means spread over a factor of exp(100)
        along = problem.mean.to_params[j]
        direction = problem.mean.combine(along) / (along @ along)
        max_distance = min(max_distance, max(100 / np.abs(unit * direction).max(), 4))
    inside, outside = 0.0, 2.0
    while loglik_above_cutoff(outside) > 0:
        inside, outside = outside, 2 * outside
        if outside > max_distance:
            return math.copysign(math.inf, unit)
    if loglik_above_cutoff(inside) <= 0:
        return math.nan
    steps = brentq(loglik_above_cutoff, inside, outside, xtol=1e-9)
    return start + steps * unit if converged_at[steps] else math.nan
