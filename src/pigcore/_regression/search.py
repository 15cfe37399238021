"""The search for the highest of several peaks, which a fit and its bootstrap refits share.

The family says from the first peak whether there may be others, and where to climb from. If the
first turn finds any other, a second searches harder. More follow from each higher peak, since each
part of a design may have a choice of its own.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pigcore._common.types import Floats
from pigcore._kernels.pig.proportions import RIVAL_GAP
from pigcore._kernels.regression.solver import Record
from pigcore._regression.family import Estimate, Refits

if TYPE_CHECKING:
    from pigcore._regression.problem import Problem

MAX_ROUNDS = 20
#: From this level of suspicion, the second turn is taken whatever the first has found.
GRAVE = 5
POINT = slice(int(Record.COEFFICIENTS), None)


def _heights(problem: Problem, records: Floats) -> Floats:
    """Log-likelihoods, with a climb that did not converge losing any tie."""
    loglik = np.nan_to_num(records[..., Record.LOGLIK], nan=-1e300)
    return loglik - 1e-8 * (1 - records[..., Record.CONVERGED]) * (np.abs(loglik) + problem.nobs)


def _improve(problem: Problem, responses: Floats, records: Floats) -> list[Floats]:
    """Overwrite each record with that of its highest peak. Return all the climbs of each round."""
    rows, rounds = np.arange(len(records)), []
    for turn in range(MAX_ROUNDS):
        starts = problem.family.rival_starts(problem, responses[rows], records[rows, POINT], turn)
        if starts is None:
            break
        rounds.append(found := problem.climb(responses[rows], *starts))
        best = found[np.arange(len(rows)), _heights(problem, found).argmax(axis=1)]
        before = _heights(problem, records[rows])
        is_higher = _heights(problem, best) > before + 1e-9 * (np.abs(before) + problem.nobs)
        goes_on = is_higher.copy()
        if turn == 0:
            goes_on |= (np.abs(found[..., Record.LOGLIK] - before[:, None]) > 1e-4).any(axis=1)
            goes_on |= records[:, Record.CONVERGED] == 0
            goes_on |= ~(problem.family.suspicion(problem, responses, records[:, POINT]) < GRAVE)
        records[rows[is_higher]] = best[is_higher]
        rows = rows[goes_on]
        if len(rows) == 0:
            break
    return rounds


def refit(problem: Problem, responses: Floats, linear: Floats) -> Refits:
    """Fit responses drawn at the predictor `linear`: from there, and then as the data were."""
    points = np.vstack([problem.project(linear), problem.starts.points])
    records = problem.solve(responses, replace(problem.starts, points=points))
    suspicion = problem.family.suspicion(problem, responses, records[:, POINT])
    rows = np.flatnonzero(~(suspicion <= 1) | (records[:, Record.CONVERGED] == 0))
    if len(rows):
        subset = records[rows]
        _improve(problem, responses[rows], subset)
        records[rows] = subset
    return problem.refits(records)


def maximise(problem: Problem) -> Estimate:
    """Fit the design's own response."""
    y, family = problem.design.y[None], problem.family
    records = problem.solve(y, problem.starts)
    if records[0, Record.CONVERGED] and family.suspicion(problem, y, records[:, POINT])[0] <= 1:
        return problem.estimate(records[0])
    return highest_peak(problem, records)


def highest_peak(problem: Problem, records: Floats) -> Estimate:
    """Search on from the record of the first climb on the design's own response."""
    best, others = _peaks(problem, records)
    is_wild = (
        problem.family.may_give_up_rows
        and len(others) > 0
        and np.array_equal(others[0], records[0])
    )
    has_rival = np.any(others[:, Record.LOGLIK] > best[Record.LOGLIK] - RIVAL_GAP)
    return replace(problem.estimate(best), multimodal=bool(is_wild or has_rival))


def lower_peaks(problem: Problem) -> tuple[Floats, Floats]:
    """The coefficients at each, and how far it is below the highest. This always searches."""
    best, others = _peaks(problem, problem.solve(problem.design.y[None], problem.starts))
    return problem.refits(others).coefficients, best[Record.LOGLIK] - others[:, Record.LOGLIK]


def _peaks(problem: Problem, records: Floats) -> tuple[Floats, Floats]:
    """From the record of the first climb: that of the highest peak, and those of the others."""
    y = problem.design.y[None]
    best = records.copy()
    peaks = np.vstack([records, *(found[0] for found in _improve(problem, y, best))])
    # A point's coordinates are typical changes in the predictors, in their units if they have any.
    # On the plateau of a tiny phi, climbs to one peak may stop at different precisions.
    point, p = best[0, POINT], len(problem.design.mean)
    shifts = np.abs(peaks[:, POINT] - point)
    shifts[:, :p] /= np.linalg.norm(point[:p]) if problem.family.power else 1
    shifts[:, p:] *= peaks[:, [Record.LOGLIK]] < best[0, Record.LOGLIK] - 1e-6
    is_other = (shifts > 1e-2).any(axis=1) & (peaks[:, Record.CONVERGED] == 1)
    return best[0], peaks[is_other]
