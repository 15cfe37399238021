"""The three-parameter IG law, which psychologists call the shifted Wald."""

from dataclasses import field
from typing import Any, cast

import numpy as np

from pigcore._common import validation as check
from pigcore._common.input.sample_values import one_sample
from pigcore._common.input.samples import Samples, read_samples
from pigcore._common.output.results import (
    Deferred,
    Result,
    deferrable,
    make_result,
    result,
    unwrap_scalar,
)
from pigcore._common.threads import thread_count
from pigcore._common.types import Batched, BoolOrArray, FloatOrArray, Floats, IntOrArray
from pigcore._common.warnings import ConvergenceWarning, DataWarning, warn_of_samples
from pigcore._kernels.lifetimes import shifted

NORMAL = (
    "The likelihood rises as the shift falls without end{}, as it does for data with no positive "
    "skew. The fit is that limit, the normal law: see `boundary`, `mean` and `sd`."
)
DRAGGED = (
    "One extreme value decides the shift{}: without it, the estimate moves by many standard "
    "errors. See `dragged`. For reaction times, look for a fast guess, or a lapse."
)


@deferrable("mu_se", "lam_se", "cov")
@result
class ShiftedFitResult(Result):
    """A fit of ``x - shift ~ IG(mu, lam)``. For a batch, each field has its shape in front.

    Attributes
    ----------
    shift, mu, lam, shift_se, mu_se, lam_se
        The estimates, and their standard errors from the observed information.
    cov
        The 3 x 3 covariance of (shift, mu, lam).
    mean, sd
        The mean and the standard deviation of the fitted law of x.
    loglik, nobs
        The maximised log-likelihood, and the number of observations used.
    boundary
        Whether the fit is the normal limit. The estimates are then infinite, and their errors NaN.
    dragged
        Whether the smallest or the largest value alone decides the shift. The fit then warns.
    """

    shift: FloatOrArray
    mu: FloatOrArray
    lam: FloatOrArray
    shift_se: FloatOrArray
    mu_se: FloatOrArray
    lam_se: FloatOrArray
    cov: Floats = field(repr=False)
    mean: FloatOrArray
    sd: FloatOrArray
    loglik: FloatOrArray
    nobs: IntOrArray
    boundary: BoolOrArray
    dragged: BoolOrArray = field(default=cast(BoolOrArray, False), repr=False)

    def _columns(self) -> dict[str, Any]:
        return self._shown() | {"dragged": self.dragged}

    def distribution(self) -> Any:
        """The fitted law as a frozen SciPy distribution.

        Returns
        -------
        frozen SciPy distribution
            The IG law moved by `shift`, or the normal law for a fit at that limit. A batch that
            mixes the two raises ValueError.
        """
        from scipy.stats import norm

        from pigcore.ig import _scipy_law

        if not np.any(self.boundary):
            return _scipy_law.ig(self.mu, self.lam, loc=self.shift)
        if not np.all(self.boundary | (self.nobs == 0)):
            raise ValueError(
                "A batch must have one law to make a distribution, but some of it is normal. Fit "
                "the samples at that limit apart from the rest: see `boundary`."
            )
        return norm(self.mean, self.sd)


def fit_shifted(
    x: Any, axis: int | None, nan_policy: str, errors: str, workers: int
) -> ShiftedFitResult:
    samples = read_samples(
        x, "x", check.REALS, axis=axis, nan_policy=nan_policy, errors=errors, least=3
    )
    found = shifted.fit(samples, threads=thread_count(workers))
    if found.is_unbounded is not False and errors == "raise" and np.any(found.is_unbounded):
        _refuse_unbounded(samples, found.is_unbounded)
    if found.boundary is not False:
        warn_of_samples(found.boundary, NORMAL, ConvergenceWarning, samples.axes)
    if found.dragged is not False:
        warn_of_samples(found.dragged, DRAGGED, DataWarning, samples.axes)
    parts = found.shift_se, found.mu_se, found.lam_se, found.lam_on_shift
    del found.lam_on_shift, found.is_unbounded
    return make_result(
        ShiftedFitResult,
        samples.axes,
        found,
        mu_se=Deferred(_error, 1, *parts),
        lam_se=Deferred(_error, 2, *parts),
        cov=Deferred(_cov, *parts),
    )


def _root(shift_se: Batched, mu_se: Batched, lam_se: Batched, lam_on_shift: Batched) -> Floats:
    """A lower-triangular square root of the covariance of (shift, mu, lam).

    `mu_se` and `lam_se` are the standard errors for a known shift. An error in the shift moves mu
    by -1 times as much, and lam by `lam_on_shift` times as much.
    """
    root = np.zeros((*np.shape(shift_se), 3, 3))
    root[..., 0, 0], root[..., 1, 0], root[..., 2, 0] = shift_se, -shift_se, lam_on_shift * shift_se
    root[..., 1, 1], root[..., 2, 2] = mu_se, lam_se
    return root


def _error(row: int, *parts: Batched) -> Batched:
    return unwrap_scalar(np.hypot.reduce(_root(*parts)[..., row, :], axis=-1))


def _cov(*parts: Batched) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        return _root(*parts) @ _root(*parts).mT


def _refuse_unbounded(samples: Samples, is_unbounded: Batched) -> None:
    first = int(np.argmax(is_unbounded))
    values, which = one_sample(samples, first), check.which_sample(first, samples)
    coerce = ' To get NaN for such samples, pass errors="coerce".' if samples.shape else ""
    raise ValueError(
        f"x must have under a third of its values tied at its minimum, but {which} has "
        f"{np.sum(values == np.nanmin(values))} of {np.sum(~np.isnan(values))} at "
        f"{float(np.nanmin(values))!r}. The likelihood then has no maximum: it rises as the shift "
        f"nears that value. Subtract a known shift and leave out shift=True.{coerce}"
    )
