"""The solver's work on the columns of a wide design, through BLAS, LAPACK and sparse products."""

import math

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import empty_columns
from pigcore._regression import algebra
from pigcore._regression.basis import Basis


class WideAlgebra:
    """It shares its arrays with one `Solver`, which turns predictors into `row_derivatives`.

    The information stays in the coordinates of the stored columns, where sparse ones make it
    cheap. Newton's step does not depend on the coordinates.
    """

    def __init__(self, mean: Basis, precision: Basis, offset: Floats | None) -> None:
        self.mean, self.precision, self.offset = mean, precision, offset
        (self.p, n), m = mean.columns.shape, len(precision.to_params)
        self.shared = np.zeros((4, self.p + m))
        self.point, self.step, self.score, self.diagonal = self.shared
        self.linear, self.tau, self.row_derivatives = np.empty(n), np.empty(n), empty_columns(5, n)
        self.parts = (mean, slice(self.p)), (precision, slice(self.p, None))

    def predict(self) -> None:
        with np.errstate(all="ignore"):  # a trial step may overflow
            self.linear[:], self.tau[:] = (b.combine(self.point[at]) for b, at in self.parts)
            if self.offset is not None:
                self.linear += self.offset

    def sum_rows(self) -> None:
        """Every column of a basis has the mean square 1, so they share one rough `diagonal`."""
        scores, curvatures = self.row_derivatives[:2], self.row_derivatives[2::2]
        with np.errstate(all="ignore"):
            for (basis, at), score, curvature in zip(self.parts, scores, curvatures, strict=True):
                self.score[at], self.diagonal[at] = basis.products(score), np.abs(curvature).sum()

    def information(self) -> Floats:
        """Its lower triangle, for the coefficients of the stored columns."""
        linear, mixed, tau = self.row_derivatives[2:]
        mean, precision = self.mean.columns, self.precision.columns
        with np.errstate(all="ignore"):
            whole = algebra.block_diagonal(algebra.gram(mean, linear), algebra.gram(precision, tau))
            whole[self.p :, : self.p] = algebra.cross(precision, mixed, mean)
        return whole

    def newton_direction(self, ridge: float) -> float:
        """As the solver's own."""
        from scipy.linalg import blas, lapack

        upper = algebra.wide_cholesky(self.information(), ridge)
        if upper is None:
            return math.inf
        scores = zip(self.row_derivatives[:2], self.parts, strict=True)
        score = np.concatenate([basis.columns @ rows for rows, (basis, _) in scores])
        self.step[:] = lapack.dpotrs(upper, score)[0]
        decrement_sq = float(self.step @ score)
        for basis, at in self.parts:
            if basis.mixing is not None and basis.mixing.size:
                self.step[at] = blas.dtrsv(basis.mixing.T, self.step[at])
        return decrement_sq
