"""The PIG law and its links, as the regression front end sees them."""

import math

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import special
from pigcore._common.types import Floats, Ints
from pigcore._kernels.pig import dragged_fits
from pigcore._kernels.regression.columns import exp, log
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression import search
from pigcore._regression.design import Design
from pigcore._regression.family import Estimate, Family, Law, Starts
from pigcore._regression.problem import Problem
from pigcore.pig import _functions
from pigcore.pig._links import LINKS

#: Where the search for other peaks starts from.
LOG_PHIS = (-5.0, -2.0, 0.0, 2.0, 4.0, 6.0, 9.0)


class ProportionFamily(Family):
    law = "pig"
    title = "PIG"
    domain = check.PROPORTIONS
    functions = _functions
    frequency_weights = True

    def __init__(self, link: str) -> None:
        check.choice(link, "link", LINKS)
        self.link = link

    def linearise(self, mean: Floats) -> Floats:
        return LINKS[self.link].linearise(mean)

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        return np.abs(linear) + np.minimum(1 / (1 - y), 1e6)

    def mean(self, linear: Floats) -> Floats:
        return LINKS[self.link].mean(linear)

    def mean_complement(self, linear: Floats) -> Floats:
        return LINKS[self.link].complement(linear)

    def mean_derivatives(self, linear: Floats) -> tuple[Floats, Floats]:
        slope = LINKS[self.link].density(linear)
        return slope, slope * LINKS[self.link].dlog_density(linear)

    def parameters(self, linear: Floats, tau: Floats, weights: Floats | None) -> Law:
        # Far from the data a parameter may underflow or overflow; the law then has its limit.
        phi, tiny = np.exp(np.minimum(tau, 700)), np.finfo(float).tiny
        return np.maximum(self.mean(linear) * phi, tiny), np.maximum(
            self.mean_complement(linear) * phi, tiny
        )

    def variance(self, law: Law) -> Floats:
        first, second = law
        phi = first + second
        return (first / phi) * (second / phi) * special.scaled_expn(3, phi)

    def starts(self, problem: Problem) -> Starts:
        """Least squares on the link's scale; if the search from there fails, a constant mean."""
        y = problem.design.y
        centre = self.linearise(np.minimum(y.sum() / len(y), 1 - 2**-53))
        points = [problem.linearised_point, problem.project(centre)]
        if self.link != "cauchit":
            return Starts(np.array(points))
        # On that scale a few extreme responses would decide the least squares.
        smoothed = LINKS["logit"].mean(problem.mean.combine(problem.mean.project(log(y / (1 - y)))))
        points[0] = problem.project(self.linearise(np.clip(smoothed, *np.quantile(y, [0.1, 0.9]))))
        return Starts(np.array(points), multistart=True)

    def maximise(self, problem: Problem) -> Estimate:
        return search.maximise(problem)

    def suspicion(self, problem: Problem, responses: Floats, points: Floats) -> Floats:
        """The share of rows with a mean near 0 or 1 and a heavy tail, over what could move phi."""
        if all_between(responses, 0.03, 0.97):
            return np.zeros(len(responses))
        some, p = slice(None, None, 1 + responses.shape[1] // 256), len(problem.design.mean)
        with np.errstate(all="ignore"):
            linear, tau = (
                problem.linear(points[:, :p], some),
                problem.precision.combine(points[:, p:], some),
            )
            nearer_end = np.minimum(self.mean(linear), self.mean_complement(linear))
            is_heavy = nearer_end < np.minimum(exp(-tau), 0.1)
        return is_heavy.mean(axis=1) * 11 * (problem.size - p)

    def rival_starts(
        self, problem: Problem, responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        """A ladder of precisions, each with the means that suit heavy tails at that precision.

        Near 0 a typical response is eta**2 (1 + phi), which is also about the odds for a small phi.
        """
        if turn:
            return None
        p, logits = len(problem.design.mean), log(responses / (1 - responses))
        m, ladder = problem.size - p, np.outer(LOG_PHIS, problem.unit_tau)
        if m > 1:  # Each part of the design may prefer its own end of the ladder.
            tilts = 4 * np.eye(m)[-min(m, 8) :]
            ladder = np.vstack([ladder, ladder[3] + tilts, ladder[3] - tilts])
        starts = np.full((len(points), len(ladder) + 1, problem.size), np.nan)
        starts[:, 0, :p], starts[:, 1:, p:] = problem.project(self.linearise(responses)), ladder
        for k, tau in enumerate(problem.precision.combine(ladder), 1):
            sizes = np.minimum(np.abs(logits), (np.abs(logits) + np.logaddexp(0, tau)) / 2)
            means = np.clip(1 / (1 + exp(-np.copysign(sizes, logits))), 1e-300, 1 - 2**-53)
            starts[:, k, :p] = problem.project(self.linearise(means))
        return starts, np.full(starts.shape[:2], -1)

    def is_dragged(self, design: Design, estimate: Estimate) -> bool:
        """The one-sample check of `dragged_fits`, with residuals in place of values."""
        y, ratio = design.y, dragged_fits.EXTREME_ODDS
        mean = y.sum() / len(y)
        if all_between(y, mean / ratio, 1 - (1 - mean) / ratio):
            return False
        count = min(len(y), dragged_fits.SUBSAMPLE)
        rows = np.arange(count) * len(y) // count
        law = self.parameters(*design.predictors(estimate.coefficients, rows), None)
        residuals = log(y[rows] / (1 - y[rows])) - log(law[0]) + log(law[1])
        centre = np.sort(residuals)[count // 2]
        is_ordinary = np.abs(residuals - centre) < math.log(ratio)
        masses = np.sort(_functions.cdf(y[rows], *law)[is_ordinary])
        lower, upper = dragged_fits.middle_ranks(len(masses))
        if not dragged_fits.is_concentrated(masses[upper] - masses[lower], upper - lower, count):
            return False
        law = self.parameters(*estimate.predictors(design), None)
        residuals = log(y / (1 - y)) - log(law[0]) + log(law[1])
        return bool(np.abs(residuals - centre).max() >= math.log(ratio))
