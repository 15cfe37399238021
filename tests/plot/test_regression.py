import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from regression.designs import positives, proportions, with_intercept

from pigcore import datasets, ig, lifetimes, pig, plot


@pytest.fixture
def ax():
    return Figure().subplots()


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def corners(ax, band):
    return ax.collections[band].get_paths()[0].vertices


@pytest.mark.parametrize("kind", ["quantile", "pearson"])
@pytest.mark.parametrize("law", [pig, ig])
def test_the_envelope_holds_the_residuals_of_a_right_model(ax, rng, law, kind):
    fit = law.Regression(*(proportions if law is pig else positives)(rng)).fit()
    assert plot.residual_envelope(fit, kind=kind, rng=1, ax=ax) is ax
    drawn = lines(ax)
    points = np.vstack([drawn[label] for label in ("inside", "outside") if label in drawn])
    assert_allclose(np.sort(points[:, 1]), np.sort(getattr(fit, f"resid_{kind}")))
    assert len(drawn["inside"]) > 40
    again = plot.residual_envelope(fit, kind=kind, rng=1, workers=2, ax=Figure().subplots())
    assert_array_equal(corners(again, 0), corners(ax, 0))


def test_the_envelope_exposes_a_wrong_law(ax, rng):
    X = with_intercept(rng.normal(size=5000))
    fit = pig.Regression(rng.uniform(0.3, 0.5, 5000), X).fit()
    drawn = lines(plot.residual_envelope(fit, n_resamples=39, rng=1, ax=ax))
    assert 1500 < len(drawn["outside"]) < len(drawn["simulated median"]) < 2500


def test_the_envelope_counts_frequencies(ax, rng):
    fit = pig.Regression(*proportions(rng, 20), weights=3).fit()
    assert len(lines(plot.residual_envelope(fit, rng=1, ax=ax))["simulated median"]) == 60


@pytest.mark.parametrize(
    ("law", "formula"), [(pig, "poverty ~ poly(single, 2) | single"), (ig, "violent ~ single")]
)
def test_bands_of_a_formula(ax, law, formula):
    fit = law.Regression.from_formula(formula, datasets.state_crime()).fit()
    x, line = lines(plot.prediction_bands(fit, confidence_level=0.8, ax=ax))["fitted mean"].T
    assert_allclose(line, fit.predict({"single": x}))
    for band, interval in enumerate([fit.prediction_interval, fit.mean_interval]):
        assert (
            corners(ax, band)[:, 1].min() == interval({"single": x}, confidence_level=0.8).low.min()
        )


def test_bands_of_a_line_through_the_origin(ax):
    fit = ig.OriginRegression([2.5, 3, 9, 10], [1, 2, 4, 5], shape_power=2).fit()
    x, line = lines(plot.prediction_bands(fit, ax=ax))["fitted mean"].T
    assert_allclose(line, fit.slope * x)
    assert corners(ax, 0)[:, 1].max() == fit.prediction_interval(5).high


def test_an_unbounded_band_leaves_the_data_in_view(ax):
    X = with_intercept([1, 1, 2, 2, 4, 4])
    fit = ig.Regression([4, 6, 2, 3, 1, 2], X, link="inverse", weights=2, offset=0.1).fit()
    plot.prediction_bands(fit, confidence_level=0.99, ax=ax)
    assert np.isinf(fit.prediction_interval(confidence_level=0.99).high[0])
    assert 6 < ax.get_ylim()[1] < corners(ax, 0)[:, 1].max() < np.inf


def test_what_cannot_be_drawn(ax, rng):
    model = pig.Regression(*proportions(rng))
    with pytest.raises(ValueError, match="one numeric covariate, but its covariates are: x1, x2"):
        plot.prediction_bands(model.fit(), ax=ax)
    for draw in (plot.prediction_bands, plot.residual_envelope):
        with pytest.raises(TypeError, match=r"fit\(\)"):
            draw(model, ax=ax)


