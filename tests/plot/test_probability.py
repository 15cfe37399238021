import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

from pigcore import Censored, DataWarning, Grouped, ig, lifetimes, pig, plot

PAPERS = pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "frechet"])


@pytest.fixture
def ax():
    return Figure().subplots()


def assert_straight(line, ax):
    times, shares = line.get_data()
    places = ax.transData.transform(line.get_xydata()[(shares > 1e-9) & (shares < 1 - 1e-9)])
    assert len(places) > len(times) / 4
    assert np.corrcoef(places.T)[0, 1] == pytest.approx(1, abs=1e-10)


@PAPERS
def test_a_complete_sample_and_its_straight_line(draw, ax, family):
    x = draw(family, 20)
    dots, line = plot.probability(x, family=family, ax=ax).lines
    assert_allclose(dots.get_data(), [np.sort(x), (np.arange(20) + 0.5) / 20])
    assert_allclose(line.get_ydata(), lifetimes.fit(x, family).distribution().cdf(line.get_xdata()))
    assert_straight(line, ax)
    ax.figure.draw_without_rendering()
    assert "50%" in [label.get_text() for label in ax.get_yticklabels()]


def test_failures_stand_in_the_middle_of_kaplan_meiers_steps(rng, ax):
    times, running = rng.weibull(2, 80).round(1) + 0.1, rng.random(80) < 0.3
    cdf = stats.ecdf(stats.CensoredData.right_censored(times, running)).cdf
    failures = np.unique(times[~running])
    expected = (cdf.evaluate(failures) + cdf.evaluate(failures - 0.01)) / 2
    dots = plot.probability(Censored.right(times, running), "gamma", ax=ax).lines[0]
    assert_allclose(dots.get_data(), [failures, expected])


def test_inspected_units_stand_at_the_share_found_failed(ax):
    x = Censored([0, 6, 12, 18], [6, 12, 18, np.inf], counts=[10, 20, 30, 40])
    dots = plot.probability(x, ax=ax).lines[0]
    assert_allclose(dots.get_data(), [[6, 12, 18], [0.1, 0.3, 0.6]], rtol=1e-5)


@pytest.mark.parametrize("draw_groups", [plot.probability, plot.survival])
def test_groups_have_their_own_colours_and_fits(rng, ax, draw_groups):
    data = pd.DataFrame({"t": rng.weibull(2, 30), "lot": np.tile(["b", "a", "c"], 10)})
    groups = Grouped(Censored.right(data.t, data.lot == "c"), data.lot)
    first, by_name, second, _, third = draw_groups(groups, "ig", ax=ax).lines
    assert first.get_label() == "a (n = 10)" and third.get_label() == "c (n = 10, none failed)"
    assert first.get_color() == by_name.get_color() != second.get_color()
    assert by_name.get_label().startswith(f"IG({data.t[data.lot == 'a'].mean():.4g},")

    column = data.groupby("lot")["t"]
    other = draw_groups(column, ig.fit(column), labels=list("xyz"), ax=Figure().subplots())
    assert other.lines[0].get_label() == "x (n = 10)"
    assert other.lines[1].get_label() == by_name.get_label()
    with pytest.raises(ValueError, match="these same groups"):
        draw_groups(column, ig.fit(data.t), ax=ax)
    with pytest.raises(ValueError, match="each of the 3 samples"):
        draw_groups(column, labels="x", ax=ax)


def test_a_group_that_cannot_be_fitted_spares_the_rest(ax):
    with pytest.warns(DataWarning, match="No fitted law is drawn for the group 2"):
        plot.probability(Grouped([1, 2, 4, 3], [1, 1, 1, 2]), ax=ax)
    assert len(ax.lines) == 3


@pytest.mark.parametrize("draw_sample", [plot.probability, plot.survival])
def test_a_second_call_keeps_the_first_in_view(ax, draw_sample):
    for lives in [1700, 2700, 3400, 5400], [400, 450, 500], [30, 40, 60]:
        draw_sample(lives, ax=ax)
    own = [line for line in ax.lines if "(n = " in line.get_label()]
    assert len({line.get_color() for line in own}) == 3
    assert ax.get_xlim()[0] < 30 and ax.get_xlim()[1] > 5400


@PAPERS
def test_a_regressions_residuals_are_its_standardised_lives(rng, draw, ax, family):
    X = np.column_stack([np.ones(30), rng.normal(size=30)])
    fit = lifetimes.Regression(lives := draw(family, 30) * np.exp(X[:, 1]), X, family=family).fit()
    dots, line = plot.probability(fit, family=family, ax=ax).lines
    expected = (np.log(lives) - fit.predict(which="linear")) / fit.predict(which="sigma")
    assert_allclose(np.log(dots.get_xdata()), np.sort(expected), atol=1e-9)
    assert_straight(line, ax)


def test_what_cannot_be_drawn(ax):
    fit = pig.Regression([0.2, 0.3, 0.5, 0.4], np.ones(4)).fit()
    with pytest.raises(TypeError, match="residual_envelope"):
        plot.probability(fit, ax=ax)
    with pytest.raises(TypeError, match="pass it as x"):
        plot.probability([1, 2], fit, ax=ax)
    with pytest.raises(ValueError, match="family"):
        plot.probability([1, 2], family="gamma", ax=ax)
    with pytest.raises(ValueError, match=r"plot\.survival"):
        plot.probability(Grouped(Censored.right([1, 2], True), [1, 2]), ax=ax)


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("columns", [1, 2, 3])
def test_a_legend_leaves_its_axes_most_of_their_width(rng, layout, columns):
    widths = []
    for has_legend in True, False:
        figure = Figure((9, 4), layout=layout)
        for own in np.ravel(figure.subplots(1, columns)):
            plot.survival(rng.weibull(2, 20), "weibull", ax=own) if has_legend else own.plot([0, 1])
        figure.draw_without_rendering()
        widths.append(own.get_position().width)
    assert widths[0] > 0.6 * widths[1]
