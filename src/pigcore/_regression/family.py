"""What a law must supply to use the front end."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from pigcore._common.output.compatibility import restore_state
from pigcore._common.types import Floats, Ints, Key
from pigcore._common.validation import Domain
from pigcore._kernels.distributions.variates import draw_rows
from pigcore._regression.design import Design

if TYPE_CHECKING:
    from pigcore._regression.problem import Problem

#: In a boundary fit, a predictor below this fraction of the largest is 0 but for rounding.
BOUNDARY_TOLERANCE = 1e-11

MULTIMODAL = (
    "The likelihood has several peaks. This is the highest that was found, but another is nearly "
    "as high or suits most rows better, so the estimates and their standard errors are in doubt."
)


Law: TypeAlias = tuple[Floats, ...]


class NoValidMeansError(ValueError):
    """No coefficients put every mean inside the link's domain."""


@dataclass(frozen=True)
class Estimate:
    """A fit. The coefficients are the mean's, then those of the log precision or the log shape.

    `multimodal` says that another peak is nearly as high, or is where least squares leads.
    """

    coefficients: Floats
    loglik: float
    converged: bool = True
    n_iter: int = 0
    on_boundary: bool = False
    multimodal: bool = False

    def predictors(self, design: Design) -> tuple[Floats, Floats]:
        """Those of the fitted rows, with the ones on the boundary at exactly 0."""
        linear, tau = design.predictors(self.coefficients)
        if self.on_boundary:
            linear[linear < BOUNDARY_TOLERANCE * linear.max()] = 0
        return linear, tau


class Refits(NamedTuple):
    """Fits of a batch of responses, with a row for each."""

    coefficients: Floats
    loglik: Floats
    converged: Any


@dataclass(frozen=True)
class Starts:
    """Where the solver begins, in the mean's basis. See `Solver.fit_rows`."""

    points: Floats
    rays: Floats | None = None
    multistart: bool = False

    __setstate__ = restore_state


class Family(ABC):
    """A law with a link. `linear` and `tau` are the predictors of the mean and the precision."""

    #: The name by which the kernels know the law.
    law: ClassVar[str]
    #: Its name in a summary.
    title: ClassVar[str]
    domain: ClassVar[Domain]
    #: The module with the law's distribution functions.
    functions: ModuleType
    #: Whether a weight counts observations. If not, it multiplies a row's precision.
    frequency_weights: ClassVar[bool]

    #: Whether a peak that least squares does not lead to rests on a few rows, however high it is.
    may_give_up_rows: ClassVar[bool] = False

    #: How messages name the two design matrices.
    arguments: ClassVar[tuple[str, str]] = ("X", "precision")
    #: Whether a response can be 0, and whether it can be 1, in the model of those masses.
    has_mass = (False, False)

    link: str
    #: The predictor is this power of the mean, where 0 stands for a function with no units.
    power: int = 0
    shape_power: float = 0.0

    @abstractmethod
    def linearise(self, mean: Floats) -> Floats:
        """The link function."""

    @abstractmethod
    def mean(self, linear: Floats) -> Floats:
        """The inverse of the link, and NaN outside its domain."""

    @abstractmethod
    def mean_derivatives(self, linear: Floats) -> tuple[Floats, Floats]:
        """The first and the second, by the predictor."""

    @abstractmethod
    def parameters(self, linear: Floats, tau: Floats, weights: Floats | None) -> Law:
        """The arguments of the distribution functions."""

    @abstractmethod
    def variance(self, law: Law) -> Floats: ...

    @abstractmethod
    def starts(self, problem: "Problem") -> Starts: ...

    @abstractmethod
    def maximise(self, problem: "Problem") -> Estimate: ...

    @abstractmethod
    def suspicion(self, problem: "Problem", responses: Floats, points: Floats) -> Floats:
        """For each response, a level above 1 (or NaN) if the peak at its point may have a rival."""

    @abstractmethod
    def rival_starts(
        self, problem: "Problem", responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        """The starts and pins of a turn of the search, if any. See `Solver.climb_from_each`."""

    def is_dragged(self, design: Design, estimate: Estimate) -> bool:
        """Whether a few extreme responses have dragged the fit away from the rest."""
        return False

    def draw(self, key: Key, start: int, law: Law, out: Floats) -> None:
        """Write the responses numbered from `start`. Each has a stream of its own."""
        draw_rows(self.law, key, start, law[0], law[1], out)

    def residuals(
        self, kind: str, y: Floats, linear: Floats, law: Law, stream: tuple[Key, int] | None = None
    ) -> Floats:
        """Pearson or quantile residuals, for one fit or a batch.

        A law with atoms randomises them, from the key and the first number of `stream`.
        """
        if kind == "pearson":
            means = self.mean(linear)
            return np.where(np.isinf(means), 0, y - means) / np.sqrt(self.variance(law))
        from scipy.special import ndtri_exp

        scores = ndtri_exp(self.functions.logcdf(y, *law))
        far = scores > 30  # beyond 37 the log of the cdf underflows
        scores[far] = -ndtri_exp(self.functions.logsf(y[far], law[0][far], law[1][far]))
        return scores

    def basis_weights(self, design: Design) -> Floats | None:
        """Rough curvatures of the rows, where they differ so much that the basis must know."""
        return None

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        """The scale of the rounding errors in ``linear = linearise(y)``."""
        return abs(linear) + 1
