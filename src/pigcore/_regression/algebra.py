"""Linear algebra on a design's columns, which lie one to a row of a dense or a sparse array.

Narrow designs go to the kernels, and wide ones to BLAS and LAPACK. Of a symmetric matrix only the
lower triangle counts.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats
from pigcore._kernels.regression import columns as kernels

#: An array of floats, or a `scipy.sparse.csr_array`.
Columns: TypeAlias = Any

#: More columns than this make a design wide.
MAX_NARROW = 64
#: Up to this share of entries that are not 0, sparse products beat dense ones.
MAX_DENSITY = 0.05


def is_sparse(value: Any) -> bool:
    return hasattr(value, "tocsr")


def require_memory(count: int, dense_count: int, n: int, name: str) -> None:
    """A fit keeps a few square matrices, and may make two copies of the dense columns."""
    size = 10 * count**2 + 3 * dense_count * n
    if size >= check.ALWAYS_FITS:
        described = f"{name}, with {n:,} rows and {count:,} columns,"
        check.require_memory(size, described, "Drop columns, or merge categories.")


def owned(columns: Columns, name: str = "X") -> Columns:
    """A copy: sparse if it is wide and mostly zeros, whichever form it came in."""
    count, n = columns.shape
    if count > MAX_NARROW:
        require_memory(count, 0, n, name)
        filled = columns.count_nonzero() if is_sparse(columns) else np.count_nonzero(columns)
        if filled <= MAX_DENSITY * count * n:
            from scipy.sparse import csr_array

            copy = csr_array(columns, dtype=np.float64, copy=True)
            copy.sum_duplicates()
            copy.eliminate_zeros()
            return copy
    if is_sparse(columns):
        return as_dense(columns, name)
    require_memory(count, count, n, name)
    return kernels.copy_columns(columns)


def take_rows(columns: Columns, rows: Any) -> Columns:
    """Some rows of a design, by their places or by a mask."""
    if is_sparse(columns) or len(columns) > MAX_NARROW:
        return owned(columns[:, rows])
    places = np.flatnonzero(rows) if rows.dtype == bool else rows
    if kernels.is_ones_column(columns):
        return kernels.ones_column(len(places))
    taken = kernels.empty_columns(len(columns), len(places))
    for column, out in zip(columns, taken, strict=True):
        column.take(places, out=out, mode="clip")  # The default mode would fill a buffer first.
    return taken


def as_dense(columns: Columns, name: str = "X") -> Floats:
    if not is_sparse(columns):
        return columns
    count, n = columns.shape
    require_memory(count, count, n, name)
    return columns.astype(np.float64).toarray(order="C")


def stack(parts: list[Columns]) -> Columns:
    """Several sets of columns as one, which is sparse if any of them is."""
    if not any(map(is_sparse, parts)):
        return np.vstack(parts)
    from scipy import sparse

    return sparse.vstack(list(map(sparse.csr_array, parts)), format="csr")


def cross(left: Columns, weights: Floats, right: Columns) -> Floats:
    """``left * weights @ right.T``, as a dense matrix."""
    product = (right @ (left * weights).T).T
    return product.toarray() if is_sparse(product) else product


def gram(columns: Columns, weights: Floats | None = None) -> Floats:
    """``cross(columns, weights, columns)``, in half the work. The weights may have either sign."""
    count, n = columns.shape
    if is_sparse(columns):
        by_row = columns.tocsc()
        return kernels.sparse_gram(by_row.indptr, by_row.indices, by_row.data, count, weights)
    if count <= MAX_NARROW:
        return kernels.gram(columns, weights)
    from scipy.linalg.blas import dsyrk

    total = np.zeros((count, count))
    for start in range(0, n, 1024):  # a block's scaled copy stays in cache
        block = columns[:, start : start + 1024]
        factors = np.ones(block.shape[1]) if weights is None else weights[start : start + 1024]
        # Negative weights are few, so adding every row and taking those off twice is cheap.
        block = block * np.sqrt(np.abs(factors))
        for multiple, part in (1, block), (-2, block[:, factors < 0]):
            if part.size:
                dsyrk(multiple, part.T, 1, total.T, trans=1, overwrite_c=True)
    return total


def wide_cholesky(matrix: Floats, ridge: float = 0) -> Floats | None:
    """The transpose of `cholesky`'s factor, in LAPACK's order. It overwrites `matrix`."""
    from scipy.linalg.lapack import dpotrf

    diagonal = matrix.diagonal().copy()
    np.fill_diagonal(matrix, diagonal * (1 + ridge))
    upper, failed = dpotrf(matrix.T, overwrite_a=True)
    keeps_digits = upper.diagonal() > np.sqrt(4 * np.finfo(float).eps * np.abs(diagonal))
    return upper if not failed and keeps_digits.all() else None


def cholesky(matrix: Floats, ridge: float = 0) -> tuple[Floats, Floats] | None:
    """L with ``L @ L.T == matrix`` and its inverse, or None unless that is positive definite.

    The diagonal is first multiplied by ``1 + ridge``.
    """
    if len(matrix) <= MAX_NARROW:
        return kernels.cholesky(matrix, ridge)
    from scipy.linalg.lapack import dtrtri

    upper = wide_cholesky(matrix.copy(), ridge)
    return None if upper is None else (upper.T, dtrtri(upper)[0].T)


def solve_columns(lower: Floats, columns: Columns) -> Floats:
    """``inv(lower) @ columns``, by substitution."""
    if len(lower) <= MAX_NARROW:
        return kernels.solve_columns(lower, columns)
    from scipy.linalg.blas import dtrsm

    return dtrsm(1, lower.T, as_dense(columns).T, side=1).T


def congruence(lower: Floats | None, matrix: Floats) -> Floats:
    """The lower triangle of ``lower @ matrix @ lower.T``. None stands for the identity."""
    if lower is None:
        return np.tril(matrix)
    from scipy.linalg.blas import dtrmm

    whole = np.tril(matrix) + np.tril(matrix, -1).T
    return np.tril(dtrmm(1, lower.T, dtrmm(1, lower.T, whole.T, trans_a=1), side=1))


def _in_blocks(function: Callable[[Columns], Floats], columns: Columns, height: int) -> Floats:
    """A value for each row of a design. A product with all of them may not fit in memory."""
    step = 1 + 2**16 // (1 + height)
    columns = columns.tocsc() if is_sparse(columns) else columns
    starts = range(0, max(columns.shape[1], 1), step)
    return np.concatenate([function(columns[:, start : start + step]) for start in starts])


def column_norms(matrix: Floats, columns: Columns) -> Floats:
    """The length of ``matrix @ x``, for each row x of a design."""
    return _in_blocks(lambda x: np.linalg.norm(matrix @ x, axis=0), columns, len(matrix))


def quadratic_forms(matrix: Floats, columns: Columns) -> Floats:
    """``x @ matrix @ x`` for each row x of a sparse design, from the entries that are not 0."""
    by_row = columns.tocsc()
    counts, total = np.diff(by_row.indptr), np.zeros(columns.shape[1])
    rows = np.repeat(np.arange(len(counts)), counts)
    for lag in range(counts.max(initial=0)):
        first = np.flatnonzero(rows[lag:] == rows[: len(rows) - lag])
        products = by_row.data[first] * by_row.data[first + lag]
        products *= matrix[by_row.indices[first], by_row.indices[first + lag]]
        total += np.bincount(rows[first], products, len(total)) * (2 if lag else 1)
    return total


def block_diagonal(first: Floats, second: Floats) -> Floats:
    p = len(first)
    whole = np.zeros((p + len(second),) * 2)
    whole[:p, :p], whole[p:, p:] = first, second
    return whole
