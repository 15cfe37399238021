"""The choice of the factors to reduce in each term, so that a formula has no collinear columns."""

import math
from collections.abc import Iterator
from functools import lru_cache

from pigcore._regression.formula.syntax import CACHE_SIZE, Side, term_label
from pigcore._regression.formula.terms import Product


@lru_cache(CACHE_SIZE)
def products_of(side: Side, spanning: frozenset[str]) -> tuple[tuple[str, Product], ...]:
    """The products that make the columns of one side, each after the label of its term.

    `spanning` has the labels of the factors whose columns span the intercept, as a category's do.
    Without any, there is nothing to choose.
    """
    each = _reduced(side, spanning) if spanning else _in_full(side)
    pairs = zip(map(term_label, side.terms), each, strict=True)
    return tuple((label, product) for label, products in pairs for product in products)


def _in_full(side: Side) -> Iterator[list[Product]]:
    for term in side.terms:
        scale = math.prod(float(symbol.code) for symbol in term if symbol.is_literal)
        yield [Product(scale, tuple((s.label, False) for s in term if not s.is_literal))]


def _reduced(side: Side, spanning: frozenset[str]) -> Iterator[list[Product]]:
    """formulaic's products for each term. It needs only the factors' kinds, and no values."""
    from formulaic.materializers import PandasMaterializer
    from formulaic.materializers.types import EvaluatedFactor, FactorValues
    from formulaic.parser.types import Factor, Term

    materializer = PandasMaterializer(None)
    symbols = {symbol.code: symbol for term in side.terms for symbol in term}
    for code, symbol in symbols.items():
        if symbol.is_literal:
            typed = FactorValues(float(code), kind="constant")
        else:
            typed = FactorValues(0, kind="numerical", spans_intercept=symbol.label in spanning)
        materializer.factor_cache[code] = EvaluatedFactor(Factor(code), typed)
    terms = [Term([Factor(symbol.code) for symbol in term]) for term in side.terms]
    for _, scoped_terms in materializer._get_scoped_terms(terms):
        yield [
            Product(s.scale, tuple((symbols[f.factor.expr].label, f.reduced) for f in s.factors))
            for s in scoped_terms
        ]
