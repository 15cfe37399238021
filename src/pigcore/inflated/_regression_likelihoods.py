"""The two factors of the inflated regression's likelihood, which share no coefficient.

One is the PIG regression of the *interior* values, those strictly between 0 and 1. The other is a
multinomial logit of three outcomes: 0, 1 and interior. Under separation its likelihood keeps rising
along some directions, as the probabilities of outcomes that did not occur fall to 0. The fit is
then a point so far along those directions that these probabilities are 0 in double precision.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.elementary import exp
from pigcore._kernels.regression.solver import FirstPeak
from pigcore._regression.design.algebra import block_diagonal
from pigcore._regression.design.basis import Basis, CollinearError, independent_part, orthogonalise
from pigcore._regression.design.design import Design, Linear, Predictor
from pigcore._regression.fitting.likelihood import Estimate, Likelihood, Peaks, Refits
from pigcore._regression.fitting.limits import Limit
from pigcore.pig._regression_law import PIGLikelihood

#: An outcome that a row did not have counts as impossible if its expected count is below this share
#: of `nobs`. Under separation, the solver drives such counts below a hundredth of that bound.
VANISHING = 1e-11


def is_interior(y: Floats) -> Any:
    return (y > 0) & (y < 1)


def probabilities(zero: Floats, one: Floats) -> Floats:
    """The probabilities of a 0, a 1 and an interior value.

    `zero` and `one` are the log odds of a 0 and of a 1, each against an interior value.
    """
    top = np.maximum(np.maximum(zero, one), 0)
    odds = exp(np.stack([zero - top, one - top, -top]))
    return odds / odds.sum(axis=0)


class InteriorLikelihood(PIGLikelihood):
    """The PIG likelihood of the rows with an interior response.

    These rows may not determine every coefficient, as when a factor level has only zeros. `aliases`
    then holds the undetermined directions of each predictor's coefficients.
    """

    def __init__(self, design: Design) -> None:
        self.whole = design._replace(predictors={k: design.predictors[k] for k in self.names})
        self.rows = np.flatnonzero(is_interior(design.response.y))
        self.aliases: list[Floats] = []
        is_all = len(self.rows) == len(design.response.y)
        super().__init__(self.whole if is_all else self.whole.take_rows(self.rows))
        if 0 < len(self.rows) < max(self.size, 2):
            raise ValueError(
                f"{design.response.name} must have at least {max(self.size, 2)} values strictly "
                f"between 0 and 1, to fit their mean and precision, but it has {len(self.rows)}. "
                "Drop some columns, or for zeros and ones alone use logistic regression."
            )

    def find_bases(self, first: Predictor, second: Predictor) -> list[Basis]:
        try:
            if len(self.response.y):
                return super().find_bases(first, second)
        except CollinearError:
            pass
        bases, self.aliases = [], []
        for predictor in first, second:
            # This raises if the columns are collinear over all rows, not only the interior ones.
            orthogonalise(self.whole.predictors[predictor.name])
            kept, aliases = independent_part(predictor, range(len(predictor.names)))
            bases.append(self.basis_of(predictor.keep(kept)).embedded(kept, len(predictor.names)))
            self.aliases.append(aliases)
        return bases

    def refuse_perfect_fit(self) -> None:
        if len(self.response.y):
            super().refuse_perfect_fit()

    def is_dragged(self, coefficients: Floats) -> bool:
        return len(self.response.y) > 0 and super().is_dragged(coefficients)

    def maximise(self, first: FirstPeak | None = None) -> Estimate:
        found = (
            super().maximise(first)
            if len(self.response.y)
            else Estimate(np.zeros(len(self.to_params)), 0)
        )
        if not self.aliases:
            return found
        return found._replace(limit=Limit(block_diagonal(self.aliases), 0 * found.coefficients))

    def row_scores(self, coefficients: Floats) -> Floats:
        return super().row_scores(coefficients) if len(self.response.y) else np.empty((2, 0))

    def covariance_root(self, coefficients: Floats) -> Floats:
        return super().covariance_root(coefficients) if len(self.response.y) else self.to_params

    @cached_property
    def _every_row(self) -> "EveryRowLikelihood":
        """The likelihood for bootstrap refits, in which any row may have an interior response.

        The observed zeros and ones are replaced by the interior median, for the starting values.
        """
        y = np.full(len(self.whole.response.y), np.median(self.response.y))
        y[self.rows] = self.response.y
        return EveryRowLikelihood(self.whole._replace(response=self.whole.response._replace(y=y)))

    def refit(self, responses: Floats, linear: Linear) -> Refits:
        counts = is_interior(responses).sum(axis=1)
        if self.design is self.whole:
            return super().refit(responses, linear)
        if not len(self.response.y):
            return Refits(np.zeros((len(counts), len(self.to_params))), 0.0 * counts, counts == 0)
        found = self._every_row.refit(responses, linear)
        return found._replace(converged=found.converged & (counts >= self.size))

    def standard_errors(
        self, responses: Floats, coefficients: Floats, is_expected: bool = False
    ) -> Floats:
        if not len(self.response.y):
            return np.full(coefficients.shape, np.nan)
        if self.design is self.whole:
            return super().standard_errors(responses, coefficients)
        return self._every_row.standard_errors(responses, coefficients)


class EveryRowLikelihood(PIGLikelihood):
    """A PIG likelihood over all the rows, whose kernel skips those with a response of 0 or 1."""

    row_law = "interior"

    def passes_probe(self, responses: Floats, first: Peaks) -> Any:
        return np.zeros(len(first), bool)  # A copy would spend its rows on the zeros and ones.

    def rival_starts(
        self, responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        filled = np.where(is_interior(responses), responses, self.response.y)
        return super().rival_starts(filled, points, turn)


class MassLikelihood(Likelihood):
    """The multinomial logit of a 0 and of a 1, each against an interior value."""

    names = "zero", "one"
    row_law = "masses"

    def starts(self, responses: Floats) -> Floats:
        """Start from constant log odds: those of the observed counts of zeros and of ones."""
        counts = [self.response.counted(self.response.y == end).sum() for end in (0, 1)]
        parts = [
            basis.constant_point * math.log((count or 1) / (max(self.nobs - sum(counts), 0) or 1))
            for basis, count in zip(self.bases, counts, strict=True)
        ]
        return np.concatenate(parts)[None, None]

    def maximise(self) -> Estimate:
        found = super().maximise() if self.size else Estimate(np.empty(0), 0)
        far, free = self._limit(self.point(found.coefficients))
        if not free.size:
            return found
        directions = self.to_params @ free
        runs_off = np.linalg.norm(directions, axis=1) > 1e-7 * np.linalg.norm(
            self.to_params, axis=1
        )
        directions *= runs_off[:, None]
        limit = Limit(directions, directions @ (far @ free))
        return found._replace(coefficients=self.to_params @ far, on_boundary=True, limit=limit)

    def covariance_root(self, coefficients: Floats) -> Floats:
        """A root of the covariance: under separation, of the combinations that stay finite."""
        point = self.point(coefficients)
        if not (free := self._limit(point)[1]).size:
            return super().covariance_root(coefficients)
        kept = np.linalg.svd(free)[0][:, free.shape[1] :]
        variances, directions = np.linalg.eigh(kept.T @ self.derivatives(point)[2] @ kept)
        with np.errstate(all="ignore"):
            return self.to_params @ kept @ directions / np.sqrt(variances)

    def _limit(self, point: Floats) -> tuple[Floats, Floats]:
        """A point at the limit, and orthonormal directions along which the likelihood is flat.

        Without separation, this is `point` itself and no direction.
        """
        if not (free := self._uninformed(point)).size:
            return point, free
        far, (loglik, score, information) = (
            point + 40 * free @ (point @ free),
            self.derivatives(point),
        )
        if self.derivatives(far)[0] > loglik - 1e-12 * self.nobs:
            return far, free
        # Going further along those directions lowered the likelihood. The maximum is finite if
        # Newton's step along them is negligible too.
        step = np.linalg.lstsq(free.T @ information @ free, score @ free)[0]
        is_finite = np.abs(step).max() <= 1e-3 / math.sqrt(len(self.response.y))
        return point, free[:, :0] if is_finite else free

    def _uninformed(self, point: Floats) -> Floats:
        """Orthonormal directions that change only probabilities which are already negligible."""
        y, parts = self.response.y, np.split(self.to_params @ point, [self.split])
        log_odds = [p.linear(own) for p, own in zip(self.predictors, parts, strict=True)]
        present: list[Any] = [
            0,
            *(f(values) for values in log_odds for f in (np.min, np.max) if values[0] > -np.inf),
        ]
        floor = VANISHING * self.nobs / self.response.counted(np.ones(1))
        if math.exp(min(present) - max(present)) > 3 * floor.max():
            return np.empty((self.size, 0))
        is_live = (probabilities(*log_odds) > floor) | [y == 0, y == 1, is_interior(y)]
        # A row's live outcomes are the observed one and any with a probability above the floor.
        # The directions sought are the null space of the information matrix that the model would
        # have if each row's live outcomes were equally likely.
        (zero, one, _), (first, second) = (
            is_live / is_live.sum(axis=0),
            (b.columns for b in self.bases),
        )
        lower = block_diagonal([first.cross(zero * (1 - zero)), second.cross(one * (1 - one))])
        lower[self.split :, : self.split] = second.cross(-zero * one, first)
        sizes, directions = np.linalg.eigh(self.by_point(lower))
        return directions[:, sizes < 1e-11 * len(y)]
