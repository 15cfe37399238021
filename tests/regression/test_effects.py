"""Average marginal effects."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from regression.designs import LAWS, PIG_MEANS, differences, mixed_frame, model, moved, proportions

from pigcore import DataWarning, ig, inflated, lifetimes, pig


@pytest.fixture
def frame(rng):
    return mixed_frame(rng)


@LAWS
def test_effects_go_through_every_term(frame, law):
    fit = model(law, frame, "x * g + I(x^2) + np.log(size) + flag").fit()

    def effects(params):
        def mean(**changes):
            return moved(fit, params).predict(frame.assign(**changes)).mean()

        def slope(name, step):
            up, down = (
                moved(fit, params).predict(frame.assign(**{name: frame[name] + h}))
                for h in (step, -step)
            )
            return np.mean((up - down) / (2 * step))

        found = {"x": slope("x", 1e-4), "size": slope("size", 1e-4 * frame["size"])}
        found |= {f"g[T.{level}]": mean(g=level) - mean(g="a") for level in "bc"}
        return pd.Series(found | {"flag": mean(flag=True) - mean(flag=False)})

    found, params = fit.marginal_effects(), fit.params.to_numpy()
    gradient = differences(effects, params, 1e-4)
    assert found.names == tuple(effects(params).index)
    assert_allclose(found.effect, effects(params), rtol=1e-5)
    assert_allclose(found.se**2, np.diag(gradient.T @ fit.cov_params() @ gradient), rtol=1e-4)
    assert (found.low < found.effect).all() and "g[T.b]" in repr(found)


@pytest.mark.parametrize("link", PIG_MEANS)
def test_effects_of_columns(rng, link):
    y, X = proportions(rng)
    fit = pig.Regression(y, X, link=link).fit()

    def effects(params):
        return (
            np.mean(differences(lambda h: PIG_MEANS[link](X @ params[:3] + h), [0])) * params[1:3]
        )

    found, gradient = fit.marginal_effects(), differences(effects, fit.params, 1e-4)
    assert found.names == ("x1", "x2")
    assert_allclose(found.effect, effects(fit.params), rtol=1e-7)
    assert_allclose(found.se**2, np.diag(gradient.T @ fit.cov_params() @ gradient), rtol=1e-4)


@pytest.mark.parametrize(
    ("law", "formula", "submodel"),
    [
        (ig, "y ~ x + size", None),
        (pig, "y ~ x + size | size", "precision"),
        (lifetimes, "y ~ x + size | size", "sigma"),
        (inflated, "w ~ x + size | 1 | size", "inflation"),
    ],
)
def test_bare_columns_have_the_effects_that_they_have_in_arrays(frame, law, formula, submodel):
    X = frame[["x", "size"]].assign(one=1)
    matrices = {submodel: X[["size", "one"]]} if submodel else {}
    expected = law.Regression(frame[formula[0]], X, **matrices).fit().marginal_effects()
    found = law.Regression.from_formula(formula, frame).fit().marginal_effects()
    assert found.names == expected.names
    assert_allclose([found.effect, found.se], [expected.effect, expected.se], rtol=1e-6)


@pytest.mark.parametrize(
    ("law", "formula", "options"),
    [
        (ig, "y ~ x + g", {}),
        (ig, "y ~ flag + g", {"link": "inverse"}),
        (pig, "y ~ x + g", {}),
        (lifetimes, "y ~ g | x", {}),
        (lifetimes, "y ~ x | g", {}),
        (inflated, "w ~ g | 1 | x", {}),
        (inflated, "I(w * (w < 1)) ~ x | 1 | g", {}),
    ],
)
def test_the_effects_of_a_category_in_any_predictor(frame, law, formula, options):
    fit = law.Regression.from_formula(formula, frame, **options).fit()
    means = np.array([fit.predict(frame.assign(g=level)).mean() for level in "abc"])
    found = fit.marginal_effects().to_pandas()["effect"]
    assert_allclose(found[["g[T.b]", "g[T.c]"]], means[1:] - means[0], rtol=1e-9)


def test_effects_of_awkward_terms(frame):
    frame = frame.assign(dose=frame["id"] % 4, year=frame["x"] + 2000)

    def effects(terms):
        return model(pig, frame, terms).fit().marginal_effects().to_pandas()["effect"]

    assert list(effects("C(dose, contr.treatment(base=2))").index) == [
        f"dose[T.{k}]" for k in "013"
    ]
    assert_allclose(effects("bs(x, df=3)"), effects("poly(year, 3)"), rtol=1e-5)
    assert_allclose(effects("C(g, contr.sum)"), effects("0 + g"), rtol=1e-7)
    assert effects("1").empty


def fitted(formula, x, rng, **options):
    """A log-linear fit, in which the mean's derivative is the mean times the predictor's."""
    data = {"x": x, "y": rng.wald(1 + np.argsort(np.argsort(x)) / len(x), 50)}
    return ig.Regression.from_formula(f"y ~ {formula}", data, **options).fit()


INCOMES = np.r_[np.zeros(12), np.round(np.geomspace(100, 5e9, 48))]


@pytest.mark.parametrize(
    ("term", "x", "derivative"),
    [
        ("np.log1p(x)", INCOMES, lambda x: 1 / (1 + x)),
        ("np.log(x)", np.geomspace(1e-30, 1e10, 60), lambda x: 1 / x),
        ("np.log(x)", np.linspace(1990, 2020, 60), lambda x: 1 / x),
        ("np.sqrt(x + 1e-3)", INCOMES, lambda x: 0.5 / np.sqrt(x + 1e-3)),
        ("I(1 / x)", -np.geomspace(1e-9, 1e-3, 60), lambda x: -(x**-2.0)),
        ("I(x**3)", np.arange(60) % 5 - 2, lambda x: 3.0 * x**2),
        ("I(x**2)", np.arange(60) % 4 * 1e-40, lambda x: 2 * x),
        ("I(x**1.5)", np.arange(60) % 4, lambda x: 1.5 * x**0.5),
        ("np.sin(300 * x)", np.linspace(0, 7, 60), lambda x: 300 * np.cos(300 * x)),
        ("np.tanh(x)", np.r_[np.linspace(-2, 2, 59), 1e12], lambda x: 1 - np.tanh(x) ** 2),
        ("np.maximum(x - 0.5, 0)", np.linspace(0, 1, 60), lambda x: x > 0.5),
        ("scale(x)", 1e9 + np.arange(60.0), lambda x: 1 / x.std(ddof=1)),
    ],
)
def test_an_effect_is_the_derivative_at_any_scale(rng, term, x, derivative):
    fit = fitted(term, x, rng)
    expected = np.mean(fit.fittedvalues * derivative(x)) * fit.params.iloc[1]
    assert_allclose(fit.marginal_effects().effect, [expected], rtol=1e-6)


def test_an_effect_goes_through_a_named_offset(rng):
    x = np.arange(60) % 3 / 4
    fit = fitted("I(x**2)", x, rng, offset="x")
    expected = np.mean(fit.fittedvalues * (1 + 2 * x * fit.params.iloc[1]))
    assert_allclose(fit.marginal_effects().effect, [expected], rtol=1e-6)
    fit = fitted("C(x)", x, rng, offset="x")
    assert_allclose(fit.marginal_effects().effect, fit.fittedvalues[1:3] - fit.fittedvalues[0])


@pytest.mark.parametrize(
    ("term", "names", "values"),
    [
        ("I(x == 2)", ["2"], [0, 2]),
        ("I(1.0 * (x == 2))", ["2"], [0, 2]),
        ("I(x > 1) + I(x > 3)", ["True, False", "4"], [0, 2, 4]),
        ("np.floor(x / 2)", ["1.0", "4"], [0, 2, 4]),
        ("I(x % 2 == 1)", ["True"], [0, 1]),
        ("pd.cut(x, [-1, 1, 4])", ["(1, 4]"], [0, 2]),
        ("x.astype('category')", "1234", range(5)),
        ("x.map({0: 1, 1: 1, 2: 5, 3: 5, 4: 6})", ["5", "4"], [0, 2, 4]),
    ],
)
def test_a_number_that_enters_by_steps_gets_contrasts(rng, term, names, values):
    fit = fitted(term, np.arange(60) % 5, rng)
    found, means = fit.marginal_effects(), fit.predict({"x": list(values)})
    assert found.names == tuple(f"x[T.{name}]" for name in names)
    assert_allclose(found.effect, means[1:] - means[0])


@pytest.mark.parametrize("step", ["I(x == 2)", "I(x > 2)", "np.sign(x - 1)"])
def test_a_jump_beside_a_slope_is_named_and_never_differenced(rng, step):
    fit = fitted(f"x + {step}", np.arange(60) % 5, rng)
    with pytest.warns(DataWarning, match="leaves them out") as caught:
        effect = fit.marginal_effects().effect
    assert step in str(caught[0].message)
    assert_allclose(effect, [fit.fittedvalues.mean() * fit.params["x"]])


@pytest.mark.parametrize("term", ["np.sqrt(x)", "I(x * (x > 2))"])
def test_a_term_with_no_derivative_in_some_row_is_named(rng, term):
    with pytest.warns(DataWarning, match="therefore NaN") as caught:
        assert np.isnan(fitted(term, np.arange(60) % 5, rng).marginal_effects().effect).all()
    assert term in str(caught[0].message)


def test_contrasts_keep_the_order_of_levels_and_skip_empty_cells(frame):
    frame["g"] = pd.Categorical(frame["g"], ["c", "a", "b"], ordered=True)
    found = model(ig, frame, "I(g >= 'a')").fit().marginal_effects()
    step = frame.y[frame["g"] != "c"].mean() - frame.y[frame["g"] == "c"].mean()
    assert found.names == ("g[T.a]", "g[T.b]")
    assert_allclose(found.effect, [step, step])
    fit = model(ig, frame[(frame["g"] != "b") | frame["flag"]], "g * C(flag)").fit()
    with pytest.warns(DataWarning, match=r"effect of g\[T.b\], flag is NaN"):
        assert np.isfinite(fit.marginal_effects().effect).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("law", "link"), [(ig, "log"), (ig, "inverse"), (pig, "logit"), (pig, "cauchit")]
)
@pytest.mark.parametrize("terms", ["g + x", "g * x"])
def test_many_levels_give_the_changes_of_predict(rng, law, link, terms):
    g, x = np.arange(6000) % 120, rng.uniform(size=6000)
    y = rng.wald(np.exp(rng.normal(0, 0.2, 120))[g] * (1 + x / 4), 200)
    data = pd.DataFrame({"g": pd.Categorical(g), "x": x, "y": y / (1 + y)})
    fit = law.Regression.from_formula(f"y ~ {terms}", data, link=link).fit()

    def change(params, level=77):
        first, other = (moved(fit, params).predict({"g": k, "x": x}).mean() for k in (0, level))
        return other - first

    found, params = fit.marginal_effects(), fit.params.to_numpy()
    assert_allclose(found.effect[[0, 76, 118]], [change(params, k) for k in (1, 77, 119)], 1e-7)
    if terms == "g + x":
        gradient = differences(change, params, 1e-4)
        assert_allclose(found.se[76] ** 2, gradient @ fit.cov_params() @ gradient, rtol=1e-6)


def test_memory_grows_with_the_rows_and_not_with_rows_times_levels(rng):
    n = 100_000
    data = {"g": pd.Categorical(np.arange(n) % 500), "x": rng.random(n), "y": rng.wald(1, 9, n)}
    fit = ig.Regression.from_formula("y ~ g + x", data).fit()
    tracemalloc.start()
    assert len(fit.marginal_effects().effect) == 500
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n * 50


@pytest.mark.parametrize(
    "term", ["np.where(x > 0.3, x, 0)", "I(x % 0.4)", "I(x + np.sign(x - 0.3))"]
)
def test_a_jump_between_the_rows_is_named(frame, term):
    with pytest.warns(DataWarning, match="jumps.*slope between the jumps"):
        assert np.isfinite(model(ig, frame, term).fit().marginal_effects().effect).all()


def test_a_hinge_is_no_jump(frame):
    hinges = "np.where(x > 0.3, x - 0.3, 0)", "np.maximum(x - 0.3, 0)"
    assert_allclose(*(model(ig, frame, term).fit().marginal_effects().effect for term in hinges))
