"""A formula is parsed once, and nothing else passes from one call to the next."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import formulaic
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pigcore import DataWarning, ig, lifetimes
from pigcore._regression.formula import syntax

N = 48


def make_frame(seed=0):
    rng = np.random.default_rng(seed)
    numbers = {name: rng.uniform(1, 2, N) for name in ("x", "z", "w")}
    factors = {"g": list("abc") * 16, "h": list("uuuvvv") * 8, "k": np.arange(N) // 12}
    return pd.DataFrame({"y": rng.wald(1, 9, N)} | numbers | factors)


@pytest.fixture
def frame():
    return make_frame()


def matrix(model):
    mean = model._estimation.design.mean
    return pd.DataFrame(mean.columns.filled().T, columns=mean.names)


def design(formula, data, **options):
    return matrix(ig.Regression.from_formula(formula, data, **options))


def assert_as_formulaic(terms, data):
    found, expected = design(f"y ~ {terms}", data), formulaic.model_matrix(terms, data)
    assert list(found) == list(expected)
    assert_allclose(found, expected.to_numpy(float), atol=1e-14)


def test_a_formula_is_parsed_once(frame, monkeypatch):
    formula = "y ~ x * g + np.log(z) + center(w)"
    expected = design(formula, frame)
    for name in "formulaic.Formula", "formulaic.materializers.PandasMaterializer", "ast.parse":
        monkeypatch.setattr(name, None)
    found = design(formula, frame.copy())
    monkeypatch.undo()
    assert_array_equal(found, expected)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(["a + b", "a * b", "0 + a + b", "a + a:b", "0 + a:b", "2:a + b"]),
    st.sampled_from(["x", "g", "k"]),
    st.sampled_from(["z", "h"]),
    st.booleans(),
)
def test_the_same_formula_on_other_kinds_and_levels(terms, a, b, is_category):
    data = make_frame()
    first = data[a].astype("category") if is_category and a != "x" else data[a]
    assert_as_formulaic(terms, data.assign(a=first, b=data[b]))


@pytest.mark.parametrize(
    "terms",
    [
        "C(g) + C(k)",
        "0 + C(g, Treatment('b')) + C(h, Treatment(reference='v'))",
        "C(g, Treatment('c')) * x + C(k, contr.treatment(base=2))",
        "log(x) + I(-z**2 / (1 + w)) + np.sqrt(k) + I(exp(x) - np.log1p(z))",
    ],
)
def test_terms_that_skip_pandas_are_as_formulaic_makes_them(frame, terms):
    assert_as_formulaic(terms, frame)
    found = ig.Regression.from_formula(f"y ~ {terms}", frame).fit()
    assert_allclose(found.predict(frame[:1]), found.fittedvalues[:1])


def test_a_reference_level_must_occur(frame):
    with pytest.raises(ValueError, match=r"'d'.* is not among the provided levels"):
        design("y ~ C(g, Treatment('d'))", frame)


def test_arithmetic_sees_a_missing_integer(frame):
    data = frame.assign(k=pd.array([None, 1, 2] * 16))
    assert_array_equal(design("y ~ np.isnan(k)", data).iloc[:, 1], [1, 0, 0] * 16)


def test_a_dot_follows_the_table_and_the_options(frame):
    assert list(design("y ~ .", frame[["y", "x", "z"]])) == ["Intercept", "x", "z"]
    assert list(design("y ~ .", frame[["z", "y", "w"]])) == ["Intercept", "z", "w"]
    data = frame[["y", "x"]].assign(lost=frame.z > 1.7)
    assert list(design("y ~ .", data, censored="lost")) == ["Intercept", "x"]
    assert list(design("y ~ .", data)) == ["Intercept", "x", "lost"]


def test_a_column_named_1_is_not_the_intercept(frame):
    data = frame[["y", "x", "z"]].set_axis(["y", 0, 1], axis=1)
    found = design("y ~ .", data)
    assert list(found) == ["Intercept", "0", "1"]
    assert_array_equal(found, design("y ~ x + z", frame))


def test_a_column_may_have_a_missing_label(frame):
    dummies = pd.get_dummies(frame.h.where(frame.k > 0), dummy_na=True)
    assert list(design("y ~ 0 + .", dummies.assign(y=frame.y))) == ["u", "v", "nan"]
    assert list(matrix(ig.Regression(frame.y, dummies))) == ["u", "v", "nan"]


def test_a_caret_follows_the_types_of_the_columns(frame):
    a, b = frame.x > 1.5, frame.z > 1.5
    for left, right, expected in (
        (a, b, a != b),
        (frame.x, frame.z, frame.x**frame.z),
        (a, b, a != b),
    ):
        assert_allclose(design("y ~ I(a ^ b)", frame.assign(a=left, b=right)).iloc[:, 1], expected)


def test_the_number_of_parts_follows_the_law(frame):
    for _ in range(2):
        lifetimes.Regression.from_formula("y ~ x | z", frame)
        with pytest.raises(ValueError, match="must have the form"):
            lifetimes.Regression.from_formula("y ~ x | z | w", frame)


def test_the_callers_variables_are_read_at_each_call(frame):
    def column(formula, log=None, C=None, own=None):
        return matrix(ig.Regression.from_formula(formula, frame)).iloc[:, 1]

    for _ in range(2):
        assert_allclose(column("y ~ log(x)"), np.log(frame.x))
        assert_allclose(column("y ~ log(x)", log=lambda x: x.rank()), frame.x.rank())
        assert_allclose(column("y ~ C(k)"), frame.k == 1)
        assert_allclose(column("y ~ C(k)", C=np.square), frame.k**2)
        for own in 3, frame.z, frame.w.to_numpy():
            assert_allclose(column("y ~ I(x * own)", own=own), frame.x * own)


def test_a_name_may_be_a_column_in_one_call_and_not_in_the_next(frame):
    v = frame.z.to_numpy()
    for data, expected in (frame.assign(v=frame.x), frame.x), (frame, v):
        assert_allclose(matrix(ig.Regression.from_formula("y ~ v", data)).v, expected)
    with pytest.raises(ValueError, match="lacks 'v'"):
        design("y ~ v", frame)


def test_a_model_keeps_what_it_learnt_when_another_is_made(frame):
    formula = "y ~ center(x) + poly(z, 2) + g * h"
    found = ig.Regression.from_formula(formula, frame).fit()
    stored = pickle.dumps(found)
    other = make_frame(1).assign(g=list("pqr") * 16).query("g != 'p' or h != 'u'")
    assert "Columns dropped" in ig.Regression.from_formula(formula, other).fit().summary()
    assert pickle.dumps(found) == stored
    assert_allclose(found.predict(frame[:3]), found.fittedvalues[:3])


def test_a_transform_that_is_written_twice_remembers_the_fit(frame):
    found = ig.Regression.from_formula("y ~ I(center(x) * center(x))", frame).fit()
    assert_allclose(found.predict(frame[:3]), found.fittedvalues[:3])


def test_every_call_warns(frame):
    for _ in range(2):
        with pytest.warns(DataWarning, match="For the arithmetic") as caught:
            design("y ~ x**2", frame)
        assert [warning.filename for warning in caught] == [__file__]


def test_the_cache_is_bounded(frame):
    for count in range(syntax.CACHE_SIZE + 9):
        design("y ~ x" + " " * count, frame)
    assert syntax._parse.cache_info().currsize == syntax.CACHE_SIZE


def test_threads_share_a_formula():
    def columns(seed):
        data = make_frame(seed)
        return design("y ~ scale(x) + a", data.assign(a=data.g if seed % 2 else data.z))

    with ThreadPoolExecutor(4) as pool:
        for seed, found in enumerate(pool.map(columns, range(24))):
            assert_array_equal(found, columns(seed))


@pytest.mark.parametrize(
    "wrap", [pd.DataFrame, pl.from_pandas, pa.table, lambda data: data.to_dict("list")]
)
def test_variables_keep_the_order_of_the_table(frame, wrap):
    for order in ["z", "y", "g", "x"], ["x", "g", "z", "y"]:
        found = ig.Regression.from_formula("y ~ np.log(x) + z", wrap(frame[order])).fit()
        assert found.marginal_effects().names == tuple(name for name in order if name in "xz")
    with pytest.raises(ValueError, match=r"lacks 'Z'\. Near it are 'z'"):
        design("y ~ x", wrap(frame), weights="Z")


def test_a_model_is_safe_from_later_changes_to_the_frame(frame):
    def errors(model):
        return model.fit(cov_type="cluster", groups="k").bse

    model = ig.Regression.from_formula("y ~ x + log(z)", frame, weights="w", offset="x")
    expected = errors(model)
    frame.loc[:, ["y", "x", "z", "w"]] = 1.0
    frame["k"] = np.arange(N)
    assert_array_equal(errors(model), expected)
