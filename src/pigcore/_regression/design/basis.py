"""Orthogonal columns that span a design matrix. They make the fits indifferent to its units."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression import elementary
from pigcore._kernels.regression.columns import empty_columns, is_ones_column
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.design.algebra import cholesky
from pigcore._regression.design.blocks import Dense
from pigcore._regression.design.columns import Columns
from pigcore._regression.design.design import Predictor

#: A column is collinear with others if its least-squares residual on them is within about this
#: fraction of the summed sizes of the fitted terms.
COLLINEAR = 2e-14
#: A column is tested for collinearity if its residual on the earlier ones has less than this
#: fraction of its sum of squares.
SUSPECT = 1e-11
#: A pass of Cholesky QR leaves the columns orthogonal to about `Basis.inflation` rounding errors.
#: Above these limits another pass follows. Coded and sparse columns are allowed more, since another
#: pass may make them dense.
MAX_DENSE_INFLATION, MAX_INFLATION = 1e3, 1e8
#: Each pass gains at least six digits. The first DENSE_PASSES rewrite only the dense columns.
MAX_PASSES, DENSE_PASSES = 10, 2
#: A dense basis of up to this many entries is stored explicitly. A larger one is not worth its
#: memory, and is kept as the columns and a `mixing` matrix.
MAX_WRITTEN = 2**15

_ONE = np.ones((1, 1))


class CollinearError(ValueError):
    """Its arguments are the message, and the index of the column that depends on earlier ones."""

    def __str__(self) -> str:
        return self.args[0]


@dataclass
class Basis:
    """A basis of a design matrix, orthogonal under `weights`, with weighted mean squares of 1.

    Basis column j is the combination of the stored `columns` with the coefficients ``mixing[j]``.
    If `mixing` is None, the stored columns are the basis. Mixing multiplies the variance of
    rounding errors by up to `inflation`.

    A vector of coefficients of the basis is called a *point*. The matrix `to_params` maps a point
    to the coefficients of the design matrix, and `from_params` maps those back.
    """

    columns: Columns
    weights: Floats | None
    to_params: Floats
    from_params: Floats
    mixing: Floats | None = None
    inflation: float = 1.0
    #: With `mixing`, the matrix that maps the stored columns' coefficients to the design's. It is
    #: None if the stored columns are the design's own.
    stored_to_params: Floats | None = None

    def stored(self, point: Floats) -> Floats:
        """The stored columns' coefficients, for a point on the last axis."""
        return point if self.mixing is None else point @ self.mixing

    def mixed(self, values: Floats) -> Floats:
        """Map a value for each stored column, on the last axis, to one for each basis column."""
        return values if self.mixing is None else values @ self.mixing.T

    def from_stored(self, coefficients: Floats) -> Floats:
        """The design's coefficients, from those of the stored columns on the first axis."""
        matrix = self.to_params if self.mixing is None else self.stored_to_params
        return coefficients if matrix is None else matrix @ coefficients

    def embedded(self, kept: list[int], width: int) -> "Basis":
        """This basis for a design of `width` columns, with coefficients of 0 outside `kept`."""
        places = np.eye(width)[:, kept]
        return replace(
            self,
            to_params=places @ self.to_params,
            from_params=self.from_params @ places.T,
            stored_to_params=places @ self.from_stored(np.eye(len(kept))),
        )

    def written_out(self) -> Floats:
        return self.mixed(self.columns.filled().T).T

    def take_rows(self, rows: Ints) -> "Basis":
        """The same coordinates on some rows, where they are no longer orthogonal."""
        return replace(self, columns=self.columns.take_rows(rows), weights=None)

    def reweighted(self, rows: Ints, factors: Floats) -> "Basis":
        """The same coordinates on some rows, each of which stands for `factors` times as many."""
        weights = factors * (len(rows) / self.columns.n_rows)
        found = self.take_rows(rows)
        found.weights = weights if self.weights is None else weights * self.weights[rows]
        found.constant_point = self.constant_point
        return found

    def combine(self, point: Floats) -> Floats:
        return self.columns.combine(self.stored(point))

    def products(self, values: Floats) -> Floats:
        """The inner product of `values` with each basis column."""
        return self.mixed(self.columns.products(values))

    def project(self, values: Floats) -> Floats:
        """The least-squares coefficients of `values`, or of each of its rows."""
        weighted = values if self.weights is None else values * self.weights
        return self.products(weighted) / self.columns.n_rows

    @cached_property
    def constant_point(self) -> Floats:
        """The least-squares coefficients of a column of ones."""
        return _ONE[0] if self.to_params is _ONE else self.project(np.ones(self.columns.n_rows))

    def leverages(self) -> Floats:
        """The diagonal of the weighted least-squares hat matrix."""
        inverse_gram = None if self.mixing is None else self.mixing.T @ self.mixing
        squares = self.columns.quadratic_forms(inverse_gram, 1 / self.columns.n_rows)
        return squares if self.weights is None else squares * self.weights

    def residual(self, values: Floats) -> Floats:
        """The least-squares residual, projected twice as the basis is only nearly orthogonal."""
        remainder = values - self.combine(self.project(values))
        return remainder - self.combine(self.project(remainder))

    def spans_constant(self) -> bool:
        return bool(np.abs(self.residual(np.ones(self.columns.n_rows))).max() < 1e-8)


