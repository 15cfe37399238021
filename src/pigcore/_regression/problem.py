"""A design and a family, laid out for the compiled solver."""

import copy
from functools import cached_property

import numpy as np

from pigcore._common import validation as check
from pigcore._common.output.compatibility import restore_state
from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.solver import Record, Solver
from pigcore._regression import algebra, search
from pigcore._regression.basis import Basis, orthogonalise
from pigcore._regression.design import Design
from pigcore._regression.family import Estimate, Family, Refits, Starts
from pigcore._regression.wide import WideAlgebra

DEFAULT_MAX_ITER = {"newton": 500, "mm": 20_000}
_FIRST_COEFFICIENT = int(Record.COEFFICIENTS)


class Problem:
    """The solver works on orthogonal columns: a `point` holds their coefficients."""

    __setstate__ = restore_state
    #: The two bases' own on a diagonal, if either has one.
    mixing: Floats | None = None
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
        dense = sum(len(part) for part in (design.mean, design.precision) if not part.is_sparse)
        name, precision_name = family.arguments
        algebra.require_memory(p + m, dense, n, name)
        self.mean = orthogonalise(design.mean, name)
        weights = family.basis_weights(design)
        if weights is not None:
            self.mean = orthogonalise(design.mean, name, weights)
        self.precision = self.mean
        if design.precision is not design.mean or weights is not None:
            self.precision = orthogonalise(design.precision, precision_name)
        self.unit_tau = self.precision.constant_point
        self.to_params = algebra.block_diagonal(self.mean.to_params, self.precision.to_params)
        if self.mean.mixing is not None or self.precision.mixing is not None:
            self.mixing = algebra.block_diagonal(
                np.eye(p) if self.mean.mixing is None else self.mean.mixing,
                np.eye(m) if self.precision.mixing is None else self.precision.mixing,
            )

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self.to_params)

    @property
    def bases(self) -> dict[str, Basis]:
        return {"mean": self.mean, "precision": self.precision}

    def using(self, method: str, max_iter: int | None) -> "Problem":
        limit = (
            DEFAULT_MAX_ITER[method] if max_iter is None else check.integer(max_iter, "max_iter")
        )
        if (method == "mm", limit) == (self.use_mm, self.max_iter):
            return self
        other = copy.copy(self)
        other.use_mm, other.max_iter = method == "mm", limit
        return other

    def on(self, design: Design) -> "Problem":
        """The same family and solver, for other columns or rows."""
        other = Problem(design, self.family)
        other.use_mm, other.max_iter = self.use_mm, self.max_iter
        return other

    @property
    def cost(self) -> int:
        """Approximate cost of one fit, for sizing thread blocks."""
        return (len(self.design.y) + 32) * (2 + self.size // 2) * (10 if self.use_mm else 1)

    @cached_property
    def starts(self) -> Starts:
        return self.family.starts(self)

    @cached_property
    def free_leverages(self) -> tuple[Floats, int]:
        """The rows' leverages and the number of columns, less those of a factor with many levels.

        Given the other coefficients, the likelihood has one peak in the mean of each such level.
        """
        leverages, levels = self.mean.leverages(), self.design.mean.factor_levels()
        if levels is None:
            return leverages, len(self.design.mean)
        weights = np.ones(len(levels)) if self.mean.weights is None else self.mean.weights
        totals = np.bincount(levels, weights)
        free = np.maximum(leverages - weights / totals[levels], 0)
        return free, len(self.design.mean) - int(np.count_nonzero(totals))

    def project(self, linear: Floats | float) -> Floats:
        """The point whose predictor, offset included, is nearest to `linear`."""
        if self.design.offset is not None:
            return self.mean.project(linear - self.design.offset)
        if isinstance(linear, float):
            return linear * self.mean.constant_point
        return self.mean.project(linear)

    @cached_property
    def linearised_point(self) -> Floats:
        """Least squares on the link's scale."""
        return self.project(self.family.linearise(self.design.y))

    def linear(self, point: Floats, rows: slice | None = None) -> Floats:
        linear, offset = self.mean.combine(point, rows), self.design.offset
        return linear if offset is None else linear + offset[rows or slice(None)]

    def _target(self, rows: slice) -> tuple[Floats, Floats]:
        """What the columns would give in a perfect fit, and the scale of its rounding errors."""
        y, offset = self.design.y[rows], self.design.offset
        target = self.family.linearise(y)
        error = self.family.rounding(y, target)
        if offset is None:
            return target, error
        return target - offset[rows], error + np.abs(offset[rows])

    def refuse_perfect_fit(self) -> None:
        design, y, point = self.design, self.design.y, self.linearised_point
        # A few rows are nearly always enough to show that the fit is not perfect.
        target, error = self._target(slice(16))
        if np.count_nonzero(np.abs(target - self.mean.combine(point, slice(16))) > 1e-4 * error):
            return
        target, error = self._target(slice(None))
        error += np.abs(self.mean.to_params @ point) @ abs(design.mean.columns)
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

    def _wide_algebra(self) -> WideAlgebra | None:
        if self.size <= algebra.MAX_NARROW:
            return None
        return WideAlgebra(self.mean, self.precision, self.design.offset)

    def solve(self, responses: Floats, starts: Starts, least_squares: bool = False) -> Floats:
        """A `Record` for each response."""
        records = np.empty((len(responses), _FIRST_COEFFICIENT + self.size))
        solver = Solver(self, least_squares, self._wide_algebra())
        solver.fit_rows(responses, starts.points, starts.rays, starts.multistart, records)
        return records

    def climb(self, responses: Floats, starts: Floats, pins: Ints) -> Floats:
        """A `Record` for each start of each response. See `Solver.climb_from_each`."""
        records, weights = (
            np.empty((*pins.shape, _FIRST_COEFFICIENT + self.size)),
            self.design.weights,
        )
        weights = np.ones(len(self.design.y)) if weights is None else weights.copy()
        solver = Solver(self, False, self._wide_algebra())
        solver.climb_from_each(responses, starts, pins, weights, records)
        return records

    def fit_rows(self, responses: Floats, starts: Starts, *, least_squares: bool = False) -> Refits:
        """Fit each row of `responses`."""
        return self.refits(self.solve(responses, starts, least_squares))

    def refit(self, responses: Floats, linear: Floats) -> Refits:
        """Fit responses that were drawn at the predictor `linear`."""
        return search.refit(self, responses, linear)

    def refits(self, records: Floats) -> Refits:
        with np.errstate(invalid="ignore"):  # a fit that failed may hold infinities
            coefficients = records[:, _FIRST_COEFFICIENT:] @ self.to_params.T
        return Refits(coefficients, records[:, Record.LOGLIK], records[:, Record.CONVERGED] == 1)

    def maximise_from(
        self, starts: Starts | None = None, *, least_squares: bool = False
    ) -> Estimate:
        """Fit the design's own response."""
        starts = self.starts if starts is None else starts
        return self.estimate(self.solve(self.design.y[None], starts, least_squares)[0])

    def estimate(self, record: Floats) -> Estimate:
        loglik, n_iter, converged = record[:_FIRST_COEFFICIENT].tolist()
        coefficients = self.to_params @ record[_FIRST_COEFFICIENT:]
        return Estimate(coefficients, loglik, converged == 1, int(n_iter))

    def point(self, coefficients: Floats) -> Floats:
        p = len(self.design.mean)
        parts = (
            self.mean.from_params @ coefficients[:p],
            self.precision.from_params @ coefficients[p:],
        )
        return np.concatenate(parts)

    def derivatives(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, the score and the lower triangle of the observed information."""
        score, wide = np.empty(len(point)), self._wide_algebra()
        solver = Solver(self, False, wide)
        if wide is None:
            information = np.empty((len(point), len(point)))
            return solver.derivatives(self.design.y, point, score, information), score, information
        loglik = solver.derivatives(self.design.y, point, score, None)
        return loglik, score, algebra.congruence(self.mixing, wide.information())

    def row_scores(self, coefficients: Floats) -> dict[str, Floats]:
        """The derivative of each row's weighted log-likelihood by each of its predictors."""
        wide = WideAlgebra(self.mean, self.precision, self.design.offset)
        arguments = self.design.y, self.point(coefficients), np.empty(self.size), None
        Solver(self, False, wide).derivatives(*arguments)
        return dict(zip(self.bases, wide.row_derivatives, strict=False))

    def covariance_root(self, coefficients: Floats, factor: float = 1.0) -> Floats:
        """`factor` times the covariance's root; NaN unless the information is positive definite."""
        factors = algebra.cholesky(self.derivatives(self.point(coefficients))[2])
        if factors is None:
            return np.full(self.to_params.shape, np.nan)
        return self.to_params @ factors[1].T * factor
