"""The IG law and its links, as the regression front end sees them.

A row's shape is ``lam * weight * mu**q``, and the deviance Q is the sum of
``weight * mu**q * (y/mu - 1)**2 / y``. Whatever the means, the best `lam` is n/Q.
"""

import math
from dataclasses import replace

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.types import Floats
from pigcore._kernels.columns import exp, log
from pigcore._regression.design import Design
from pigcore._regression.family import Estimate, Family, NoValidMeansError, Starts
from pigcore._regression.problem import Problem
from pigcore.ig import _functions

#: The linear predictor is this power of the mean, where 0 stands for the logarithm.
POWERS = {"log": 0, "identity": 1, "inverse": -1, "inverse_squared": -2}

#: Several maxima are typical of small samples. With more rows, most links stop at the first.
MAX_ROWS_TO_MULTISTART = 10_000

#: Ratios between a line's two end means. The likelihood's modes are several of these steps wide.
END_RATIOS = np.exp(np.linspace(-25, 25, 201))

NO_VALID_MEANS = (
    "X must allow a positive mean in every row, but no coefficients give one under the {} link. "
    'Keep an intercept column, or use link="log".'
)


class PositiveFamily(Family):
    law = "ig"
    domain = check.POSITIVE
    functions = _functions
    frequency_weights = False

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

    def relative_shape(self, mean: Floats, weights: Floats | None) -> Floats | float:
        """A row's shape over `lam`."""
        factor = mean**self.shape_power if self.shape_power else 1.0
        return factor if weights is None else factor * weights

    def parameters(
        self, linear: Floats, tau: Floats, weights: Floats | None
    ) -> tuple[Floats, Floats]:
        mean = self.mean(linear)
        return mean, np.exp(tau) * self.relative_shape(mean, weights)

    def variance(self, first: Floats, second: Floats) -> Floats:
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

    def starts(self, problem: Problem) -> Starts:
        """Least squares on the link's scale, for the data, a flattened copy and a constant."""
        y = problem.design.y
        is_convex = (self.shape_power, self.link) in (
            (0, "inverse"),
            (0, "inverse_squared"),
            (2, "identity"),
        )
        multistart = not is_convex and (self.link == "identity" or len(y) <= MAX_ROWS_TO_MULTISTART)
        centre = y.sum() / len(y)
        guesses = (0.5 * (y + centre), centre) if multistart else (centre,)
        others = [problem.project(self.linearise(guess)) for guess in guesses]
        points = np.array([problem.linearised_point, *others])
        rays = _line_rays(problem) if multistart and self.link == "identity" else None
        if multistart and rays is None and _is_small_and_noisy(problem):
            points = np.vstack([points, _elemental_starts(problem)])
        return Starts(_inside_domain(problem, points) if self.power else points, rays, multistart)

    def maximise(self, problem: Problem) -> Estimate:
        p = len(problem.design.mean)
        if not self.is_reciprocal:
            found = problem.maximise_from()
            return self.at(problem, found.coefficients[:p], found.converged, found.n_iter)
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
        converged: bool = True,
        n_iter: int = 0,
        *,
        linear: Floats | None = None,
    ) -> Estimate:
        """Complete the mean's coefficients with the best shape for them, and the log-likelihood."""
        design, n = problem.design, len(problem.design.y)
        mean = self.mean(
            problem.linear(problem.mean.from_params @ params) if linear is None else linear
        )
        with np.errstate(all="ignore"):
            tau = float(np.log(n / self.unit_deviances(design, mean).sum()))
            logs = n * (tau - 1 - math.log(2 * math.pi)) - 3 * log(design.y).sum()
            if self.shape_power or design.weights is not None:
                logs += np.log(self.relative_shape(mean, design.weights)).sum()
        loglik = float(logs) / 2
        return Estimate(
            np.concatenate([params, [tau]]), loglik, converged and math.isfinite(loglik), n_iter
        )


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


def line_covariate(design: Design) -> int | None:
    """For a model of an intercept and one covariate, the column of the covariate."""
    is_line = len(design.mean) == 2 and design.mean.constant is not None
    return int(design.mean.constant == 0) if is_line else None


def _line_rays(problem: Problem) -> Floats | None:
    """Lines over a grid of ratios between the end means. Any valid line is near a multiple."""
    design = problem.design
    j = line_covariate(design)
    if j is None or (design.offset is not None and design.offset.any()):
        return None
    x = design.mean.columns[j]
    falling, rising = problem.mean.project(np.array([x.max() - x, x - x.min()]) / np.ptp(x))
    return (falling + np.outer(END_RATIOS, rising)) / (1 + END_RATIOS[:, None])


def _is_small_and_noisy(problem: Problem) -> bool:
    """Several maxima arise because a row's deviance levels off as its mean grows."""
    y = problem.design.y
    return len(y) <= 64 and problem.mean.residual(np.log(y)).std() > 0.4


def _elemental_starts(problem: Problem, count: int = 24) -> Floats:
    """Points that each fit p rows exactly, chosen by the ranks of y along a Weyl sequence."""
    design, p = problem.design, len(problem.design.mean)
    fractions = np.outer(np.arange(1, count + 1), np.pi ** (1 / np.arange(1, p + 1))) % 1
    rows = np.argsort(design.y)[(fractions * len(design.y)).astype(np.int64)]
    targets = problem.family.linearise(design.y) - problem.linear(np.zeros(p))
    return (np.linalg.pinv(problem.mean.written_out().T[rows]) @ targets[rows, None])[..., 0]


def _inside_domain(problem: Problem, points: Floats) -> Floats:
    """Move each point that has a predictor of 0 or less until all are positive."""
    linear = problem.linear(points)
    outside = np.flatnonzero(linear.min(axis=1) <= 0)
    if len(outside) == 0:
        return points
    min_linear = problem.family.linearise(problem.design.y).min()
    constant = problem.mean.constant_point
    slopes = problem.mean.combine(constant)
    if slopes.min() > 1e-8:
        shifts = ((min_linear - linear[outside]) / slopes).max(axis=1)
        points[outside] += np.outer(shifts, constant)
        return points
    if len(outside) < len(points):
        return np.delete(points, outside, axis=0)
    return _max_min_point(problem, min_linear)[None]


def _max_min_point(problem: Problem, enough: float) -> Floats:
    """Raise the least predictor as far as `enough`, by linear programming."""
    from scipy.optimize import linprog

    columns = problem.mean.written_out()
    p, n = columns.shape
    found = linprog(
        -np.eye(p + 1)[p],
        A_ub=np.column_stack([-columns.T, np.ones(n)]),
        b_ub=problem.linear(np.zeros(p)) / enough,
        bounds=[(None, None)] * p + [(None, 1)],
    )
    if not found.success or problem.linear(found.x[:p] * enough).min() <= 1e-12 * enough:
        raise NoValidMeansError(NO_VALID_MEANS.format(problem.family.link))
    return found.x[:p] * enough
