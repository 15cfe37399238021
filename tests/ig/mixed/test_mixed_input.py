"""The notation and the containers that a mixed model takes, and what it refuses."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import reference_mixed as dense
from helpers import polars as pl
from numpy.testing import assert_allclose

import pigcore
from pigcore import ig, lifetimes, pig

model_of = ig.MixedRegression.from_formula


@pytest.fixture
def frame(rng):
    frame = dense.sample(rng)
    return frame.assign(f=np.array(["u", "v", "z"])[np.arange(240) % 3], within=frame.a % 3)


def assert_same_fit(first, second):
    first, second = first.fit(), second.fit()
    assert_allclose(
        [first.llf, first.aic, *first.params], [second.llf, second.aic, *second.params], 1e-7
    )


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("y ~ x + (x || a)", "y ~ x + (1 | a) + (0 + x | a)"),
        ("y ~ (x|a) + x", "y ~ 1 + x + (1 + x | a)"),
        ("y ~ x + (-1 + x | a)", "y ~ x + (x - 1 | a)"),
        ("y ~ (1 | a)", "y ~ 1 + (1 | C(a))"),
        ("y ~ x + (1 | a) - 1", "y ~ 0 + x + (1 | `a`)"),
        ("y ~ x + (1 | top/within)", "y ~ x + (1 | top) + (1 | a)"),
        ("y ~ x + (1 | within:top)", "y ~ x + (1 | a)"),
        ("y ~ x + (f | a)", "y ~ x + (0 + f | a)"),
        ("y ~ I((x > 0) | (w > 0)) + (1 | a)", "y ~ np.logical_or(x > 0, w > 0) + (1 | a)"),
        ("y ~ (x + w)**2 + (center(x) | a)", "y ~ x * w + (x | a)"),
    ],
)
def test_two_ways_to_write_a_model(frame, written, meant):
    assert_same_fit(model_of(written, frame), model_of(meant, frame))


def test_terms_are_named_as_in_lme4(frame):
    fit = model_of("y ~ x + (x || b) + (1 | top/within)", frame).fit()
    assert list(fit.random_sd) == ["b", "b.1", "top", "top:within"]
    assert fit.random_effects["top:within"].index.names == ["top", "within"]
    assert list(fit.random_effects["b.1"].columns) == ["x"]


def test_a_dot_leaves_out_the_groups_and_the_callers_variables_are_seen(frame):
    doubled = 2 * frame.x  # noqa: F841
    assert_same_fit(
        model_of("y ~ . + (doubled | a)", frame[["y", "x", "a"]]),
        model_of("y ~ x + (x | a)", frame),
    )


def test_no_fixed_part_at_all(frame):
    fit = model_of("y ~ 0 + (1 | a)", frame).fit()
    assert fit.converged and len(fit.params) == 0
    assert_allclose(fit.llf, model_of("y ~ (1 | a)", frame).fit().lr_test("Intercept").llnull)


@pytest.mark.parametrize("link", dense.LINKS)
def test_an_offset_stands_for_a_known_coefficient(frame, link):
    shifted = model_of(
        "y ~ x + (1 | a)", frame.assign(o=0.05 * frame.x), link=link, offset="o"
    ).fit()
    plain = model_of("y ~ x + (1 | a)", frame, link=link).fit()
    assert_allclose(
        [*shifted.params + np.array([0, 0.05]), shifted.llf], [*plain.params, plain.llf], 1e-6
    )


def test_arrays_are_paired_by_label_and_give_the_formulas_fit(frame):
    X, shuffled = frame[["x"]].assign(one=1.0)[["one", "x"]], frame.sample(frac=1, random_state=1)
    expected = model_of("y ~ x + (x | a) + (1 | b:c)", frame)
    labelled = ig.MixedRegression(frame.y, X, [(X[::-1], shuffled.a), (1, shuffled[["b", "c"]])])
    assert_same_fit(labelled, expected)
    assert list(labelled.fit().random_sd) == ["a", "b:c"]
    pairs = [(X.to_numpy(), [f"s{a}" for a in frame.a]), (None, frame[["b", "c"]].to_numpy())]
    plain = ig.MixedRegression(frame.y.to_numpy(), X.to_numpy(), pairs)
    assert_same_fit(plain, expected)
    assert type(plain.fit().random_effects["group1"]) is np.ndarray
    assert "(1 + x1 | group1)" in repr(plain)


@pytest.mark.parametrize(
    "convert",
    [
        lambda f: f.to_dict("list"),
        lambda f: pl.DataFrame(f.to_dict("list")),
        lambda f: pa.table(f.to_dict("list")),
    ],
)
def test_any_table(frame, convert):
    text = frame.assign(a=[f"s{a}" for a in frame.a])
    assert_same_fit(model_of("y ~ x + (x | a)", convert(text)), model_of("y ~ x + (x | a)", frame))


def test_unused_categories_and_dates_as_groups(frame):
    expected = model_of("y ~ x + (1 | a)", frame)
    for groups in (
        pd.Categorical(frame.a, range(20, -1, -1)),
        pd.to_datetime(frame.a, unit="D"),
        frame.a / 2,
    ):
        model = model_of("y ~ x + (1 | a)", frame.assign(a=groups))
        assert_same_fit(model, expected)
        assert_allclose(
            model.fit().predict(frame.assign(a=groups)[::-1])[::-1], expected.fit().fittedvalues
        )


@pytest.mark.parametrize("column", ["y", "x", "w", "a"])
def test_a_missing_value_anywhere_is_refused_or_left_out(frame, column):
    holed = frame.assign(**{column: frame[column].mask((frame.a == 3) | (frame.index == 5))})
    formula, complete = "y ~ x + (0 + w | a)", holed.dropna()
    with pytest.raises(ValueError, match="nan_policy"):
        model_of(formula, holed)
    arguments = holed.y, np.column_stack([np.ones(240), holed.x]), [(holed.w, holed.a)]
    with pytest.raises(ValueError, match="nan_policy"):
        ig.MixedRegression(*arguments)
    for model in (
        model_of(formula, holed, nan_policy="omit"),
        ig.MixedRegression(*arguments, nan_policy="omit"),
    ):
        assert_same_fit(model, model_of(formula, complete))
        assert model.fit().fittedvalues.index.equals(complete.index)
        assert 3 not in model.fit().random_effects["a"].index


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("x", "must have a random term"),
        ("x + (1 | a) | w", "no submodel for the shape"),
        ("x + 1 | a", "outside brackets"),
        ("x * (1 | a)", "added on its own"),
        ("x - (1 | a)", "added on its own"),
        ("x + (| a)", "added on its own"),
        ("x + ((1 | a) | b)", "added on its own"),
        ("x + (1 | a + b)", "names of columns"),
        ("x + (1 | )", "names of columns"),
        ("x + (1 | subject)", "lacks 'subject'"),
        ("offset(w) + (x | a)", r"it is 'y ~ offset\(w\) \+ \(x \| a\)'"),
        ("x + (0 | a)", "must have a column"),
        ("x + (1 | one)", r"\(1 \| one\) must have two or more levels"),
        ("x + (1 | row)", r"\(1 \| row\) must have fewer levels than rows"),
        ("x + (1 | a) + (1 | a)", r"\(1 \| a\) must .* told apart from that of \(1 \| a\)"),
        ("x + (1 | a) + (x | a)", r"\(1 \+ x \| a\) must .* told apart from that of \(1 \| a\)"),
        (
            "x + (1 | a) + (1 | renamed)",
            r"\(1 \| renamed\) must .* told apart from that of \(1 \| a\)",
        ),
        ("x + (1 | a/top)", r"\(1 \| a:top\) must .* told apart"),
        ("x + (1 | a) + (0 + f | a)", "told apart"),
        ("x + (side | pair)", "told apart from that of lam"),
        ("x + (odd | a)", r"\(1 \+ odd \| a\) must .* odd never varies within a level of a"),
        ("x + (x + I(2 * x) | a)", "random term .* must not have collinear columns"),
        ("C(a) + (1 | a)", "already has a coefficient of Intercept for each level of a"),
        ("x + (C(row) | a)", "fewer variances and correlations"),
    ],
)
def test_refusals_name_the_term(frame, terms, message):
    rows = np.arange(240)
    frame = frame.assign(
        one=1, row=rows, renamed=50 - frame.a, odd=frame.a % 2, pair=rows // 2, side=rows % 2
    )
    with pytest.raises(ValueError, match=message):
        model_of(f"y ~ {terms}", frame)


def test_a_slope_that_never_varies_within_a_level_warns(frame):
    with pytest.warns(pigcore.DataWarning, match=r"\(1 \+ age \| a\), age never varies"):
        model_of("y ~ x + (age | a)", frame.assign(age=20.0 + frame.a))


def test_what_is_left_out_is_refused_by_name(frame):
    X, random = np.ones(240), [(None, frame.a)]
    for name in (
        "weights",
        "censored",
        "high",
        "entry",
        "counts",
        "shape",
        "shape_power",
        "family",
        "other",
    ):
        with pytest.raises(TypeError, match=name):
            model_of("y ~ (1 | a)", frame, **{name: "w"})
        with pytest.raises(TypeError, match=name):
            ig.MixedRegression(frame.y, X, random, **{name: X})
    with pytest.raises(TypeError, match="censored"):
        ig.MixedRegression(pigcore.Censored.right(frame.y, frame.x > 0), X, random)
    with pytest.raises(ValueError, match="link"):
        ig.MixedRegression(frame.y, X, random, link="inverse_squared")
    for wrong in [], frame.a, (None, frame.a), [(None, "a")], None:
        with pytest.raises(TypeError, match="random"):
            ig.MixedRegression(frame.y, X, wrong)
    with pytest.raises(ValueError, match=r"random\[0\]\[1\] must have as many rows"):
        ig.MixedRegression(frame.y.to_numpy(), X, [(None, [1, 2, 1])])
    for law in ig, pig, lifetimes:
        with pytest.raises(ValueError, match=r"ig\.MixedRegression"):
            law.Regression.from_formula("y ~ x + (1 | a)", frame)


@pytest.mark.parametrize(
    ("terms", "n_nodes"),
    [("(1 | a) + (1 | b)", 3), ("(1 | a)", 0), ("(1 | a)", 101), ("(x + w | a)", 50)],
)
def test_nodes_that_cannot_be_used(frame, terms, n_nodes):
    with pytest.raises(ValueError, match="n_nodes must be"):
        model_of(f"y ~ {terms}", frame).fit(n_nodes)


def test_a_dense_block_beyond_memory_is_refused_but_nested_levels_make_none(rng):
    rows = np.arange(800_000)
    y, X = ig.rvs(np.exp(rng.normal(0, 0.2, 200_000)[rows // 4]), 50, rng=rng), np.ones(len(rows))
    with pytest.raises(ValueError, match=r"dense block for the 200,000 crossed effects of group2"):
        ig.MixedRegression(y, X, [(None, rows // 2), (None, rng.permutation(rows // 4))])
    model = ig.MixedRegression(y, X, [(None, rows // 2), (None, rows // 4)])
    assert model._estimation.kernel.work_size < 15 * len(rows)
