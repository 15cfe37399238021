"""The IG law, as the regression front end sees it. A row's shape is ``lam * weight * mu**q``."""

import math
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import PLAIN, as_floats
from pigcore._common.inference import special
from pigcore._common.types import Floats
from pigcore._kernels.regression.elementary import log
from pigcore._regression.design.design import Design, Layout, Linear, Predictor, Response
from pigcore._regression.design.links import POSITIVE_LINKS
from pigcore._regression.fitting.censored_law import CensoredLaw
from pigcore._regression.fitting.censoring import refuse_without_maximum
from pigcore._regression.fitting.law import LawArguments
from pigcore._regression.fitting.likelihood import Estimate, Likelihood
from pigcore.ig import _functions
from pigcore.ig._regression.known_lam import KnownLamLikelihood, has_known_lam
from pigcore.ig._regression.likelihood import IGLikelihood

#: The predictor of log(lam).
SHAPE = Predictor("shape", POSITIVE_LINKS["log"], "shape")
LAYOUTS = {
    name: Layout(check.POSITIVE, (Predictor("mean", link, "X"), SHAPE), "variance_weights", True)
    for name, link in POSITIVE_LINKS.items()
}


class PositiveLaw(CensoredLaw):
    name = row_law = "ig"
    title = "IG"
    functions = _functions

    def __init__(self, link: str, shape_power: float) -> None:
        check.choice(link, "link", POSITIVE_LINKS)
        self.link, self.layout = POSITIVE_LINKS[link], LAYOUTS[link]
        self.shape_power = (
            float(shape_power)
            if type(shape_power) in PLAIN
            else check.scalar(as_floats(shape_power, "shape_power"), "shape_power")
        )
        if not 0 <= self.shape_power <= 3:
            raise ValueError(
                f"shape_power must be between 0 and 3, but it is {shape_power!r}. Pass 0 for a "
                "common shape, or 1 for a constant coefficient of variation."
            )

    @property
    def options(self) -> dict[str, Any]:
        return super().options | {"shape_power": self.shape_power}

    def likelihoods(self, design: Design) -> list[Likelihood]:
        if design.response.bounds is not None:
            refuse_without_maximum(design)
        kind = KnownLamLikelihood if has_known_lam(design) else IGLikelihood
        return [kind(design, self.shape_power)]

    def relative_shape(self, mean: Floats, weights: Floats | None) -> Floats | float:
        """A row's shape over `lam`, without the factor mu**q if mu is infinite: see `at_limit`."""
        factor = np.where(np.isinf(mean), 1, mean) ** self.shape_power if self.shape_power else 1.0
        return factor if weights is None else factor * weights

    def dlog_mean(self, linear: Floats) -> Floats | float:
        """The derivative of log(mu) by the linear predictor."""
        if self.link.power == 0:
            return 1.0
        with np.errstate(divide="ignore"):
            return 1 / (self.link.power * linear)

    def parameters(self, linear: Linear, response: Response) -> LawArguments:
        mean = self.mean(linear)
        return mean, np.exp(linear["shape"]) * self.relative_shape(mean, response.variance_weights)

    def kernel_predictors(self, parameters: LawArguments) -> LawArguments:
        mean, shape = parameters
        return np.clip(log(mean), -700, 700), np.clip(log(shape), -700, 700)

    def frozen(self, parameters: LawArguments) -> Any:
        # `distribution` would refuse the NaN of a missing row, but its `dist` does not.
        return _functions.distribution(1, 1).dist(*parameters)

    def _survival_slopes(
        self, linear: Linear, parameters: LawArguments, t: Floats
    ) -> tuple[Floats, Linear]:
        """The log of each row's chance of outliving `t`, and its derivatives by the predictors."""
        log_survival, by_mean, by_shape = self.row_terms(
            parameters, np.array([t, np.full(len(t), np.inf)])
        )
        by_mean = (by_mean + self.shape_power * by_shape) * self.dlog_mean(linear["mean"])
        return log_survival, {"mean": by_mean, "shape": by_shape}

    def quantile_slopes(self, linear: Linear, response: Response, p: Floats) -> Linear:
        parameters = self.parameters(linear, response)
        quantiles = _functions.ppf(p, *parameters)
        slopes = self._survival_slopes(linear, parameters, quantiles)[1]
        rate = quantiles * _functions.hazard(quantiles, *parameters)
        return {name: values / rate for name, values in slopes.items()}

    def deviates(self, linear: Linear, response: Response, t: Floats) -> tuple[Floats, Linear]:
        """The normal scores."""
        log_survival, slopes = self._survival_slopes(linear, self.parameters(linear, response), t)
        deviates = -special.ndtri_exp(log_survival)
        mills_ratio = math.sqrt(2 * math.pi) * np.exp(log_survival + deviates**2 / 2)
        return deviates, {name: -mills_ratio * values for name, values in slopes.items()}

    def standard_survival(self, deviates: Floats) -> Floats:
        return special.ndtr(-deviates)

    def variance(self, parameters: LawArguments) -> Floats:
        mean, shape = parameters
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(np.isinf(mean), np.inf, mean * (mean / shape) * mean)

    def at_limit(self, linear: Linear, rows: Design, estimate: Estimate) -> Linear:
        """For a fit on the boundary, turn the linear predictors into their limits.

        `relative_shape` leaves out the factor mu**q of a row with an infinite mean. So q log(mu) is
        added here to that row's second predictor, log(lam).
        """
        own, is_infinite = linear["mean"], np.zeros(len(linear["mean"]), bool)
        log_means = np.full(len(own), np.inf)
        if estimate.edge is not None:
            is_infinite = self.link.is_beyond(own, estimate.edge)
            log_means = log(self.link.mean(np.abs(own) if self.link.power else own))
        if estimate.limit is not None:
            own = super().at_limit(linear, rows, estimate)["mean"]
            signs = self.heading(rows, estimate)
            is_infinite = np.where(signs != 0, signs * (self.link.power + 0.5) > 0, is_infinite)
            log_means = np.where(signs != 0, np.inf, log_means)
        own[is_infinite & ~np.isnan(own)] = 0 if self.link.power < 0 else np.inf
        if self.shape_power and "shape" in linear:
            linear["shape"] += np.where(is_infinite, self.shape_power * log_means, 0)
        return linear
