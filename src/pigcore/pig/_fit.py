"""Maximum-likelihood fits of PIG samples."""

import math
from dataclasses import field
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import per_sample, read_samples
from pigcore._common.output.frames import nested_frame
from pigcore._common.output.results import Result, make_result, result
from pigcore._common.threads import thread_count
from pigcore._common.types import (
    Axes,
    Batched,
    BoolOrArray,
    Errors,
    FloatOrArray,
    Floats,
    IntOrArray,
    NanPolicy,
)
from pigcore._common.warnings import (
    ConvergenceWarning,
    DataWarning,
    warn_of_samples,
    warn_unconverged,
)
from pigcore._kernels.pig import proportions
from pigcore._kernels.runtime.calls import Options
from pigcore._kernels.runtime.samples import all_between

Method = Literal["newton", "mm"]
#: The work of a fit by each method, in units of Newton's.
COSTS = {"newton": 1, "mm": 100}
MULTIMODAL = (
    "The likelihood has a second peak nearly as high as the one returned{}, so the estimates and "
    "their standard errors are in doubt. Likelihood-ratio tests and profile intervals allow for "
    "both."
)
DRAGGED = (
    "A few values extremely near 0 or 1 have dragged the fit away from the rest of the data{}. If "
    "they stand in for an exact 0 or 1, put that back and use pigcore.inflated."
)
PARAMETERS = parameters("""
    x : array_like or Grouped
        Values strictly between 0 and 1, not all equal. More dimensions make a batch of samples.
    method : {"newton", "mm"}
        The fitting algorithm. Safeguarded Newton takes a handful of steps. The MM algorithm reaches
        the same estimates, but takes more steps the larger `phi` is.
    max_iter : int, optional
        By default 200 for Newton and 100,000 for MM. A fit that runs out of steps has
        ``converged=False`` and gives a `pigcore.ConvergenceWarning`.
""")


@result
class FitResult(Result):
    """A fitted PIG law. For a batch, each field is an array with the batch's shape in front.

    Attributes
    ----------
    theta1, theta2, eta, phi
        The estimates, in both parameterisations.
    eta_se, phi_se
        Standard errors, from the observed information. `eta_se` is 0 for a fixed mean.
    cov
        The 2 x 2 covariance of (theta1, theta2), from the observed information.
    loglik, nobs
        The maximised log-likelihood, and the observations used.
    converged, n_iter
        Whether the score vanished, and after how many steps.
    multimodal, dragged
        Whether the fit warned that a second peak is nearly as high, or that a few values extremely
        near 0 or 1 have dragged it away from the rest.
    """

    theta1: FloatOrArray
    theta2: FloatOrArray
    eta: FloatOrArray
    phi: FloatOrArray
    eta_se: FloatOrArray
    phi_se: FloatOrArray
    cov: Floats = field(repr=False)
    loglik: FloatOrArray
    nobs: IntOrArray
    converged: BoolOrArray
    n_iter: IntOrArray
    multimodal: BoolOrArray = field(default=cast(Any, False), repr=False)
    dragged: BoolOrArray = field(default=cast(Any, False), repr=False)

    def distribution(self) -> Any:
        """The fitted law as a frozen SciPy distribution.

        Returns
        -------
        frozen SciPy distribution
            The law PIG(theta1, theta2) at the estimates. See `pigcore.pig.distribution`.
        """
        from pigcore.pig import _scipy_law

        return _scipy_law.pig(self.theta1, self.theta2)

    def _columns(self) -> dict[str, Any]:
        return self._shown() | {"multimodal": self.multimodal, "dragged": self.dragged}


@result
class GroupFitResult(Result):
    """PIG laws fitted to several groups.

    `theta1`, `theta2`, `eta`, `phi` and `nobs` have the groups on their last axis. The other
    fields are those of `FitResult`, and describe the whole fit.
    """

    theta1: Floats
    theta2: Floats
    eta: Floats
    phi: Floats
    loglik: FloatOrArray
    nobs: IntOrArray
    converged: BoolOrArray
    n_iter: IntOrArray
    multimodal: BoolOrArray = field(default=cast(Any, False), repr=False)
    dragged: BoolOrArray = field(default=cast(Any, False), repr=False)

    def to_pandas(self) -> Any:
        """A data frame with a row for each group of each sample.

        Returns
        -------
        pandas.DataFrame
            The fields of the fit, as columns.
        """
        return nested_frame(self._shown(), (*self._axes, (None, "group")))


