"""A likelihood in two predictors, laid out for the compiled solver."""

import copy
import math
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.screens import Screen
from pigcore._kernels.regression.solver import Solver
from pigcore._regression.design.algebra import block_diagonal, cholesky, symmetric
from pigcore._regression.design.basis import Basis, orthogonalise
from pigcore._regression.design.columns import require_memory
from pigcore._regression.design.design import Design, Linear, Predictor
from pigcore._regression.fitting.limits import Limit

DEFAULT_MAX_ITER = {"newton": 500, "mm": 20_000}

#: A structured array from `Solver`, with the fields loglik, n_iter, suspicion, converged and point.
Peaks = Any
LikelihoodType = TypeVar("LikelihoodType", bound="Likelihood")


class NoValidMeansError(ValueError):
    """No coefficients put every mean inside the link's domain."""


class Estimate(NamedTuple):
    """A fit. `multimodal` says that another peak is nearly as high, or suits most rows better."""

    coefficients: Floats
    loglik: float
    converged: bool = True
    n_iter: int = 0
    multimodal: bool = False
    #: Whether the maximum is a limit, where some means are infinite or some probabilities 0.
    on_boundary: bool = False
    #: The directions in which the data do not determine the coefficients, if there are any.
    limit: Limit | None = None
    #: The value of the linear predictor beyond which a mean counts as infinite. It is None unless
    #: some fitted mean is practically infinite or 0.
    edge: float | None = None
    #: Whether a cheap check has shown that the fit does not rest on a few outlying rows.
    is_ordinary: bool = False
    #: For a mixed model, the rest of its fit, as dictionaries and arrays.
    random: Any = None

    @property
    def params(self) -> Floats:
        """The coefficients: infinite where they diverge, and NaN where they are undetermined."""
        return self.coefficients if self.limit is None else self.limit.shown(self.coefficients)


class Refits(NamedTuple):
    """Fits of a batch of responses, with a row for each."""

    coefficients: Floats
    loglik: Floats
    converged: Any


