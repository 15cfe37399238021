"""Random terms that the data cannot estimate, which are refused or warned of by name."""

from collections.abc import Sequence

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats
from pigcore._common.warnings import DataWarning, warn
from pigcore._kernels.regression.elementary import is_dependent
from pigcore._kernels.runtime.codes import first_rows
from pigcore._regression.design.basis import Basis
from pigcore.ig._mixed.structure import Placed, Structure
from pigcore.ig._mixed.terms import RandomTerm

#: A vector depends on others if they leave less than this share of its sum of squares.
DEPENDENT = 1e-12
BLOCK_ROWS = 2**14


def check_sizes(terms: Sequence[RandomTerm]) -> None:
    for term in terms:
        grouping, n = term.grouping, len(term.grouping.codes)
        if grouping.n_levels < 2:
            raise ValueError(
                f"The random term {term} must have two or more levels, but {grouping.name} "
                "has one. Drop the term."
            )
        if grouping.n_levels == n:
            raise ValueError(
                f"The random term {term} must have fewer levels than rows, but "
                f"{grouping.name} has a level for each of the {n}, so its variance is lam's. "
                "Drop the term."
            )
        if term.n_free >= n:
            raise ValueError(
                f"The random term {term} must have fewer variances and correlations than the {n} "
                f"rows, but it has {term.n_free}. Drop some of its columns, or write || for |."
            )
    count = sum(term.n_free for term in terms)
    check.require_memory(
        count * (4 * count + 2 * BLOCK_ROWS), "The random terms", "Drop some of their columns."
    )


def check_identified(structure: Structure, fixed: Basis) -> None:
    """Refuse random terms that are confounded with the fixed part or with each other.

    Each check uses an arbitrary vector, which no data will happen to be aligned with.
    """
    by_name = {placed.term.name: placed for block in structure.blocks for placed in block.terms}
    terms = [by_name[term.name] for term in structure.terms]
    probe = np.random.default_rng(0).random(fixed.columns.n_rows) - 0.5
    for placed in terms:
        _refuse_if_fixed(placed, fixed, probe)
    _refuse_if_confounded(terms, probe)
    for term in structure.terms:
        if name := _level_bound_column(term):
            warn(
                f"In the random term {term}, {name} never varies within a level of "
                f"{term.grouping.name}, so it is no slope: it only lets the levels' variance "
                f"depend on {name}. If that is not meant, keep {name} in the fixed part alone.",
                DataWarning,
            )


def _level_bound_column(term: RandomTerm) -> str | None:
    """The name of a column that differs between levels, but never within one."""
    codes = term.grouping.codes
    firsts = first_rows(codes, term.grouping.n_levels)
    for name, place in zip(term.names, term.places, strict=True):
        if place != term.source.columns.constant:
            values = term.source.columns.column(place)
            if np.array_equal(values, values[firsts][codes]):
                return name
    return None


def _refuse_if_fixed(placed: Placed, fixed: Basis, probe: Floats) -> None:
    term = placed.term
    if term.grouping.n_levels > fixed.columns.width:
        return
    for name, values in zip(term.names, term.predictor.columns.filled(), strict=True):
        effects = values * probe[term.grouping.codes]
        if np.sum(fixed.residual(effects) ** 2) < DEPENDENT * np.sum(effects**2):
            raise ValueError(
                f"The random term {term} must differ from the fixed part, but that already has a "
                f"coefficient of {name} for each level of {term.grouping.name}. Drop one of "
                "the two."
            )


def _refuse_if_confounded(terms: Sequence[Placed], probe: Floats) -> None:
    """Refuse variances and covariances of which some combination leaves the rows' own unchanged.

    The covariance of the rows is linear in them and in the residual variance. The matrices that
    they multiply are dependent if their products with the `probe` are.
    """
    entries = [
        (placed, i, j) for placed in terms for i in range(len(placed.values)) for j in range(i + 1)
    ]
    sums = {
        placed.term.name: [
            np.bincount(placed.term.grouping.codes, column * probe) for column in placed.values
        ]
        for placed in terms
    }
    gram = np.zeros((len(entries) + 1,) * 2)
    for start in range(0, len(probe), BLOCK_ROWS):
        rows = slice(start, start + BLOCK_ROWS)
        products = [probe[rows]]
        for placed, i, j in entries:
            own, codes = sums[placed.term.name], placed.term.grouping.codes[rows]
            products.append(
                placed.values[i, rows] * own[j][codes] + placed.values[j, rows] * own[i][codes]
            )
        matrix = np.array(products)
        gram += matrix @ matrix.T
    if not (marks := is_dependent(gram, DEPENDENT)).any():
        return
    last = int(np.argmax(marks))
    sizes = np.sqrt(gram.diagonal()[:last])
    shares = np.abs(
        np.linalg.solve(gram[:last, :last] / np.outer(sizes, sizes), gram[last, :last] / sizes)
    )
    term, owners = entries[last - 1][0].term, [None, *(placed.term for placed, _, _ in entries)]
    involved = [owners[k] for k in np.flatnonzero(shares > 1e-5 * shares.max())]
    others = dict.fromkeys(
        "lam" if own is None else str(own) for own in involved if own is not term
    )
    if others:
        fault = f"its variance cannot be told apart from that of {' and '.join(others)}"
    else:
        fault = "its variances and correlations cannot be told apart"
    if name := _level_bound_column(term):
        fault += f", since {name} never varies within a level of {term.grouping.name}"
    raise ValueError(
        f"The random term {term} must have effects that the data identify, but {fault}. Drop the "
        "term, or some of its columns."
    )
