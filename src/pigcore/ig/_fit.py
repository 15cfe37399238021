"""Estimates of the IG mean and shape."""

from dataclasses import field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.results import Result, result, unwrap_scalar
from pigcore._common.types import Batched, Floats, NanPolicy
from pigcore.ig import _exact
from pigcore.ig._summary import Summary, read_statistics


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
    cov: Floats = field(repr=False)
    loglik: Batched
    nobs: Batched
    method: str
    _cv2: Batched = field(repr=False)

    @property
    def variance(self) -> Batched:
        """``mu**3 / lam`` at the estimates, which is biased."""
        with np.errstate(over="ignore"):
            return self.mu_se * self.mu_se * self.nobs

    @property
    def variance_umvue(self) -> Batched:
        """The uniformly minimum-variance unbiased estimate of the variance, for either method."""
        n, cv2 = self.nobs, np.minimum(self._cv2, 1e200)  # the estimate levels off
        with np.errstate(over="ignore"):
            return unwrap_scalar(self.mu * (self.mu * _exact.variance(1.0, n, n * cv2, n - 1)))


def fit(
    x: ArrayLike | Summary,
    *,
    method: Literal["mle", "moments"] = "mle",
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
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
    data = read_statistics(x, "x", axis=axis, nan_policy=nan_policy, workers=workers, to_fit=True)
    found = data if method == "mle" else data.by_moments()
    n, loglik = data.n, None
    with np.errstate(over="ignore", divide="ignore"):
        mu_se = found.mean * np.sqrt(found.cv2 / n)
        lam_se = found.lam * np.sqrt((2 if method == "mle" else 2 + 6 * found.cv2) / n)
        cov = np.zeros((len(n), 2, 2))
        cov[:, 0, 0], cov[:, 1, 1] = mu_se**2, lam_se**2
        if data.mean_log is not None:
            deviance_ratio = 1 if method == "mle" else data.cv2 / found.cv2
            log_lam = np.log(found.lam)
            if np.isinf(log_lam).any():  # lam can leave the range of doubles while its log does not
                log_lam = np.where(
                    np.isinf(log_lam), np.log(found.mean) - np.log(found.cv2), log_lam
                )
            loglik = data.shaped(
                n / 2 * (log_lam - np.log(2 * np.pi) - 3 * data.mean_log - deviance_ratio)
            )
    mu, lam, mu_se, lam_se, cov = map(data.shaped, (found.mean, found.lam, mu_se, lam_se, cov))
    return FitResult(
        mu, lam, mu_se, lam_se, cov, loglik, data.shaped(n), method, data.shaped(data.cv2)
    )
