"""The log-cumulant diagram: k2 against k3, the second and third cumulants of log X.

Neither depends on the scale of X, so each family of laws is a curve or a region in this plane.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from pigcore import betag
from pigcore._common import validation as check
from pigcore._common.containers import collected, column_labels, is_frame
from pigcore._common.extras import require
from pigcore._common.input.grouped import Grouped, as_grouped
from pigcore._common.input.sample_values import one_sample
from pigcore._common.input.samples import Samples, read_samples
from pigcore._common.input.sampling import draw_key
from pigcore._common.types import Floats, NanPolicy, Seed
from pigcore.lifetimes._families import FAMILIES, GUMBEL_SKEWNESS, LAWS, read_families
from pigcore.lifetimes._fit import fit_with_statistic, to_result
from pigcore.logcumulants._sample import cumulants_of, resampled_cumulants
from pigcore.plot._axes import PARAMETERS as AX_PARAMETERS
from pigcore.plot._axes import add_legend, as_text, axes_or_new, sample_names

PARAMETERS = AX_PARAMETERS


def _curve(family: str, k2: Floats) -> tuple[Floats, Floats]:
    """Points (k3, k2) of a family that span the given k2, as far as the family reaches."""
    least, most = k2[1], k2[-1]
    law: betag.Gamma | betag.InverseGaussian
    if error_law := LAWS[family].error_law:
        return error_law.skewness * k2**1.5, k2
    if family == "gamma":
        law = betag.Gamma(np.geomspace(1 / least + 1, min(1 / most, most**-0.5), len(k2)), 1)
    else:
        smallest = 1e-8 if most > 1 else 0.2 / most
        law = betag.InverseGaussian(1, np.geomspace(1 / least + 1, smallest, len(k2)))
    cumulants = law.log_cumulants()
    return cumulants[:, 2], cumulants[:, 1]


def _draw_families(ax: Any, families: list[str], top: float, left: float) -> None:
    k2 = np.linspace(0, np.sqrt(top), 400) ** 2
    edge = GUMBEL_SKEWNESS * k2**1.5
    shade = {"linewidth": 0, "zorder": 0}
    if "kumaraswamy" in families:  # log X may have any skewness below the Weibull law's
        far = min(left, -edge[-1])
        ax.fill_betweenx(k2, far, -edge, color="#e0c068", alpha=0.22, label="Kumaraswamy", **shade)
    if "dagum" in families:  # skewness from the power-function law's, -2, to the Frechet law's
        ax.fill_betweenx(k2, -2 * k2**1.5, edge, color="#7f93a8", alpha=0.2, label="Dagum", **shade)
    # The lines are grey, which leaves the colours to the samples.
    styles: dict[str, Any] = {
        name: {"label": law.title, "color": law.line[0], "linestyle": law.line[1]}
        for name, law in LAWS.items()
        if law.line and name in families
    }
    if "lognormal" in styles and styles.pop("loglogistic", None):  # they share the line k3 = 0
        styles["lognormal"] = styles["lognormal"] | {"label": "lognormal, log-logistic"}
    for family, style in styles.items():
        ax.plot(*_curve(family, k2), linewidth=1.1, zorder=3, **style)


def _fitted_covariance(values: Samples, size: int | None) -> Floats:
    """The large-sample covariance of (k3, k2), under the fitted family with the lowest AIC.

    It is for a sample of `size` values, or of as many as were observed if `size` is None.
    """
    is_bounded = np.nanmax(values.values) < 1
    names = [family for family in FAMILIES if is_bounded or not LAWS[family].takes_upper]
    fits = [
        to_result(values, name, fit_with_statistic(values, name, None, 1.0, 1), 1.0)
        for name in names
    ]
    best = min(fits, key=lambda fitted: fitted.aic if fitted.converged else np.inf)
    _, k2, k3, k4, k5, k6 = best.log_cumulants(6)
    third, cross = k6 + 9 * k2 * k4 + 9 * k3**2 + 6 * k2**3, k5 + 6 * k2 * k3
    return np.array([[third, cross], [cross, k4 + 2 * k2**2]]) / (size or best.nobs)


def _draw_sample(
    ax: Any, level: float, label: str, centre: Floats, cloud: Floats, covariance: Floats
) -> Floats:
    """Draw a sample's (k3, k2), its bootstrap cloud and its confidence ellipse.

    Return points that bound the ellipse and most of the cloud, from which to set the axes' limits.
    """
    (dot,) = ax.plot(*centre, "o", markeredgecolor="white", markersize=7, zorder=5, label=label)
    ax.scatter(*cloud.T, s=5, color=dot.get_color(), alpha=0.3, linewidths=0, zorder=2)
    variances, axes = np.linalg.eigh(covariance)
    # -2 log(1 - level) is the quantile of the chi-square law with 2 degrees of freedom.
    radii = np.sqrt(-2 * np.log1p(-level) * np.maximum(variances, 0))
    angle = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
    ellipse = require("matplotlib.patches", "plot").Ellipse
    style = {"fill": False, "edgecolor": dot.get_color(), "linewidth": 1.4, "zorder": 4}
    ax.add_patch(ellipse(tuple(centre), *2 * radii, angle=angle, **style))
    half_widths = np.hypot(*(axes * radii).T)
    return np.vstack(
        [centre - half_widths, centre + half_widths, *np.quantile(cloud, [0.005, 0.995], axis=0)]
    )


def _read(samples: Sequence[Any], labels: Any, nan_policy: str) -> list[tuple[str, Samples]]:
    samples = list(map(collected, samples))
    names = [getattr(x, "name", None) or f"sample {k + 1}" for k, x in enumerate(samples)]
    if len(samples) == 1 and (isinstance(table := samples[0], Mapping) or is_frame(table)):
        names = column_labels(table)
        samples = [table[name] for name in names]
    elif len(samples) == 1 and isinstance(groups := as_grouped(samples[0]), Grouped):
        batch = read_samples(groups, "samples[0]", check.POSITIVE, axis=0, nan_policy=nan_policy)
        if len(batch.shape) > 1:
            raise ValueError("samples[0] must group one column, but it groups several. Choose one.")
        names, samples = groups.keys, [one_sample(batch, k) for k in range(len(groups))]
    names = sample_names(labels, list(names))
    read = []
    for k, (name, x) in enumerate(zip(names, samples, strict=True)):
        if np.ndim(x) > 1:
            raise ValueError(
                f"samples[{k}] must be one-dimensional, but it has shape {np.shape(x)}. Pass each "
                "sample as its own argument: f(a, b), or f(*rows)."
            )
        values = read_samples(x, f"samples[{k}]", check.POSITIVE, axis=0, nan_policy=nan_policy)
        read.append((str(name), values))
    return read


def log_cumulant_diagram(
    *samples: Any,
    labels: Sequence[str] | None = None,
    families: str | Iterable[str] | None = None,
    confidence_level: float = 0.95,
    covariance: Literal["fit", "bootstrap"] = "fit",
    n_resamples: int = 1000,
    resample_size: int | None = None,
    rng: Seed = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    ax: Any = None,
) -> Any:
    """Plot samples' log-cumulants k2 against k3, among those of each family.

    A sample is a dot, a cloud of bootstrap resamples, and a confidence ellipse. The families that
    pass through the ellipse are plausible; `logcumulants.compare` is the test.

    Parameters
    ----------
    *samples : array_like or Grouped
        Any number of samples of positive values, or one dictionary, data frame or `Grouped`.
    labels : sequence of str, optional
        The samples' names in the legend.
    families : str or sequence of str, optional
        The families to draw. By default all of `logcumulants.FAMILIES`.
    confidence_level : float
        The ellipses' level, by the normal approximation.
    covariance : {"fit", "bootstrap"}
        The source of an ellipse's covariance: the fitted law with the lowest AIC, or the bootstrap
        cloud. The cloud assumes no family, but its ellipse is much too small if log x has a long
        tail.
    n_resamples : int
        The number of bootstrap resamples in each cloud.
    resample_size : int, optional
        The number of values in each resample, by default as many as the sample has. The cloud and
        the ellipse then show the spread to expect in a sample of that size.
    rng, nan_policy, workers, ax

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> from pigcore import datasets
    >>> log_cumulant_diagram(datasets.t4_cells(), n_resamples=200, rng=1).get_ylabel()
    '$k_2$, variance of log x'
    """
    chosen = read_families(families)
    level = check.level(confidence_level)
    check.choice(covariance, "covariance", ("fit", "bootstrap"))
    count = check.integer(n_resamples, "n_resamples", least=3, most=10**6)
    points, generator = [], np.random.default_rng(draw_key(rng))
    for name, values in _read(samples, labels, nan_policy):
        ((_, found),) = resampled_cumulants(values, count, resample_size, generator, workers)
        cloud = found[0][:, [2, 1]]
        cov = _fitted_covariance(values, resample_size) if covariance == "fit" else np.cov(cloud.T)
        points.append((as_text(name), cumulants_of(values)[[2, 1]], cloud, cov))

    ax = axes_or_new(ax)
    bounds = [_draw_sample(ax, level, *point) for point in points]
    k3, k2 = np.vstack(bounds or [np.array([[-4, 2], [4, 2]])]).T
    top = 1.15 * k2.max()
    least = 0.5 * top**1.5  # leaves room for the curves to fan out
    left, right = min(1.1 * k3.min(), -least), max(1.1 * k3.max(), least)
    _draw_families(ax, chosen, 2 * top, 2 * left)
    ax.set(xlim=(left, right), ylim=(0, top))
    ax.set(xlabel="$k_3$, third cumulant of log x", ylabel="$k_2$, variance of log x")
    add_legend(ax)
    return ax
