"""Orthogonal columns that span a design matrix. They make the fits indifferent to its units."""

import math
from dataclasses import dataclass

import numpy as np

from pigcore._common.types import Floats
from pigcore._regression.matrices import Matrix

#: A column is a combination of others if they give it to this fraction of the sizes involved.
COLLINEAR = 2e-14


@dataclass(frozen=True)
class Basis:
    """Columns, orthogonal under `weights`, whose squares have the weighted mean 1.

    `to_params` turns their coefficients into those of the design matrix; `from_params` turns back.
    """

    columns: Floats
    weights: Floats | None
    to_params: Floats
    from_params: Floats

    def project(self, values: Floats) -> Floats:
        """The least-squares coefficients of `values`, or of each of its rows."""
        weighted = values if self.weights is None else values * self.weights
        return weighted @ self.columns.T / self.columns.shape[1]

    def residual(self, values: Floats) -> Floats:
        """Projects twice, since the columns are only nearly orthogonal."""
        remainder = values - self.project(values) @ self.columns
        return remainder - self.project(remainder) @ self.columns

    def spans_constant(self) -> bool:
        return bool(np.abs(self.residual(np.ones(self.columns.shape[1]))).max() < 1e-8)


def orthogonalise(matrix: Matrix, name: str, out: Floats, weights: Floats | None = None) -> Basis:
    """Write the basis into `out` by Gram-Schmidt, repeated where a projection cancels.

    Collinear columns are refused, unless there are `weights`: those must not decide the rank.
    """
    p, n = out.shape
    if weights is None:
        out[...] = matrix.columns
    else:
        weights = weights / weights.mean()
        root = np.sqrt(weights)
        np.multiply(matrix.columns, root, out=out)
    triangle, inverse, sizes = np.zeros((p, p)), np.zeros((p, p)), np.empty(p)
    with np.errstate(over="ignore"):
        for j, column in enumerate(out):
            size = sizes[j] = math.sqrt(column @ column / n)
            if not 1e-140 < size < 1e140:
                _refuse_size(matrix, j, name)
            for _ in range(2 if j else 0):
                projections = out[:j] @ column / n
                column -= projections @ out[:j]
                triangle[:j, j] += projections
                before, size = size, math.sqrt(column @ column / n)
                if size > 0.1 * before:
                    break
            combination = inverse[:j, :j] @ triangle[:j, j]
            if weights is None and size < 1e-2 * sizes[j]:
                _require_independent(matrix, j, np.abs(combination) * sizes[:j], size, name)
            column *= 1 / size
            triangle[j, j], inverse[j, j], inverse[:j, j] = size, 1 / size, combination / -size
    if weights is not None:
        out /= root
    return Basis(out, weights, inverse, triangle)


def _refuse_size(matrix: Matrix, j: int, name: str) -> None:
    largest = np.abs(matrix.columns[j]).max()
    if largest == 0:
        raise ValueError(
            f"{name} must not have collinear columns, but {matrix.names[j]!r} is 0 in every row "
            "that is used. Drop it; in an interaction, it stands for a cell with no data."
        )
    raise ValueError(
        f"{name} must have columns between 1e-140 and 1e140 in size, but {matrix.names[j]!r} "
        f"reaches {largest:.3g}. Change its units."
    )


def _require_independent(matrix: Matrix, j: int, parts: Floats, left: float, name: str) -> None:
    if left <= COLLINEAR * parts.sum():
        others = [matrix.names[k] for k in np.flatnonzero(parts > 1e-9 * parts.max())]
        raise ValueError(
            f"{name} must not have collinear columns, but {matrix.names[j]!r} is a linear "
            f"combination of {', '.join(map(repr, others))}. Drop one of them."
        )
