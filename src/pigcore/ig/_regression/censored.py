"""IG regression of a censored response."""

import math
from dataclasses import replace

import numpy as np

from pigcore._common.types import Floats, Key
from pigcore._common.warnings import warn, warn_unconverged
from pigcore._kernels.distributions.variates import draw_rows
from pigcore._regression import algebra, search
from pigcore._regression.design import Design
from pigcore._regression.family import MULTIMODAL, Estimate, Law
from pigcore._regression.problem import Problem
from pigcore.ig._regression.estimators import Fit
from pigcore.ig._regression.family import PositiveFamily

AT_A_LIMIT = (
    "The likelihood rises all the way to a limit where some fitted means are infinite or 0, as "
    "when a group has no failures. The fit is that limit, and has no standard errors."
)


class CensoredFamily(PositiveFamily):
    """The starts and the search are those of complete data, on a value inside each interval."""

    law = "censored ig"
    title = "Censored IG"
    may_give_up_rows = False

    def maximise(self, problem: Problem) -> Estimate:
        return search.maximise(problem)

    def draw(self, key: Key, start: int, law: Law, out: Floats) -> None:
        """Whole lifetimes: the model says nothing of when a unit is censored."""
        draw_rows(PositiveFamily.law, key, start, law[0], law[1], out)


def refuse_without_maximum(design: Design) -> None:
    low, high = design.bounds
    if np.isinf(high).all() or not low.any():
        reason = "no unit has failed" if low.any() else "every unit had failed when first inspected"
        raise ValueError(
            f"{design.response} must give the likelihood a maximum, but {reason}. Check that the "
            "units marked as censored are those whose lifetime is not known."
        )


def _refuse_perfect_fit(design: Design, means: Floats) -> None:
    low, high = design.bounds
    if np.all((low * (1 - 1e-6) <= means) & (means <= high * (1 + 1e-6))):
        raise ValueError(
            f"{design.response} must give the likelihood a maximum, but the fitted means pass "
            "through every interval, so a narrower law always fits better. Drop some columns."
        )


def unbounded_directions(problem: Problem, estimate: Estimate) -> Floats:
    """Orthonormal directions in the mean's basis that move only rows whose likelihood is flat."""
    family: PositiveFamily = problem.family  # type: ignore[assignment]
    linear = estimate.predictors(problem.design)[0]
    by_log_mean = problem.row_scores(estimate.coefficients)["mean"] / family.dlog_mean(linear)
    is_live = np.abs(by_log_mean) > 1e-11 * len(linear)
    is_live |= np.abs(np.log(family.mean(linear) / problem.design.y)) < 1e-3  # fitted exactly
    if is_live.all():
        return np.empty((len(problem.design.mean), 0))
    columns = problem.mean.to_params.T @ algebra.take_rows(problem.design.mean.columns, is_live)
    sizes, directions = np.linalg.eigh(columns @ columns.T)
    return directions[:, sizes < 1e-11 * max(len(linear), sizes.max(initial=0))]


def fit_censored(problem: Problem, family: CensoredFamily) -> tuple[Fit, Floats]:
    """The fit, and its mean's coefficients with those that run off as infinities."""
    estimate, design = family.maximise(problem), problem.design
    params = estimate.coefficients[:-1]
    with np.errstate(all="ignore"):
        means = family.mean(estimate.predictors(design)[0])
        _refuse_perfect_fit(design, means)
        free = unbounded_directions(problem, estimate) if estimate.converged else np.empty(0)
    warn_unconverged(estimate.converged, "Raise max_iter, or try another link or shape_power.")
    scale = math.exp(-estimate.coefficients[-1])
    if free.size or (family.power < 0 and np.any(means > 1e6 * design.y.max())):
        warn(f"{AT_A_LIMIT} See `on_boundary`.")
        if free.size and family.power >= 0:
            to_params = problem.mean.to_params
            moved = problem.mean.from_params @ params - problem.linearised_point
            runs_off = np.linalg.norm(to_params @ free, axis=1) > 1e-7 * np.linalg.norm(
                to_params, axis=1
            )
            params = np.where(
                runs_off, np.copysign(np.inf, to_params @ free @ (moved @ free)), params
            )
        return Fit(replace(estimate, multimodal=False), scale, math.inf, caveat=AT_A_LIMIT), params
    if estimate.multimodal:
        warn(MULTIMODAL)
    root = problem.covariance_root(estimate.coefficients)[:-1]
    return Fit(estimate, scale, math.inf, root), params
