"""Tests of whether a sample comes from a family."""

from types import SimpleNamespace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference import special
from pigcore._common.inference.goodness_of_fit import (
    MIN_SIZE,
    FitTestResult,
    warn_if_off_grid,
    warn_of_ties,
)
from pigcore._common.inference.resampling import bootstrap_pvalues
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import Samples, per_sample, read_samples
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.progress import Progress
from pigcore._common.output.results import make_result, result
from pigcore._common.types import Batched, Errors, Floats, Key, NanPolicy, Seed
from pigcore._kernels.lifetimes import families as kernels
from pigcore.lifetimes._families import LAWS, check_family
from pigcore.lifetimes._fit import (
    EDF_STATISTICS,
    FitResult,
    fit_with_statistic,
    read_upper,
    to_result,
    warn_of_failures,
    warn_of_limits,
)
from pigcore.lifetimes._fit import PARAMETERS as FIT_PARAMETERS
from pigcore.logcumulants._known_law import known_statistics

PARAMETERS = FIT_PARAMETERS | parameters("""
    x : array_like or Grouped
        At least three positive values. More dimensions make a batch of samples.
    statistic : {"logcumulant", "hotelling", "ad", "cvm"}
        The default measures how far the variance and skewness of log x are from the fitted law's.
        "ad" is Anderson-Darling and "cvm" is Cramer-von Mises. "hotelling" is the published
        log-cumulant statistic, for reproduction only: its F reference is not valid, and with the
        bootstrap it has less power than the default.
    n_resamples : int or None
        Replicates of the parametric bootstrap, each drawn from the fit and refitted. None takes the
        p-value from chi-square for "logcumulant", which is conservative in small samples, and from
        F for "hotelling".
    resolution : array_like, optional
        The step that the data were rounded to, one or one for each sample. The resamples are then
        rounded too. Without it, "ad" and "cvm" reject rounded data that fit, and warn of ties.
    errors : {"raise", "coerce"}
        With "coerce", a sample that is empty, too short, constant or out of range gives NaN, and
        spoils no other.
""")

Statistic = Literal["logcumulant", "hotelling", "ad", "cvm"]
STATISTICS: tuple[Statistic, ...] = get_args(Statistic)


@result
class GoodnessOfFitResult(FitTestResult):
    """A goodness-of-fit test. A small `pvalue` speaks against the family.

    Attributes
    ----------
    statistic, pvalue
        Both are NaN if the fit failed.
    df
        The degrees of freedom of an asymptotic p-value; None for a bootstrap.
    method : str
        Which statistic it is.
    n_resamples, n_failed
        For a bootstrap p-value, the replicates drawn and those whose refit failed; else None.
    fit : FitResult
        The fitted law. It is None for a law that `params` gave.
    """

    fit: FitResult


def read_method(statistic: str, n_resamples: int | None) -> int | None:
    """Check the statistic and `n_resamples`. Return the latter, or None for an asymptotic test."""
    check.choice(statistic, "statistic", STATISTICS)
    if n_resamples is not None:
        return check.resamples(n_resamples)
    if statistic in EDF_STATISTICS:
        raise ValueError(
            f"n_resamples must be a number for statistic={statistic!r}, but it is None. That "
            "statistic has no standard limit on offer: pass n_resamples=999."
        )
    return None


def read_resolution(samples: Samples, resolution: ArrayLike | None, count: int | None) -> Batched:
    """Check the rounding step, and warn of samples whose values do not lie on such a grid."""
    if resolution is None:
        return None
    if count is None:
        raise ValueError(
            "n_resamples must be a number if resolution is given, since it is the resamples that "
            "are rounded, but it is None. Pass n_resamples=999."
        )
    step = per_sample(resolution, "resolution", check.positive, samples)
    warn_if_off_grid(kernels.rounding(samples, step).is_off_grid, samples.axes)
    return step


def asymptotic_pvalues(
    family: str, statistic: str, fits: SimpleNamespace
) -> tuple[Batched, Batched]:
    """The p-values, and their degrees of freedom."""
    if statistic == "hotelling":
        n = fits.nobs
        return special.fdtrc(2, n - 2, fits.statistic * (n - 2) / (2 * (n - 1))), (2, n - 2)
    return special.chdtrc(LAWS[family].df, fits.statistic), LAWS[family].df


