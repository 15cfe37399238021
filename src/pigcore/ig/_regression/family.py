"""The IG law and its links, as the regression front end sees them.

A row's shape is ``lam * weight * mu**q``, and the deviance Q is the sum of
``weight * mu**q * (y/mu - 1)**2 / y``. Whatever the means, the best `lam` is n/Q.
"""

import math
from dataclasses import replace

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.columns import exp, log
from pigcore._regression import search
from pigcore._regression.design import Design
from pigcore._regression.family import Estimate, Family, Law, NoValidMeansError, Starts
from pigcore._regression.problem import Problem
from pigcore.ig import _functions
from pigcore.ig._regression import peaks
from pigcore.ig._regression.starts import NO_VALID_MEANS, inside_domain, line_rays

#: The linear predictor is this power of the mean, where 0 stands for the logarithm.
POWERS = {"log": 0, "identity": 1, "inverse": -1, "inverse_squared": -2}


class PositiveFamily(Family):
    law = "ig"
    title = "IG"
    domain = check.POSITIVE
    functions = _functions
    frequency_weights = False
    may_give_up_rows = True

    def __init__(self, link: str, shape_power: float) -> None:
        check.choice(link, "link", POWERS)
        self.link, self.power = link, POWERS[link]
        self.shape_power = check.scalar(as_floats(shape_power, "shape_power"), "shape_power")
        if not 0 <= self.shape_power <= 3:
            raise ValueError(
                f"shape_power must be between 0 and 3, but it is {shape_power!r}. Pass 0 for a "
                "common shape, or 1 for a constant coefficient of variation."
            )
        #: This model is weighted least squares in 1/y, and its maximum may be on the boundary.
        self.is_reciprocal = link == "inverse" and self.shape_power == 0

    def linearise(self, mean: Floats) -> Floats:
        return mean**self.power if self.power else log(mean)

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        return np.abs(linear) + (self.power == 0)

    def mean(self, linear: Floats) -> Floats:
        if self.power == 0:
            return exp(linear)
        with np.errstate(over="ignore", divide="ignore"):
            valid = linear > 0 if self.power > 0 else linear >= 0
            return np.where(valid, np.abs(linear), np.nan) ** (1 / self.power)

    def dlog_mean(self, linear: Floats) -> Floats | float:
        """The derivative of log(mu) in the linear predictor."""
        if self.power == 0:
            return 1.0
        with np.errstate(divide="ignore"):
            return 1 / (self.power * linear)

    def mean_derivatives(self, linear: Floats) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            slope = self.mean(linear) * self.dlog_mean(linear)
            return slope, slope * self.dlog_mean(linear) * (1 - self.power)

    def relative_shape(self, mean: Floats, weights: Floats | None) -> Floats | float:
        """A row's shape over `lam`."""
        factor = mean**self.shape_power if self.shape_power else 1.0
        return factor if weights is None else factor * weights

    def parameters(
        self, linear: Floats, tau: Floats, weights: Floats | None
    ) -> tuple[Floats, Floats]:
        mean = self.mean(linear)
        return mean, np.exp(tau) * self.relative_shape(mean, weights)

    def variance(self, law: Law) -> Floats:
        first, second = law
        with np.errstate(over="ignore"):
            return first * (first / second) * first

    def unit_deviances(self, design: Design, mean: Floats) -> Floats:
        deviances = design.y / mean  # and then in place, since fresh memory is slow to touch
        deviances -= 1
        deviances *= deviances
        deviances /= design.y
        deviances *= self.relative_shape(mean, design.weights)
        return deviances

    def basis_weights(self, design: Design) -> Floats | None:
        if self.power == 0:
            return None
        self._require_moderate_units(design)
        y = design.y / design.y.max()
        weights = np.maximum(y, 1e-60) ** (self.shape_power - 1 - 2 * self.power)
        weights = weights if design.weights is None else weights * design.weights
        # The reciprocal model's root needs them exact. Elsewhere, no row may hide the rest.
        return weights if self.is_reciprocal else np.maximum(weights, 1e-22 * weights.max())

    def _require_moderate_units(self, design: Design) -> None:
        """The information is of the order of the predictor's inverse square, which must fit."""
        limit = 10.0 ** (120 / abs(self.power))
        if design.y.min() < 1 / limit or design.y.max() > limit:
            raise ValueError(
                f"{design.response} must lie between {1 / limit:.0e} and {limit:.0e} for the "
                f"{self.link} link, but it spans {design.y.min():.3g} to {design.y.max():.3g}. "
                "Change its units."
            )

    @property
    def is_convex(self) -> bool:
        return (self.shape_power, self.power) in ((0, -1), (0, -2), (2, 1))

    def starts(self, problem: Problem) -> Starts:
        """Least squares on the link's scale; if the search from there fails, a constant mean."""
        y = problem.design.y
        points = np.array(
            [problem.linearised_point, problem.project(self.linearise(y.sum() / len(y)))]
        )
        rays = line_rays(problem) if self.link == "identity" and not self.is_convex else None
        return Starts(inside_domain(problem, points), rays, rays is not None)

    def suspicion(self, problem: Problem, responses: Floats, points: Floats) -> Floats:
        if self.is_convex:
            return np.zeros(len(responses))
        with np.errstate(all="ignore"):
            mean = self.mean(problem.linear(points[:, :-1]))
        return peaks.suspicion(problem, responses, mean).max(axis=1)

    def rival_starts(
        self, problem: Problem, responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        return None if self.is_convex else peaks.rival_starts(problem, responses, points, turn)

    def _climb(self, problem: Problem) -> Estimate:
        """The first peak's means serve both to complete it and to ask whether it has a rival."""
        y, records = problem.design.y[None], problem.solve(problem.design.y[None], problem.starts)
        first = problem.estimate(records[0])
        if first.converged:
            with np.errstate(all="ignore"):
                mean = self.mean(problem.linear(records[0, search.POINT][:-1]))
                deviances = self.unit_deviances(problem.design, mean)
                if (
                    self.is_convex
                    or peaks.is_clear(problem, mean, deviances)
                    or peaks.suspicion(problem, y, mean[None]).max() <= 1
                ):
                    return self._completed(problem.design, first, mean, deviances)
        best = search.highest_peak(problem, records)
        return self.at(problem, best.coefficients[:-1], best)

    def maximise(self, problem: Problem) -> Estimate:
        if not self.is_reciprocal:
            return self._climb(problem)
        point = reciprocal_root(problem)
        linear = problem.linear(point)
        if linear.min() > 0:
            return self.at(problem, problem.mean.to_params @ point)
        point += _least_distance_step(problem, linear)
        params = problem.mean.to_params @ point
        found = self.at(problem, params, linear=np.maximum(problem.linear(point), 0))
        return replace(found, on_boundary=True)

    def at(
        self,
        problem: Problem,
        params: Floats,
        climb: Estimate | None = None,
        *,
        linear: Floats | None = None,
    ) -> Estimate:
        """Complete the mean's coefficients with the best shape for them, and the log-likelihood.

        The flags are those of the `climb` that led to them, if any.
        """
        mean = self.mean(
            problem.linear(problem.mean.from_params @ params) if linear is None else linear
        )
        climb = climb or Estimate(np.append(params, 0), math.nan)
        with np.errstate(all="ignore"):
            return self._completed(
                problem.design, climb, mean, self.unit_deviances(problem.design, mean)
            )

    def _completed(
        self, design: Design, climb: Estimate, mean: Floats, deviances: Floats
    ) -> Estimate:
        n, coefficients = len(mean), climb.coefficients.copy()
        coefficients[-1] = tau = np.log(n / deviances.sum())
        logs = n * (tau - 1 - math.log(2 * math.pi)) - 3 * log(design.y).sum()
        if self.shape_power or design.weights is not None:
            logs += np.log(self.relative_shape(mean, design.weights)).sum()
        loglik = float(logs) / 2
        converged = climb.converged and math.isfinite(loglik)
        return Estimate(coefficients, loglik, converged, climb.n_iter, multimodal=climb.multimodal)


def reciprocal_root(problem: Problem) -> Floats:
    """The root of the reciprocal model's score, in its basis, which has the weights w y."""
    target = 1 / problem.design.y
    point = problem.project(target)
    return point + problem.mean.project(target - problem.linear(point))


def _least_distance_step(problem: Problem, linear: Floats) -> Floats:
    """The shortest step after which no predictor is negative.

    In this basis the deviance grows with the squared distance from the root, so that step leads to
    the constrained maximum. Lawson and Hanson's "Solving Least Squares Problems" turns such a
    least-distance problem into non-negative least squares.
    """
    from scipy.optimize import nnls

    columns = problem.mean.written_out()
    lengths = np.linalg.norm(columns, axis=0)
    movable = lengths > 0
    if np.any(linear[~movable] < 0):
        raise NoValidMeansError(NO_VALID_MEANS.format("inverse"))
    needed = -linear[movable] / lengths[movable]
    unit = needed.max(initial=0)
    if unit == 0:
        return np.zeros(len(columns))
    system = np.vstack([columns[:, movable] / lengths[movable], needed / unit])
    target = np.eye(len(system))[-1]
    residual = system @ nnls(system, target)[0] - target
    if residual[-1] > -1e-12:
        raise NoValidMeansError(NO_VALID_MEANS.format("inverse"))
    return residual[:-1] * (-unit / residual[-1])