def orthogonalise(
    predictor: Predictor, weights: Floats | None = None, *, will_fit: bool = True
) -> Basis:
    """Find a predictor's basis by Cholesky QR, repeated until the columns are orthogonal.

    See Fukaya, Kannan, Nakatsukasa, Yamamoto and Yanagisawa, "Shifted Cholesky QR for computing the
    QR factorization of ill-conditioned matrices".

    Collinear columns are refused, but only if `weights` is None: the rank must not depend on the
    weights. A small basis is written out, for speed, unless no solver `will_fit` on it.
    """
    columns = predictor.columns
    p, n = columns.width, columns.n_rows
    weights = None if weights is None else weights / (weights.sum() / n)
    if p == 1 and columns.is_dense and is_ones_column(columns.blocks[0].values):
        return _intercept(columns) if weights is None else Basis(columns, weights, _ONE, _ONE)
    for turn in range(MAX_PASSES):
        gram, is_dense = columns.cross(weights, None, n), columns.is_dense
        squares = gram.diagonal()
        is_moderate = all_between(squares, 1e-280, 1e280)
        if turn == 0 and weights is None and not is_moderate:
            _refuse_extreme_sizes(predictor, squares.tolist())
        lower, inverse = cholesky(gram) or _shifted_cholesky(gram)
        inflations, inflation = elementary.inflations(inverse, gram)
        done = inflation <= (MAX_DENSE_INFLATION if is_dense else MAX_INFLATION)
        done = done and (is_moderate or squares.min() > 1e-290)
        if not (done or is_dense):
            columns, lower, inverse = _ready_to_rewrite(columns, lower, inverse, turn)
        if turn == 0:
            earlier, to_params, from_params, first_squares = None, inverse.T, lower.T, squares
        else:
            earlier, to_params, from_params = (
                to_params,
                to_params @ inverse.T,
                lower.T @ from_params,
            )
        if weights is None and (turn or not done):
            sizes = np.sqrt(first_squares)
            suspects = ~(COLLINEAR * (sizes @ np.abs(np.triu(to_params, 1))) < 1)
            # Test coded and sparse columns early, before a later pass makes them dense.
            suspects |= not is_dense and inflations > MAX_INFLATION
            if suspects.any():
                _require_independent(predictor, int(np.argmax(suspects)), sizes)
        if done and not (is_dense and will_fit and p * n <= MAX_WRITTEN):
            return Basis(columns, weights, to_params, from_params, inverse, inflation, earlier)
        blocks = [
            Dense(empty_columns(b.width, n)) if type(b) is Dense else b for b in columns.blocks
        ]
        columns.solve_dense(lower, columns := Columns(blocks, n))
        if done:
            break
    return Basis(columns, weights, to_params, from_params)


@lru_cache(16)
def _intercept(ones: Columns) -> Basis:
    return Basis(ones, None, _ONE, _ONE)


def _ready_to_rewrite(
    columns: Columns, lower: Floats, inverse: Floats, turn: int
) -> tuple[Columns, Floats, Floats]:
    """Prepare a pass over columns that are not all dense. Return the columns and the factors.

    The first `DENSE_PASSES` change the factors so that only the dense columns are rewritten. If
    that has not been enough, every column is made dense.
    """
    from scipy.linalg import solve_triangular

    if turn >= DENSE_PASSES:
        return Columns([Dense(columns.filled())], columns.n_rows), lower, inverse
    is_dense = np.concatenate([np.full(b.width, type(b) is Dense) for b in columns.blocks])
    inverse = np.where(is_dense[:, None], inverse, identity := np.eye(len(inverse)))
    return columns, np.ascontiguousarray(solve_triangular(inverse, identity, lower=True)), inverse


