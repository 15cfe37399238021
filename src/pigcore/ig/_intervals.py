"""Confidence intervals for the IG mean and shape, and the prediction interval.

The approximate methods are the six that Guo compares. Each finds its ends as multiples of the
estimate, so that the units do not matter.
"""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.parallel import block_size, run_blocks
from pigcore._common.resampling import quantile_rank
from pigcore._common.results import Interval
from pigcore._common.sampling import draw_key
from pigcore._common.types import Floats, NanPolicy, Seed
from pigcore._kernels.ig_inference import Draws, bootstrap
from pigcore.ig import _exact
from pigcore.ig._summary import Statistics, Summary, read_statistics

Method = Literal["exact", "wald", "profile", "basic", "ratio", "studentized", "moments"]
METHODS = get_args(Method)
PARAMETERS = ("mu", "lam")

Ends = tuple[Floats, Floats]


def confidence_interval(
    x: ArrayLike | Summary,
    parameter: Literal["mu", "lam"],
    *,
    method: Method = "exact",
    confidence_level: float = 0.95,
    n_resamples: int = 2000,
    rng: Seed = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Interval:
    """A confidence interval for the mean or the shape of an IG sample.

    Parameters
    ----------
    x : array_like or Summary
        Positive, finite values. More dimensions make a batch of samples.
    parameter : {"mu", "lam"}
        The mean or the shape.
    method : {"exact", "wald", "profile", "basic", "ratio", "studentized", "moments"}
        "exact" has the stated coverage at every sample size; the others are for comparison.
        "profile" inverts the likelihood-ratio test. The last four are parametric bootstraps, of
        the error, the ratio and the studentized error of the maximum-likelihood estimate, and of
        the error of the moment estimate. "moments" needs the sample itself.
    confidence_level : float
        The coverage aimed at.
    n_resamples, rng
        A bootstrap's replicates, and the source of its randomness.
    axis, nan_policy, workers
        As in `fit`.

    Returns
    -------
    Interval
        The exact and profile intervals for `mu` end at inf when the data cannot bound it. The
        "wald", "basic", "studentized" and "moments" intervals can start below 0: none is clipped.

    Examples
    --------
    >>> low, high = confidence_interval([2.1, 3.4, 2.8, 4.5, 1.9, 3.0], "mu")
    >>> round(low, 3), round(high, 3)
    (2.205, 4.454)
    """
    check.choice(parameter, "parameter", PARAMETERS)
    data = read_statistics(x, "x", axis=axis, nan_policy=nan_policy, workers=workers)
    found = intervals(data, [parameter], method, confidence_level, n_resamples, rng, workers)
    return found[parameter]


def intervals(
    data: Statistics,
    parameters: Sequence[str],
    method: str,
    confidence_level: float,
    n_resamples: int,
    rng: Seed,
    workers: int,
) -> dict[str, Interval]:
    """Intervals for one parameter or both, from one set of resamples.

    A seed gives the same ends either way, but for `mu` by "moments": asked for alone, that draws
    the resamples' means directly.
    """
    check.choice(method, "method", METHODS)
    level = check.level(confidence_level)
    if method == "moments":
        data = data.by_moments()
    if method in ("exact", "wald", "profile"):
        formulas = {"mu": _mean_multiples, "lam": _lam_multiples}
        multiples = {name: formulas[name](data, method, level) for name in parameters}
    else:
        count = check.resamples(n_resamples, confidence_level=level)
        multiples = _bootstrap_multiples(data, parameters, method, level, count, rng, workers)
    estimates = {"mu": data.mean, "lam": data.lam}
    found = {}
    for name, ends in multiples.items():
        with np.errstate(over="ignore"):
            low, high = (data.shaped(estimates[name] * end) for end in ends)
        found[name] = Interval(low, high, level, method)
    return found


def _mean_multiples(data: Statistics, method: str, level: float) -> Ends:
    n, cv2 = data.n, data.cv2
    if method == "exact":
        return _exact.interval(1.0, c2=_exact.critical(level, n - 1) * cv2 / (n - 1))
    lr_per_obs = _exact.critical(level, np.inf) / n
    if method == "profile":
        return _exact.interval(1.0, c2=cv2 * np.expm1(lr_per_obs))
    half_width = np.sqrt(lr_per_obs * cv2)
    return 1 - half_width, 1 + half_width


def _lam_multiples(data: Statistics, method: str, level: float) -> Ends:
    from scipy.special import gammainccinv, gammaincinv

    n, index = np.unique(data.n, return_inverse=True)
    lr_per_obs = _exact.critical(level, np.inf) / n
    if method == "exact":
        tail = (1 - level) / 2
        ends = 2 / n * np.array([gammaincinv((n - 1) / 2, tail), gammainccinv((n - 1) / 2, tail)])
    elif method == "profile":
        ends = _profile_roots(lr_per_obs)
    else:
        ends = 1 + np.outer([-1, 1], np.sqrt(2 * lr_per_obs))
    return ends[0, index], ends[1, index]


def _profile_roots(lr_per_obs: Floats) -> Floats:
    """Both roots of ``k - 1 - log k = lr_per_obs``. Lambert's W loses half its digits near 0.

    The equation is convex in log k, so Newton's method closes in from these outer bounds.
    """
    lr_per_obs = np.maximum(lr_per_obs, 1e-32)
    bound = lr_per_obs + np.sqrt(2 * lr_per_obs)
    log_k = np.array([-bound, np.log1p(bound)])
    for _ in range(6):
        log_k -= (np.expm1(log_k) - log_k - lr_per_obs) / np.expm1(log_k)
    return np.exp(log_k)


def _bootstrap_multiples(
    data: Statistics,
    parameters: Sequence[str],
    method: str,
    level: float,
    count: int,
    rng: Seed,
    workers: int,
) -> dict[str, Ends]:
    draws = Draws.MEAN * ("mu" in parameters) | Draws.LAM * ("lam" in parameters)
    cost = count
    if method == "studentized" and "mu" in parameters:
        draws |= Draws.STUDENTIZED
    if method == "moments" and "lam" in parameters:  # the mean alone has a known law
        draws |= Draws.MOMENTS
        cost *= int(data.n.max(initial=1))
    key, found = draw_key(rng), np.empty((len(data.n), 2, 2))
    ranks = quantile_rank((1 - level) / 2, count), quantile_rank((1 + level) / 2, count)

    def task(rows: slice) -> None:
        samples = data.n[rows], data.cv2[rows]
        bootstrap(draws, *samples, key, rows.start, count, *ranks, found[rows])

    run_blocks(task, len(found), block_size(cost // 4), workers)
    multiples = {}
    for name in parameters:
        lower, upper = found[:, PARAMETERS.index(name)].T
        if method in ("basic", "moments"):
            multiples[name] = 2 - upper, 2 - lower
        elif method == "studentized" and name == "mu":
            multiples[name] = 1 - upper, 1 - lower
        else:  # the standard error of lam is proportional to lam, so studentizing gives the ratio
            multiples[name] = 1 / upper, 1 / lower
    return multiples


def prediction_interval(
    x: ArrayLike | Summary,
    *,
    confidence_level: float = 0.95,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
) -> Interval:
    """An exact interval for one more observation from the law that gave `x`.

    Parameters
    ----------
    x : array_like or Summary
        Positive, finite values. More dimensions make a batch of samples.
    confidence_level : float
        The chance that the interval holds the new value. The two tails are not equal.
    axis, nan_policy
        As in `fit`.

    Returns
    -------
    Interval
        It ends at inf when the exact interval for the mean does.

    Examples
    --------
    >>> low, high = prediction_interval([2.1, 3.4, 2.8, 4.5, 1.9, 3.0])
    >>> round(low, 3), round(high, 3)
    (1.283, 7.653)
    """
    level = check.level(confidence_level)
    data = read_statistics(x, "x", axis=axis, nan_policy=nan_policy)
    c2 = _exact.critical(level, data.n - 1) * data.cv2 / (data.n - 1)
    low, high = _exact.interval(data.mean, c1=data.n * c2, c2=c2)
    return Interval(data.shaped(low), data.shaped(high), level, "exact")
