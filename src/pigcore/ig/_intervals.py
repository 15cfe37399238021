"""Confidence intervals for the IG mean and shape, and the prediction interval."""

from collections.abc import Sequence
from functools import partial
from types import SimpleNamespace
from typing import Literal, get_args

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference.bounds import signed_roots
from pigcore._common.inference.censored_fits import profile_interval
from pigcore._common.inference.resampling import resample
from pigcore._common.input.censored import Censored
from pigcore._common.input.censored_samples import Bounds, if_censored, read_bounds
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import blank
from pigcore._common.output.results import Interval, make_interval, part_of
from pigcore._common.threads import thread_count
from pigcore._common.types import ALTERNATIVES, Alternative, Errors, NanPolicy, Seed
from pigcore._kernels.ig import one_sample as kernels
from pigcore._kernels.runtime.calls import Options
from pigcore.ig._fit import fit_censored
from pigcore.ig._summary import Statistics, Summary, read_statistics, refuse_moments_of_summary

Method = Literal["exact", "wald", "profile", "basic", "ratio", "studentized", "moments"]
METHODS = get_args(Method)
BOOTSTRAPS = ("basic", "ratio", "studentized", "moments")
ESTIMANDS = ("mu", "lam")


def confidence_interval(
    x: SampleLike | Summary | Censored,
    parameter: Literal["mu", "lam"],
    *,
    method: Method = "exact",
    alternative: Alternative = "two-sided",
    confidence_level: float = 0.95,
    n_resamples: int = 2000,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
    progress: bool | None = False,
) -> Interval:
    """A confidence interval or a bound for the mean or the shape of an IG sample.

    Parameters
    ----------
    x : array_like, Grouped, Summary, Censored or scipy.stats.CensoredData
        Positive, finite values. More dimensions make a batch of samples. Censored data need the
        method "profile" or "wald".
    parameter : {"mu", "lam"}
        The mean or the shape.
    method : {"exact", "wald", "profile", "basic", "ratio", "studentized", "moments"}
        "exact" has the stated coverage at every sample size; the others are for comparison.
        "profile" inverts the likelihood-ratio test. The last four are parametric bootstraps, of
        the error, the ratio and the studentized error of the maximum-likelihood estimate, and of
        the error of the moment estimate. "moments" needs the sample itself.
    alternative : {"two-sided", "less", "greater"}
        "less" gives an upper bound, from 0, and "greater" a lower one, up to inf. The exact bound
        on `mu` inverts the one-sided `mean_test`, and is no end of a two-sided interval. The other
        methods' bounds are such ends, and miss their level on skewed data.
    confidence_level
    n_resamples : int
        The number of a bootstrap's replicates.
    rng, axis, nan_policy, errors, workers
    progress : bool or None
        Whether a bootstrap shows a bar (the ``progress`` extra). With None a long one does, on a
        terminal.

    Returns
    -------
    Interval
        The exact and profile intervals for `mu` end at inf when the data cannot bound it. The
        "wald", "basic", "studentized" and "moments" intervals can start below 0: none is clipped.
        An exact lower bound is inf if the test rejects every finite mean.

    See Also
    --------
    mean_test : The test that the exact interval for `mu` inverts.
    prediction_interval : An interval for a new observation.
    pigcore.studies.ig_coverage : The coverage of these methods, by simulation.

    References
    ----------
    Folks and Chhikara, "The inverse Gaussian distribution and its statistical application - a
    review".

    Guo, "Take Home Exam II".

    Examples
    --------
    >>> low, high = confidence_interval([2.1, 3.4, 2.8, 4.5, 1.9, 3.0], "mu")
    >>> round(low, 3), round(high, 3)
    (2.205, 4.454)
    """
    check.choice(parameter, "parameter", ESTIMANDS)
    check.choice(alternative, "alternative", ALTERNATIVES)
    if (censored := if_censored(x)) is not None:
        bounds = read_bounds(censored, axis, nan_policy, errors)
        if not bounds.is_complete:
            return _censored_interval(
                bounds, parameter, method, alternative, confidence_level, errors, workers
            )
    data = read_statistics(x, "x", axis=axis, nan_policy=nan_policy, errors=errors, workers=workers)
    found = intervals(
        data,
        [parameter],
        method,
        confidence_level,
        n_resamples,
        rng,
        workers,
        progress,
        alternative,
    )
    return found[parameter]


