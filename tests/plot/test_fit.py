import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

from pigcore import ig, logcumulants, pig, plot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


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
    assert right.lines[1].get_xdata()[199:201].mean() == pytest.approx(
        law.median(), rel=1e-3, abs=0
    )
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
        ([0.2, 0.4], (1, 2), {}, TypeError, "its type is tuple"),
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


@pytest.mark.parametrize("family", ["weibull", "kumaraswamy", "lognormal"])
def test_any_fitted_family_is_drawn(family):
    x = pig.rvs(4, 9, 80, rng=1)
    fitted = logcumulants.fit(x, family)
    for fit in (fitted, family, logcumulants.goodness_of_fit(x, family, n_resamples=None)):
        grid, density = plot.fitted_density(x, fit, qq=True)[0].lines[0].get_data()
        np.testing.assert_allclose(density, fitted.distribution().pdf(grid))
