"""The multinomial logit of the masses at 0 and 1, and its limit under separation.

Separation lets the likelihood rise for ever along some directions, as the probabilities of values
that did not occur fall to 0. The fit is then a point so far along that they are 0 to a double.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import exp
from pigcore._regression import algebra
from pigcore._regression.design import Design
from pigcore._regression.family import Estimate, Starts
from pigcore._regression.problem import Problem
from pigcore._regression.wide import WideAlgebra

#: The solver takes a separated cell's expected count below a hundredth of this share of `nobs`.
VANISHING = 1e-11


def probabilities(log_odds: Floats) -> Floats:
    """Those of a 0, a 1 and neither, from the log odds of the first two against the third."""
    top = np.maximum(log_odds.max(axis=0), 0)
    odds = exp(np.stack([*(log_odds - top), -top]))
    return odds / odds.sum(axis=0)


@dataclass(frozen=True)
class MassFamily:
    """The part of a `Family` that a `Problem` and its solver read."""

    has_mass: tuple[bool, bool]
    law: ClassVar = "masses"
    link: ClassVar = "logit"
    shape_power: ClassVar = 0.0
    frequency_weights: ClassVar = True
    arguments: ClassVar = ("inflation", "inflation")

    def basis_weights(self, design: Design) -> None:
        return None

    def starts(self, problem: Problem) -> Starts:
        """The overall odds of each end."""
        y, weights = problem.design.y, problem.design.weights
        counts = [
            np.count_nonzero(y == end) if weights is None else weights @ (y == end)
            for end in (0, 1)
        ]
        parts = [
            basis.constant_point * math.log((count or 1) / (problem.nobs - sum(counts)))
            for basis, count in zip(problem.bases.values(), counts, strict=True)
        ]
        return Starts(np.concatenate(parts)[None])


class MassProblem(Problem):
    """Its "mean" is the predictor of a 0, and its "precision" that of a 1."""

    def __init__(self, design: Design) -> None:
        family: Any = MassFamily((design.zero is not None, design.one is not None))
        empty = design.mean.without(range(len(design.mean)))
        zero, one = (empty if end is None else end for end in (design.zero, design.one))
        parts = replace(design, mean=zero, precision=one, offset=None, zero=None, one=None)
        super().__init__(parts, family)

    def maximise(self) -> Estimate:
        found = self.maximise_from()
        far, free = self._limit(self.point(found.coefficients))
        return replace(found, coefficients=self.to_params @ far, on_boundary=bool(free.size))

    def divergence(self, coefficients: Floats) -> Floats:
        """A column for each direction of the coefficients that the data leave unbounded."""
        return self.to_params @ self._limit(self.point(coefficients))[1]

    def limits(self, coefficients: Floats) -> Floats:
        """The coefficients, with those that run off as infinities."""
        point = self.point(coefficients)
        free = self._limit(point)[1]
        runs_off = np.linalg.norm(self.to_params @ free, axis=1)
        runs_off = runs_off > 1e-7 * np.linalg.norm(self.to_params, axis=1)
        heading = self.to_params @ free @ (point @ free)
        return np.where(runs_off, np.copysign(np.inf, heading), coefficients)

    def covariance_root(self, coefficients: Floats, factor: float = 1.0) -> Floats:
        """Under separation, that of the combinations that stay finite."""
        point = self.point(coefficients)
        free = self._limit(point)[1]
        if not free.size:
            return super().covariance_root(coefficients, factor)
        kept = np.linalg.svd(free)[0][:, free.shape[1] :]
        variances, directions = np.linalg.eigh(kept.T @ self._information(point) @ kept)
        with np.errstate(all="ignore"):
            root = self.to_params @ kept @ directions / np.sqrt(variances) * factor
        return np.column_stack([root, np.zeros(free.shape)])

    def _information(self, point: Floats) -> Floats:
        lower = np.tril(self.derivatives(point)[2])
        return lower + np.tril(lower, -1).T

    def _limit(self, point: Floats) -> tuple[Floats, Floats]:
        """A point at the limit, and orthonormal directions along which the likelihood is flat."""
        free = self._uninformed(point)
        if not free.size:
            return point, free
        far, (loglik, score, _) = point + 40 * free @ (point @ free), self.derivatives(point)
        if self.derivatives(far)[0] > loglik - 1e-12 * self.nobs:
            return far, free
        # At a finite maximum, Newton's step along those directions would vanish too.
        step = np.linalg.lstsq(free.T @ self._information(point) @ free, score @ free)[0]
        return point, free if np.abs(step).max() > 1e-3 / math.sqrt(len(self.design.y)) else free[
            :, :0
        ]

    def _uninformed(self, point: Floats) -> Floats:
        """The directions that move no probability but those that have vanished."""
        y, weights, p = self.design.y, self.design.weights, len(self.design.mean)
        log_odds = [
            basis.combine(part) if is_present else np.broadcast_to(-np.inf, y.shape)
            for basis, part, is_present in zip(
                self.bases.values(), (point[:p], point[p:]), self.family.has_mass, strict=True
            )
        ]
        present = [values for values in log_odds if values[0] > -np.inf]
        spread = max(0, *map(np.max, present)) - min(0, *map(np.min, present))
        floor = VANISHING * self.nobs / (1 if weights is None else weights)
        if math.exp(-spread) > 3 * np.max(floor):
            return np.empty((self.size, 0))
        is_live = probabilities(np.array(log_odds)) > floor
        is_live |= [y == 0, y == 1, (y > 0) & (y < 1)]
        # The information if each row's live values were equally likely.
        zero, one, _ = is_live / is_live.sum(axis=0)
        wide = WideAlgebra(self.mean, self.precision, None)
        wide.row_derivatives[2:] = zero * (1 - zero), -zero * one, one * (1 - one)
        sizes, directions = np.linalg.eigh(algebra.congruence(self.mixing, wide.information()))
        return directions[:, sizes < 1e-11 * len(y)]
