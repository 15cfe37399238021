"""The inflated law as the regression front end sees it: two problems that share no parameter."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import special
from pigcore._common.types import Floats, Ints, Key
from pigcore._kernels.distributions.variates import draw_rows
from pigcore._regression import algebra
from pigcore._regression.basis import Basis
from pigcore._regression.design import ENDS, Design
from pigcore._regression.family import Estimate, Law, Refits
from pigcore._regression.problem import Problem
from pigcore.inflated import _functions
from pigcore.inflated._masses import MassProblem, probabilities
from pigcore.pig import _functions as pig
from pigcore.pig._regression_family import ProportionFamily

#: Each changes a key into one for another purpose.
FOR_ENDS, FOR_RESIDUALS = np.uint64(1), np.uint64(2)


def _uniforms(key: Key, start: int, shape: tuple[int, ...]) -> Floats:
    out, unused = np.empty(shape), np.empty(shape[-1])
    draw_rows("uniform", key, start, unused, unused, out.reshape(-1, shape[-1]))
    return out


class InteriorFamily(ProportionFamily):
    """Fits the responses between 0 and 1 in rows that also have zeros and ones."""

    law = "interior"

    def rival_starts(
        self, problem: Problem, responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        filled = np.where((responses > 0) & (responses < 1), responses, problem.design.y)
        return super().rival_starts(problem, filled, points, turn)


class InflatedFamily(ProportionFamily):
    """If some end occurs, `linear` is the stack that `Rows.predictors` describes."""

    law = "inflated"
    title = "Inflated PIG"
    domain = check.CLOSED_PROPORTIONS
    functions = _functions

    def __init__(self, link: str) -> None:
        super().__init__(link)
        self.interior = ProportionFamily(link)

    def split(self, linear: Floats) -> tuple[Floats, Floats]:
        """The interior's predictor, and the probabilities of a 0, a 1 and neither."""
        if any(self.has_mass):
            return linear[0], probabilities(linear[1:])
        return linear, np.multiply.outer([0, 0, 1], np.ones_like(linear))

    def mean(self, linear: Floats) -> Floats:
        inner, (_, one, inside) = self.split(linear)
        return one + inside * self.interior.mean(inner)

    def mean_complement(self, linear: Floats) -> Floats:
        inner, (zero, _, inside) = self.split(linear)
        return zero + inside * self.interior.mean_complement(inner)

    def mean_derivatives(self, linear: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian in the three predictors, on the first axes."""
        if not any(self.has_mass):
            return self.interior.mean_derivatives(linear)
        inner, (zero, one, inside) = self.split(linear)
        slope, curvature = (inside * part for part in self.interior.mean_derivatives(inner))
        by_zero, by_one = -zero * self.mean(linear), one * self.mean_complement(linear)
        mixed = -zero * by_one - one * by_zero
        hessian = [
            [curvature, -zero * slope, -one * slope],
            [-zero * slope, (1 - 2 * zero) * by_zero, mixed],
            [-one * slope, mixed, (1 - 2 * one) * by_one],
        ]
        return np.array([slope, by_zero, by_one]), np.array(hessian)

    def parameters(self, linear: Floats, tau: Floats, weights: Floats | None) -> Law:
        inner, (zero, one, _) = self.split(linear)
        return *self.interior.parameters(inner, tau, weights), zero, np.minimum(one, 1 - zero)

    def variance(self, law: Law) -> Floats:
        theta1, theta2, zero, one = law
        eta, eta_c = theta1 / (theta1 + theta2), theta2 / (theta1 + theta2)
        inner = self.interior.variance(law[:2]) + zero * eta**2 + one * eta_c**2
        return zero * one + (1 - zero - one) * inner

    def maximise(self, problem: Any) -> Estimate:
        return problem.joined(*problem.maximise_each())

    def draw(self, key: Key, start: int, law: Law, out: Floats) -> None:
        self.interior.draw(key, start, law, out)
        u = _uniforms(key ^ FOR_ENDS, start, out.shape)
        np.maximum(out * (u > law[2]), u > 1 - law[3], out=out)

    def residuals(
        self, kind: str, y: Floats, linear: Floats, law: Law, stream: tuple[Key, int] | None = None
    ) -> Floats:
        if kind == "pearson":
            variance = np.maximum(self.variance(law), np.finfo(float).tiny)
            return (y - self.mean(linear)) / np.sqrt(variance)
        key, start = stream or (np.zeros(2, np.uint64), 0)
        theta1, theta2, zero, one = law
        with np.errstate(divide="ignore"):
            log_inside = np.log(np.maximum(1 - zero - one, 0))
            log_u = np.log(_uniforms(key ^ FOR_RESIDUALS, start, y.shape))
            lower = np.logaddexp(np.log(zero), log_inside + pig.logcdf(y, theta1, theta2))
            scores = special.ndtri_exp(np.minimum(lower + (y == 0) * log_u, 0))
            far = (scores > 3) & (y > 0) | (y == 1)
            upper = log_inside[far] + pig.logsf(y[far], theta1[far], theta2[far])
            upper = np.logaddexp(np.log(one[far]), upper) + (y[far] == 1) * log_u[far]
        scores[far] = -special.ndtri_exp(upper)
        return scores


class InflatedProblem:
    """It stands in for a `Problem`. `masses` is None if no response is 0 or 1."""

    def __init__(self, design: Design, family: InflatedFamily) -> None:
        self.design, self.family, y = design, family, design.y
        self.inside = np.flatnonzero((y > 0) & (y < 1))
        self.nobs = len(y) if design.weights is None else float(design.weights.sum())
        self.size = sum(map(len, design.submodels.values()))
        bare, count = replace(design, zero=None, one=None), len(design.mean) + len(design.precision)
        if len(self.inside) < max(count, 2):
            raise ValueError(
                f"{design.response} must have at least {max(count, 2)} values strictly between 0 "
                f"and 1, to fit their mean and precision, but it has {len(self.inside)}. Drop some "
                "columns, or for zeros and ones alone use logistic regression."
            )
        self.interior = Problem(
            bare.take_rows(self.inside) if any(family.has_mass) else bare, family.interior
        )
        self.masses = MassProblem(design) if any(family.has_mass) else None

    @property
    def bases(self) -> dict[str, Basis]:
        ends = () if self.masses is None else self.masses.bases.values()
        return self.interior.bases | dict(zip(ENDS, ends, strict=False))

    @property
    def cost(self) -> int:
        return 2 * self.interior.cost

    def using(self, method: str, max_iter: int | None) -> "InflatedProblem":
        other = copy.copy(self)
        other.interior = self.interior.using(method, max_iter)
        return other

    def on(self, design: Design) -> "InflatedProblem":
        method = "mm" if self.interior.use_mm else "newton"
        return InflatedProblem(design, self.family).using(method, self.interior.max_iter)

    def maximise_each(self) -> tuple[Estimate, Estimate]:
        interior = self.interior.family.maximise(self.interior)
        return interior, Estimate(np.empty(0), 0) if self.masses is None else self.masses.maximise()

    def joined(self, interior: Estimate, masses: Estimate) -> Estimate:
        return replace(
            interior,
            coefficients=np.concatenate([interior.coefficients, masses.coefficients]),
            loglik=interior.loglik + masses.loglik,
            converged=interior.converged and masses.converged,
            n_iter=max(interior.n_iter, masses.n_iter),
        )

    def covariance_root(self, coefficients: Floats) -> Floats:
        inner, outer = np.split(coefficients, [self.interior.size])
        root = self.interior.covariance_root(inner)
        if self.masses is None:
            return root
        return algebra.block_diagonal(root, self.masses.covariance_root(outer))

    def spread(self, values: Floats) -> Floats:
        """From a value for each interior row to one for each row, which is 0 at the ends."""
        whole = np.zeros(len(self.design.y))
        whole[self.inside] = values
        return whole

    def row_scores(self, coefficients: Floats) -> dict[str, Floats]:
        inner, outer = np.split(coefficients, [self.interior.size])
        scores = {name: self.spread(v) for name, v in self.interior.row_scores(inner).items()}
        ends = () if self.masses is None else self.masses.row_scores(outer).values()
        return scores | dict(zip(ENDS, ends, strict=False))

    @cached_property
    def _every_row(self) -> Problem:
        """Any row may be interior in a simulated response. The ends get a value to start from."""
        y = np.full(len(self.design.y), np.median(self.interior.design.y))
        y[self.inside] = self.interior.design.y
        return Problem(
            replace(self.design, y=y, zero=None, one=None), InteriorFamily(self.family.link)
        )

    def refit(self, responses: Floats, linear: Floats) -> Refits:
        if self.masses is None:
            return self.interior.refit(responses, linear)
        inner = self._every_row.refit(responses, linear[0])
        outer = self.masses.fit_rows(responses, self.masses.starts)
        has_enough = np.sum((responses > 0) & (responses < 1), axis=1) >= self.interior.size
        return Refits(
            np.hstack([inner.coefficients, outer.coefficients]),
            inner.loglik + outer.loglik,
            inner.converged & outer.converged & has_enough,
        )
