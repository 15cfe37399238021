"""Maximum-likelihood fits of the inflated law."""

from dataclasses import field
from types import SimpleNamespace
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.sample_values import one_sample
from pigcore._common.input.samples import Samples, read_samples, with_sizes
from pigcore._common.output.frames import nested_frame
from pigcore._common.output.results import Result, result
from pigcore._common.types import (
    Batched,
    BoolOrArray,
    Errors,
    FloatOrArray,
    Floats,
    IntOrArray,
    NanPolicy,
)
from pigcore._kernels.pig import inflated
from pigcore.pig import _fit as pig
from pigcore.pig._extensions import Problem
from pigcore.pig._fit import Method

PARAMETERS = pig.PARAMETERS | parameters("""
    x : array_like or Grouped
        Values from 0 to 1, with at least two different ones strictly between, or none. More
        dimensions make a batch of samples.
    errors : {"raise", "coerce"}
        With "coerce", a sample that would be refused for its size or its values gives NaN, and
        spoils no other.
""")


@result
class FitResult(Result):
    """A fitted inflated law. For a batch, each field is an array of the batch's shape.

    Attributes
    ----------
    p0, p1
        The masses at 0 and at 1.
    eta, phi, theta1, theta2
        The PIG law of the values strictly between 0 and 1, or NaN if there are none.
    mean
        The overall mean.
    p0_se, p1_se, eta_se, phi_se, mean_se
        Standard errors. In the null fit of `mean_test`, `mean_se` is 0, and the others are NaN.
    loglik, nobs
        The maximised log-likelihood, and the observations used, zeros and ones included.
    converged, n_iter, multimodal, dragged
        As in `pig.FitResult`.
    """

    p0: FloatOrArray
    p1: FloatOrArray
    eta: FloatOrArray
    phi: FloatOrArray
    mean: FloatOrArray
    theta1: FloatOrArray = field(repr=False)
    theta2: FloatOrArray = field(repr=False)
    p0_se: FloatOrArray
    p1_se: FloatOrArray
    eta_se: FloatOrArray
    phi_se: FloatOrArray
    mean_se: FloatOrArray
    loglik: FloatOrArray
    nobs: IntOrArray
    converged: BoolOrArray
    n_iter: IntOrArray
    multimodal: BoolOrArray = field(repr=False)
    dragged: BoolOrArray = field(repr=False)

    def _columns(self) -> dict[str, Any]:
        return self._shown() | {"multimodal": self.multimodal, "dragged": self.dragged}


@result
class GroupFitResult(Result):
    """Inflated laws fitted to several groups, which lie on the last axis.

    `loglik`, `converged`, `n_iter`, `multimodal` and `dragged` describe the whole fit. The other
    fields have a value for each group.
    """

    p0: Floats
    p1: Floats
    eta: Floats
    phi: Floats
    mean: Floats
    theta1: Floats = field(repr=False)
    theta2: Floats = field(repr=False)
    loglik: FloatOrArray
    nobs: IntOrArray
    converged: BoolOrArray
    n_iter: IntOrArray
    multimodal: BoolOrArray = field(repr=False)
    dragged: BoolOrArray = field(repr=False)

    def to_pandas(self) -> Any:
        """A data frame with a row for each group of each sample.

        Returns
        -------
        pandas.DataFrame
            The fields of the fit, as columns.
        """
        return nested_frame(self._shown(), (*self._axes, (None, "group")))


class MixtureProblem(Problem):
    """A `Problem` for the inflated law. *Interior* values lie strictly between 0 and 1."""

    kernels = inflated
    resampler_type = inflated.Resampler
    fit_types = FitResult, GroupFitResult

    def df(self, null: str, restricted: SimpleNamespace) -> Batched:
        """The degrees of freedom of the test, which count only parameters that the data inform.

        The mass at 0 or 1 adds none if that value never occurs. Nor do the eta and phi of a group
        with no interior value.
        """
        if null == "fixed mean":
            return 1
        has_zero, has_one, laws = restricted.p0 > 0, restricted.p1 > 0, self._interior_laws()
        if null == "symmetric":
            return laws + has_zero
        outcomes = 1 * has_zero + has_one + (laws > 0)
        df = (len(self.groups) - 1) * (outcomes - 1) + 2 * (laws - (laws > 0))
        # df is 0 if, say, every value is 0. The statistic is then 0, and df = 1 gives p = 1.
        return df + (df == 0)

    def _interior_laws(self) -> Batched:
        """How many of the groups have interior values."""
        return sum(inflated.interior_sizes(group).has_interior for group in self.groups)

    def laws(self, truth: SimpleNamespace) -> Floats:
        """Stack theta1, theta2, the mean, p0, p1, and whether a replicate may lack interior values.

        If the data have no interior value, the thetas are NaN, and 1 stands in for them.
        """
        laws = self._interior_laws()
        is_unused = (laws == 0) & np.isfinite(truth.loglik)
        thetas = (np.where(is_unused, 1, theta) for theta in (truth.theta1, truth.theta2))
        return np.array(
            np.broadcast_arrays(*thetas, truth.mean, truth.p0, truth.p1, laws < len(self.groups)),
            order="C",
        )


def read_mixture(x: Any, name: str, axis: int | None, nan_policy: str, errors: str) -> Samples:
    """Read samples in [0, 1]. Each must have two different interior values, or none at all."""
    samples = read_samples(
        x, name, check.closed_proportions(), axis=axis, nan_policy=nan_policy, errors=errors
    )
    sizes = inflated.interior_sizes(samples).size
    if sizes if type(sizes) is int else sizes.all():
        return samples
    if errors == "coerce":
        return with_sizes(samples, sizes)
    first = int(np.argmin(sizes))
    values, which = one_sample(samples, first), check.which_sample(first, samples)
    count = np.count_nonzero((values > 0) & (values < 1))
    advice = 'To get NaN for such samples, pass errors="coerce".' if samples.shape else ""
    raise ValueError(
        f"{name} must have 2 different values strictly between 0 and 1, or none, but {which} has "
        f"{count}"
        f"{', all equal' * int(count > 1)}. Their law would have no spread. {advice}".rstrip()
    )


def fit(
    x: SampleLike,
    *,
    method: Method = "newton",
    max_iter: int | None = None,
    axis: int | None = 0,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> FitResult:
    """Fit the inflated law: the shares of zeros and of ones, and `pig.fit` of the other values.

    Parameters
    ----------
    x, method, max_iter, axis, nan_policy, errors, workers

    Returns
    -------
    FitResult
        The estimates, the overall mean, their standard errors and the log-likelihood.

    See Also
    --------
    pigcore.pig.fit : The fit of the values strictly between 0 and 1.
    mean_test : Test the overall mean.
    Regression : A law that depends on covariates.

    References
    ----------
    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Ospina and Ferrari, "Inflated beta distributions".

    Examples
    --------
    >>> found = fit([0, 0.21, 0.34, 0.28, 1, 0.45, 0.19, 0])
    >>> found.p0, found.p1, round(found.mean, 2)
    (0.25, 0.125, 0.31)
    """
    samples = read_mixture(x, "x", axis, nan_policy, errors)
    return MixtureProblem([samples], method, max_iter, workers).fit(samples)
