"""The search for the highest of several peaks, which a fit and its bootstrap refits share.

A *peak* is a local maximum of the likelihood, and a *climb* is one run of the solver from one
start. The compiled call that finds the first peak also judges, by the subclass's `screen`, whether
there may be others. Usually there are not, and the fit is done.

Otherwise equal rows are merged. The doubt may then be removed by a cheap *probe*. If it is not,
the search goes in *turns*, each of which climbs from a set of `rival_starts`. If the first turn
finds any other peak, a second searches harder. Another turn follows each higher peak, since
separate parts of a design may each have several local maxima.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.solver import RIVAL_GAP, FirstPeak
from pigcore._regression.design.basis import Basis, orthogonalise
from pigcore._regression.design.design import Design, Linear, Predictor
from pigcore._regression.fitting.likelihood import Estimate, Likelihood, Peaks, Refits
from pigcore._regression.fitting.repeats import merged

MULTIMODAL = (
    "The likelihood has several peaks. This is the highest that was found, but another is nearly "
    "as high or suits most rows better, so the estimates and their standard errors are in doubt."
)
MAX_TURNS = 20
#: An ordinary fit converges in this many steps. One that heads for a limit takes many more.
ORDINARY_STEPS = 20
#: A suspicion of at least this is not removed by just a few climbs that find nothing.
GRAVE = 5


class MeanLikelihood(Likelihood):
    """A likelihood in a mean and a log precision, which may have several local maxima."""

    #: Whether a peak that the least-squares start does not reach rests on a few rows. If such a
    #: peak is the highest, the fit is flagged as multimodal, however large its lead.
    may_give_up_rows = False
    #: Whether each row's log-likelihood has a finite limit as its mean grows without bound.
    allows_infinite_means = False
    #: Whether the maximum may put some means at infinity, even if no direction of the coefficients
    #: moves only those rows. See `censoring.at_edge`.
    may_reach_edge = True
    #: Whether the likelihood is known to have only one peak.
    is_unimodal = False
    #: Whether a climb may stop on a flat stretch of the likelihood, below a peak.
    has_plateau = False
    #: Whether the bases are weighted by the rows' frequencies. See `basis_of`.
    counts_in_bases = True

    @property
    def first_turn(self) -> int:
        return 0

    def on(self, design: Design) -> "MeanLikelihood":
        """The same likelihood for other rows or columns."""
        return type(self)(design)

    def basis_of(self, predictor: Predictor) -> Basis:
        """Weight a basis by the frequencies, if which peak a climb reaches may depend on it.

        The starts, the steps and the leverages are then those that repeated rows would have.
        """
        basis, frequencies = orthogonalise(predictor), self.response.frequencies
        if frequencies is None or self.is_unimodal or not (self.counts_in_bases and self.nobs):
            return basis
        return orthogonalise(predictor, np.maximum(frequencies, 1e-22 * frequencies.max()))

    def passes_probe(self, responses: Floats, first: Peaks) -> Any:
        """For each response, whether a quick probe removes the doubt about its `first` peak."""
        return np.zeros(len(first), bool)

    def rival_starts(
        self, responses: Floats, points: Floats, turn: int
    ) -> tuple[Floats, Ints] | None:
        """The starts and the pins for one turn of the search, or None to end the search.

        A start's pin is a row to fit exactly at first, or -1. See `Solver.climb_from_each`.
        """
        raise NotImplementedError

    def start_on_other_ridge(self, estimate: Estimate) -> Floats | None:
        """A point that leads to constrained maxima which climbs from the estimate would miss."""
        return None

    def rounding(self, y: Floats, linear: Floats) -> Floats:
        """The scale of the rounding errors in ``linear = link.linearise(y)``."""
        raise NotImplementedError

    @cached_property
    def linearised_point(self) -> Floats:
        """The point that fits ``link(y)`` by least squares."""
        return self.project(self.link.linearise(self.response.y))

    @cached_property
    def leverages(self) -> Floats:
        return self.bases[0].leverages()

    def refuse_perfect_fit(self) -> None:
        mean, basis, y = self.predictors[0], self.bases[0], self.response.y
        # A few rows are nearly always enough to show that the fit is not perfect.
        few, point = self.link.linearise(y[:16]), basis.stored(self.linearised_point)
        if basis.columns.plainly_misses(point, few, mean.offset, not self.link.power):
            return
        offset = np.zeros(1) if mean.offset is None else mean.offset
        target, terms = (
            self.link.linearise(y),
            np.diag((basis.to_params @ self.linearised_point) ** 2),
        )
        error = (
            self.rounding(y, target)
            + np.abs(offset)
            + 2 * mean.columns.quadratic_forms(terms) ** 0.5
        )
        if np.any(np.abs(basis.residual(target - offset)) > 1e-14 * error + 1e-15 * error.mean()):
            return
        if y.min() == y.max():
            raise ValueError(
                f"{self.response.name} must not be constant, but its {len(y)} values are all equal "
                f"to {float(y[0])!r}. That is a perfect fit, and says nothing about spread: supply "
                "values that differ."
            )
        raise ValueError(
            f"{self.response.name} must vary about the fitted means, but the model is a perfect "
            "fit, so the precision would be infinite. Drop any column computed from the response."
        )

    def refuse_singled_out(self, has_no_spread: Any) -> None:
        """Refuse a fit whose submodel sends the spread of some rows to 0: it has no maximum.

        `has_no_spread` marks the rows whose fitted spread is as small as the rounding of their
        mean. A censored row among them is not fitted exactly: its mean only lies within its bounds.
        """
        name, bounds = self.predictors[1].argument, self.response.bounds
        if not has_no_spread.any() or name not in self.design.given:
            return
        is_exact = np.ones(len(has_no_spread), bool) if bounds is None else bounds[0] == bounds[1]
        rows = np.flatnonzero(has_no_spread & is_exact)
        cause = f"grows without bound by a perfect fit to {len(rows)}"
        if not len(rows):
            rows = np.flatnonzero(has_no_spread)
            cause = f"keeps rising as the spread shrinks within the bounds of {len(rows)}"
        own = rows[0] if self.rows is None else self.rows[rows[0]]
        few = f" Only {is_exact.sum()} of the rows are uncensored, for {self.size} coefficients."
        raise ValueError(
            f"{name} must not single out rows that the mean can fit exactly, but the likelihood "
            f"{cause} of {len(is_exact)} rows, first row {np.flatnonzero(self.design.used)[own]}."
            f"{few * (not is_exact.all())} Merge small categories, or drop terms from the {name} "
            "submodel."
        )

    def ordinary_peak(self) -> FirstPeak | None:
        """The peak that a few of Newton's steps reach from least squares, if they reach one."""
        if self.multistart or self.link.power or self.method == "mm":
            return None
        first = self._first_peak(self.linearised_point, min(self.max_iter, ORDINARY_STEPS))
        return first if first.converged else None

    def first_peak(self) -> FirstPeak:
        """The first peak that the `starts` lead to, however many steps it takes."""
        return self._first_peak(self.starts(self.response.y[None]), self.max_iter)

    def _first_peak(self, starts: Floats, max_iter: int) -> FirstPeak:
        y, may_run_off = self.response.y, self.response.bounds is not None or self.has_submodel
        solver = self.solver(max_iter)
        return solver.first_peak(y, starts, self.screen(), self.multistart, may_run_off)

    @property
    def has_submodel(self) -> bool:
        return self.size > self.split + 1

    def maximise(self, first: FirstPeak | None = None) -> Estimate:
        """Find the highest peak, going on from the `first` if that is known already."""
        first = first or self.ordinary_peak() or self.first_peak()
        has_submodel = self.has_submodel
        if first.pooled_suspicion <= 1 and not (has_submodel or self.response.entry is not None):
            return self._as_estimate(first)
        distinct = merged(self)
        found = distinct._best_from(first if distinct is self else None)
        if distinct.response.frequencies is not None:
            found = _higher(found, distinct._in_plain_bases()._best_from(None), self.effective_nobs)
        is_firm = first.is_firm and found.loglik == first.loglik
        if has_submodel and self.response.bounds is None and found.converged and not is_firm:
            return found._replace(converged=not self.is_running_off(found, watch_mean=False))
        return found

    def _as_estimate(self, first: FirstPeak) -> Estimate:
        return Estimate(self.to_params.dot(first.point), first.loglik, True, first.n_iter)

    def _best_from(self, first: FirstPeak | None) -> Estimate:
        """The highest peak of a likelihood whose rows are distinct."""
        first = first or self.ordinary_peak() or self.first_peak()
        is_clear = first.suspicion <= 1 or self.passes_probe(self.response.y[None], first.peaks)[0]
        if is_clear and (first.is_firm or not self.has_plateau):
            return self._as_estimate(first)
        return self.highest_peak(first.peaks)

    def _in_plain_bases(self) -> "MeanLikelihood":
        """This likelihood in bases that treat all rows alike, whatever their frequencies.

        A peak may rest on rare rows, which the weighted starts and leverages overlook.
        """
        other = self.fresh_copy()
        other.counts_in_bases = False
        other.use_bases(other.find_bases(*other.predictors))
        return other

    def refit(self, responses: Floats, linear: Linear) -> Refits:
        """Fit responses that were drawn at the predictors `linear`.

        The true mean coefficients are tried as a start before the usual ones. A response whose peak
        is in doubt then gets the same search as the observed data.
        """
        starts = self.starts(responses)
        truth = np.full((len(starts), 1, starts.shape[2]), np.nan)  # The solver fills in any NaN.
        truth[..., : self.split] = self.project(linear["mean"])
        peaks = self.solve(responses, np.concatenate([truth, starts], axis=1))
        is_clear = peaks["suspicion"] <= 1
        if not is_clear.all():
            is_clear[~is_clear] = self.passes_probe(responses[~is_clear], peaks[~is_clear])
        if not is_clear.all():
            peaks[~is_clear] = self.search(responses[~is_clear], peaks[~is_clear])[0]
        return self.refits(peaks)

    def highest_peak(self, first: Peaks) -> Estimate:
        """Search on from the `first` climb on the observed response, and flag any close rival."""
        best, others = self.peaks(first)
        is_wild = self.may_give_up_rows and first["loglik"][0] in others["loglik"][:1]
        has_rival = np.any(others["loglik"] > best["loglik"] - RIVAL_GAP)
        return self.estimate(best)._replace(multimodal=bool(is_wild or has_rival))

    def peaks(self, first: Peaks) -> tuple[Peaks, Peaks]:
        """The observed response's highest peak and its others, searching on from `first`."""
        (best,), turns = self.search(self.response.y[None], first)
        found = np.concatenate([first, *(peaks[0] for peaks in turns)], dtype=first.dtype)
        return best, found[self.differ(found, best) & found["converged"]]

    def differ(self, peaks: Peaks, other: Peaks) -> Floats:
        """Mark the `peaks` that are distinct from the peak `other`.

        A point's coordinates are root-mean-square changes in the predictors. Under a power link the
        mean's coordinates have units, so they are compared relative to their norm.
        """
        shifts, p = np.abs(peaks["point"] - other["point"]), self.split
        shifts[..., :p] /= np.linalg.norm(other["point"][:p]) if self.link.power else 1
        # The likelihood is nearly flat in a tiny precision, so climbs to one peak may stop at
        # different precisions. Count that difference only if the log-likelihood is lower too.
        shifts[..., p:] *= peaks["loglik"][..., None] < other["loglik"] - 1e-6
        return (shifts > 1e-2).any(axis=-1)

    def heights(self, peaks: Peaks) -> Floats:
        """Log-likelihoods, with a climb that did not converge losing any tie."""
        loglik = np.fmax(peaks["loglik"], -1e300)
        return loglik - 1e-8 * ~peaks["converged"] * (np.abs(loglik) + self.effective_nobs)

    def explore(self, responses: Floats, points: Floats, turn: int) -> Peaks | None:
        """The peaks that one turn of the search finds for each response."""
        starts = self.rival_starts(responses, points, turn)
        return None if starts is None else self.climb(responses, *starts)

    def search(self, responses: Floats, first: Peaks) -> tuple[Peaks, list[Peaks]]:
        """The highest peak of each response, and all the climbs of each turn."""
        highest, rows, turns = first.copy(), np.arange(len(first)), []
        for turn in range(self.first_turn, MAX_TURNS):
            if (found := self.explore(responses[rows], highest["point"][rows], turn)) is None:
                break
            turns.append(found)
            best = found[np.arange(len(rows)), self.heights(found).argmax(axis=1)]
            before = self.heights(highest[rows])
            goes_on = self.heights(best) > before + 1e-9 * (np.abs(before) + self.effective_nobs)
            highest[rows[goes_on]] = best[goes_on]
            if self.has_plateau:  # Every turn would creep a little farther along it.
                goes_on &= self.heights(best) > before + 1e-2
            if turn == 0:
                goes_on |= (np.abs(found["loglik"] - before[:, None]) > 1e-4).any(axis=1)
                goes_on |= ~(first["suspicion"] < GRAVE)
            if len(rows := rows[goes_on]) == 0:
                break
        return highest, turns


def _higher(first: Estimate, second: Estimate, nobs: float) -> Estimate:
    """The better of two searches' results. It is multimodal if the other is a close rival."""
    gain, rounding = second.loglik - first.loglik, 1e-8 * (abs(first.loglik) + nobs)
    is_better = gain > rounding or (gain > -rounding and second.converged > first.converged)
    best, other = (second, first) if is_better or math.isnan(first.loglik) else (first, second)
    is_rival = other.converged and (other.multimodal or abs(gain) > 1e-4) and abs(gain) < RIVAL_GAP
    return best._replace(multimodal=bool(best.multimodal or is_rival))
