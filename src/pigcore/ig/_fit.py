"""Estimates of the IG mean and shape."""

import math
from dataclasses import field
from types import SimpleNamespace
from typing import Any, Literal, cast, overload

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference.censored_fits import refuse_obstacles, warn_of_edges
from pigcore._common.input.censored import Censored
from pigcore._common.input.censored_samples import Bounds, if_censored, read_bounds
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import Samples, check_policies, read_samples
from pigcore._common.output.results import (
    Deferred,
    Private,
    Result,
    deferrable,
    make_result,
    result,
    unwrap_scalar,
)
from pigcore._common.threads import thread_count
from pigcore._common.types import (
    Batched,
    BoolOrArray,
    Errors,
    FloatOrArray,
    Floats,
    IntOrArray,
    NanPolicy,
)
from pigcore._common.warnings import ConvergenceWarning, warn_of_samples
from pigcore._kernels.ig.one_sample import estimate, fit_samples, fit_summary
from pigcore._kernels.lifetimes import censored
from pigcore._kernels.lifetimes.families import LAW_CODES
from pigcore.ig import _exact
from pigcore.ig._shifted import ShiftedFitResult, fit_shifted
from pigcore.ig._summary import Summary, refuse_moments_of_summary

LEVY = (
    "The likelihood rises all the way to an infinite mean{}, so the fit is that limit, the Levy "
    "law: see `boundary`. Its quantiles within the range of the data still hold."
)
_IS_LAM = np.array([[0.0], [1.0]])


@deferrable("mu_se", "lam_se", "cov", "nobs")
@result
class FitResult(Result):
    """A fitted IG law. For a batch, each field is an array with the batch's shape in front.

    Attributes
    ----------
    mu, lam, mu_se, lam_se
        The estimates, and their large-sample standard errors.
    cov
        The 2 x 2 large-sample covariance of (mu, lam). It is diagonal for complete data.
    loglik
        The log-likelihood at the estimates, or None for a `Summary`, which does not determine it.
    nobs, method
        The number of observations used, and the method of estimation.
    converged, boundary
        For censored data: whether the maximum was found, and whether it is the Levy law, which has
        ``mu = inf``.
    variance, variance_umvue
        Estimates of the variance ``mu**3 / lam``: by substitution, and the unbiased one.
    """

    mu: FloatOrArray
    lam: FloatOrArray
    mu_se: FloatOrArray
    lam_se: FloatOrArray
    cov: Floats = field(repr=False)
    loglik: FloatOrArray
    nobs: IntOrArray
    method: str
    _cv2: Private[Batched] = None
    converged: BoolOrArray = field(default=cast(Any, True), repr=False)
    boundary: BoolOrArray = field(default=cast(Any, False), repr=False)

    def _shown(self) -> dict[str, Any]:
        flags = {"converged": self.converged, "boundary": self.boundary}
        return super()._shown() | (flags if self._cv2 is None else {})

    def distribution(self) -> Any:
        """The fitted law as a frozen SciPy distribution.

        Returns
        -------
        frozen SciPy distribution
            The law IG(mu, lam) at the estimates, as from `pigcore.ig.distribution`.
        """
        from pigcore.ig import _scipy_law

        return _scipy_law.ig(self.mu, self.lam)

    @property
    def variance(self) -> FloatOrArray:
        """``mu**3 / lam`` at the estimates, which is biased."""
        with np.errstate(over="ignore"):
            return unwrap_scalar(self.mu * (self.mu / self.lam) * self.mu)

    @property
    def variance_umvue(self) -> FloatOrArray:
        """The uniformly minimum-variance unbiased estimate of the variance, for either method."""
        if self._cv2 is None:
            raise ValueError(
                "variance_umvue needs complete data, but these are censored. Use variance."
            )
        # The estimate levels off as cv2 grows, so capping cv2 only prevents an overflow.
        n, cv2 = np.maximum(self.nobs, 2), np.fmin(self._cv2, 1e200)
        with np.errstate(over="ignore"):
            return unwrap_scalar(self.mu * (self.mu * _exact.variance(1.0, n, n * cv2, n - 1)))


