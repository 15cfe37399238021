"""The PIG law and its links, as the regression front end sees them."""

import numpy as np

from pigcore._common import validation as check
from pigcore._common.types import Floats
from pigcore._kernels.columns import exp, log
from pigcore._kernels.samples import all_between
from pigcore._regression.family import Estimate, Family, Starts
from pigcore._regression.problem import Problem
from pigcore.pig import _functions


class ProportionFamily(Family):
    law = "pig"
    domain = check.PROPORTIONS
    functions = _functions
    frequency_weights = True

    def __init__(self, link: str) -> None:
        check.choice(link, "link", ("logit", "probit", "cloglog"))
        self.link = link

    def linearise(self, mean: Floats) -> Floats:
        if self.link == "probit":
            from scipy.special import ndtri

            return ndtri(mean)
        return log(mean / (1 - mean) if self.link == "logit" else -np.log1p(-mean))

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        return np.abs(linear) + np.minimum(1 / (1 - y), 1e6)

    def mean(self, linear: Floats) -> Floats:
        if self.link == "probit":
            from scipy.special import ndtr

            return ndtr(linear)
        return 1 / (1 + exp(-linear)) if self.link == "logit" else -np.expm1(-exp(linear))

    def mean_complement(self, linear: Floats) -> Floats:
        """1 - mean, to its own precision."""
        return exp(-exp(linear)) if self.link == "cloglog" else self.mean(-linear)

    def parameters(
        self, linear: Floats, tau: Floats, weights: Floats | None
    ) -> tuple[Floats, Floats]:
        # Far from the data a parameter may underflow or overflow; the law then has its limit.
        phi, tiny = np.exp(np.minimum(tau, 700)), np.finfo(float).tiny
        return np.maximum(self.mean(linear) * phi, tiny), np.maximum(
            self.mean_complement(linear) * phi, tiny
        )

    def variance(self, first: Floats, second: Floats) -> Floats:
        from pigcore._common.scipy_law import scaled_expn

        phi = first + second
        return (first / phi) * (second / phi) * scaled_expn(3, phi)

    def starts(self, problem: Problem) -> Starts:
        """Least squares on the link's scale; if the search from there fails, a constant mean."""
        y = problem.design.y
        centre = self.linearise(np.minimum(y.sum() / len(y), 1 - 2**-53))
        return Starts(np.array([problem.linearised_point, problem.project(centre)]))

    def maximise(self, problem: Problem) -> Estimate:
        """Maximise, and again from a small-phi start where that could lead to a higher maximum."""
        first, y = problem.maximise_from(), problem.design.y
        if not self._may_be_multimodal(problem, first):
            return first
        root_odds = np.sqrt(y / (1 - y))
        start = problem.project(self.linearise(root_odds / (1 + root_odds)))
        second = problem.maximise_from(Starts(start[None]))
        margin = 1e-9 * problem.nobs * (1 if first.converged else -1)
        return second if second.loglik > first.loglik + margin else first

    def _may_be_multimodal(self, problem: Problem, found: Estimate) -> bool:
        """Whether a tenth of the rows have a mean near 0 or 1 and a heavy tail."""
        y = problem.design.y
        if all_between(y, 0.03, 0.97):
            return False
        linear, tau = problem.design.predictors(found.coefficients)
        some = slice(None, None, 1 + len(y) // 256)
        nearer_end = np.minimum(self.mean(linear[some]), self.mean_complement(linear[some]))
        is_heavy = nearer_end < np.minimum(0.5 * exp(-tau[some]), 0.1)
        return bool(np.count_nonzero(is_heavy) / len(is_heavy) >= 0.1)
