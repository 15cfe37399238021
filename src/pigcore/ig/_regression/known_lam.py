"""An IG regression whose lam is known. The predictor of log(lam) is then an offset alone."""

import math
from functools import cached_property

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.regression.solver import FirstPeak
from pigcore._regression.design.design import Design, Linear
from pigcore._regression.fitting.likelihood import Estimate, Refits
from pigcore.ig._regression.likelihood import IGLikelihood
from pigcore.ig._regression.starts import inside_domain


def with_known_lam(design: Design, lam: float) -> Design:
    shape = design.predictors["shape"]
    return design.replacing(shape.fixed(len(design.response.y), math.log(lam)))


def has_known_lam(design: Design) -> bool:
    return "shape" not in design.given and not design.predictors["shape"].names


class KnownLamLikelihood(IGLikelihood):
    def __init__(self, design: Design, shape_power: float) -> None:
        super().__init__(design, shape_power)
        self.log_lam = design.predictors["shape"].fixed_value
        #: Whether the coefficients minimise the deviance whatever lam is, as they do in the model
        #: that estimates it. That model's closed forms and its search then serve.
        self.is_separable = shape_power == 0 and design.response.bounds is None

    @cached_property
    def free(self) -> IGLikelihood:
        """The likelihood that estimates lam."""
        shape, n = self.design.predictors["shape"], len(self.response.y)
        design = self.design.replacing(shape.intercept(n)._replace(offset=None))
        other = IGLikelihood(design, self.shape_power)
        other.max_iter = self.max_iter
        return other

    def _loss(self, log_estimate: Floats) -> Floats:
        """How much lower the log-likelihood is at the known lam than at the best one."""
        excess = self.log_lam - log_estimate
        with np.errstate(over="ignore", invalid="ignore"):
            return self.nobs / 2 * (np.expm1(excess) - excess)

    def from_free(self, estimate: Estimate) -> Estimate:
        """Convert a fit of the `free` likelihood, which has the best lam for its means."""
        coefficients = estimate.coefficients
        loglik = estimate.loglik - float(self._loss(coefficients[-1]))
        return estimate._replace(coefficients=coefficients[:-1], loglik=loglik)

    def maximise(self, first: FirstPeak | None = None) -> Estimate:
        if self.is_separable and (found := self.free.maximise()).limit is None:
            return self.from_free(found)
        found = super().maximise(first)
        if not self.shape_power or found.on_boundary:
            return found
        # If lam is far too large for the data, a fit can gain by small means, which lower the rows'
        # shapes. The screen looks only at the rows' shares of the deviance, and would miss that.
        linear = self.linear(self.point(found.coefficients))
        deviance = self.fitted_rows(self.response.y, linear).deviance
        if not math.exp(self.log_lam) * deviance > 3 * self.nobs:
            return found
        other = self._best_at_small_means(linear)
        return other if other.converged and other.loglik > found.loglik + 1e-6 else found

    def _best_at_small_means(self, linear: Floats) -> Estimate:
        """The highest peak that a search finds, from the fit's means and from fractions of them."""
        y, means = self.response.y[None], self.link.mean(linear)
        points = [self.project(self.link.linearise(means * 10.0**-k)) for k in range(5)]
        starts = inside_domain(self, np.array(points)[None])
        climbs = self.climb(y, starts, np.full(starts.shape[:2], -1))[0]
        found = self.highest_peak(climbs[[self.heights(climbs).argmax()]])
        return self.with_terms_in_y(found) if self.response.bounds is None else found

    def refit(self, responses: Floats, linear: Linear) -> Refits:
        if not self.is_separable:
            return super().refit(responses, linear)
        coefficients, loglik, converged = self.free.refit(responses, linear)
        return Refits(coefficients[:, :-1], loglik - self._loss(coefficients[:, -1]), converged)
