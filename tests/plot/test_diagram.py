import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special

from pigcore import betag, logcumulants, plot


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_families_lie_on_their_curves_and_in_their_regions(ax):
    assert plot.log_cumulant_diagram(ax=ax) is ax
    curves = {line.get_label(): line.get_xydata() for line in ax.lines}
    for label, law in {
        "Weibull": betag.BetaWeibull(1, 1, 1.5, 3),
        "Fréchet": betag.BetaFrechet(1, 1, 1.5, 3),
        "gamma": betag.Gamma(1.5, 3),
        "IG": betag.InverseGaussian(2, 1),
        "lognormal, log-logistic": betag.Lognormal(0, 1),
    }.items():
        _, k2, k3 = law.log_cumulants()
        assert np.interp(k2, *curves[label].T[::-1]) == pytest.approx(k3, abs=1e-3)
    regions = {region.get_label(): region.get_paths()[0] for region in ax.collections}
    for shape in (0.2, 1, 20):
        dagum, kumaraswamy = (
            betag.BetaLogLogistic(shape, 1, 1, 4),
            betag.BetaKumaraswamy(1, 1, 1, shape),
        )
        assert regions["Dagum"].contains_point(dagum.log_cumulants()[:0:-1])
        assert regions["Kumaraswamy"].contains_point(kumaraswamy.log_cumulants()[:0:-1])
    assert not regions["Dagum"].contains_point((2, 1))
    assert curves["gamma"][:, 1].max() > ax.get_ylim()[1] > special.polygamma(1, 1)


def test_the_ellipse_holds_its_share_of_the_cloud(ax, rng):
    x = rng.gamma(3, size=3000)
    options = {"covariance": "bootstrap", "confidence_level": 0.8, "rng": 1}
    plot.log_cumulant_diagram(x, families="gamma", ax=ax, **options)
    (ellipse,), cloud = ax.patches, ax.collections[0].get_offsets()
    assert_allclose(ellipse.center, logcumulants.sample(x)[:0:-1])
    on_unit_disc = ellipse.get_patch_transform().inverted().transform(cloud)
    assert_rate(np.hypot(*on_unit_disc.T) < 1, 0.8, slack=0.02)
    assert legend(ax) == ["sample 1", "gamma"]


def test_the_fitted_ellipse_holds_its_share_of_new_samples(ax, rng):
    """The slack is for the fit's own error, and for the normal approximation."""
    x = rng.weibull(2, 20_000)
    plot.log_cumulant_diagram(x, confidence_level=0.8, n_resamples=9, resample_size=1000, ax=ax)
    (ellipse,) = ax.patches
    ellipse.center = betag.BetaWeibull(1, 1, 2, 1).log_cumulants()[:0:-1]
    others = logcumulants.sample(rng.weibull(2, (1000, 1500)))[:, :0:-1]
    on_unit_disc = ellipse.get_patch_transform().inverted().transform(others)
    assert_rate(np.hypot(*on_unit_disc.T) < 1, 0.8, slack=0.03)


def test_samples_are_named_by_their_containers(ax):
    frame = pd.DataFrame({"old": [1, 2, 7, None], "new": [3, 1, 4, 1]})
    plot.log_cumulant_diagram(frame, nan_policy="omit", ax=ax)
    assert legend(ax)[:2] == ["old", "new"]
    ax.clear()
    plot.log_cumulant_diagram(frame["new"], [1, 2], ax=ax)
    assert legend(ax)[:2] == ["new", "sample 2"]
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([[1, 2], [1, -2]], {}, r"samples\[1\]\[1\] is -2"),
        ([np.ones((3, 2))], {}, "one-dimensional"),
        ([[1, 2]], {"labels": ["a", "b"]}, "labels"),
    ],
)
def test_bad_diagrams(samples, options, message, ax):
    with pytest.raises(ValueError, match=message):
        plot.log_cumulant_diagram(*samples, ax=ax, **options)
