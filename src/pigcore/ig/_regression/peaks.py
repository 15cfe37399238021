"""When the likelihood of an IG regression may have several peaks, and where to look for them.

A row's deviance levels off as its mean grows. So if a row lies far from its fitted mean at one
local maximum, another maximum may fit that row closely, at a bounded cost in the rows that it then
fits badly. A row's *suspicion* measures that risk: its deviance times the variance of its log mean,
or ``y/mu + mu/y - 2`` times its leverage. The search *pins* each of the most suspect rows: it
starts a climb that fits that row exactly at first. The thresholds lie below the suspicions of
nearly all the simulated samples that had a rival.
"""

from typing import Any

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.screens import SUSPECT_SHARE
from pigcore._kernels.regression.selection import largest
from pigcore._regression.design.blocks import Coded
from pigcore._regression.design.columns import Columns
from pigcore._regression.fitting.search import MeanLikelihood
from pigcore.ig._regression.starts import elemental_starts, least_squares_starts

#: For turn 0, the full search (turn 1) and each later turn: the most rows to pin from one ranking,
#: and the number of elemental starts, each an exact fit to as many rows as there are coefficients.
#: A long design takes fewer, since a start may be climbed twice: on a condensed copy of the data,
#: and on the whole.
BREADTHS = (6, 0), (24, 24), (24, 0)
LONG_BREADTHS = (0, 0), (16, 12), (12, 0)
#: With more coefficients than this, few blindly chosen sets of rows make a useful elemental start.
MAX_ELEMENTAL = 10
#: A factor has many levels if it has this many columns.
MANY_LEVELS = 8


def screened_leverages(likelihood: MeanLikelihood) -> tuple[Floats, int]:
    """The leverages that a `DevianceScreen` takes, and the number of columns behind them.

    Given the other coefficients, the likelihood has one peak in the mean of each level of a factor.
    So a factor with many levels counts neither toward the leverages nor among the columns.
    """
    basis, count = likelihood.bases[0], likelihood.split
    leverages = likelihood.leverages
    if (
        count >= MANY_LEVELS
        and (levels := _factor_levels(likelihood.predictors[0].columns)) is not None
    ):
        totals = np.bincount(levels, basis.weights)
        leverages = leverages - (1 if basis.weights is None else basis.weights) / totals[levels]
        count -= int(np.count_nonzero(totals))
    return leverages, count


def _factor_levels(columns: Columns) -> Ints | None:
    """Each row's level of the widest factor, or None if no factor has `MANY_LEVELS` columns.

    Without a coded block, the factor is the longest run of adjacent, disjoint indicator columns.
    """
    coded = [b for b in columns.blocks if type(b) is Coded and b.values is None]
    if coded:
        widest = max(coded, key=lambda block: block.width)
        return widest.codes + 1 if widest.width >= MANY_LEVELS else None
    counts = columns.products(np.ones(columns.n_rows))
    if np.count_nonzero((counts % 1 == 0) & (counts > 0)) < MANY_LEVELS:
        return None
    gram, places = columns.cross(None), np.arange(1, columns.width + 1)
    is_indicator = (gram.diagonal() == counts) & (counts < columns.n_rows)
    # A run that ends at a given column begins after the last column that is no indicator, or that
    # shares a row with a later column of the run.
    overlaps = ((np.tril(gram, -1) != 0) * places).max(axis=1)
    firsts = np.maximum.accumulate(np.where(is_indicator, overlaps, places))
    last = np.argmax(places - firsts)
    run = np.where(places <= last + 1, np.maximum(places - firsts[last], 0), 0)
    return (
        np.maximum(columns.combine(run), 0).astype(np.int64) if run.max() >= MANY_LEVELS else None
    )


def pin_count(likelihood: MeanLikelihood, limit: int) -> int:
    """How many rows to pin. A wide design gets few, since each climb is slow."""
    size = likelihood.size
    return min(3 * size, limit, 2 + 512 // size, len(likelihood.response.y))


def _suspects(likelihood: Any, responses: Floats, points: Floats, limit: int) -> Ints:
    """The rows to pin, padded with -1."""
    levels, count = likelihood.row_suspicions(responses, points), pin_count(likelihood, limit)
    rows = largest(levels, count)
    return np.where(np.take_along_axis(levels, rows, axis=1) > SUSPECT_SHARE, rows, -1)


def rival_starts(
    likelihood: MeanLikelihood, responses: Floats, points: Floats, turn: int, is_long: bool
) -> tuple[Floats, Ints]:
    """The starts and pins of one turn of the search, for each response.

    Turn 0 has a few pins. Later turns have more, and turn 1 also has least-squares and elemental
    starts.
    """
    n_pins, n_exact = (LONG_BREADTHS if is_long else BREADTHS)[min(turn, 2)]
    pins = _suspects(likelihood, responses, points, n_pins)
    if turn:
        # A local maximum may fit a few rows badly, which hides the others. So rank the rows under
        # the least-squares fit too, with one shape for all.
        means = least_squares_starts(likelihood, responses)
        plain = np.zeros_like(points)
        plain[:, : likelihood.split] = means[:, 0]
        pins = np.sort(np.hstack([pins, _suspects(likelihood, responses, plain, n_pins)]))
        pins[:, 1:][pins[:, 1:] == pins[:, :-1]] = -1
    starts = np.where(pins[..., None] >= 0, points[:, None, : likelihood.split], np.nan)
    if turn != 1:
        return starts, pins
    if likelihood.size <= MAX_ELEMENTAL:
        means = np.hstack([means, elemental_starts(likelihood, responses, n_exact)])
    return np.hstack([means, starts]), np.hstack([np.full(means.shape[:2], -1), pins])
