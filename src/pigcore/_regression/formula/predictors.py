"""Making a predictor, and the `Terms` that repeat it at new rows, from one side of a formula."""

import math
import re
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.input.table import Column, Frame
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.design.algebra import cholesky
from pigcore._regression.design.basis import MAX_INFLATION, CollinearError, independent_part
from pigcore._regression.design.columns import Columns, require_memory
from pigcore._regression.design.design import Predictor
from pigcore._regression.formula.factors import Factor, Values
from pigcore._regression.formula.reduction import products_of
from pigcore._regression.formula.syntax import Side
from pigcore._regression.formula.terms import Product, Terms

#: The words of some code, but for the names of attributes.
_NAMES = re.compile(r"(?<![.\w])\w+")


class Evaluated(NamedTuple):
    """A formula's factors by label, and their values at the `rows` to be fitted.

    `context` and `borrowed` are as in `Terms`, but for the whole formula.
    """

    factors: dict[str, Factor]
    values: dict[str, Values]
    rows: Frame
    context: dict[str, Any]
    borrowed: Frame | None


def response_terms(side: Side, found: Evaluated) -> Terms:
    """The terms of the left side, which is known to make one numeric column."""
    ((_, product),) = products_of(side, frozenset())
    terms = _terms(side, [product], 1, found)
    if terms.has_code:
        terms.keep_trials(terms.columns(found.values, len(found.rows.labels)))
    return terms


def make_predictor(slot: Predictor, side: Side, found: Evaluated) -> Predictor:
    """Fill the layout's predictor `slot` from a right-hand side."""
    factors, values, n = found.factors, found.values, len(found.rows.labels)
    _require_memory(side, values, n)
    names: list[str] = []
    labels: list[str] = []
    cells: list[int] = []
    products, known = [], {}
    spanning = frozenset([label for label in side.labels if values[label].spans_intercept])
    for term, product in products_of(side, spanning):
        own = ["Intercept"]
        for k, key in enumerate(product.factors):
            if key not in known:
                label, reduced = key
                known[key] = factors[label].learn_columns(values[label], reduced)
            own = [f"{a}:{b}" for b in known[key] for a in own] if k else known[key]
        if len(product.factors) > 1 and any(factors[label].levels for label, _ in product.factors):
            cells += range(len(names), len(names) + len(own))
        products.append(product)
        names += own
        labels += [term] * len(own)
    terms = _terms(side, products, len(names), found)
    columns = terms.columns(values, n)
    if terms.has_code:
        terms.keep_trials(columns)
    predictor = slot.filled(
        columns, tuple(names), is_named=True, terms=tuple(labels), formula=terms
    )
    # With too many other columns the model will refuse it, whichever cells are empty.
    if not cells or len(names) - len(cells) > n or _is_well_conditioned(columns):
        return predictor
    return _without_empty_cells(predictor, set(cells))


def _require_memory(side: Side, values: dict[str, Values], n: int) -> None:
    """Refuse a design that is too wide, before its columns are even named."""
    sizes = {
        label: min(len(parts), n)
        for label in side.labels
        if (parts := values[label].column.levels or values[label].fields)
    }
    count = len(side.terms)
    if sizes:
        count = sum([math.prod([sizes.get(s.label, 1) for s in term]) for term in side.terms])
    require_memory(count, 0, n, "The formula's design")


def _terms(side: Side, products: list[Product], width: int, found: Evaluated) -> Terms:
    factors = {label: found.factors[label] for label in side.labels}
    read = {label for factor in factors.values() for label in factor.variables.values()}
    data = found.rows.select([label for label in found.rows.columns if label in read])
    types = {label: Column(c.kind, c.values[:0], c.levels) for label, c in data.columns.items()}
    terms = Terms(side.text, factors, products, width, types, data, borrowed=found.borrowed)
    if found.context:
        code = " ".join([factor.code for factor in factors.values() if factor.code])
        for name in found.context.keys() & set(_NAMES.findall(code)) - read:
            value = found.context[name]
            if isinstance(value, ModuleType):  # which cannot be pickled, but its name can
                terms.modules[name] = value.__name__
            else:
                terms.context[name] = value
    return terms


def _is_well_conditioned(columns: Columns) -> bool:
    """Whether the columns are so far from collinear that none need be tested."""
    gram = columns.cross(None)
    squares = gram.diagonal()
    if not all_between(squares, 1e-200, 1e200) or (factors := cholesky(gram)) is None:
        return False
    inverse = factors[1]
    return all_between((inverse * inverse) @ squares, 0, MAX_INFLATION)


def _without_empty_cells(predictor: Predictor, cells: set[int]) -> Predictor:
    """Drop the columns that an interaction with a category makes for cells that lack data."""
    try:
        kept, aliases = independent_part(predictor, cells)
    except CollinearError:
        return predictor  # The model will refuse it.
    if not aliases.size:
        return predictor
    formula = predictor.formula
    formula.kept, formula.aliases = kept, aliases
    formula.dropped = tuple(np.delete(predictor.names, kept).tolist())
    assert predictor.terms is not None
    return predictor.keep(kept)._replace(terms=tuple(predictor.terms[j] for j in kept))
