"""The PIG response law and its likelihood, for the shared regression code in `_regression`."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import special
from pigcore._common.types import Floats, Ints
from pigcore._kernels.pig import dragged_fits
from pigcore._kernels.regression.elementary import exp, log
from pigcore._kernels.regression.screens import ProportionScreen, Screen
from pigcore._kernels.runtime.samples import all_between
from pigcore._regression.design.algebra import cholesky
from pigcore._regression.design.design import Design, Layout, Linear, Predictor, Response
from pigcore._regression.design.links import POSITIVE_LINKS, UNIT_LINKS, LinkFunction
from pigcore._regression.fitting.condensing import condensed_copy, sample_size
from pigcore._regression.fitting.law import LawArguments, ResponseLaw
from pigcore._regression.fitting.likelihood import Likelihood, Peaks
from pigcore._regression.fitting.search import MeanLikelihood
from pigcore.pig import _functions

#: The values of log(phi) from which the search for other local maxima starts.
LOG_PHIS = (-5.0, -2.0, 0.0, 2.0, 4.0, 6.0, 9.0)
#: A condensed copy has at least this many rows.
MIN_SAMPLE = 192
#: It stands for the whole data only if log(phi) has a variance below this, times the observations.
#: Where the likelihood is flatter, the copy's peaks are no guide to those of the whole.
MAX_VARIANCE = 40
PRECISION = Predictor("precision", POSITIVE_LINKS["log"], "precision")


def thetas(link: LinkFunction, linear: Linear) -> LawArguments:
    """Each row's (theta1, theta2), from the linear predictors of the mean and of log(phi).

    Far from the data a parameter may underflow or overflow. It is kept positive and finite, so that
    the distribution functions give their limits rather than NaN.
    """
    phi, tiny = np.exp(np.minimum(linear["precision"], 700)), np.finfo(float).tiny
    return tuple(
        np.maximum(share(linear["mean"]) * phi, tiny) for share in (link.mean, link.complement)
    )


class ProportionLaw(ResponseLaw):
    name = "pig"
    title = "PIG"
    functions = _functions

    def __init__(self, link: str) -> None:
        check.choice(link, "link", UNIT_LINKS)
        self.link = UNIT_LINKS[link]
        predictors = Predictor("mean", self.link, "X"), PRECISION
        self.layout = Layout(check.PROPORTIONS, predictors, "frequencies")

    def likelihoods(self, design: Design) -> list[Likelihood]:
        return [PIGLikelihood(design)]

    def parameters(self, linear: Linear, response: Response) -> LawArguments:
        return thetas(self.link, linear)

    def variance(self, parameters: LawArguments) -> Floats:
        first, second = parameters
        phi = first + second
        return (first / phi) * (second / phi) * special.scaled_expn(3, phi)


def _outer_deciles(response: Response) -> Floats:
    """The quantiles at 0.1 and 0.9, as NumPy's default method would give them for repeated rows."""
    order = np.argsort(response.y)
    stops = np.cumsum(response.counted(np.ones(len(order)))[order])
    ranks = np.array([0.1, 0.9]) * (stops[-1] - 1)
    places = np.searchsorted(stops[:-1], [np.floor(ranks), np.floor(ranks) + 1], side="right")
    below, above = response.y[order[places]]
    return below + ranks % 1 * (above - below)


