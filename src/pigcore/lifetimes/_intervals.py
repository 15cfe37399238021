"""Profile intervals for a quantile of the lifetimes, and for the chance of outliving a time."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference.bounds import QuantileInterval, SurvivalInterval, advice
from pigcore._common.inference.censored_fits import profile_interval
from pigcore._common.input.censored import Censored
from pigcore._common.input.censored_samples import Bounds
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.labels import axes_of
from pigcore._common.input.samples import per_sample
from pigcore._common.output.results import annotate, make_result, unwrap_scalar
from pigcore._common.threads import thread_count
from pigcore._common.types import ALTERNATIVES, Alternative, Errors, NanPolicy
from pigcore.lifetimes._families import LAWS, check_family
from pigcore.lifetimes._fit import BOUNDED, read_any_upper, read_lifetimes
from pigcore.lifetimes._fit import PARAMETERS as FIT_PARAMETERS

PARAMETERS = FIT_PARAMETERS | parameters("""
    alternative : {"two-sided", "less", "greater"}
        As in SciPy, "greater" gives a lower bound, and "less" an upper one.
    small_sample : bool
        Whether to take the ends from the modified likelihood root, which holds the level from about
        five failures. Without it, a 95% bound from five failures holds about 87% of the time.
""")


def quantile_interval(
    x: SampleLike | Censored,
    family: str,
    p: ArrayLike,
    *,
    alternative: Alternative = "two-sided",
    confidence_level: float = 0.95,
    small_sample: bool = False,
    upper: ArrayLike | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> QuantileInterval:
    """A profile-likelihood interval for a quantile, such as the B10 life at ``p=0.1``.

    The likelihood is maximised over the family and its limiting laws.

    Parameters
    ----------
    x, family
    p : array_like
        The probability of the quantile: the share of units that fail by that time. A lone sample
        may have several, and a batch may have one for each sample.
    alternative, confidence_level, small_sample, upper, axis, nan_policy, errors, workers

    Returns
    -------
    QuantileInterval
        The ends `low` and `high`, and the quantile's maximum-likelihood `estimate`.

    See Also
    --------
    survival_interval : An interval for the chance of outliving a given time.
    RegressionResults.quantile_interval : An interval for a quantile, given covariates.

    References
    ----------
    Meeker and Escobar, "Statistical Methods for Reliability Data".

    Fraser, Reid and Wu, "A simple general formula for tail probabilities for frequentist and
    Bayesian inference".

    Examples
    --------
    >>> hours = Censored.right([310, 520, 640, 800, 800, 800], [0, 0, 0, 1, 1, 1])
    >>> found = quantile_interval(hours, "weibull", 0.1, alternative="greater")
    >>> round(found.estimate), round(found.low), found.high
    (343, 76, inf)
    """
    options = alternative, confidence_level, small_sample, upper, axis, nan_policy, errors, workers
    return _profile("quantile", x, family, p, *options)


def survival_interval(
    x: SampleLike | Censored,
    family: str,
    t: ArrayLike,
    *,
    alternative: Alternative = "two-sided",
    confidence_level: float = 0.95,
    small_sample: bool = False,
    upper: ArrayLike | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> SurvivalInterval:
    """A profile-likelihood interval for the reliability: the chance of outliving the time `t`.

    It contains ``1 - p`` exactly when the `quantile_interval` at p contains `t`. The likelihood is
    maximised over the family and its limiting laws.

    Parameters
    ----------
    x, family
    t : array_like
        The age. A lone sample may have several, and a batch may have one for each sample.
    alternative, confidence_level, small_sample, upper, axis, nan_policy, errors, workers

    Returns
    -------
    SurvivalInterval
        The ends `low` and `high`, and the probability's maximum-likelihood `estimate`.

    See Also
    --------
    quantile_interval : An interval for the time by which a given share of units fails.

    References
    ----------
    Meeker and Escobar, "Statistical Methods for Reliability Data".

    Fraser, Reid and Wu, "A simple general formula for tail probabilities for frequentist and
    Bayesian inference".

    Examples
    --------
    >>> hours = Censored.right([310, 520, 640, 800], [0, 0, 0, 1], counts=[1, 1, 1, 3])
    >>> found = survival_interval(hours, "weibull", 343, alternative="greater")
    >>> round(found.estimate, 2), round(found.low, 2), found.high
    (0.9, 0.64, 1.0)
    """
    options = alternative, confidence_level, small_sample, upper, axis, nan_policy, errors, workers
    return _profile("survival", x, family, t, *options)


#: For each quantity: its result class, the argument at which it is evaluated, and the function
#: that validates that argument.
_TARGETS = {
    "quantile": (QuantileInterval, "p", check.probability),
    "survival": (SurvivalInterval, "t", check.non_negative),
}


def _profile(
    target: str,
    x: Any,
    family: str,
    where: Any,
    alternative: str,
    confidence_level: float,
    small_sample: bool,
    upper: Any,
    axis: int | None,
    nan_policy: str,
    errors: str,
    workers: int,
) -> Any:
    check_family(family)
    check.choice(alternative, "alternative", ALTERNATIVES)
    is_modified = check.flag(small_sample, "small_sample")
    level, data = check.level(confidence_level), read_lifetimes(x, axis, nan_policy, errors)
    data, end = read_any_upper(data, upper, [family], errors)
    bounds = data if isinstance(data, Bounds) else Bounds(data, data)
    kind, name, rule = _TARGETS[target]
    if bounds.low.shape:
        axes, at = bounds.low.axes, per_sample(where, name, rule, bounds.low)
    else:
        axes, at = axes_of(where), unwrap_scalar(np.array(rule(where, name)))
    options = {
        "at": at,
        "upper": end if family in BOUNDED else math.inf,
        "alternative": alternative,
        "small_sample": is_modified,
    }
    found = profile_interval(
        bounds, family, target, level, errors, thread_count(workers), **options
    )
    fields = {"estimate": found.estimate, "low": found.low, "high": found.high, name: at}
    method = "modified root" if is_modified else "profile"
    return annotate(
        make_result(kind, axes, confidence_level=level, method=method, n_failed=None, **fields),
        note=advice(found.doubts, found.failures, len(LAWS[family].names), is_modified),
    )
