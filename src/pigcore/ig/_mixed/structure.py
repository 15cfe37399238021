"""The order of a mixed model's effects, and the sparse pattern of its matrix H.

The arrays are those of `pc_random_column`, `pc_pattern` and `pc_quadrature` in c/mixed/mixed.h. The
grouping with the most effects is the leading one.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pigcore._common import validation as check
from pigcore._common.input.contents import Plain
from pigcore._common.input.encoding import sorted_codes
from pigcore._common.types import Floats, Ints
from pigcore._regression.design.basis import orthogonalise
from pigcore.ig._mixed.terms import Grouping, RandomTerm

#: The kernels index the entries of H with 32 bits.
MAX_ENTRIES = 2**31 - 1


class Placed(NamedTuple):
    """A term as the kernels have it: `values` are orthogonal columns with mean squares of 1."""

    term: RandomTerm
    values: Floats
    #: The matrix that turns effects of `values` into those of the term's own columns.
    to_params: Floats
    #: The place of its first column among those of its grouping.
    rank: int


class Block(NamedTuple):
    """The terms that share a grouping."""

    grouping: Grouping
    terms: list[Placed]

    @property
    def width(self) -> int:
        return sum(len(placed.values) for placed in self.terms)


def _starts(sizes: Any) -> Ints:
    """Where each of some runs begins if they lie end to end, and then where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def _blocks(terms: Sequence[RandomTerm]) -> list[Block]:
    blocks: list[Block] = []
    for term in terms:
        same = (b for b in blocks if np.array_equal(b.grouping.codes, term.grouping.codes))
        if (block := next(same, None)) is None:
            blocks.append(block := Block(term.grouping, []))
        basis = orthogonalise(term.predictor)
        values = np.ascontiguousarray(basis.written_out())
        block.terms.append(Placed(term, values, basis.to_params, block.width))
    return sorted(blocks, key=lambda block: -block.width * block.grouping.n_levels)


def _components(blocks: Sequence[Block]) -> tuple[int, Ints]:
    """How many sets of levels no row joins to each other, and the set of each level in turn."""
    starts = _starts([block.grouping.n_levels for block in blocks])
    if len(blocks) < 2:
        return 1, np.zeros(starts[-1], np.int64)
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    leading = np.tile(blocks[0].grouping.codes, len(blocks) - 1)
    others = np.concatenate(
        [
            block.grouping.codes + np.int32(start)
            for block, start in zip(blocks[1:], starts[1:], strict=False)
        ]
    )
    graph = coo_array((np.ones(len(others), bool), (leading, others)), shape=(starts[-1],) * 2)
    return connected_components(graph.tocsr(), directed=False)