class PIGLikelihood(MeanLikelihood):
    names = "mean", "precision"
    row_law = "pig"

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.multistart = self.link.name == "cauchit"

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        return np.abs(linear) + np.minimum(1 / (1 - y), 1e6)

    def starts(self, responses: Floats) -> Floats:
        return self._starts

    @cached_property
    def _starts(self) -> Floats:
        """Two starts for the mean: least squares on the link's scale, and a constant mean.

        The second is used if the fit from the first fails, and always for the cauchit link.
        """
        y, basis, first = self.response.y, self.bases[0], self.linearised_point
        centre = self.link.linearise(np.minimum(self.response.average(y), 1 - 2**-53))
        # On the cauchit scale a few extreme responses would dominate least squares. So regress
        # the logits first, and clip the fitted means to the middle 80% of the responses.
        if self.link.name == "cauchit":
            smoothed = UNIT_LINKS["logit"].mean(basis.combine(basis.project(log(y / (1 - y)))))
            first = self.project(
                self.link.linearise(np.clip(smoothed, *_outer_deciles(self.response)))
            )
        return np.array([[first, self.project(centre)]])

    def _evenly_spaced(self, count: int) -> Design:
        n = len(self.response.y)
        return self.design if n <= count else self.design.take_rows(np.arange(count) * n // count)

    def screen(self) -> Screen:
        return ProportionScreen(self.counts_in_bases)

    def passes_probe(self, responses: Floats, first: Peaks) -> Any:
        """Long data pass if all the rival starts lead to one clear peak of a condensed copy."""
        passes = np.zeros(len(first), bool)
        if (size := sample_size(self)) is not None:
            for k in np.flatnonzero(first["converged"]):
                passes[k] = self._copy_has_one_peak(responses[k], first["point"][k], size)
        return passes

    def _copy_has_one_peak(self, y: Floats, point: Floats, size: int) -> bool:
        """The copy favours the rows that pull hardest on log(phi), and those with high leverage."""
        scores, lower = np.empty((2, len(y))), np.empty((self.size, self.size))
        self.solver().derivatives(y, point, lower, scores)
        if (factors := cholesky(self.by_point(lower))) is None:
            return False
        variances = np.sum(factors[1][:, self.split :] ** 2, axis=0)
        if not self.nobs * variances.max(initial=0) < MAX_VARIANCE:
            return False
        sizes = np.abs(scores[1]), self.leverages, self.response.counted(np.ones(len(y)))
        chances = np.sum([own / own.sum() for own in sizes if own.any()], axis=0)
        copy, rows = condensed_copy(self, chances * (max(size, MIN_SAMPLE) / 3))
        starts = np.vstack([point, copy._ladder(y[None, rows])[0]])[None]
        peaks = copy.climb(y[None, rows], starts, np.full(starts.shape[:2], -1))[0]
        peaks = peaks[~np.isnan(peaks["loglik"])]
        if not (len(peaks) and peaks["converged"].all()):
            return False
        return not copy.differ(peaks, peaks[0]).any()

    def rival_starts(
        self, responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        """The search has one turn, and pins no row."""
        if turn:
            return None
        starts = self._ladder(responses)
        return starts, np.full(starts.shape[:2], -1)

    def _ladder(self, responses: Floats) -> Floats:
        """Starts for the search for other maxima.

        The first is least squares on the link's scale. The others take log(phi) from `LOG_PHIS`,
        each with the means that would make the responses typical at that precision. Near 0 a
        typical response is eta**2 (1 + phi), and for a small phi the odds are related in about the
        same way. So abs(logit eta) is (abs(logit y) + log(1 + phi))/2, but at most abs(logit y).
        """
        p, logits, precision = self.split, log(responses / (1 - responses)), self.bases[1]
        m, ladder = self.size - p, np.outer(LOG_PHIS, precision.constant_point)
        # Some rows may favour a low precision and others a high one. So add starts that move
        # log(phi) up and down along each of its last columns, at most 8.
        if m > 1:
            tilts = 4 * np.eye(m)[-min(m, 8) :]
            ladder = np.vstack([ladder, ladder[3] + tilts, ladder[3] - tilts])
        starts = np.full((len(responses), len(ladder) + 1, self.size), np.nan)
        starts[:, 0, :p], starts[:, 1:, p:] = self.project(self.link.linearise(responses)), ladder
        sizes, step = np.abs(logits[:, None]), 1 + 2**16 // logits.size  # The step caps the memory.
        for k in range(0, len(ladder), step):
            log_phis = np.minimum(precision.combine(ladder[k : k + step]), 700)
            own = np.minimum(sizes, (sizes + log(1 + exp(log_phis))) / 2)
            means = 1 / (1 + exp(-np.copysign(own, logits[:, None])))
            means = np.minimum(np.maximum(means, 1e-300), 1 - 2**-53)
            starts[:, 1 + k : 1 + k + step, :p] = self.project(self.link.linearise(means))
        return starts

    def is_dragged(self, coefficients: Floats) -> bool:
        """Whether a few responses extremely near 0 or 1 have pulled the fit away from the rest.

        This is the one-sample check of `dragged_fits`, applied to residuals on the logit scale.
        """
        y, ratio = self.response.y, dragged_fits.EXTREME_ODDS
        mean = y.sum() / len(y)
        if all_between(y, mean / ratio, 1 - (1 - mean) / ratio):
            return False

        def residuals_of(design: Design) -> tuple[Floats, LawArguments]:
            y, (first, second) = design.response.y, thetas(self.link, design.linear(coefficients))
            return log(y / (1 - y)) - log(first) + log(second), (first, second)

        residuals, parameters = residuals_of(some := self._evenly_spaced(dragged_fits.SUBSAMPLE))
        centre = np.sort(residuals)[(count := len(residuals)) // 2]
        is_ordinary = np.abs(residuals - centre) < math.log(ratio)
        masses = np.sort(_functions.cdf(some.response.y, *parameters)[is_ordinary])
        lower, upper = dragged_fits.middle_ranks(len(masses))
        if not dragged_fits.is_concentrated(masses[upper] - masses[lower], upper - lower, count):
            return False
        return bool(np.abs(residuals_of(self.design)[0] - centre).max() >= math.log(ratio))
