"""Maximum-likelihood fits of compositions."""

import math
from collections.abc import Sequence
from dataclasses import field
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.inference import small_samples
from pigcore._common.input.grouped import SampleLike
from pigcore._common.input.samples import Samples
from pigcore._common.output.frames import nested_frame
from pigcore._common.output.results import Result, result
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
from pigcore._kernels.pig import multivariate
from pigcore._kernels.pig.proportions import STRUCTURES
from pigcore.multivariate._samples import Reader
from pigcore.pig import _fit as pig
from pigcore.pig._extensions import GROUPED, Problem
from pigcore.pig._fit import Method

PARAMETERS = pig.PARAMETERS | parameters("""
    x : array_like, shape (..., n, d), or Grouped
        Rows of positive parts. Each must sum to 1 or to 100, within half a percent for each part
        and 3% in all, and is rescaled. Leading axes make a batch of samples.
    axis : int
        The axis that the rows of a sample lie along. It cannot be the last, which holds the parts.
    nan_policy : {"raise", "omit"}
        What to do with a row that has a missing part.
""")


@result
class FitResult(Result):
    """A fitted multivariate PIG law. For a batch, each field has the batch's shape in front.

    Attributes
    ----------
    theta, eta, phi
        The parameter and the mean of each part, and the precision.
    eta_se, phi_se, cov
        Standard errors, and the d x d covariance of `theta`, from the observed information.
    loglik, nobs
        The maximised log-likelihood, and the rows used.
    converged, n_iter, multimodal, dragged
        As in `pig.FitResult`.
    """

    theta: Floats
    eta: Floats
    phi: FloatOrArray
    eta_se: Floats
    phi_se: FloatOrArray
    cov: Floats = field(repr=False)
    loglik: FloatOrArray
    nobs: IntOrArray
    converged: BoolOrArray
    n_iter: IntOrArray
    multimodal: BoolOrArray = field(repr=False)
    dragged: BoolOrArray = field(repr=False)

    def to_pandas(self) -> Any:
        """A data frame with a row for each part of each sample.

        Returns
        -------
        pandas.DataFrame
            The fields of the fit, as columns.
        """
        return nested_frame(self._shown(), self._axes)


@result
class GroupFitResult(Result):
    """Multivariate PIG laws fitted to several groups.

    `phi` and `nobs` have the groups on their last axis. `theta` and `eta` have the groups and then
    the parts. The other fields describe the whole fit.
    """

    theta: Floats
    eta: Floats
    phi: Floats
    loglik: FloatOrArray
    nobs: IntOrArray
    converged: BoolOrArray
    n_iter: IntOrArray
    multimodal: BoolOrArray = field(repr=False)
    dragged: BoolOrArray = field(repr=False)

    def to_pandas(self) -> Any:
        """A data frame with a row for each part of each group of each sample.

        Returns
        -------
        pandas.DataFrame
            The fields of the fit, as columns.
        """
        return nested_frame(self._shown(), self._axes)


class CompositionProblem(Problem):
    """A `Problem` for compositions. A group's `sizes` count values: its rows times the parts."""

    kernels = multivariate
    resampler_type = multivariate.Resampler
    fit_types = FitResult, GroupFitResult

    def __init__(self, reader: Reader, groups: Sequence[Samples], *solver: Any) -> None:
        super().__init__(groups, *solver)
        assert reader.count is not None
        self.parts, self.dimension = reader.count, reader.count - 1
        self.part_axis = reader.names, reader.dim
        matrices = math.prod(groups[0].shape) + (len(groups) + 3) * self.threads
        check.require_memory(matrices * self.parts**2, "the covariance of the parts")

    def solve(
        self, structure: str, eta: Batched = math.nan, is_null: bool = False
    ) -> SimpleNamespace:
        kernel = self.kernels.fit_groups if structure in GROUPED else self.kernels.fit_pooled
        arguments = [*self.groups, STRUCTURES[structure], self.parts, is_null]
        if structure == "fixed mean":
            arguments.extend(eta.tolist() if eta.ndim == 1 else np.moveaxis(eta, -1, 0))
        cost = (1 + self.parts // 8) * self.cost
        return kernel(
            *arguments, options=self.options, threads=self.threads, cost=cost, parts=self.parts
        )

    def recipe(self, structure: str, axes: Axes) -> tuple[Any, Axes]:
        group_axis = ((None, "group"),) if structure in GROUPED else ()
        return super().recipe(structure, (*axes, *group_axis, self.part_axis))

    def df(self, null: str, restricted: SimpleNamespace) -> Batched:
        return (len(self.groups) - 1 or 1) * (1 if null == "common phi" else self.dimension)

    def corrected_pvalue(self, statistic: Batched, df: int, alternative: str) -> Batched:
        """An F test for means, or Bartlett's correction for precisions.

        Each free coordinate of a row counts as an observation.
        """
        means = self.dimension
        sizes = [group.sizes // self.parts * means for group in self.groups]
        if alternative != "separate":
            return small_samples.means_pvalue(statistic, sum(sizes), len(sizes) * means, df)
        separate = sum(small_samples.expected_gain(size, means) for size in sizes)
        mean = separate - small_samples.expected_gain(sum(sizes), len(sizes) * means)
        return small_samples.scaled_pvalue(statistic, df, mean)

    def laws(self, truth: SimpleNamespace) -> Floats:
        return truth.theta if truth.theta.ndim == 1 else np.moveaxis(truth.theta, -1, 0).copy()


def fit(
    x: SampleLike,
    *,
    eta: ArrayLike | None = None,
    method: Method = "newton",
    max_iter: int | None = None,
    axis: int = -2,
    nan_policy: NanPolicy = "raise",
    errors: Errors = "raise",
    workers: int = 1,
) -> FitResult:
    """Fit a multivariate PIG law to compositions by maximum likelihood.

    Parameters
    ----------
    x
    eta : array_like, shape (..., d), optional
        Fix the mean at this composition, and estimate `phi` alone.
    method, max_iter, axis, nan_policy, errors, workers

    Returns
    -------
    FitResult
        The estimates, their standard errors and the log-likelihood.

    See Also
    --------
    mean_test : Test the mean composition.
    pigcore.pig.fit : The fit for a single proportion.

    References
    ----------
    Lijoi, Mena and Prünster, "Hierarchical mixture modeling with normalized inverse-Gaussian
    priors".

    Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution".

    Examples
    --------
    >>> fit([[20, 30, 50], [25, 35, 40], [15, 25, 60], [30, 30, 40]]).eta.round(2)
    array([0.22, 0.31, 0.47])
    """
    reader = Reader(axis, nan_policy, errors)
    samples = reader.samples(x, "x")
    mean = None if eta is None else reader.mean(eta, "eta", samples)
    return CompositionProblem(reader, [samples], method, max_iter, workers).fit(samples, mean)
