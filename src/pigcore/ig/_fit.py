"""Estimates of the IG mean and shape."""

from dataclasses import field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.results import (
    Deferred,
    Private,
    Result,
    deferrable,
    make_result,
    result,
    unwrap_scalar,
)
from pigcore._common.types import Batched, Errors, Floats, NanPolicy
from pigcore._kernels.ig_inference import complete_fit
from pigcore.ig import _exact
from pigcore.ig._summary import Summary, read_statistics


@deferrable("cov")
@result
class FitResult(Result):
    """A fitted IG law. For a batch, each field is an array with the batch's shape in front.

    Attributes
    ----------
    mu, lam, mu_se, lam_se
        The estimates, and their large-sample standard errors.
    cov
        The 2 x 2 large-sample covariance of (mu, lam). It is diagonal for both methods.
    loglik
        The log-likelihood at the estimates, or None for a `Summary`, which does not determine it.
    nobs, method
        The observations used, and how.
    variance, variance_umvue
        Estimates of the variance ``mu**3 / lam``: by substitution, and the unbiased one.
    """

    mu: Batched
    lam: Batched
    mu_se: Batched
    lam_se: Batched
    cov: Any = field(repr=False)
    loglik: Batched
    nobs: Batched
    method: str
    _cv2: Private[Batched] = None

    @property
    def variance(self) -> Batched:
        """``mu**3 / lam`` at the estimates, which is biased."""
        with np.errstate(over="ignore"):
            return self.mu_se * self.mu_se * self.nobs

    @property
    def variance_umvue(self) -> Batched:
        """The uniformly minimum-variance unbiased estimate of the variance, for either method."""
        n, cv2 = np.maximum(self.nobs, 2), np.fmin(self._cv2, 1e200)  # the estimate levels off
        with np.errstate(over="ignore"):
            return unwrap_scalar(self.mu * (self.mu * _exact.variance(1.0, n, n * cv2, n - 1)))


def fit(
    x: ArrayLike | Summary,
    *,
    method: Literal["mle", "moments"] = "mle",
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> FitResult:
    """Fit an IG law to positive data. There is no location parameter.

    Parameters
    ----------
    x : array_like or Summary
        Positive, finite values, not all equal. More dimensions make a batch of samples.
    method : {"mle", "moments"}
        Both estimate `mu` by the mean. "mle" estimates `lam` by ``1 / (mean(1/x) - 1/mean(x))``,
        in a form that does not cancel, and "moments" by ``mean(x)**3 / var(x)``, with divisor n.
    axis : int or None
        The axis that each sample lies along; None makes one sample of everything.
    nan_policy : {"raise", "omit"}
        What to do with NaN, null and masked entries.
    errors : {"raise", "coerce"}
        With "coerce", a sample that is empty, too short, constant or out of range gives NaN, and
        spoils no other.
    workers : int
        Threads to share a batch between, or -1 for all cores.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> found = fit([1.0, 4.0, 4.0])
    >>> found.mu, round(found.lam, 10)
    (3.0, 6.0)
    """
    check.choice(method, "method", ("mle", "moments"))
    data = read_statistics(
        x, "x", axis=axis, nan_policy=nan_policy, errors=errors, workers=workers, to_fit=True
    )
    _, n, mean, lam, cv2, moment_cv2, mean_log, axes, _ = data
    if method == "moments":
        data.require_moments()
    extras = (0.0, 0.0) if mean_log is None else (moment_cv2, mean_log)
    lam, mu_se, lam_se, loglik = complete_fit(method == "moments", n, mean, lam, cv2, *extras)
    cov, loglik = Deferred(_covariance, mu_se, lam_se), None if mean_log is None else loglik
    return make_result(FitResult, axes, mean, lam, mu_se, lam_se, cov, loglik, n, method, cv2)


def _covariance(mu_se: Batched, lam_se: Batched) -> Floats:
    cov = np.zeros((*np.shape(mu_se), 2, 2))
    with np.errstate(over="ignore"):
        cov[..., 0, 0], cov[..., 1, 1] = mu_se * mu_se, lam_se * lam_se
    return cov
