"""The test of whether a sample comes from some PIG law."""

import math
from functools import partial
from typing import Literal, get_args

from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.inference.goodness_of_fit import (
    MIN_SIZE,
    FitTestResult,
    warn_if_off_grid,
    warn_of_ties,
)
from pigcore._common.inference.resampling import resample
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import per_sample, read_samples
from pigcore._common.output.results import make_result, part_of, result
from pigcore._common.threads import thread_count
from pigcore._common.types import Errors, NanPolicy, Seed
from pigcore._common.warnings import warn_failed_resamples
from pigcore._kernels.pig import proportions
from pigcore._kernels.runtime.calls import Options
from pigcore.pig._fit import FitResult, warn_of_fit

Statistic = Literal["ad", "cvm", "ks"]
STATISTICS = get_args(Statistic)


@result
class GoodnessOfFitResult(FitTestResult):
    """A goodness-of-fit test. A small `pvalue` speaks against the PIG law.

    Attributes
    ----------
    statistic, pvalue
        Both are NaN if the fit failed.
    df
        None, since the p-value comes from a bootstrap.
    method : str
        Which statistic it is.
    n_resamples, n_failed
        The replicates drawn, and those whose refit failed.
    fit : FitResult
        The fitted law.
    """

    fit: FitResult


def goodness_of_fit(
    x: SampleLike,
    *,
    statistic: Statistic = "ad",
    n_resamples: int = 999,
    resolution: ArrayLike | None = None,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> GoodnessOfFitResult:
    """Test whether a sample comes from a PIG law, with its parameters fitted.

    Parameters
    ----------
    x : array_like or Grouped
        At least three values strictly between 0 and 1. More dimensions make a batch of samples.
    statistic : {"ad", "cvm", "ks"}
        Anderson-Darling, Cramer-von Mises or Kolmogorov-Smirnov. Each measures how far the fitted
        cdf is from the empirical one, and the first weighs the tails most.
    n_resamples : int
        Replicates of the parametric bootstrap, each drawn from the fit and refitted.
    resolution : array_like, optional
        The step that the data were rounded to, one or one for each sample. The resamples are then
        rounded too. Without it the test rejects rounded data that fit, and warns of ties.
    rng, axis, nan_policy, errors, workers, progress

    Returns
    -------
    GoodnessOfFitResult
        The `statistic`, its `pvalue`, and the `fit` that was tested.

    See Also
    --------
    pigcore.plot.fit : Where the data depart from the fitted law.
    pigcore.logcumulants.goodness_of_fit : The same for laws of positive data.

    References
    ----------
    Anderson and Darling, "A test of goodness of fit".

    Stute, Gonzalez Manteiga and Presedo Quindimil, "Bootstrap based goodness-of-fit-tests".

    Examples
    --------
    >>> x = np.random.default_rng(1).beta(0.7, 2, size=300)
    >>> goodness_of_fit(x, rng=1).pvalue < 0.01
    True
    """
    check.choice(statistic, "statistic", STATISTICS)
    if n_resamples is None:
        raise ValueError(
            "n_resamples must be a number, but it is None. With fitted parameters the statistic "
            "has no standard limit: pass n_resamples=999."
        )
    count = check.resamples(n_resamples)
    samples = read_samples(
        x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy, errors=errors, least=MIN_SIZE
    )
    step = math.nan
    if resolution is not None:
        step = per_sample(resolution, "resolution", check.positive, samples)
    found = resample(
        partial(proportions.goodness_of_fit, samples, step, cost=count),
        Options(statistic=statistic, n_resamples=count),
        samples.shape,
        rng,
        threads=thread_count(workers),
        progress=progress,
        can_share_replicates=True,
    )
    fit = make_result(FitResult, samples.axes, part_of(found, "fit"))
    warn_of_fit(fit, "newton", samples)
    warn_if_off_grid(found.is_off_grid, samples.axes)
    warn_of_ties(found.is_tied, samples.axes)
    warn_failed_resamples(found.n_failed, count)
    return make_result(
        GoodnessOfFitResult,
        samples.axes,
        statistic=found.statistic,
        df=None,
        pvalue=found.pvalue,
        method=statistic,
        n_resamples=count,
        n_failed=found.n_failed,
        fit=fit,
    )
