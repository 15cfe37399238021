"""What the curves and the plots of a fit put on their axes."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

from pigcore import plot, studies


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def powers():
    return studies.pig_power(
        "equal_means", eta=0.3, eta2=[0.5, 0.3, 0.4], phi=9, n=[5, 20], n_replicates=200, rng=1
    )


def test_power_has_a_sorted_curve_for_each_other_setting(powers):
    ax = plot.power_curves(powers)
    assert [curve.get_label() for curve in ax.containers] == ["n = 5", "n = 20"]
    line, _, (bars,) = ax.containers[1]
    rows = powers.where(n=20)
    assert line.get_xdata().tolist() == [0.3, 0.4, 0.5]
    np.testing.assert_array_equal(line.get_ydata(), rows["power"][[1, 2, 0]])
    lengths = [np.ptp(segment[:, 1]) for segment in bars.get_segments()]
    np.testing.assert_allclose(lengths, 4 * rows["power_se"][[1, 2, 0]])
    assert list(ax.lines[-1].get_ydata()) == [0.05, 0.05]
    ax.figure.canvas.draw()


def test_a_setting_that_follows_the_axis_does_not_split_the_curves(powers):
    own = plt.subplots()[1]
    assert plot.power_curves(powers, x="n", ax=own) is own
    assert [len(curve[0].get_xdata()) for curve in own.containers] == [2, 2, 2]


def test_coverage_can_be_drawn_against_names_and_with_infinite_widths():
    def intervals(rng, size, method):
        width = np.full(size, np.inf if method == "open" else 1.0)
        return {"confidence_level": 0.9, "coverage": width > 1, "width": width}

    table = studies.run(intervals, {"method": ["open", "shut"]}, n_replicates=9, median="width")
    ax = plot.coverage_curves(table)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["open", "shut"]
    assert list(ax.lines[-1].get_ydata()) == [0.9, 0.9]
    widths = plot.coverage_curves(table, y="width").lines[0].get_ydata()
    np.testing.assert_array_equal(widths.astype(float), [np.nan, 1])


def test_curves_refuse_what_they_cannot_draw(powers):
    with pytest.raises(TypeError, match="DataFrame"):
        plot.power_curves(powers.to_pandas())
    with pytest.raises(ValueError, match="y must be one of 'power'"):
        plot.coverage_curves(powers)
    with pytest.raises(ValueError, match="x must be one of"):
        plot.power_curves(powers, x="size")
    assert plt.get_fignums() == []


@pytest.mark.parametrize(
    "settings", [{"n": [5, 9, 20], "phi": [2, 5, 9, 30]}, {"n": range(5, 17), "phi": 5}]
)
def test_twelve_curves_differ_and_their_legend_stays_on_the_page(settings):
    table = studies.pig_power("symmetry", eta=[0.5, 0.6], n_replicates=20, rng=1, **settings)
    ax = plot.power_curves(table, x="eta", ax=Figure().subplots())
    lines = [curve.lines[0] for curve in ax.containers]
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 12
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.x1 <= box.x0 and box.x1 <= ax.figure.bbox.x1
