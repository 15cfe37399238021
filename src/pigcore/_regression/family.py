"""What a law must supply to use the front end."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, ClassVar

from pigcore._regression.design import Design
from pigcore._types import Floats
from pigcore._validation import Domain

if TYPE_CHECKING:
    from pigcore._regression.problem import Problem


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


@dataclass(frozen=True)
class Starts:
    """Where the solver begins, in the mean's basis. See `Solver.fit_rows`."""

    points: Floats
    rays: Floats | None = None
    thorough: bool = False


class Family(ABC):
    """A law with a link. `linear` and `tau` are the predictors of the mean and the precision."""

    name: ClassVar[str]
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

    def basis_weights(self, design: Design) -> Floats | None:
        """Rough curvatures of the rows, where they differ so much that the basis must know."""
        return None

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        """The scale of the rounding errors in ``linear = linearise(y)``."""
        return abs(linear) + 1