def _censored_interval(
    bounds: Bounds,
    parameter: str,
    method: str,
    alternative: str,
    confidence_level: float,
    errors: str,
    workers: int,
) -> Interval:
    check.choice(method, "method", METHODS)
    level = check.level(confidence_level)
    if method == "profile":
        ends = profile_interval(
            bounds, "ig", parameter, level, errors, thread_count(workers), alternative=alternative
        )
        low, high = ends.low, ends.high
    elif method == "wald":
        found = fit_censored(bounds, errors, workers)
        estimate, error = getattr(found, parameter), getattr(found, f"{parameter}_se")
        low, high = (estimate + root * error for root in signed_roots(level, alternative))
        if alternative == "less":
            low = 0 * error
    else:
        raise ValueError(
            f"method={method!r} needs complete data, but x is censored or has `entry` times. Pass "
            'method="profile", or "wald".'
        )
    return make_interval(bounds.low.axes, low, high, level, method)


def intervals(
    data: Statistics,
    parameters: Sequence[str],
    method: str,
    confidence_level: float,
    n_resamples: int,
    rng: Seed,
    workers: int,
    progress: bool | None = False,
    alternative: str = "two-sided",
) -> dict[str, Interval]:
    """Intervals for one parameter or both, from one set of resamples.

    A seed gives a parameter the same interval whether or not the other is asked for. The exception
    is `mu` by "moments": alone, it draws the resamples' means directly, and not whole resamples.
    """
    check.choice(method, "method", METHODS)
    level = check.level(confidence_level)
    if method not in BOOTSTRAPS:
        found = {}
        for name in parameters:
            options = Options(
                method, parameter=name, alternative=alternative, confidence_level=level
            )
            ends = kernels.confidence_interval(data.n, data.mean, data.cv2, options=options)
            found[name] = _interval(ends, data, level, method)
        return found

    cv2 = data.moment_cv2 if method == "moments" else data.cv2
    if cv2 is None:
        refuse_moments_of_summary()
    count = check.resamples(n_resamples, confidence_level=level, alternative=alternative)
    # The moment estimate of lam has no known law, so each of its resamples is drawn in full.
    draws = int(np.max(data.n, initial=1)) if method == "moments" and "lam" in parameters else 1
    kernel = kernels.confidence_interval if len(parameters) == 1 else kernels.bootstrap_both
    ends = resample(
        partial(kernel, data.n, data.mean, cv2, cost=1 + count * draws // 32),
        Options(
            method,
            parameter=parameters[0],
            alternative=alternative,
            confidence_level=level,
            n_resamples=count,
        ),
        data.shape,
        rng,
        threads=thread_count(workers),
        progress=progress,
    )
    return {
        name: _interval(ends if len(parameters) == 1 else part_of(ends, name), data, level, method)
        for name in parameters
    }


def _interval(ends: SimpleNamespace, data: Statistics, level: float, method: str) -> Interval:
    found = make_interval(data.axes, ends.low, ends.high, level, method)
    return blank(found, data.invalid, "low", "high")


def prediction_interval(
    x: SampleLike | Summary,
    *,
    confidence_level: float = 0.95,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
) -> Interval:
    """An exact interval for one more observation from the law that gave `x`.

    Parameters
    ----------
    x : array_like, Grouped or Summary
        Positive, finite values. More dimensions make a batch of samples.
    confidence_level : float
        The chance that the interval holds the new value. The two tails are not equal.
    axis, nan_policy, errors

    Returns
    -------
    Interval
        It ends at inf when the exact interval for the mean does.

    See Also
    --------
    confidence_interval : An interval for the mean or the shape.

    References
    ----------
    Chhikara and Guttman, "Prediction limits for the inverse Gaussian distribution".

    Examples
    --------
    >>> low, high = prediction_interval([2.1, 3.4, 2.8, 4.5, 1.9, 3.0])
    >>> round(low, 3), round(high, 3)
    (1.283, 7.653)
    """
    level = check.level(confidence_level)
    data = read_statistics(x, "x", axis=axis, nan_policy=nan_policy, errors=errors)
    options = Options(confidence_level=level)
    ends = kernels.prediction_interval(data.n, data.mean, data.cv2, options=options)
    return _interval(ends, data, level, "exact")
