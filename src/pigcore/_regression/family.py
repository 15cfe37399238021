"""What a law must supply to use the front end."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from pigcore._common.compatibility import restore_state
from pigcore._common.types import Floats, Key
from pigcore._common.validation import Domain
from pigcore._kernels.variates import draw_rows
from pigcore._regression.design import Design

if TYPE_CHECKING:
    from pigcore._regression.problem import Problem

#: In a boundary fit, a predictor below this fraction of the largest is 0 but for rounding.
BOUNDARY_TOLERANCE = 1e-11


class NoValidMeansError(ValueError):
    """No coefficients put every mean inside the link's domain."""


@dataclass(frozen=True)
class Estimate:
    """A fit. The coefficients are the mean's, then those of the log precision or the log shape."""

    coefficients: Floats
    loglik: float
    converged: bool = True
    n_iter: int = 0
    on_boundary: bool = False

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
    domain: ClassVar[Domain]
    #: The module with the law's distribution functions.
    functions: ModuleType
    #: Whether a weight counts observations. If not, it multiplies a row's precision.
    frequency_weights: ClassVar[bool]

    link: str
    shape_power: float = 0.0

    @abstractmethod
    def linearise(self, mean: Floats) -> Floats:
        """The link function."""

    @abstractmethod
    def mean(self, linear: Floats) -> Floats:
        """The inverse of the link, and NaN outside its domain."""

    @abstractmethod
    def parameters(
        self, linear: Floats, tau: Floats, weights: Floats | None
    ) -> tuple[Floats, Floats]:
        """The two arguments of the distribution functions."""

    @abstractmethod
    def variance(self, first: Floats, second: Floats) -> Floats: ...

    @abstractmethod
    def starts(self, problem: "Problem") -> Starts: ...

    @abstractmethod
    def maximise(self, problem: "Problem") -> Estimate: ...

    def draw(self, key: Key, start: int, law: tuple[Floats, Floats], out: Floats) -> None:
        """Write the responses numbered from `start`. Each has a stream of its own."""
        draw_rows(self.law, key, start, *law, out)

    def refit(self, problem: "Problem", responses: Floats, linear: Floats) -> Refits:
        """Fit responses drawn at the predictor `linear`: from there, then as the data were."""
        points = np.vstack([problem.project(linear), problem.starts.points])
        return problem.fit_rows(responses, replace(problem.starts, points=points))

    def residuals(self, kind: str, y: Floats, linear: Floats, law: tuple[Floats, Floats]) -> Floats:
        """Pearson or quantile residuals, for one fit or a batch."""
        if kind == "pearson":
            means = self.mean(linear)
            return np.where(np.isinf(means), 0, y - means) / np.sqrt(self.variance(*law))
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