def test_a_common_weight_does_not_change_the_origin_bands():
    y, x = [2.5, 3, 9, 10], [1, 2, 4, 5]
    fits = (ig.OriginRegression(y, x, weights=[weight] * 4).fit() for weight in (1, 100))
    bands = [plot.prediction_bands(fit).collections[0].get_paths()[0].vertices for fit in fits]
    np.testing.assert_allclose(*bands)


def test_bands_refuse_batches_and_group_means():
    y, x = [2.5, 3, 9, 10], [1, 1, 4, 4]
    with pytest.raises(ValueError, match="a batch of 2"):
        plot.prediction_bands(ig.OriginRegression(np.c_[y, y], x).fit())
    with pytest.raises(TypeError, match="is ig\\.GroupMeansResults"):
        plot.prediction_bands(ig.GroupMeans(y, x).fit())


@pytest.fixture
def units(rng):
    data = pd.DataFrame({"x": rng.uniform(1, 3, 60), "z": rng.normal(size=60)})
    life = np.exp(1 - data.x) * rng.weibull(2, 60)
    return data.assign(g=np.repeat(["a", "b"], [20, 40]), t=life.clip(upper=0.6), out=life > 0.6)


@pytest.mark.parametrize("law", [ig, lifetimes])
def test_bands_along_one_variable_of_a_censored_model(ax, units, law):
    fit = law.Regression.from_formula("t ~ np.log(x) + z + g | z", units, censored="out").fit()
    drawn = lines(plot.prediction_bands(fit, x="x", ax=ax))
    x, line = drawn["fitted mean"].T
    assert_allclose(line, fit.predict(pd.DataFrame({"x": x, "z": units.z.mean(), "g": "b"})))
    assert len(drawn["still running"]) == units.out.sum() and ax.get_yscale() == "log"

    other = plot.prediction_bands(fit, by="g", at={"z": 1}, ax=Figure().subplots())
    for k, level in enumerate("ab"):
        rows = pd.DataFrame({"x": x, "z": 1, "g": level})
        assert_allclose(lines(other)[f"g = {level}"][:, 1], fit.predict(rows))
        assert_allclose(corners(other, 2 * k)[:, 1].min(), fit.prediction_interval(rows).low.min())
    assert other.get_title() == "z = 1"


def test_bands_of_a_matrix_reach_a_value_beyond_the_data(ax, units):
    fit = ig.Regression(units.t, with_intercept(units.x, units.z), offset=units.z / 9).fit()
    at = {"x1": 0, "x2": [-1, 1], "offset": 0}
    x, line = lines(plot.prediction_bands(fit, by="x2", at=at, ax=ax))["x2 = 1"].T
    assert x[0] == 0
    assert_allclose(line, fit.predict(with_intercept(x, np.ones(len(x))), offset=0))


def test_a_law_with_no_mean_shows_its_median(ax, rng, units):
    data = units.assign(t=np.exp(2 * rng.logistic(size=60)))
    fit = lifetimes.Regression.from_formula("t ~ x", data, family="loglogistic").fit()
    x, line = lines(plot.prediction_bands(fit, ax=ax))["fitted median"].T
    assert_allclose(line, fit.predict({"x": x}, which="quantile", q=0.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Pass as x"),
        ({"x": "g"}, "Pass it as `by`"),
        ({"x": "x", "by": "x"}, "is also `by`"),
        ({"x": "x", "by": "z"}, "'z' has 60"),
        ({"x": "x", "at": {"w": 1}}, "key of at"),
        ({"x": "x", "at": {"z": [1, 2]}}, "by='z'"),
    ],
)
def test_a_variable_that_cannot_be_held_or_drawn_is_named(ax, units, options, message):
    fit = ig.Regression.from_formula("t ~ x + z + g", units).fit()
    with pytest.raises(ValueError, match=message):
        plot.prediction_bands(fit, ax=ax, **options)
