"""Orthogonal columns that span a design matrix. They make the fits indifferent to its units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.regression.columns import is_ones_column
from pigcore._regression import algebra
from pigcore._regression.algebra import Columns
from pigcore._regression.matrices import Matrix

#: A column is a combination of others if they give it to this fraction of the sizes involved.
COLLINEAR = 2e-14
#: A pass leaves the columns orthogonal to this many roundings, or else another follows. Sparse
#: columns are allowed more, since another pass would fill them in.
MAX_INFLATION = {False: 1e3, True: 1e8}
#: Each pass gains at least six digits.
MAX_PASSES = 10
#: A basis of up to this many values is written out. A larger one is not worth its memory.
MAX_WRITTEN = 2**15

_ONE = np.ones((1, 1))


class CollinearError(ValueError):
    """Its arguments are the message, and the name of the column that the earlier ones give."""

    def __str__(self) -> str:
        return self.args[0]


@dataclass(frozen=True)
class Basis:
    """Columns, orthogonal under `weights`, whose squares have the weighted mean 1.

    They are ``mixing @ columns``, or `columns` itself if `mixing` is None. Mixing multiplies the
    variance of rounding errors by up to `inflation`. `to_params` turns their coefficients into
    those of the design matrix; `from_params` turns back.
    """

    columns: Columns
    weights: Floats | None
    to_params: Floats
    from_params: Floats
    mixing: Floats | None = None
    inflation: float = 1.0

    def written_out(self) -> Floats:
        columns = algebra.as_dense(self.columns)
        return columns if self.mixing is None else self.mixing @ columns

    def combine(self, point: Floats, rows: slice | None = None) -> Floats:
        """The values that have these coefficients, or those of each row of `point`."""
        columns = self.columns if rows is None else self.columns[:, rows]
        return (point if self.mixing is None else point @ self.mixing) @ columns

    def products(self, values: Floats) -> Floats:
        """The sum of `values` times each column."""
        sums = (self.columns @ values.T).T  # transposing a sparse array would cost more
        return sums if self.mixing is None else sums @ self.mixing.T

    def project(self, values: Floats) -> Floats:
        """The least-squares coefficients of `values`, or of each of its rows."""
        weighted = values if self.weights is None else values * self.weights
        return self.products(weighted) / self.columns.shape[1]

    @cached_property
    def constant_point(self) -> Floats:
        """The least-squares coefficients of a column of ones."""
        if is_ones_column(self.columns) and self.mixing is None:
            return self.to_params[0]
        return self.project(np.ones(self.columns.shape[1]))

    def leverages(self) -> Floats:
        """The diagonal of the weighted least-squares hat matrix."""
        columns, n = self.columns, self.columns.shape[1]
        if self.mixing is None:
            squares = np.einsum("ji,ji->i", columns, columns)
        elif algebra.is_sparse(columns):
            squares = algebra.quadratic_forms(self.mixing.T @ self.mixing, columns)
        else:
            squares = algebra.column_norms(self.mixing, columns) ** 2
        return squares / n if self.weights is None else squares * (self.weights / n)

    def leverage_bound(self) -> float:
        """No leverage exceeds this, which takes one pass over dense columns."""
        if self.mixing is None or algebra.is_sparse(self.columns):
            return 1.0
        sizes = np.abs(self.mixing) @ np.maximum(
            self.columns.max(axis=1), -self.columns.min(axis=1)
        )
        return (
            sizes
            @ sizes
            / self.columns.shape[1]
            * (1 if self.weights is None else self.weights.max())
        )

    def residual(self, values: Floats) -> Floats:
        """Projects twice, since the columns are only nearly orthogonal."""
        remainder = values - self.combine(self.project(values))
        return remainder - self.combine(self.project(remainder))

    def spans_constant(self) -> bool:
        return bool(np.abs(self.residual(np.ones(self.columns.shape[1]))).max() < 1e-8)


def orthogonalise(matrix: Matrix, name: str, weights: Floats | None = None) -> Basis:
    """Cholesky QR, repeated until the columns are orthogonal. See Fukaya, Kannan, Nakatsukasa,
    Yamamoto and Yanagisawa, "Shifted Cholesky QR for computing the QR factorization of
    ill-conditioned matrices".

    Collinear columns are refused, unless there are `weights`: those must not decide the rank.
    """
    columns, (p, n) = matrix.columns, matrix.columns.shape
    if weights is None and is_ones_column(columns):
        return Basis(columns, None, _ONE, _ONE)
    weights = None if weights is None else weights / (weights.sum() / n)
    for turn in range(MAX_PASSES):
        gram = algebra.gram(columns, weights)
        gram /= n
        squares = gram.diagonal()
        if turn == 0 and weights is None:
            _require_moderate_sizes(matrix, squares.tolist(), name)
        lower, inverse = algebra.cholesky(gram) or _shifted_cholesky(gram)
        inflations = (inverse * inverse) @ squares
        inflation, sparse = max(inflations.tolist(), default=1.0), algebra.is_sparse(columns)
        done = inflation <= MAX_INFLATION[sparse] and min(squares.tolist(), default=1) > 1e-290
        if turn == 0:
            to_params, from_params, first_squares = inverse.T, lower.T, squares
        else:
            to_params, from_params = to_params @ inverse.T, lower.T @ from_params
        if weights is None and (turn or not done):
            sizes = np.sqrt(first_squares)
            suspects = ~(COLLINEAR * (sizes @ np.abs(np.triu(to_params, 1))) < 1)
            suspects |= sparse and inflations > MAX_INFLATION[sparse]  # before they are filled in
            if suspects.any():
                _require_independent(matrix, int(np.argmax(suspects)), sizes, name)
        if done and (sparse or p * n > MAX_WRITTEN):
            return Basis(columns, weights, to_params, from_params, inverse, inflation)
        columns = algebra.solve_columns(lower, columns)
        if done:
            break
    return Basis(columns, weights, to_params, from_params)


def _shifted_cholesky(gram: Floats) -> tuple[Floats, Floats]:
    """Any triangle keeps the span, so one that is nearly right leaves the rest to the next pass."""
    gram = gram.copy()
    np.fill_diagonal(gram, np.maximum(gram.diagonal(), 1e-300))
    factors = (algebra.cholesky(gram, 10.0**power) for power in range(-14, 7, 2))
    return next(filter(None, factors))


def _require_moderate_sizes(matrix: Matrix, squares: list[float], name: str) -> None:
    for j, square in enumerate(squares):
        if 1e-280 < square < 1e280:
            continue
        largest = np.abs(matrix.column(j)).max()
        if largest == 0:
            raise CollinearError(
                f"{name} must not have collinear columns, but {matrix.names[j]!r} is 0 in every "
                "row that is used. Drop it.",
                matrix.names[j],
            )
        raise ValueError(
            f"{name} must have columns between 1e-140 and 1e140 in size, but {matrix.names[j]!r} "
            f"reaches {largest:.3g}. Change its units."
        )


def _require_independent(matrix: Matrix, j: int, sizes: Floats, name: str) -> None:
    """Regress column j on those before it, which must pass the same test."""
    before, column = orthogonalise(matrix.without(range(j, len(matrix))), name), matrix.column(j)
    point = before.project(column)
    point += before.project(column - before.combine(point))
    parts = np.abs(before.to_params @ point) * sizes[:j]
    if np.sqrt(np.mean(before.residual(column) ** 2)) <= 2 * COLLINEAR * parts.sum():
        others = [repr(matrix.names[k]) for k in np.flatnonzero(parts > 1e-9 * parts.max())]
        listed = ", ".join(others[:20]) + (f" and {len(others) - 20} more" if others[20:] else "")
        raise CollinearError(
            f"{name} must not have collinear columns, but {matrix.names[j]!r} is a linear "
            f"combination of {listed}. Drop one of them.",
            matrix.names[j],
        )