def resampled_pvalues(
    family: str,
    statistic: str,
    fits: SimpleNamespace,
    count: int,
    key: Key,
    workers: int,
    quiet: bool = False,
    resolution: Batched = None,
    progress: Progress = False,
    is_known: bool = False,
) -> tuple[Batched, Batched]:
    """The parametric bootstrap's p-values, and how many refits failed. See `bootstrap_pvalues`."""
    sizes, records = np.asarray(fits.nobs, order="C"), fits.record
    length = fits.nobs if type(fits.nobs) is int else int(sizes.max(initial=1))
    steps = None if resolution is None else np.array(resolution / fits.largest, order="C")

    def draw(start: int, out: Floats) -> None:
        kernels.replicate(
            family, statistic, records, sizes, steps, length, key, count, start, out, is_known
        )

    cost = (length + 32) * LAWS[family].cost
    return bootstrap_pvalues(
        draw, fits.statistic, count, cost=cost, workers=workers, quiet=quiet, progress=progress
    )


def fit_and_test(
    samples: Samples,
    family: str,
    statistic: str,
    upper: Batched,
    count: int | None,
    key: Key | None,
    workers: int,
    resolution: Batched,
    progress: Progress,
    warns_of_ties: bool = True,
    params: Any = None,
) -> GoodnessOfFitResult:
    """Test the family's best fit, or else the law with these `params`."""
    fitted, is_known = None, params is not None
    if is_known:
        fits = known_statistics(samples, family, params, statistic, upper, workers)
    else:
        fits = fit_with_statistic(samples, family, statistic, upper, workers)
        fitted = to_result(samples, family, fits, upper)
        warn_of_failures(fitted)
    if warns_of_ties and resolution is None:
        warn_of_ties(fits.is_tied, samples.axes)
    df = n_failed = None
    if count is not None and key is not None:
        pvalue, n_failed = resampled_pvalues(
            family,
            statistic,
            fits,
            count,
            key,
            workers,
            resolution=resolution,
            progress=progress,
            is_known=is_known,
        )
    elif is_known:  # The mean of log x is tested too.
        pvalue, df = special.chdtrc(3, fits.statistic), 3
    else:
        pvalue, df = asymptotic_pvalues(family, statistic, fits)
    return make_result(
        GoodnessOfFitResult,
        samples.axes,
        statistic=fits.statistic,
        df=df,
        pvalue=pvalue,
        method=statistic,
        n_resamples=count,
        n_failed=n_failed,
        fit=fitted,
    )


def goodness_of_fit(
    x: SampleLike,
    family: str,
    *,
    params: Any = None,
    statistic: Statistic = "logcumulant",
    n_resamples: int | None = 999,
    resolution: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> GoodnessOfFitResult:
    """Test whether a sample comes from a family, with its parameters fitted or given.

    Parameters
    ----------
    x, family
    params : sequence or mapping, optional
        The parameters of a known law, named or in the order of `pigcore.lifetimes.fit`. Each is one
        number, or one for each sample. Nothing is then fitted, so they must not have come from `x`.
        The default statistic then tests the mean of log x too, with 3 degrees of freedom.
    statistic, n_resamples, resolution, upper, rng, axis, nan_policy, errors, workers, progress

    Returns
    -------
    GoodnessOfFitResult
        The `statistic`, its `pvalue`, and the `fit` that was tested.

    See Also
    --------
    compare : Test several families, and rank them by AIC.
    pigcore.studies.goodness_of_fit_power : Simulate the test's size and power.

    References
    ----------
    Nicolas, "Application de la transformée de Mellin: étude des lois statistiques de l'imagerie
    cohérente".

    Examples
    --------
    >>> x = np.random.default_rng(1).lognormal(size=200)
    >>> goodness_of_fit(x, "weibull", rng=1).pvalue < 0.01
    True
    >>> goodness_of_fit(x, "lognormal", rng=1).pvalue < 0.01
    False
    >>> goodness_of_fit(x, "lognormal", params={"mu": 0.5, "sigma": 1}, rng=1).pvalue < 0.01
    True
    """
    check_family(family)
    count = read_method(statistic, n_resamples)
    samples = read_samples(
        x, "x", check.POSITIVE, axis=axis, nan_policy=nan_policy, errors=errors, least=MIN_SIZE
    )
    samples, bounds = read_upper(samples, upper, [family], errors)
    step = read_resolution(samples, resolution, count)
    key = None if count is None else draw_key(rng)
    tested = fit_and_test(
        samples, family, statistic, bounds, count, key, workers, step, progress, params=params
    )
    if params is None:
        warn_of_limits(tested.fit)
    return tested
