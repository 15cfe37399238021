"""What the curves and the plots of a fit put on their axes."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from pigcore import ig, pig, plot, studies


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


def test_the_density_and_the_qq_plot_come_side_by_side():
    x = pig.rvs(2, 6, 300, rng=1)
    found = pig.fit(x)
    left, right = plot.fitted_density([*x, np.nan], "pig", qq=True, nan_policy="omit")
    assert left.figure is right.figure
    heights, edges, _ = left.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)
    grid, density = left.lines[0].get_data()
    np.testing.assert_allclose(density, pig.pdf(grid, found.theta1, found.theta2), rtol=1e-6)
    expected, observed = right.lines[1].get_data()
    np.testing.assert_array_equal(observed, np.sort(x))
    # The median of the least of n uniforms is 1 - 2^(-1/n).
    assert pig.cdf(expected[0], found.theta1, found.theta2) == pytest.approx(1 - 0.5 ** (1 / 300))


@pytest.mark.parametrize(("lam", "scale"), [(20, "linear"), (0.1, "log")])
def test_an_ig_fit_is_drawn_on_the_scale_that_suits_it(lam, scale):
    x = ig.rvs(5, lam, 400, rng=1)
    found = ig.fit(x, method="moments")
    law = stats.invgauss(found.mu / found.lam, scale=found.lam)
    own = plt.subplots(1, 2)[1]
    left, right = plot.fitted_density(x, found, qq=True, ax=own)
    assert [left, right] == list(own)
    assert left.get_xscale() == right.get_yscale() == scale
    grid, density = (values[1:] for values in left.lines[0].get_data())
    np.testing.assert_allclose(density, law.pdf(grid) * (grid if scale == "log" else 1), atol=1e-12)
    assert right.lines[1].get_xdata()[199:201].mean() == pytest.approx(law.median(), rel=1e-3)
    left.figure.canvas.draw()


def test_a_large_sample_is_thinned_but_keeps_its_tails():
    x = np.sort(pig.rvs(2, 6, 50_000, rng=1))
    ax = plot.qq(x, "pig", confidence_level=None)
    shown = ax.lines[1].get_ydata()
    assert len(shown) <= 2400
    np.testing.assert_array_equal([shown[:200], shown[-200:]], [x[:200], x[-200:]])
    assert not ax.collections


@pytest.mark.parametrize(
    ("x", "fit", "options", "error", "message"),
    [
        ([0.2, 0.4], "beta", {}, ValueError, "fit must be one of"),
        ([0.2, 0.4], (1, 2), {}, TypeError, "result of ig.fit"),
        ([20, 40], "pig", {}, ValueError, "divide them by 100"),
        ([[0.2, 0.3], [0.4, 0.5]], "pig", {}, ValueError, "one sample"),
        ([0.2, 0.4], pig.fit([[0.2, 0.3], [0.4, 0.5]]), {}, ValueError, "single number"),
        ([0.2, 0.4], "pig", {"qq": True, "ax": object()}, ValueError, "two axes"),
        ([0.2, 0.4], "pig", {"bins": [0.5, 0.1]}, ValueError, "rising edges"),
    ],
)
def test_fits_that_cannot_be_drawn_are_refused(x, fit, options, error, message):
    with pytest.raises(error, match=message):
        plot.fitted_density(x, fit, **options)
    assert plt.get_fignums() == []
