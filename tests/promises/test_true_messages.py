"""An error names the value or the cause that is at fault, and a table says what its rows are."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pigcore
from pigcore import Censored, ig, inflated, lifetimes, logcumulants, multivariate, pig, plot

TEXT = ["450", "460", "1,150", "980", "n/a", "510"]
T = np.array([439, 572, 904, 690, 1092, 904, 1105, 1090])
SHARES = np.array([0, 0.12, 0.3, 0.35, 0.5, 0.62, 0.8, 1, 1])
TRIALS = [386, 398, 417, 423, 440, 452, 461, 475, 488, 497, 510, 526, 540, 561, 583, 610, 644, 690]


@pytest.mark.parametrize(
    "column",
    [
        TEXT,
        np.array(TEXT),
        pd.Series(TEXT),
        pd.Series(TEXT, dtype="category"),
        [450, None, *TEXT[2:]],
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        ig.fit,
        lambda x: ig.cdf(x, 1, 1),
        lambda x: Censored.right(x, False),
        lambda x: ig.Regression(T[:6], {"x": x}),
        lambda x: ig.Regression.from_formula("y ~ 1", {"y": x}, nan_policy="omit"),
        lambda x: (
            ig.Regression.from_formula("y ~ x", {"y": T, "x": T[::-1]}).fit().predict({"x": x})
        ),
    ],
)
def test_text_is_blamed_on_the_entry_that_is_no_number(column, call):
    with pytest.raises(TypeError, match=r"holds '1,150' at position \d \(2 of"):
        call(column)


def test_text_that_is_all_numbers_is_called_that():
    with pytest.raises(TypeError, match="a number written as text"):
        ig.fit(["1.5", "2"])


def test_survivors_are_not_counted_as_fitted_exactly():
    y, running = np.append(T, [700, 300, 400, 500]), np.arange(12) > 8
    X = np.column_stack([np.ones(12), np.arange(12) >= 8])
    with pytest.raises(ValueError, match=r"perfect fit to 1 of 12 rows, first row 8\. Only 9"):
        lifetimes.Regression(Censored.right(y, running), X, sigma=X).fit()


@pytest.mark.parametrize("law", [ig, pig, lifetimes, inflated])
@pytest.mark.parametrize(
    "options", [{"cov_type": "HC0"}, {"cov_type": "cluster", "groups": np.arange(31) // 2}]
)
def test_a_sandwich_that_sees_no_error_in_a_levels_mean_warns(law, options):
    table = {"u": pig.rvs(3, 7, 31, rng=1), "site": ["north", "south"] * 15 + ["west"]}
    with pytest.warns(pigcore.DataWarning, match="fitted mean in 1 of 31 rows, first row 30"):
        law.Regression.from_formula("u ~ site", table).fit(**options)


def test_the_plots_draw_an_inflated_fit():
    fit = inflated.fit(SHARES)
    left, right = plot.fitted_density(SHARES, fit, qq=True)
    heights, edges, _ = left.patches[0].get_data()
    assert_allclose(
        [heights @ np.diff(edges), np.trapezoid(*left.lines[0].get_xydata().T[::-1])], 6 / 9, 1e-3
    )
    assert [text.get_text().split() for text in left.texts] == [
        ["11%", "at", "0", "(fitted", "11%)"],
        ["22%", "at", "1", "(fitted", "22%)"],
    ]
    assert_allclose(right.lines[1].get_xdata()[[0, -1]], [0, 1])


def test_a_plot_names_the_kind_of_fit_that_it_cannot_draw():
    parts = multivariate.rvs([2, 3, 5], 20, rng=1)
    with pytest.raises(TypeError, match=r"is multivariate\.FitResult\. For one part"):
        plot.qq(parts[:, 0], multivariate.fit(parts))
    with pytest.raises(TypeError, match=r"ig\.RegressionResults\. For a regression"):
        plot.qq(T, ig.Regression(T, np.ones(8)).fit())


@pytest.mark.parametrize(
    ("law", "y", "formula", "shown"),
    [
        (lifetimes, T, "y ~ 1", "log(sigma)"),
        (lifetimes, T, "y ~ 1 | x", "coefficients of log(sigma)"),
        (ig, T, "y ~ 1 | x", "coefficients of log(shape)"),
        (pig, T / 2000, "y ~ 1", "log(precision)"),
        (inflated, SHARES[:8], "y ~ 1", "log odds(zero)"),
    ],
)
def test_a_table_says_when_a_row_is_a_logarithm(law, y, formula, shown):
    fit = law.Regression.from_formula(formula, {"y": y, "x": np.arange(8) % 2}).fit()
    assert all(shown in text for text in (fit.summary(), repr(fit), fit._repr_html_()))


def test_one_trial_that_decides_a_shift_is_flagged():
    assert not ig.fit([*TRIALS, 745, 820, 930], shift=True).dragged
    batch = np.column_stack([[*TRIALS, 745, 820, 930, 1420, fast] for fast in (380, 187)])
    with pytest.warns(pigcore.DataWarning, match=r"decides the shift in 1 of 2 samples"):
        assert ig.fit(batch, shift=True).dragged.tolist() == [False, True]
    with pytest.warns(pigcore.DataWarning, match="decides the shift"):
        ig.fit(np.append(300 + ig.rvs(300, 6000, 2000, rng=1), 60_000), shift=True)


def test_ordinary_samples_are_seldom_flagged():
    with pytest.warns(pigcore.DataWarning):
        assert ig.fit(ig.rvs(1, 1, (50, 4000), rng=1), shift=True).dragged.mean() < 0.02


def test_lr_test_given_a_fit_says_what_to_pass():
    table = {"y": T, "x": np.arange(8)}
    small, large = (ig.Regression.from_formula(f"y ~ {terms}", table).fit() for terms in "1x")
    with pytest.raises(TypeError, match=r"Pass \['x'\]"):
        large.lr_test(small)
    with pytest.raises(TypeError, match=r"larger fit, with \['x'\]"):
        small.lr_test(large)


def test_a_family_that_is_fitted_elsewhere_points_there():
    for call in lifetimes.fit, lifetimes.compare, logcumulants.goodness_of_fit:
        with pytest.raises(ValueError, match="Weibull law with shape 1"):
            call(T, "exponential")
    with pytest.raises(ValueError, match="Write 'loglogistic'"):
        lifetimes.fit(T, "Log-logistic")
    with pytest.raises(ValueError, match=r"use ig\.Regression"):
        lifetimes.Regression(T, np.ones(8), family="ig")
    exponential = lifetimes.Regression(T, np.ones(8)).fit().lr_test("sigma").llnull
    assert_allclose(exponential, -8 * np.log(T.mean()) - 8)