@overload
def fit(
    x: SampleLike | Summary | Censored,
    *,
    method: Literal["mle", "moments"] = "mle",
    shift: Literal[False] = False,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> FitResult: ...
@overload
def fit(
    x: SampleLike | Summary | Censored,
    *,
    method: Literal["mle", "moments"] = "mle",
    shift: Literal[True],
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> ShiftedFitResult: ...
@overload
def fit(
    x: SampleLike | Summary | Censored,
    *,
    method: Literal["mle", "moments"] = "mle",
    shift: bool,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> FitResult | ShiftedFitResult: ...
def fit(
    x: SampleLike | Summary | Censored,
    *,
    method: Literal["mle", "moments"] = "mle",
    shift: bool = False,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> FitResult | ShiftedFitResult:
    """Fit an IG law to positive data, which may be censored or shifted.

    Parameters
    ----------
    x : array_like, Grouped, Summary, Censored or scipy.stats.CensoredData
        Positive, finite values, not all equal. More dimensions make a batch of samples.
    method : {"mle", "moments"}
        Both estimate `mu` by the mean. "mle" estimates `lam` by ``1 / (mean(1/x) - 1/mean(x))``,
        in a form that does not cancel, and "moments" by ``mean(x)**3 / var(x)``, with divisor n.
    shift : bool
        Whether to fit ``x - shift ~ IG(mu, lam)``, by maximum likelihood. The data must then be
        complete, and may have any sign.
    axis, nan_policy, errors, workers

    Returns
    -------
    FitResult or ShiftedFitResult
        The estimates, their standard errors and the log-likelihood. The result is a
        `ShiftedFitResult` if `shift` is true.

    See Also
    --------
    confidence_interval : Exact and approximate intervals for `mu` and `lam`.
    Regression : A mean that depends on covariates.
    pigcore.lifetimes.fit : Fits of other lifetime families.

    References
    ----------
    Tweedie, "Statistical properties of inverse Gaussian distributions I".

    Folks and Chhikara, "The inverse Gaussian distribution and its statistical application - a
    review".

    Examples
    --------
    >>> found = fit([1.0, 4.0, 4.0])
    >>> found.mu, round(found.lam, 10)
    (3.0, 6.0)
    """
    check.choice(method, "method", ("mle", "moments"))
    if shift is not False and check.flag(shift, "shift"):
        if method != "mle" or isinstance(x, Summary):
            raise ValueError('shift=True needs the sample itself and method="mle". Pass those.')
        return fit_shifted(x, axis, nan_policy, errors, workers)
    if method == "mle" and (bounds := if_censored(x)) is not None:
        return fit_censored(read_bounds(bounds, axis, nan_policy, errors), errors, workers)
    threads = thread_count(workers)
    if isinstance(x, Summary):
        check_policies(nan_policy, errors)
        if method == "moments":
            refuse_moments_of_summary()
        found, axes = fit_summary(x.n, x.mean, x.v), x._axes
        found.loglik = None
    else:
        samples = read_samples(
            x, "x", check.POSITIVE, axis=axis, nan_policy=nan_policy, errors=errors, for_kernel=True
        )
        axes = samples.axes
        if samples.shape and method == "mle":
            found = _fit_batch(samples, threads)
        else:
            found = fit_samples(samples, method == "moments", threads=threads)
    return make_result(
        FitResult,
        axes,
        mu=found.mean,
        lam=found.lam,
        mu_se=found.mu_se,
        lam_se=found.lam_se,
        cov=Deferred(_covariance, found.mu_se, found.lam_se),
        loglik=found.loglik,
        nobs=found.n,
        method=method,
        _cv2=found.cv2,
        converged=True,
        boundary=False,
    )


def _fit_batch(samples: Samples, threads: int) -> SimpleNamespace:
    """The outputs of `fit_samples` for maximum likelihood, but with some of them deferred.

    Writing an output costs a good part of a short sample's fit, so those that follow from the
    others are computed when they are read.
    """
    found, n = estimate(samples, False, threads=threads), samples.sizes
    found.n = Deferred(np.full, samples.shape, n, np.int64)
    found.mu_se = Deferred(_mu_se, found.mean, found.cv2, n)
    found.lam_se = Deferred(_lam_se, found.lam, n)
    return found


@np.errstate(all="ignore")
def _mu_se(mu: Floats, cv2: Floats, n: Batched) -> Floats:
    return mu * np.sqrt(cv2 * np.divide(1, n))


@np.errstate(all="ignore")
def _lam_se(lam: Floats, n: Batched) -> Floats:
    return lam * np.sqrt(np.divide(2, n))


def fit_censored(bounds: Bounds, errors: str, workers: int) -> FitResult:
    found = censored.fit(*bounds.columns, LAW_CODES["ig"], math.inf, threads=thread_count(workers))
    refuse_obstacles(found.obstacle, bounds, errors)
    if found.converged is not True:
        warn_of_edges(found, bounds.low.axes, "Look for values wrong by orders of magnitude.")
    if (is_levy := found.law == LAW_CODES["levy"]) is not False:
        warn_of_samples(is_levy, LEVY, ConvergenceWarning, bounds.low.axes)
    # The kernel reports a scale, mu, and a shape, lam/mu. At the Levy limit its shape is 1, with no
    # error, and its scale is lam. `root` is a square root of the covariance: first that of (log mu,
    # log lam), where log lam = log scale + log shape, and then that of (mu, lam).
    with np.errstate(all="ignore"):
        mu, lam = unwrap_scalar(np.where(is_levy, np.inf, found.scale)), found.shape * found.scale
        root = found.errors[..., 2:, :] + _IS_LAM * found.errors[..., :1, :]
        root[..., 0, :] *= np.where(is_levy, np.nan, mu)[..., None]
        root[..., 1, :] *= np.asarray(lam)[..., None]
        errors_of = np.hypot.reduce(root, axis=-1)
        cov = root @ root.mT
    return make_result(
        FitResult,
        bounds.low.axes,
        mu=mu,
        lam=lam,
        mu_se=unwrap_scalar(errors_of[..., 0]),
        lam_se=unwrap_scalar(errors_of[..., 1]),
        cov=cov,
        loglik=found.loglik,
        nobs=found.nobs,
        method="mle",
        _cv2=None,
        converged=found.converged,
        boundary=found.boundary,
    )


def _covariance(mu_se: Batched, lam_se: Batched) -> Floats:
    if type(mu_se) is Deferred:
        mu_se, lam_se = mu_se(), lam_se()
    cov = np.zeros((*np.shape(mu_se), 2, 2))
    with np.errstate(over="ignore"):
        cov[..., 0, 0], cov[..., 1, 1] = mu_se * mu_se, lam_se * lam_se
    return cov