def warn_of_doubts(multimodal: Batched, dragged: Batched, axes: Axes) -> None:
    if multimodal is not False:
        warn_of_samples(multimodal, MULTIMODAL, ConvergenceWarning, axes)
    if dragged is not False:
        warn_of_samples(dragged, DRAGGED, DataWarning, axes)


def read_solver(method: str, max_iter: int | None) -> int:
    """Check the options of the solver. Return `max_iter`, or 0 for its default."""
    check.choice(method, "method", COSTS)
    return 0 if max_iter is None else check.integer(max_iter, "max_iter")


def warn_unless_converged(converged: Batched, method: str, invalid: Batched) -> None:
    if method == "mm":
        advice = 'MM is slow for a large or tiny phi: raise max_iter, or use method="newton".'
    else:
        advice = "Raise max_iter, or look for values extremely close to 0, 1 or each other."
    warn_unconverged(converged, advice, invalid)


def warn_of_fit(found: Any, method: str, batch: Any) -> None:
    if not (found.converged is True and found.multimodal is found.dragged is False):
        warn_unless_converged(found.converged, method, batch.invalid)
        warn_of_doubts(found.multimodal, found.dragged, batch.axes)


def fit(
    x: SampleLike,
    *,
    eta: ArrayLike | None = None,
    method: Method = "newton",
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> FitResult:
    """Fit a PIG law to proportions by maximum likelihood.

    Parameters
    ----------
    x
    eta : array_like, optional
        Fix the mean at this value (one, or one for each sample), and estimate `phi` alone.
    method, max_iter, axis, nan_policy, errors, workers

    Returns
    -------
    FitResult
        The estimates, their standard errors and the log-likelihood.

    Warns
    -----
    ConvergenceWarning
        If the fit fails, or a second peak is within 2 of its log-likelihood.
    DataWarning
        If a few values extremely near 0 or 1 drag the fit away from the rest.

    See Also
    --------
    confidence_interval : An interval for the mean or the precision.
    Regression : A mean and a precision that depend on covariates.
    pigcore.inflated.fit : The fit for data with exact zeros or ones.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> found = fit([0.21, 0.34, 0.28, 0.45, 0.19, 0.30])
    >>> round(found.eta, 3), found.converged
    (0.295, True)
    """
    samples = read_samples(
        x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy, errors=errors
    )
    means = math.nan if eta is None else per_sample(eta, "eta", check.probability, samples)
    limit = read_solver(method, max_iter)
    fields = proportions.fit(
        samples,
        means,
        options=Options(method, max_iter=limit),
        threads=thread_count(workers),
        cost=COSTS[method],
    )
    found = make_result(FitResult, samples.axes, fields)
    warn_of_fit(found, method, samples)
    return found


def mm_step(
    x: SampleLike,
    theta1: ArrayLike,
    theta2: ArrayLike,
    *,
    eta: ArrayLike | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> tuple[FloatOrArray, FloatOrArray]:
    """Take one step of the minorize-maximize (MM) algorithm, which never lowers the likelihood.

    Parameters
    ----------
    x
    theta1, theta2 : array_like
        The parameters to step from: one pair, or one for each sample.
    eta : array_like, optional
        Hold the mean at this value (one, or one for each sample), and update `phi` alone. The
        likelihood can then fall only in a step from a law with another mean.
    axis, nan_policy, errors, workers

    Returns
    -------
    tuple of two floats or ndarrays
        `theta1` and `theta2` after the step.

    See Also
    --------
    fit : With ``method="mm"``, it repeats this step until the score vanishes.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> x, thetas = [0.21, 0.34, 0.68, 0.45, 0.09, 0.30], (1.0, 1.0)
    >>> for _ in range(500):
    ...     thetas = mm_step(x, *thetas)
    >>> round(thetas[0], 3) == round(fit(x).theta1, 3)
    True
    """
    samples = read_samples(
        x, "x", check.PROPORTIONS, axis=axis, nan_policy=nan_policy, errors=errors
    )
    first = per_sample(theta1, "theta1", check.positive, samples)
    second = per_sample(theta2, "theta2", check.positive, samples)
    means = math.nan if eta is None else per_sample(eta, "eta", check.probability, samples)
    found = proportions.mm_step(samples, first, second, means, threads=thread_count(workers))
    if not all_between(found.theta1, 0, math.inf) and errors == "raise":
        check.refuse(
            np.broadcast_to(first, samples.shape),
            np.isnan(found.theta1),
            "theta1",
            "within a factor of 1e100 of theta2, and far enough from overflow to step from",
            "Start from parameters nearer the data's, such as 1 and 1.",
        )
    return found.theta1, found.theta2
