"""The types of a formula's columns, in the fit and in new rows."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import polars as pl
from numpy.testing import assert_allclose

from pigcore import pig


@pytest.fixture
def frame(rng):
    columns = {"y": rng.beta(4, 6, 30), "a": rng.normal(size=30).round(2)}
    return pd.DataFrame(columns | {"k": [1, 2, 3] * 10, "g": ["p", "q", "r"] * 10})


def fit(formula, data):
    return pig.Regression.from_formula(formula, data).fit()


@pytest.mark.parametrize("codes", [[3, 1], [3.0, 1.0], pd.array([3, 1]), pd.Categorical([3, 1])])
def test_numeric_categories_stay_categories_in_new_rows(frame, codes):
    found = fit("y ~ k", frame.astype({"k": "category"}))
    assert_allclose(found.predict({"k": codes}), found.fittedvalues[[2, 0]])
    with pytest.raises(ValueError, match="unseen"):
        found.predict({"k": [4]})


def test_new_rows_must_have_the_fitted_kind(frame):
    with pytest.raises(ValueError, match="unseen"):
        fit("y ~ g", frame).predict({"g": [1, 2]})
    found = fit("y ~ k", frame)
    assert_allclose(found.predict({"k": pd.Categorical([3, 1])}), found.fittedvalues[[2, 0]])
    with pytest.raises(TypeError, match=r"X\['k'\] must hold real numbers"):
        found.predict({"k": ["3"]})


@pytest.mark.parametrize(
    "wrap",
    [
        lambda f: f.convert_dtypes(),
        lambda f: f.assign(a=[Decimal(str(value)) for value in f.a]),
        lambda f: {"y": f.y.to_numpy(), "a": f.a.to_numpy(), "g": pd.Categorical(f.k)},
        lambda f: {"y": f.y.to_numpy(), "a": f.a.to_numpy(), "g": pd.cut(f.k.to_numpy(), 3)},
        lambda f: pl.DataFrame(f.to_dict("list")).cast({"a": pl.Decimal(6, 2)}),
    ],
)
def test_column_types_do_not_change_the_fit(frame, wrap):
    found, expected = fit("y ~ a + g", wrap(frame)), fit("y ~ a + g", frame)
    assert_allclose(found.params, expected.params)
    assert_allclose(found.predict(wrap(frame)), expected.fittedvalues)


def test_an_enum_sets_the_reference_level(frame):
    data = pl.DataFrame(frame.to_dict("list")).cast({"g": pl.Enum(["r", "q", "p"])})
    assert fit("y ~ g", data).param_names[1:3] == ("g[T.q]", "g[T.p]")


@pytest.mark.parametrize("term", ["I(k**9)", "I(k**-1)", "np.power(k, 9)"])
def test_powers_of_small_integers(frame, term):
    frame["k"] *= 80
    expected = fit(f"y ~ {term}", frame.astype({"k": float}))
    assert_allclose(fit(f"y ~ {term}", frame).params, expected.params)


@pytest.mark.parametrize("term", ["I(a - a.mean())", "I(a / a.max())", "outside[:, 0]"])
def test_a_term_that_reads_other_rows_is_refused_at_new_rows(frame, term):
    outside = np.arange(30.0)[:, None]  # noqa: F841 (a formula uses it)
    found = pig.Regression.from_formula(f"y ~ I({term})", frame).fit()
    assert_allclose(found.predict(), found.fittedvalues)
    with pytest.raises(ValueError, match="from that row alone"):
        found.predict(frame[:3])


@pytest.mark.parametrize(
    "term", ["center(a)", "poly(a, 2)", "bs(a, df=4)", "C(k):np.exp(a)", "I(a > 0)", "I(g == 'p')"]
)
def test_terms_that_remember_the_fit_predict_new_rows(frame, term):
    found = pickle.loads(pickle.dumps(fit(f"y ~ {term}", frame)))
    assert_allclose(found.predict(frame[:2]), found.fittedvalues[:2])


def test_values_of_one_covariate_are_not_taken_for_a_row(frame):
    found = fit("y ~ a", frame)
    assert_allclose(found.predict(frame.a[:2]), found.fittedvalues[:2])
    assert_allclose(found.predict([1, frame.a[0]]), found.fittedvalues[:1])
    with pytest.raises(ValueError, match="its Intercept is 50, not 1"):
        found.predict([50, 60])


def test_the_callers_variables_do_not_hide_transforms(frame):
    C = scale = 2.0  # noqa: F841 (a formula uses them)
    found = pig.Regression.from_formula("y ~ C(k) + I(a / scale)", frame).fit()
    assert_allclose(found.llf, fit("y ~ g + a", frame).llf)


def test_times_and_offset_terms_are_refused_with_the_way_out(frame):
    frame["day"] = pd.date_range("2020", periods=30)
    with pytest.raises(TypeError, match="days since a start"):
        fit("y ~ day", frame)
    assert fit("y ~ I(day.dt.day)", frame).converged
    with pytest.raises(ValueError, match="the option `offset`"):
        fit("y ~ k + offset(a)", frame)


@pytest.mark.parametrize(
    ("term", "column"),
    [("center(a)", "a"), ("I((a + k).abs())", "a"), ("scale", "scale"), ("np.exp(`k.a`)", "k.a")],
)
def test_a_missing_value_is_found_in_any_column_that_a_term_reads(frame, term, column):
    """formulaic's own `required_variables` misses each of these columns."""
    if ").abs" in term:
        pytest.importorskip("formulaic", "1.2", "formulaic 1.1 cannot call a method of a sum")
    frame = frame.rename(columns={"a": column})
    frame.loc[3, column] = np.nan
    model = pig.Regression.from_formula(f"y ~ {term}", frame, nan_policy="omit")
    assert np.flatnonzero(~model.rows_used).tolist() == [3]
