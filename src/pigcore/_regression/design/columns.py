"""A design matrix, as blocks that are dense, sparse or coded."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.columns import PackedColumns, copy_columns, ones_column
from pigcore._regression.design.blocks import Coded, ColumnBlock, Dense, sparse_block

#: A design with more columns than this is wide: it may be stored sparse, and LAPACK does its
#: Cholesky factorisations.
MAX_NARROW = 64
#: Up to this share of entries that are not 0, sparse products beat dense ones.
MAX_DENSITY = 0.05
#: A coded block with fewer columns than this is faster when stored dense.
MIN_CODED = 3


class Columns(PackedColumns):
    """A design matrix, as a list of blocks of adjacent columns.

    The compiled base class gives `width`, `n_rows`, `is_dense`, `constant` (the index of a constant
    column, or None) and the matrix products.
    """

    def __init__(self, blocks: Iterable[ColumnBlock], n_rows: int) -> None:
        self.blocks: list[ColumnBlock] = []
        parts = []
        for block in blocks:
            if block.width:
                self.blocks.append(block)
                parts.append(block.parts())
        PackedColumns.__init__(self, parts, n_rows)

    def take_rows(self, rows: Ints) -> "Columns":
        return Columns([block.take_rows(rows) for block in self.blocks], len(rows))

    def keep(self, places: Any) -> "Columns":
        """The columns whose indices are `places`, which must be sorted."""
        kept, places = [], np.asarray(places, np.int64)
        for block in self.blocks:
            own, places = places[places < block.width], places[places >= block.width] - block.width
            kept.append(block if len(own) == block.width else block.keep(own))
        return Columns(kept, self.n_rows)

    def scaled(self, factors: Floats) -> "Columns":
        """The matrix with each row multiplied by its entry of `factors`."""
        return Columns([block.scaled(factors) for block in self.blocks], self.n_rows)

    def filled(self, name: str = "X") -> Floats:
        """The transposed matrix as a dense array, of shape (width, n_rows)."""
        require_memory(0, self.width, self.n_rows, name)
        return np.vstack([np.empty((0, self.n_rows)), *(block.filled() for block in self.blocks)])

    def column(self, j: int) -> Floats:
        return self.keep([j]).filled()[0]

    def moved_by(self, directions: Floats) -> Any:
        """Mark the rows whose predictor changes, beyond rounding, along some of the directions."""
        sizes = np.diag(np.einsum("jk,jk->j", directions, directions))
        return self.squared_norms(directions) > 1e-15 * self.quadratic_forms(sizes)


@lru_cache(16)
def ones(n: int) -> Columns:
    return Columns([Dense(ones_column(n))], n)


def side_by_side(parts: Sequence[Columns]) -> Columns:
    return Columns([block for part in parts for block in part.blocks], parts[0].n_rows)


def tidied(blocks: Iterable[ColumnBlock], n_rows: int) -> Columns:
    """Make a matrix of blocks, with narrow coded ones made dense and adjacent dense ones joined."""
    runs: list[Any] = []
    for block in blocks:
        if type(block) is Coded and block.width < MIN_CODED:
            block = Dense(block.filled())
        if type(block) is not Dense:
            runs.append(block)
        elif runs and type(runs[-1]) is list:
            runs[-1].append(block.values)
        else:
            runs.append([block.values])
    joined = (
        Dense(np.vstack(run) if run[1:] else run[0]) if type(run) is list else run for run in runs
    )
    return Columns(joined, n_rows)


def copy_of(matrix: Any, name: str) -> Columns:
    """Copy an (observations, columns) matrix. The copy is sparse if it is wide and mostly zeros."""
    (n, count), is_sparse = matrix.shape, hasattr(matrix, "tocsr")
    if is_sparse or count > MAX_NARROW:
        require_memory(count, 0, n, name)
        block = sparse_block(matrix) if is_sparse else None
        stored = np.count_nonzero(matrix) if block is None else len(block.values)
        if count > MAX_NARROW and stored <= MAX_DENSITY * count * n:
            return Columns([block or sparse_block(matrix)], n)
        matrix = matrix if block is None else Columns([block], n).filled(name).T
    require_memory(count, count, n, name)
    return Columns([Dense(copy_columns(matrix.T))], n)


def require_memory(count: int, dense_count: int, n: int, name: str) -> None:
    """Refuse a design of `count` columns, `dense_count` of them dense, that memory cannot hold.

    A fit keeps a few square matrices, and may make two copies of the dense columns.
    """
    size = 10 * count**2 + 3 * dense_count * n
    if size >= check.ALWAYS_FITS:
        described = f"{name}, with {n:,} rows and {max(count, dense_count):,} columns,"
        check.require_memory(size, described, "Drop columns, or merge categories.")