class Likelihood:
    """A log-likelihood in two linear predictors, such as a mean and a log precision.

    The solver works on an orthogonal basis of each predictor's columns. A *point* holds the
    coefficients of both bases: `size` in all, of which the first `split` are the first predictor's.
    A *peak* is a local maximum, and a *climb* is one run of the solver from one start.

    A subclass sets the predictors' `names` and the `row_law` that the kernel evaluates for each
    row, and gives the `starts`.
    """

    names: ClassVar[tuple[str, str]]
    row_law: str
    shape_power = 0.0
    method, max_iter = "newton", DEFAULT_MAX_ITER["newton"]
    #: Whether to climb from every start, and not only until one converges.
    multistart = False
    #: The indices of this likelihood's rows among the model's, if it uses only some of them.
    rows: Ints | None = None

    def __init__(self, design: Design) -> None:
        self.design, self.response, self.nobs = design, design.response, design.response.nobs
        first, second = design.predictors[self.names[0]], design.predictors[self.names[1]]
        self.predictors, self.link = [first, second], first.link
        p, m = first.columns.width, second.columns.width
        dense = p * first.columns.is_dense + m * second.columns.is_dense
        require_memory(p + m, dense, len(self.response.y), "X")
        self.use_bases(self.find_bases(first, second))

    def use_bases(self, bases: list[Basis]) -> None:
        self.bases = bases
        self.split = self.bases[0].columns.width
        self.size = self.split + self.bases[1].columns.width
        self.to_params = block_diagonal([self.bases[0].to_params, self.bases[1].to_params])

    def find_bases(self, first: Predictor, second: Predictor) -> list[Basis]:
        basis = self.basis_of(first)
        return [basis, basis if second.columns is first.columns else self.basis_of(second)]

    def basis_of(self, predictor: Predictor) -> Basis:
        return orthogonalise(predictor)

    def fresh_copy(self) -> Self:
        """A copy without the cached properties, whose rows or bases can then be changed."""
        other = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(other, name)
        return other

    def on_rows(self, rows: Ints, factors: Floats) -> Self:
        """This likelihood on some of its rows, whose frequencies are multiplied by `factors`.

        It keeps the coordinates of the bases, so a point means the same in both.
        """
        other, design = self.fresh_copy(), self.design.take_rows(rows)
        other.response = design.response._replace(frequencies=design.response.counted(factors))
        other.design, other.nobs = design._replace(response=other.response), other.response.nobs
        other.predictors = [design.predictors[name] for name in self.names]
        other.bases = [basis.reweighted(rows, factors) for basis in self.bases]
        return other

    @property
    def effective_nobs(self) -> float:
        """The count that tolerances scale with. Countless survivors add little information."""
        if self.response.frequencies is None:
            return self.nobs
        return min(self.nobs, 1e3 * self.response.failures)

    def screen(self) -> Screen:
        """Make a screen that judges whether a peak may have a rival. By default none has."""
        return Screen()

    def starts(self, responses: Floats) -> Floats:
        """Where `Solver.fit` begins: a set of points for each response, or one set for all."""
        raise NotImplementedError

    def maximise(self) -> Estimate:
        y = self.response.y[None]
        return self.estimate(self.solve(y, self.starts(y))[0])

    def refit(self, responses: Floats, linear: Linear) -> Refits:
        """Fit responses that were drawn at the predictors `linear`."""
        return self.refits(self.solve(responses, self.starts(responses)))

    @property
    def cost(self) -> int:
        """The approximate cost of one fit, for sizing thread blocks."""
        return (len(self.response.y) + 32) * (2 + self.size // 2) * (1 + 9 * (self.method == "mm"))

    def solver(self, max_iter: int | None = None) -> Solver:
        """Make a new solver, since a solver's work space serves only one thread."""
        (first, second), response = self.bases, self.response
        return Solver(
            self.row_law,
            self.link.name,
            self.shape_power,
            (
                (first.columns, first.mixing, self.predictors[0].offset),
                (second.columns, second.mixing, self.predictors[1].offset),
            ),
            inflation=max(first.inflation, second.inflation),
            basis_weights=first.weights,
            unit=second.constant_point,
            bounds=response.bounds,
            entry=response.entry,
            frequencies=response.frequencies,
            variance_weights=response.variance_weights,
            nobs=self.nobs,
            effective_nobs=self.effective_nobs,
            use_mm=self.method == "mm",
            max_iter=max_iter or self.max_iter,
        )

    def solve(self, responses: Floats, starts: Floats) -> Peaks:
        """The best peak of each response."""
        return self.solver().fit(responses, starts, self.screen(), self.multistart)

    def climb(self, responses: Floats, starts: Floats, pins: Ints) -> Peaks:
        """A peak for each start of each response. See `Solver.climb_from_each`."""
        return self.solver().climb_from_each(responses, starts, pins)

    def point(self, coefficients: Floats) -> Floats:
        """The point of a vector of coefficients, or that of each column of a matrix."""
        first, second = self.bases
        return block_diagonal([first.from_params, second.from_params]).dot(coefficients)

    def standard_errors(
        self, responses: Floats, coefficients: Floats, is_expected: bool = False
    ) -> Floats:
        """The standard errors of each refit. See `Solver.standard_errors`."""
        to_params = block_diagonal([b.from_stored(np.eye(b.columns.width)) for b in self.bases])
        points = np.ascontiguousarray(self.point(coefficients.T).T)
        return self.solver().standard_errors(responses, points, to_params, is_expected)

    def estimate(self, peak: Peaks) -> Estimate:
        loglik, n_iter, _, converged, point = peak.item()
        return Estimate(self.to_params @ point, loglik, converged, n_iter)

    def refits(self, peaks: Peaks) -> Refits:
        with np.errstate(invalid="ignore"):  # A fit that failed may hold infinities.
            return Refits(peaks["point"] @ self.to_params.T, peaks["loglik"], peaks["converged"])

    def project(self, linear: Floats | float) -> Floats:
        """The first predictor's point that fits `linear` by least squares, given its offset."""
        if (offset := self.predictors[0].offset) is not None:
            return self.bases[0].project(linear - offset)
        if isinstance(linear, float):
            return linear * self.bases[0].constant_point
        return self.bases[0].project(linear)

    def linear(self, point: Floats) -> Floats:
        """The first linear predictor, at one point or at each of several."""
        linear, offset = self.bases[0].combine(point[..., : self.split]), self.predictors[0].offset
        return linear if offset is None else linear + offset

    def derivatives(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, score and observed information, in the coordinates of a point."""
        lower = np.empty((self.size, self.size))
        loglik, score = self.solver().derivatives(self.response.y, point, lower, None)
        return loglik, score, self.by_point(lower)

    def by_point(self, lower: Floats) -> Floats:
        """Transform an information matrix from the stored columns' coordinates to a point's."""
        matrix = symmetric(lower)
        for _ in "rows", "columns":
            parts = zip(self.bases, np.hsplit(matrix, [self.split]), strict=True)
            matrix = np.hstack([basis.mixed(part) for basis, part in parts]).T
        return matrix

    def row_scores(self, coefficients: Floats) -> Floats:
        """The derivative of each row's log-likelihood, times its frequency, by each predictor."""
        scores = np.empty((2, len(self.response.y)))
        self.solver().derivatives(self.response.y, self.point(coefficients), None, scores)
        return scores

    def is_running_off(self, estimate: Estimate, *, watch_mean: bool = True) -> bool:
        """Whether the solver stopped on its way to a boundary, and not at a maximum.

        Newton's step then stays long though it gains nothing, or the likelihood is so flat that its
        slope is lost in rounding. Without `watch_mean`, only the second predictor counts.
        """
        _, score, information = self.derivatives(self.point(estimate.coefficients))
        if (factors := cholesky(information)) is None:
            return True
        covariance = factors[1].T @ factors[1]
        # Only the coordinates of a predictor on the log scale have no units.
        unitless = slice(0 if watch_mean and not self.link.power else self.split, None)
        step, variances = (covariance @ score)[unitless], covariance.diagonal()[unitless]
        return not (np.abs(step).max() < 1e-3 and variances.max() < 1e8)

    def covariance_root(self, coefficients: Floats) -> Floats:
        """A matrix R with the covariance ``R @ R.T``. It is NaN away from a maximum."""
        lower = np.empty((self.size, self.size))
        self.solver().derivatives(self.response.y, self.point(coefficients), lower, None)
        if (factors := cholesky(lower)) is None:
            return np.full(self.to_params.shape, math.nan)
        (first, second), root = self.bases, factors[1].T
        if first.mixing is None and second.mixing is None:
            return self.to_params.dot(root)
        return np.vstack(
            [first.from_stored(root[: self.split]), second.from_stored(root[self.split :])]
        )
