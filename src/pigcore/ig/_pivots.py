"""Fiducial pivots, which bound any function of the IG mean and shape."""

from functools import partial
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference.resampling import resample
from pigcore._common.input.grouped import SampleLike
from pigcore._common.output.frames import tidy_frame
from pigcore._common.output.results import Result, make_result, result
from pigcore._common.threads import thread_count
from pigcore._common.types import Errors, Floats, NanPolicy, Seed
from pigcore._kernels.ig.pivots import draw_pivots
from pigcore._kernels.runtime.calls import Options
from pigcore.ig._summary import Summary, read_statistics


@result
class Pivots(Result):
    """Draws of the pivots of an IG sample. A batch's axes come first, and the draws are last.

    Attributes
    ----------
    mu, lam
        The draws, in pairs. `mu` is infinite in those where the data cannot bound it, which the
        functions of `pigcore.ig` take as the Levy law.
    """

    mu: Floats
    lam: Floats

    def to_pandas(self) -> Any:
        """The draws as a data frame.

        Returns
        -------
        pandas.DataFrame
            The columns `mu` and `lam`, with a row for each draw of each sample.
        """
        return tidy_frame(self._columns(), (*self._axes, (None, "draw")))


def pivots(
    x: SampleLike | Summary,
    n_resamples: int = 10000,
    *,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> Pivots:
    """Draw pivots of `mu` and `lam`. The quantiles of any function of them bound that function.

    Parameters
    ----------
    x : array_like, Grouped or Summary
        Positive, finite values. More dimensions make a batch of samples.
    n_resamples : int
        The number of draws for each sample.
    rng : int or numpy.random.Generator, optional
        The source of randomness. The pivots of two samples must be independent, so pass one
        Generator to both calls, and never the same seed.
    axis, nan_policy, errors, workers

    Returns
    -------
    Pivots
        The draws of `mu` and `lam`, along the last axis. `mu` may be infinite, so take quantiles
        with ``method="inverted_cdf"``, which does not interpolate.

    See Also
    --------
    compare_means : With ``method="fiducial"``, it compares two means by these pivots.
    confidence_interval : Exact intervals for `mu` or `lam` itself.

    Notes
    -----
    The pivot of `lam` is a chi-square(n - 1) variate over ``n v``, with v as in `Summary`. Given
    it, that of `mu` is the value at which the cdf of the sample mean equals a uniform variate.

    References
    ----------
    Hannig, Iyer and Patterson, "Fiducial generalized confidence intervals".

    Examples
    --------
    An upper 95% bound on the coefficient of variation:

    >>> draws = pivots([2.1, 3.4, 2.8, 4.5, 1.9, 3.0], rng=1)
    >>> bound = np.quantile(np.sqrt(draws.mu / draws.lam), 0.95, method="inverted_cdf")
    >>> round(float(bound), 1)
    0.7
    """
    count = check.resamples(n_resamples)
    data = read_statistics(x, "x", axis=axis, nan_policy=nan_policy, errors=errors, workers=workers)
    summaries = np.empty((*data.shape, 3))
    summaries[..., 0], summaries[..., 1], summaries[..., 2] = data.n, data.mean, data.cv2
    summaries = summaries.reshape(-1, 3)
    check.require_memory(2 * len(summaries) * count, "n_resamples")
    draws = np.empty((2, len(summaries), count))
    kernel: Any = partial(draw_pivots, summaries, *draws)
    resample(kernel, Options(n_resamples=count), data.shape, rng, threads=thread_count(workers))
    mu, lam = draws.reshape(2, *data.shape, count)
    if data.invalid is not None:
        mu[data.invalid] = lam[data.invalid] = np.nan
    return make_result(Pivots, data.axes, mu=mu, lam=lam)
