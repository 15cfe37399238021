"""What both regressions share: reading data, formulas, errors and results."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import polars as pl
from helpers import run_python
from numpy.testing import assert_allclose, assert_array_equal
from regression.designs import proportions, with_intercept
from scipy import constants  # noqa: F401 (a formula uses it)

from pigcore import ig, pig


@pytest.fixture(params=[pig.Regression, ig.Regression], ids=["pig", "ig"])
def Regression(request):
    return request.param


@pytest.fixture
def frame(rng):
    y, X = proportions(rng, 30)
    columns = {"y": y, "a": X[:, 1], "b": X[:, 2], "g": list("uvw") * 10, "w": [1.0, 2.0] * 15}
    return pd.DataFrame(columns, index=np.arange(30)[::-1] // 2)


def read_only(array):
    array = array.copy()
    array.setflags(write=False)
    return array


@pytest.mark.parametrize(
    "wrap",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        read_only,
        np.ma.masked_array,
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: (pd.Series if a.ndim == 1 else pd.DataFrame)(a, dtype="Float64"),
        lambda a: pl.Series(a) if a.ndim == 1 else pl.DataFrame(a, orient="row"),
    ],
)
def test_any_container_gives_the_same_fit(Regression, rng, wrap):
    y, X = (a.astype(np.float32).astype(float) for a in proportions(rng))
    weights = rng.integers(1, 4, 60).astype(float)
    fit = Regression(wrap(y), wrap(X), weights=wrap(weights), offset=wrap(y)).fit()
    expected = Regression(y, X, weights=weights, offset=y).fit()
    assert_array_equal(fit.params, expected.params)
    assert_allclose(fit.predict(wrap(X), offset=wrap(y)), expected.fittedvalues)


def test_the_model_neither_changes_nor_follows_the_callers_arrays(Regression, rng):
    y, X = proportions(rng)
    X, before = np.asfortranarray(X), (y.copy(), X.copy())
    model = Regression(y, X)
    fit = model.fit()
    assert_array_equal(y, before[0])
    assert_array_equal(X, before[1])
    y[:], X[:] = 0.5, 0
    assert model.fit() == fit


def test_names_and_indexes_carry_through(Regression, frame):
    X = frame[["a", "b"]].assign(one=1)
    fit = Regression(frame.y, X).fit()
    assert list(fit.params.index[:3]) == list(fit.cov_params().columns[:3]) == ["a", "b", "one"]
    assert fit.conf_int().loc["b", 0] < fit.params["b"]
    assert fit.resid_quantile.index.equals(frame.index)
    shuffled = frame.assign(one=1)[["g", "one", "b", "a"]].iloc[5:9]
    pd.testing.assert_series_equal(fit.predict(shuffled), fit.fittedvalues.iloc[5:9])
    assert_allclose(fit.predict(shuffled.iloc[0]), fit.fittedvalues.iloc[5])
    assert Regression(frame.y.to_numpy(), X.to_numpy()).fit().param_names[:3] == (
        "x1",
        "x2",
        "const",
    )
    with pytest.raises(ValueError, match="lacks 'b'"):
        fit.predict(X[["a", "one"]])
    with pytest.raises(ValueError, match="some are repeated and their order differs"):
        Regression(frame.y.sort_values(), X)


@pytest.mark.parametrize("wrap", [pd.DataFrame, pl.DataFrame, dict])
def test_a_formula_is_its_design_matrix(Regression, frame, wrap):
    def double(x):
        return 2 * x

    data = wrap(frame.to_dict("list"))
    fit = Regression.from_formula("y ~ double(a) + g", data, weights="w", offset="b").fit()
    X = with_intercept(double(frame.a), frame.g == "v", frame.g == "w")
    expected = Regression(
        frame.y.to_numpy(), X, weights=frame.w.values, offset=frame.b.values
    ).fit()
    assert_allclose(fit.params, expected.params)
    assert_allclose(fit.predict(data, which="variance"), expected.predict(which="variance"))
    assert_allclose(fit.predict(X, offset=frame.b.values), expected.fittedvalues)
    assert_allclose(fit.lr_test("g").statistic, expected.lr_test([2, 3]).statistic)


def test_terms_of_both_submodels(frame):
    fit = pig.Regression.from_formula("y ~ center(a) * g | b", frame).fit()
    assert fit.param_names[-2:] == ("precision-Intercept", "precision-b")
    assert fit.lr_test("g : center(a)").df == 2
    assert fit.lr_test(["g[T.v]", "precision-b", "g"]).df == 3
    for which in ("mean", "precision", "variance"):
        assert_allclose(fit.predict(frame[:2], which=which), fit.predict(which=which)[:2])
    assert_allclose(fit.predict({"a": frame.a.iloc[0], "g": "u"}), fit.fittedvalues.iloc[0])
    with pytest.raises(ValueError, match=r"'b' is neither.*'precision-b'"):
        fit.lr_test("b")
    with pytest.raises(ValueError, match=r"unseen \{'z'\}.*g: u, v, w"):
        fit.predict(frame.assign(g="z"))


def test_integer_columns_do_not_wrap_round(Regression, frame):
    frame = frame.assign(big=np.arange(30) * 10**7, code=[1000, 2000, 3000] * 10)
    fit = Regression.from_formula("y ~ I(big**3) + C(code)", frame).fit()
    assert fit.param_names[2] == "C(code)[T.2000]"
    assert_allclose(
        fit.params, Regression.from_formula("y ~ I((1.0*big)**3) + g", frame).fit().params
    )


def test_dummies_stand_in_for_the_intercept(Regression, frame):
    with_one, without = (Regression.from_formula(f, frame).fit() for f in ("y ~ g", "y ~ 0 + g"))
    assert without.overall_test().df == 2
    assert_allclose(without.overall_test().statistic, with_one.overall_test().statistic)
    assert Regression.from_formula("y ~ 0 + a", frame).fit().overall_test(n_resamples=9).df == 1
    with pytest.raises(ValueError, match="only intercepts"):
        Regression.from_formula("y ~ 1", frame).fit().overall_test()


@pytest.mark.parametrize("column", ["y", "a", "g", "b", "w", "o"])
def test_a_missing_value_removes_its_row_everywhere(frame, column):
    frame = frame.assign(o=frame.b / 3, unused=np.nan).reset_index(drop=True)
    frame.loc[4, "g"] = "only here"
    frame["g"] = frame.g.astype("category")
    holed, options = frame.copy(), {"weights": "w", "offset": "o"}
    holed.loc[4, column] = np.nan
    formula = "y ~ center(a) + g | b"
    with pytest.raises(ValueError, match=f"'{column}' is nan in row 4.*nan_policy"):
        pig.Regression.from_formula(formula, holed, **options)
    fit = pig.Regression.from_formula(formula, holed, nan_policy="omit", **options).fit()
    assert fit == pig.Regression.from_formula(formula, frame.drop(4), **options).fit()
    assert list(np.flatnonzero(~fit.model.rows_used)) == [4]
    assert 4 not in fit.resid.index
    assert "1 of 30" in fit.summary()


@pytest.mark.parametrize("name", ["y", "X", "precision", "weights", "offset"])
def test_missing_values_in_arrays(rng, name):
    y, X = proportions(rng)
    whole = {"y": y, "X": X, "precision": X[:, :2], "weights": 1 + y, "offset": y / 2}
    holed = whole | {name: np.ma.masked_array(whole[name], copy=True)}
    holed[name][7] = np.ma.masked
    with pytest.raises(ValueError, match=f"{name} must be free of missing values.*7"):
        pig.Regression(**holed)
    expected = pig.Regression(**{key: np.delete(value, 7, axis=0) for key, value in whole.items()})
    assert pig.Regression(**holed, nan_policy="omit").fit() == expected.fit()


def test_new_rows_follow_the_nan_policy(Regression, frame):
    new = pd.DataFrame({"a": [0.1, None], "g": ["u", "v"]})
    with pytest.raises(ValueError, match="'a' is nan in row 1"):
        Regression.from_formula("y ~ a + g", frame).fit().predict(new)
    fit = Regression.from_formula("y ~ a + g", frame, nan_policy="omit").fit()
    for values in (fit.predict(new), *fit.prediction_interval(new), *fit.mean_interval(new)):
        assert list(np.isnan(values)) == [False, True]
    assert len(fit.predict(new[:0])) == 0


Y, X5 = [0.1, 0.3, 0.2, 0.6, 0.7], with_intercept(np.arange(5.0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": np.c_[X5, X5 @ [0.1, 0.3]]}, "'x2' is a linear combination of 'const', 'x1'"),
        ({"X": np.c_[X5 * [1, 0.1] + [0, 1e6], X5[:, 1]]}, "'x2' is a linear combination"),
        ({"X": np.c_[X5, np.zeros(5)]}, "'x2' is 0 in every row"),
        ({"X": X5 * [1, 1e200]}, "Change its units"),
        ({"X": X5 + np.array([0, np.inf])}, "'x1' is inf in row 0"),
        ({"X": X5[:4]}, "X must have as many rows as y, 5, but it has 4"),
        ({"X": np.eye(5)}, "6 parameters, so it needs at least 6 rows, but there are 5"),
        ({"y": [], "X": np.ones((0, 2))}, "there are 0"),
        ({"X": np.ones((5, 2, 2))}, "shape"),
        ({"y": X5}, "one value for each row"),
        ({"y": [0.3] * 5}, "must not be constant"),
        ({"y": [0.1, 0.2, 0, 0.4, 0.5], "weights": [0, 1, 1, 1, 1]}, r"y\[2\] is 0.0"),
        ({"weights": [1, -1, 1, 1, 1]}, r"weights\[1\] is -1.0"),
        ({"weights": 0}, "there are 0"),
        ({"link": "sqrt"}, "link must be one of"),
        ({"nan_policy": "propagate"}, "nan_policy must be one of"),
    ],
)
def test_bad_arguments_are_named(Regression, arguments, message):
    with pytest.raises(ValueError, match=message):
        Regression(**{"y": Y, "X": X5} | arguments)


def test_responses_outside_the_unit_interval():
    with pytest.raises(ValueError, match=r"y\[0\] is 0.0 \(2 of 5.*squeezing.*biases"):
        pig.Regression([0, 0.2, 0.5, 0.7, 1], X5)
    with pytest.raises(ValueError, match="divide them by 100"):
        pig.Regression([12.6, 6.9, 24.6], np.ones(3))


def test_perfect_fits(frame):
    with pytest.raises(ValueError, match="perfect fit"):
        pig.Regression(1 / (1 + np.exp(1 - 2.7 * X5[:, 1])), X5)
    with pytest.raises(ValueError, match="perfect fit"):
        ig.Regression(0.3 + 0.7 * X5[:, 1], X5 + np.array([0, 1e5]), link="identity")
    with pytest.raises(ValueError, match="perfect fit to 1 of 30 rows, first row 29"):
        pig.Regression.from_formula("y ~ g | g", frame.assign(g=["u"] * 29 + ["v"])).fit()


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        ("y ~ a + typo", ValueError, "typo"),
        ("y ~ a +", ValueError, "formula must be valid"),
        ("a + b", ValueError, "must have the form"),
        ("y ~ a | b | w", ValueError, "must have the form"),
        ("y ~ np.log(a)", ValueError, r"'np.log\(a\)' is nan in row"),
        ("y ~ a + I(2 * a)", ValueError, r"'I\(2 \* a\)' is a linear combination of 'a'"),
        ("g ~ a", TypeError, "response 'g' must hold real numbers"),
        ("y + a ~ a", TypeError, "one numeric response"),
        (3, TypeError, "must be a string"),
    ],
)
def test_bad_formulas(Regression, frame, formula, error, message):
    with pytest.raises(error, match=message):
        Regression.from_formula(formula, frame, nan_policy="omit")


def test_strings_are_refused_with_the_way_out(Regression, frame):
    with pytest.raises(TypeError, match=r"X\['g'\].*from_formula"):
        Regression(frame.y, frame[["a", "g"]])


def test_results_are_frozen_picklable_and_readable(Regression, frame):
    fit = Regression.from_formula("y ~ I(a * constants.pi) + g", frame).fit()
    copy = pickle.loads(pickle.dumps(fit))
    assert copy == fit
    assert_array_equal(copy.predict(frame), fit.predict(frame))
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.llf = 0
    row = next(line for line in str(fit.summary()).splitlines() if line.startswith("g[T.v]"))
    columns = fit.params, fit.bse, fit.tvalues, fit.pvalues, fit.conf_int()[0], fit.conf_int()[1]
    assert_allclose([*map(float, row.split()[1:])], [c["g[T.v]"] for c in columns], atol=5e-4)
    assert "g[T.v]" in repr(fit)


def test_arrays_need_neither_pandas_nor_formulaic():
    printed = run_python("""
        import sys
        sys.modules.update(pandas=None, formulaic=None, matplotlib=None)
        from pigcore import ig, pig
        for law in (ig, pig):
            fit = law.Regression([0.1, 0.3, 0.2, 0.6], {"one": [1] * 4, "x": [1, 2, 3, 4]}).fit()
            fit.summary(), fit.lr_test("x", n_resamples=9), fit.prediction_interval([1, 2])
            print(fit.resid_pearson.shape)
        try:
            pig.Regression.from_formula("y ~ x", {})
        except ImportError as error:
            print(error)
    """)
    assert printed.count("(4,)") == 2
    assert "pigcore[formula]" in printed
