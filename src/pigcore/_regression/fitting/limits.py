"""Fits whose likelihood is flat along some directions of the coefficients.

Either it rises for ever along them toward a bound, or no row says anything about them. A row's
*margin* is a linear function of the coefficients that the limit sends to infinity. The fitted rows'
margins make a cone, and the data force a new row to the limit only if its own lie inside that cone.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._regression.design.columns import Columns

#: The distance between vectors of length 1 that counts as none.
TOLERANCE = 1e-7


class Limit(NamedTuple):
    """`free` has a flat direction to a column, and `heading` is one that leads uphill.

    Both are exactly 0 for the coefficients that the data determine.
    """

    free: Floats
    heading: Floats

    def shown(self, coefficients: Floats) -> Floats:
        limits = np.where(self.heading == 0, np.nan, np.copysign(np.inf, self.heading))
        return np.where(self.free.any(axis=1), limits, coefficients)

    def leaves_open(self, gradients: Floats) -> Any:
        """Whether each function with a row of these derivatives changes along a flat direction."""
        sizes = np.abs(gradients) @ np.abs(self.free)
        return np.any(np.abs(gradients @ self.free) > 1e-6 * sizes + 1e-9, axis=1)


def _distinct_moves(columns: Columns, free: Floats) -> tuple[Ints, Ints, Floats]:
    """The rows that move along `free`, the place of each among the distinct moves, and those."""
    rows = np.flatnonzero(columns.moved_by(free))
    keys = columns.combine(free @ np.sqrt(np.pi + np.arange(free.shape[1])))[rows]
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows, places, columns.take_rows(rows[firsts]).combine(free.T)


def _scales(moves: Floats) -> Floats:
    sizes = np.abs(moves).max(axis=1, initial=0, keepdims=True)
    return np.where(sizes > 0, sizes, 1)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=0)


def recession(margins: Columns, free: Floats) -> tuple[Any, Floats]:
    """The most rows whose margins can grow while none falls, and such a direction among `free`.

    Each round projects the sum of the other rows' margins on the cone of such directions.
    """
    from scipy.optimize import nnls

    rows, places, moves = _distinct_moves(margins, free)
    scales, direction = _scales(moves), np.zeros(len(moves))
    moves, grows = _unit(moves / scales), np.zeros(moves.shape[1], bool)
    while not grows.all():
        wanted = moves[:, ~grows].mean(axis=1)
        direction += wanted + moves @ nnls(moves, -wanted)[0]
        if not (gained := (direction @ moves > TOLERANCE / len(grows)) & ~grows).any():
            break
        grows |= gained
    marks = np.zeros(margins.n_rows, bool)
    marks[rows] = grows[places]
    return marks, free @ (direction / scales[:, 0])


def not_forced(fitted: Sequence[Columns], new: Sequence[Columns], free: Floats) -> Any:
    """Mark the new rows with a margin that the fitted rows' margins do not send to infinity."""
    edges = np.hstack([_distinct_moves(margins, free)[2] for margins in fitted])
    marks, scales = np.zeros(new[0].n_rows, bool), _scales(edges)
    for margins in new:
        rows, places, moves = _distinct_moves(margins, free)
        marks[rows] |= ~_in_cone(_unit(edges / scales), _unit(moves / scales))[places]
    return marks


def _in_cone(edges: Floats, vectors: Floats) -> Any:
    """One vector's projection gives a face or a separating plane, which settles many others too."""
    from scipy.optimize import nnls

    is_inside, is_open = np.zeros(vectors.shape[1], bool), np.ones(vectors.shape[1], bool)
    while edges.size and is_open.any():
        first = np.argmax(is_open)
        weights, distance = nnls(edges, vectors[:, first])
        if distance < TOLERANCE:
            face = edges[:, weights > 0]
            shares = np.maximum(np.linalg.lstsq(face, vectors)[0], 0)
            settled = np.linalg.norm(face @ shares - vectors, axis=0) < TOLERANCE
        else:
            settled = (vectors[:, first] - edges @ weights) @ vectors > TOLERANCE * distance
        settled[first] = True
        is_inside |= settled & is_open & (distance < TOLERANCE)
        is_open &= ~settled
    return is_inside