def _shifted_cholesky(gram: Floats) -> tuple[Floats, Floats]:
    """Factor a nearly singular Gram matrix, with the smallest of some ridges that succeeds.

    Any invertible triangular factor preserves the columns' span, so an approximate one will do: the
    next pass corrects it.
    """
    gram = gram.copy()
    np.fill_diagonal(gram, np.maximum(gram.diagonal(), 1e-300))
    return next(filter(None, (cholesky(gram, 10.0**power) for power in range(-14, 7, 2))))


def _refuse_extreme_sizes(predictor: Predictor, squares: list[float]) -> None:
    for j, square in enumerate(squares):
        if 1e-280 < square < 1e280:
            continue
        largest, name = np.abs(predictor.columns.column(j)).max(), predictor.names[j]
        if largest == 0:
            raise CollinearError(
                f"{predictor.argument} must not have collinear columns, but {name!r} is 0 in every "
                "row that is used. Drop it.",
                j,
            )
        raise ValueError(
            f"{predictor.argument} must have columns between 1e-140 and 1e140 in size, but "
            f"{name!r} reaches {largest:.3g}. Change its units."
        )


def _require_independent(predictor: Predictor, j: int, sizes: Floats) -> None:
    """Refuse column j if it is collinear with the earlier columns, which are checked first.

    `sizes` holds the root mean square of each column.
    """
    before, column = orthogonalise(predictor.keep(range(j))), predictor.columns.column(j)
    parts = np.abs(_regress(column, before)) * sizes[:j]
    if np.sqrt(np.mean(before.residual(column) ** 2)) <= 2 * COLLINEAR * parts.sum():
        others = [repr(predictor.names[k]) for k in np.flatnonzero(parts > 1e-9 * parts.max())]
        listed = ", ".join(others[:20]) + (f" and {len(others) - 20} more" if others[20:] else "")
        raise CollinearError(
            f"{predictor.argument} must not have collinear columns, but {predictor.names[j]!r} is "
            f"a linear combination of {listed}. Drop one of them.",
            j,
        )


def _regress(values: Floats, basis: Basis) -> Floats:
    """The least-squares coefficients of the design, for `values` or each of its rows."""
    point = basis.project(values)
    return (point + basis.project(values - basis.combine(point))) @ basis.to_params.T


def independent_part(predictor: Predictor, droppable: Collection[int]) -> tuple[list[int], Floats]:
    """Drop each `droppable` column that is a linear combination of those before it.

    Return the indices of the columns kept, and a matrix with a column for each one dropped. Each is
    a null vector of the design: a direction of all the coefficients along which no row's predictor
    changes.
    """
    columns, width = predictor.columns, len(predictor.names)
    sizes = np.sqrt(np.concatenate([[], *(block.squares() for block in columns.blocks)]))
    may_drop = np.isin(np.arange(width), list(droppable))
    candidates = np.flatnonzero((sizes > 0) | ~may_drop)
    # One factorisation of the Gram matrix finds the columns that may be collinear. It is accurate
    # to only half of the digits, so each suspect is then regressed on the columns kept. A suspect
    # that proves independent of those rejoins the candidates, and the loop repeats.
    suspects = candidates[elementary.is_dependent(columns.keep(candidates).cross(None), SUSPECT)]
    suspects = suspects[may_drop[suspects]]
    while True:
        kept, basis = _drop_in_turn(predictor, np.setdiff1d(candidates, suspects), may_drop)
        dropped = np.setdiff1d(np.arange(width), kept)
        directions, cleared = np.zeros((width, len(dropped))), []
        directions[dropped, np.arange(len(dropped))] = 1
        aliased, step = np.flatnonzero(sizes[dropped]), 1 + 2**20 // max(columns.n_rows, 1)
        for places in (aliased[k : k + step] for k in range(0, len(aliased), step)):
            values = columns.keep(own := dropped[places]).filled()
            coefficients = _regress(values, basis)
            parts = np.abs(coefficients) * sizes[kept]
            directions[np.array(kept)[:, None], places] = -(
                coefficients * (parts > 1e-9 * sizes[own, None])
            ).T
            left = np.linalg.norm(basis.residual(values), axis=1)
            cleared += own[left > 2 * COLLINEAR * parts.sum(axis=1)].tolist()
        if not np.isin(suspects, cleared).any():
            return kept, directions
        suspects = np.setdiff1d(suspects, cleared)


def _drop_in_turn(predictor: Predictor, places: Ints, may_drop: Any) -> tuple[list[int], Any]:
    """Drop collinear columns one at a time. Returns the others, and their basis if any is left."""
    kept = places.tolist()
    while kept:
        try:
            return kept, orthogonalise(predictor.keep(kept))
        except CollinearError as error:
            if not may_drop[kept.pop(error.args[1])]:
                raise
    return kept, None
