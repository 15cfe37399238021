"""Profile-likelihood intervals for the coefficients of an IG regression."""

import math

import numpy as np

from pigcore._common.types import Floats
from pigcore._common.warnings import warn
from pigcore._kernels.regression.profiles import contour_ends, profile_end
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Estimate, NoValidMeansError
from pigcore.ig import _exact
from pigcore.ig._regression.known_lam import has_known_lam

#: The likelihood levels off as means grow, so an interval may be unbounded. An end that is not
#: found within some number of standard errors, which lies between these, is reported as infinite.
MIN_FARTHEST, MAX_FARTHEST = 4, 2.0**20


def profile_intervals(
    estimation: Estimation, best: Estimate, errors: Floats, level: float
) -> Floats:
    """For each coefficient, the least and the greatest value that the F test does not reject.

    With LR the likelihood-ratio statistic, the test compares ``(n - p) (exp(LR/n) - 1)`` with the
    quantile of F(1, n - p). `fall` is the drop in the log-likelihood at which it rejects.
    """
    n, p = estimation.nobs, len(errors)
    fall = n / 2 * math.log1p(_exact.critical(level, n - p) / (n - p))
    design = estimation.design
    # With censoring, a shape submodel or a known lam there is no F law, so LR is referred to
    # chi-square.
    if design.response.bounds is not None or "shape" in design.given or has_known_lam(design):
        fall = _exact.critical(level, math.inf) / 2
    ends = _ends(estimation, best, errors, fall) if best.converged else np.full((p, 2), np.nan)
    if np.isnan(ends).any():
        warn("Some fits along the profile did not converge, so the ends they lead to are NaN.")
    return ends


def _ends(estimation: Estimation, best: Estimate, errors: Floats, fall: float) -> Floats:
    """Follow the peak out to each end. Where that is in doubt, search with whole refits instead."""
    (likelihood,), p = estimation.likelihoods, len(errors)
    peak, cutoff = likelihood.point(best.coefficients), math.sqrt(2 * fall)
    solver, screen, y = likelihood.solver(), likelihood.screen(), likelihood.response.y
    ends, suspicions, own = contour_ends(solver, screen, y, peak, likelihood.to_params[:p], fall)
    has_one_peak = own <= 1 and not (likelihood.multistart or best.multimodal)
    maxima = best.coefficients[None] if has_one_peak else _local_maxima(estimation, best, fall)
    starts = np.array([maxima.min(axis=0), maxima.max(axis=0)]).T[:p]
    units = errors[:, None] * [-1, 1]
    with np.errstate(all="ignore"):
        distances = (ends - starts) / units
    is_sure = (suspicions <= 1) & (distances <= MIN_FARTHEST) & has_one_peak
    for j, side in zip(*np.nonzero(~is_sure), strict=True):
        first = distances[j, side] if distances[j, side] > 0 else cutoff
        path = starts[j, side], units[j, side], first
        ends[j, side] = _end(estimation, j, best.loglik, cutoff, *path)
    return ends


def _local_maxima(estimation: Estimation, best: Estimate, fall: float) -> Floats:
    """The coefficients at each local maximum whose log-likelihood is within `fall` of the best.

    The profile may dip below the cutoff between them, so each end is sought from the outermost.
    """
    (likelihood,) = estimation.likelihoods
    y = likelihood.response.y[None]
    starts = likelihood.starts(y)
    highest, others = likelihood.peaks(likelihood.solve(y, starts))
    climbs = likelihood.climb(y, starts, np.full(starts.shape[:2], -1))[0]
    found = np.concatenate([others, climbs], dtype=others.dtype)
    found = found[found["loglik"] > highest["loglik"] - fall]
    return np.vstack([best.coefficients, likelihood.refits(found).coefficients])


def _end(
    estimation: Estimation,
    j: int,
    top: float,
    cutoff: float,
    start: float,
    unit: float,
    first: float,
) -> float:
    """One end of the interval for coefficient j, sought from `start` in multiples of `unit`.

    It is where ``sqrt(2 (top - loglik))`` reaches `cutoff`, for the profile log-likelihood. The
    multiple `first` is tried first.
    """
    design, (likelihood,) = estimation.design, estimation.likelihoods
    k, j = (0, j) if j < likelihood.split else (1, j - likelihood.split)
    predictor, basis = likelihood.predictors[k], likelihood.bases[k]
    column, others = predictor.columns.column(j), predictor.without([j])
    converged = []

    def root_at(steps: float) -> float:
        try:
            restricted = design.replacing(others.shifted((start + steps * unit) * column))
            found = estimation.on(restricted).maximise()
        except NoValidMeansError:
            found = Estimate(np.empty(0), -math.inf)
        converged.append(found.converged)
        return math.inf if math.isnan(found.loglik) else math.sqrt(2 * max(top - found.loglik, 0))

    farthest = MAX_FARTHEST
    if predictor.link.power == 0:
        # Under a log link, stop once some mean or shape would change by a factor of exp(100).
        along = basis.to_params[j]
        direction = basis.combine(along) / (along @ along)
        farthest = min(farthest, max(100 / np.abs(unit * direction).max(), MIN_FARTHEST))
    steps = profile_end(root_at, cutoff, first, farthest) if math.isfinite(unit) else math.nan
    return start + steps * unit if math.isinf(steps) or all(converged[-1:]) else math.nan
