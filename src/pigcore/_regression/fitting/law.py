"""The interface that a response distribution implements to be used in a regression."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, TypeAlias

import numpy as np

from pigcore._common.inference import special
from pigcore._common.types import Floats, Key
from pigcore._common.validation import least_positive
from pigcore._kernels.distributions.variates import draw_rows
from pigcore._regression.design.design import Design, Layout, Linear, Response
from pigcore._regression.design.links import LinkFunction
from pigcore._regression.fitting.likelihood import Estimate, Likelihood

#: The arguments of a law's distribution functions, for each row.
LawArguments: TypeAlias = tuple[Floats, ...]


class ResponseLaw(ABC):
    """A law of the response, with the link of its mean."""

    #: `name` is that of the law's module and of its sampler. `title` heads a summary.
    name: ClassVar[str]
    title: str
    #: The module or the object with its distribution functions.
    functions: Any
    #: The predictors that its mean depends on.
    mean_predictors: ClassVar[tuple[str, ...]] = ("mean",)

    link: LinkFunction
    layout: Layout

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that construct this law again."""
        return {"link": self.link.name}

    def scale_of(self, name: str) -> str:
        """What the submodel's predictor of this name stands for."""
        return f"log({name})"

    def completed(self, design: Design) -> Design:
        """Adjust the design that was read to suit its response. By default nothing changes."""
        return design

    @abstractmethod
    def likelihoods(self, design: Design) -> list[Likelihood]:
        """The factors of the likelihood, which share no coefficient, in the predictors' order."""

    @abstractmethod
    def parameters(self, linear: Linear, response: Response) -> LawArguments: ...

    @abstractmethod
    def variance(self, parameters: LawArguments) -> Floats: ...

    def mean(self, linear: Linear) -> Floats:
        return self.link.mean(linear["mean"])

    def slopes(self, linear: Linear) -> Linear:
        """The mean's derivative by each of `mean_predictors`."""
        return {"mean": self.link.slope(linear["mean"])}

    def curvatures(self, linear: Linear) -> dict[str, Linear]:
        """The mean's second derivative by each pair of `mean_predictors`."""
        return {"mean": {"mean": self.link.slope(linear["mean"]) * self.link.bend(linear["mean"])}}

    def logliks(self, parameters: LawArguments, response: Response) -> Floats:
        """The log-likelihood of one observation in each row."""
        return self.functions.logpdf(response.y, *parameters)

    def at_limit(self, linear: Linear, rows: Design, estimate: Estimate) -> Linear:
        """For a fit on the boundary, replace the predictors in `linear` by their limits.

        `linear` comes from the finite coefficients that the `estimate` stores.
        """
        return linear

    def undetermined(
        self, linear: Linear, rows: Design, fitted: tuple[Design, Linear], estimate: Estimate
    ) -> dict[str, Any]:
        """For a fit with a `limit`, mark the rows at which each predictor is not identified."""
        return {}

    def draw(self, key: Key, start: int, parameters: LawArguments, out: Floats) -> None:
        """Fill `out` with simulated response vectors, numbered from `start`.

        Each vector has its own random stream, which depends only on `key` and that number.
        """
        draw_rows(self.name, key, start, parameters[0], parameters[1], out)

    def residuals(
        self, kind: str, y: Floats, linear: Linear, response: Response, stream: Any = None
    ) -> Floats:
        """Pearson or quantile residuals, for one fit or a batch."""
        parameters = self.parameters(linear, response)
        if kind == "quantile":
            return self.normal_scores(y, parameters, stream)
        means, variance = self.mean(linear), self.variance(parameters)
        spread = np.sqrt(np.maximum(variance, least_positive()))
        return np.where(np.isinf(means), 0, y - means) / spread

    def normal_scores(
        self, y: Floats, parameters: LawArguments, stream: tuple[Key, int] | None
    ) -> Floats:
        """The quantile residuals: the standard normal quantile of the cdf at each response.

        A law with atoms overrides this to randomise them. `stream` then gives the random key and
        the number of the first response vector.
        """
        scores = special.ndtri_exp(self.functions.logcdf(y, *parameters))
        far = scores > 30  # Beyond 37 the log of the cdf underflows.
        upper = self.functions.logsf(y[far], *(values[far] for values in parameters))
        scores[far] = -special.ndtri_exp(upper)
        return scores
