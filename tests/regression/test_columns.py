"""Dense, coded and sparse blocks, against the same columns filled in."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import ig
from pigcore._regression.design.blocks import Coded, Dense, interact, sparse_block
from pigcore._regression.design.columns import Columns, ones

KINDS = ["dense", "coded", "scaled", "sparse", "ones"]
seeds = st.integers(0, 2**32 - 1)


def make(kind, n, rng):
    """A block, and its values with a column to a row."""
    width, values = int(rng.integers(1, 12)), rng.normal(size=n)
    codes, dense = rng.integers(-1, width, n).astype(np.int32), rng.normal(size=(width, n))
    if kind in ("coded", "scaled"):
        indicators = np.eye(width + 1)[codes, :width].T
        is_scaled = kind == "scaled"
        return Coded(width, codes, values if is_scaled else None), indicators * values**is_scaled
    if kind == "sparse":
        dense *= rng.random(dense.shape) < 0.3
        return sparse_block(dense.T), dense
    return (ones(n).blocks[0], np.ones((1, n))) if kind == "ones" else (Dense(dense), dense)


def design(kinds, n, rng):
    blocks, parts = zip(*(make(kind, n, rng) for kind in kinds), strict=True)
    return Columns(blocks, n), np.vstack(parts)


@pytest.mark.parametrize("n", [1, 15, 256, 1031])
def test_products_match_numpy(isa, rng, n):
    for kinds in rng.choice(KINDS, (30, 4)):
        (columns, X), (other, Z) = design(kinds, n, rng), design(kinds[:1:-1], n, rng)
        w, root, close = rng.normal(size=n), rng.normal(size=(len(X), 5)), {"atol": 1e-13 * n}
        assert_allclose(columns.combine(root.T), root.T @ X, **close)
        assert_allclose(columns.products(Z), Z @ X.T, **close)
        assert_allclose(columns.cross(w), np.tril(X * w @ X.T), **close)
        assert_allclose(columns.cross(w, other), X * w @ Z.T, **close)
        norms = np.sum((root.T @ X) ** 2, axis=0)
        assert_allclose(columns.squared_norms(root), norms, **close)
        assert_allclose(columns.quadratic_forms(root @ root.T), norms, **close)


@given(seeds, st.lists(st.sampled_from(KINDS), min_size=1, max_size=4))
def test_rows_and_columns_are_taken_as_numpy_takes_them(seed, kinds):
    rng = np.random.default_rng(seed)
    (columns, X), rows = design(kinds, 40, rng), rng.integers(40, size=9)
    places = np.flatnonzero(rng.random(len(X)) < 0.6)
    assert_array_equal(columns.keep(places).take_rows(rows).filled(), X[np.ix_(places, rows)])
    assert_allclose(columns.scaled(X[0]).filled(), X * X[0])
    constants = np.flatnonzero((np.ptp(X, axis=1) == 0) & (X[:, 0] != 0)).tolist()
    assert [columns.constant] == (constants[:1] or [None])


@given(seeds, st.sampled_from(KINDS), st.sampled_from(KINDS))
def test_an_interaction_is_every_product_of_two_columns(seed, first, second):
    rng = np.random.default_rng(seed)
    (a, A), (b, B) = make(first, 30, rng), make(second, 30, rng)
    found, expected = Columns([interact(a, b)], 30), (B[:, None] * A).reshape(-1, 30)
    assert_allclose(found.filled(), expected)
    assert_allclose(found.cross(None), np.tril(expected @ expected.T), atol=1e-12)


@pytest.mark.parametrize("terms", ["g + x", "x + h + g", "g:x + h"])
def test_eliminating_a_factor_first_gives_newtons_own_step(isa, rng, terms):
    n = 9000
    data = {"g": rng.integers(300, size=n).astype(str), "h": rng.integers(40, size=n).astype(str)}
    data |= {"x": rng.normal(size=n), "y": rng.wald(1, 50, n)}
    model = ig.Regression.from_formula(f"y ~ {terms}", data)
    (likelihood,) = model._estimation.using("newton", 1).likelihoods
    start = likelihood.point(model.fit()._estimate.coefficients) + 1e-3
    _, score, information = likelihood.derivatives(start)
    peak = likelihood.solve(data["y"][None], start[None, None])[0]
    assert_allclose(peak["point"] - start, np.linalg.solve(information, score), rtol=1e-8)
