import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from regression.designs import positives, proportions, with_intercept

from pigcore import datasets, ig, pig, plot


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
    with pytest.raises(TypeError, match="it is a GroupMeansResults"):
        plot.prediction_bands(ig.GroupMeans(y, x).fit())
