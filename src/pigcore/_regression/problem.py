"""A design and a family, laid out for the compiled solver."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.compatibility import restore_state
from pigcore._common.types import Floats
from pigcore._kernels.regression import Record, Solver
from pigcore._regression.basis import orthogonalise
from pigcore._regression.design import Design
from pigcore._regression.family import Estimate, Family, Refits, Starts

DEFAULT_MAX_ITER = {"newton": 500, "mm": 20_000}


class Problem:
    """The solver works on orthogonal columns: a `point` holds their coefficients."""

    __setstate__ = restore_state
    use_mm = False
    max_iter = DEFAULT_MAX_ITER["newton"]

    def __init__(self, design: Design, family: Family) -> None:
        self.design, self.family = design, family
        n, p, m = len(design.y), len(design.mean), len(design.precision)
        counts = design.weights if family.frequency_weights else None
        self.nobs = n if counts is None else float(counts.sum())
        if min(n, self.nobs) < max(p + m, 2):
            found = f"there {'is' if n == 1 else 'are'} {n}"
            raise ValueError(
                f"The model has {p + m} parameters, so it needs at least {max(p + m, 2)} rows, but "
                f"{found if n <= self.nobs else f'the frequency weights add up to {self.nobs:g}'}. "
                "Supply more data, or drop some columns."
            )
        check.require_memory((p + m) * (n + 8 * (p + m)), "X")
        self.columns = _padded_columns(p + m, n)
        self.mean = orthogonalise(design.mean, "X", self.columns[:p, :n])
        weights = family.basis_weights(design)
        if weights is not None:
            self.mean = orthogonalise(design.mean, "X", self.columns[:p, :n], weights)
        self.precision = orthogonalise(design.precision, "precision", self.columns[p:, :n])
        self.unit_tau = self.precision.columns.sum(axis=1) / n
        self.to_params = np.zeros((p + m, p + m))
        self.to_params[:p, :p] = self.mean.to_params
        self.to_params[p:, p:] = self.precision.to_params

    def using(self, method: str, max_iter: int | None) -> "Problem":
        other = copy.copy(self)
        other.use_mm = method == "mm"
        other.max_iter = (
            DEFAULT_MAX_ITER[method] if max_iter is None else check.integer(max_iter, "max_iter")
        )
        return other

    def on(self, design: Design) -> "Problem":
        """The same family and solver, for other columns or rows."""
        other = Problem(design, self.family)
        other.use_mm, other.max_iter = self.use_mm, self.max_iter
        return other

    @property
    def cost(self) -> int:
        """Approximate cost of one fit, for sizing thread blocks."""
        return (len(self.design.y) + 32) * (2 + len(self.columns) // 2) * (10 if self.use_mm else 1)

    @cached_property
    def starts(self) -> Starts:
        return self.family.starts(self)

    def project(self, linear: Any) -> Floats:
        """The point whose predictor, offset included, is nearest to `linear`."""
        if self.design.offset is not None:
            linear = linear - self.design.offset
        return self.mean.project(linear if np.ndim(linear) else np.full(len(self.design.y), linear))

    def linear(self, point: Floats) -> Floats:
        linear = point @ self.mean.columns
        return linear if self.design.offset is None else linear + self.design.offset

    def refuse_perfect_fit(self) -> None:
        design, y = self.design, self.design.y
        target = self.family.linearise(y)
        error = self.family.rounding(y, target)
        if design.offset is not None:
            target, error = target - design.offset, error + np.abs(design.offset)
        point = self.mean.project(target)
        # A few rows are nearly always enough to show that the fit is not perfect.
        if np.any(np.abs(target[:16] - point @ self.mean.columns[:, :16]) > 1e-4 * error[:16]):
            return
        error += np.abs(self.mean.to_params @ point) @ np.abs(design.mean.columns)
        if np.any(np.abs(self.mean.residual(target)) > 1e-14 * error + 1e-15 * error.mean()):
            return
        if y.min() == y.max():
            raise ValueError(
                f"{design.response} must not be constant, but its {len(y)} values are all equal to "
                f"{float(y[0])!r}. That is a perfect fit, and says nothing about spread: supply "
                "values that differ."
            )
        raise ValueError(
            f"{design.response} must vary about the fitted means, but the model is a perfect fit, "
            "so the precision would be infinite. Drop any column computed from the response."
        )

    def solver(self, *, least_squares: bool = False) -> Solver:
        design, family = self.design, self.family
        return Solver(
            family.law,
            family.link,
            family.shape_power,
            least_squares,
            self.columns,
            len(design.mean),
            len(design.y),
            design.weights,
            design.offset,
            self.unit_tau,
            self.nobs,
            self.use_mm,
            self.max_iter,
        )

    def _solve(self, responses: Floats, starts: Starts, least_squares: bool) -> Floats:
        records = np.empty((len(responses), Record.COEFFICIENTS + len(self.columns)))
        solver = self.solver(least_squares=least_squares)
        solver.fit_rows(responses, starts.points, starts.rays, starts.multistart, records)
        return records

    def fit_rows(self, responses: Floats, starts: Starts, *, least_squares: bool = False) -> Refits:
        """Fit each row of `responses`."""
        records = self._solve(responses, starts, least_squares)
        with np.errstate(invalid="ignore"):  # a fit that failed may hold infinities
            coefficients = records[:, Record.COEFFICIENTS :] @ self.to_params.T
        return Refits(coefficients, records[:, Record.LOGLIK], records[:, Record.CONVERGED] == 1)

    def maximise_from(
        self, starts: Starts | None = None, *, least_squares: bool = False
    ) -> Estimate:
        """Fit the design's own response."""
        starts = self.starts if starts is None else starts
        record = self._solve(self.design.y[None], starts, least_squares)[0]
        loglik, n_iter, converged = record[: Record.COEFFICIENTS].tolist()
        coefficients = self.to_params @ record[Record.COEFFICIENTS :]
        return Estimate(coefficients, loglik, converged == 1, int(n_iter))

    def point(self, coefficients: Floats) -> Floats:
        p = len(self.design.mean)
        parts = (
            self.mean.from_params @ coefficients[:p],
            self.precision.from_params @ coefficients[p:],
        )
        return np.concatenate(parts)

    def derivatives(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, the score and the observed information."""
        score, information = np.empty(len(point)), np.empty((len(point), len(point)))
        loglik = self.solver().derivatives(self.design.y, point, score, information)
        return loglik, score, information


def _padded_columns(count: int, n: int) -> Floats:
    """Zeros, with each column starting on a cache line and filling whole vectors."""
    stride = -(-n // 8) * 8
    space = np.zeros(count * stride + 8)
    start = -space.__array_interface__["data"][0] % 64 // 8
    return space[start : start + count * stride].reshape(count, stride)


def covariance_root(information: Floats, to_params: Floats) -> Floats:
    """A matrix R with covariance R R', or NaN unless the information is positive definite."""
    try:
        return to_params @ np.linalg.inv(np.linalg.cholesky(information)).T
    except np.linalg.LinAlgError:
        return np.full(information.shape, np.nan)