class Structure:
    """The random part of a design, ready for the kernels. It may have no term at all."""

    def __init__(self, terms: Sequence[RandomTerm]) -> None:
        self.terms, self.blocks = list(terms), _blocks(terms)
        counts = np.array([block.grouping.n_levels for block in self.blocks] or [0])
        widths = np.repeat([block.width for block in self.blocks] or [0], counts)
        n_leading, width = int(counts[0]), int(widths[:1].sum())
        n_components, components = _components(self.blocks)

        # The leading levels come first, and both they and the others are sorted by component.
        order = np.lexsort((components, np.arange(len(widths)) >= n_leading))
        places = np.empty(len(widths), np.int64)
        places[order] = _starts(widths[order])[:-1]
        sizes = np.bincount(components[n_leading:], widths[n_leading:], n_components).astype(
            np.int64
        )
        self._require_room(2 * int(sizes @ sizes), sizes)
        #: For each block, where the effects of each level begin, and those of each row's level.
        self.level_places = np.split(places.astype(np.int32), np.cumsum(counts)[:-1])
        self.row_places = [
            own[block.grouping.codes]
            for own, block in zip(self.level_places, self.blocks, strict=False)
        ]

        width_at = np.zeros(widths.sum(), np.int32)
        width_at[places] = widths
        self.row_cells, border = self._border(width_at, width * np.arange(n_leading + 1))
        first_effects = n_leading * width + _starts(sizes)
        corners = width * (n_leading * width + len(border["border_effects"])) + _starts(sizes**2)
        self._require_room(2 * int(corners[-1]), sizes)
        own = np.repeat(np.arange(n_components), sizes)
        rows = np.arange(first_effects[0], first_effects[-1]) - first_effects[own]
        self.pattern = border | {
            "width": width,
            "n_entries": corners[-1],
            "first_levels": _starts(np.bincount(components[:n_leading], minlength=n_components)),
            "first_effects": first_effects,
            "dense_rows": np.concatenate(
                [
                    np.zeros(first_effects[0], int),
                    corners[own] + rows * sizes[own] - first_effects[own],
                ]
            ),
        }

    def _require_room(self, doubles: int, sizes: Ints) -> None:
        others = ", ".join(block.grouping.name for block in self.blocks[1:])
        name = f"The dense block for the {sizes.max():,} crossed effects of {others}"
        advice = "Drop a term or a slope, or fit fewer levels."
        check.require_memory(doubles, name, advice)
        if doubles > 2 * MAX_ENTRIES:
            raise ValueError(
                f"{name} must have under {MAX_ENTRIES:,} entries, but it has "
                f"{doubles // 2:,}. {advice}"
            )

    def _border(self, width_at: Any, leading_places: Ints) -> tuple[list[Any], dict[str, Any]]:
        """Each block's `row_cells`, and the pattern of the border.

        A cell is a leading level and another level that share a row. It has an entry for each
        effect of the other level.
        """
        if len(self.blocks) < 2:
            return [None], {"border_starts": 0 * leading_places, "border_effects": []}
        size, (leading, *others) = len(width_at), self.row_places
        pairs = (np.multiply(leading, size, dtype=np.int64) + others).ravel()
        codes, cells = sorted_codes(Plain(pairs, None))
        del pairs
        places = (cells % size).astype(np.int32)
        widths = width_at[places]
        starts = _starts(widths).astype(np.int32)
        effects = np.repeat(places - starts[:-1], widths) + np.arange(starts[-1], dtype=np.int32)
        level_starts = starts[np.searchsorted(cells, leading_places * size)]
        row_cells = starts[codes].reshape(len(others), -1)
        return [None, *row_cells], {"border_starts": level_starts, "border_effects": effects}

    def columns(self) -> list[dict[str, Any]]:
        each = zip(self.blocks, self.level_places, self.row_places, self.row_cells, strict=False)
        return [
            {
                "values": values,
                "rank": placed.rank + j,
                "level_places": levels,
                "row_places": rows,
                "row_cells": cells,
            }
            for block, levels, rows, cells in each
            for placed in block.terms
            for j, values in enumerate(placed.values)
        ]

    def free_entries(self) -> tuple[list[int], list[int]]:
        """The row and the column in Lambda of each parameter: each term's triangle, by rows."""
        pairs, first = [], 0
        for placed in (placed for block in self.blocks for placed in block.terms):
            count = len(placed.values)
            pairs += [(first + i, first + j) for i in range(count) for j in range(i + 1)]
            first += count
        return [i for i, _ in pairs], [j for _, j in pairs]

    def quadrature(self, n_nodes: int) -> dict[str, Any]:
        (block,) = self.blocks
        nodes, log_weights = _product_rule(n_nodes, block.width)
        codes = block.grouping.codes
        rows = {"rows": np.argsort(codes, kind="stable"), "row_starts": _starts(np.bincount(codes))}
        return rows | {"nodes": nodes, "log_weights": log_weights}


@lru_cache(16)
def _product_rule(n_nodes: int, dimensions: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes, and log weights for a whole integrand, padded to fill the vectors."""
    points, weights = np.polynomial.hermite_e.hermegauss(n_nodes)
    logs = np.log(weights / weights.sum()) + points**2 / 2
    picks = np.indices([n_nodes] * dimensions).reshape(dimensions, -1)
    spare = -picks.shape[1] % 8
    padded_logs = np.append(logs[picks].sum(axis=0), [-np.inf] * spare)
    return np.pad(points[picks], [(0, 0), (0, spare)]), padded_logs
