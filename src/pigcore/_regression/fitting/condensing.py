"""Condensed copies of long data, on which the search for peaks can try its starts cheaply."""

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._regression.fitting.likelihood import Likelihood, LikelihoodType

#: The sample has this many rows for each coefficient, or one row in this many if that is more.
ROWS_PER_COEFFICIENT, SAMPLED_SHARE = 12, 32
#: To be condensed, the data must have this many rows, and this many times those of the sample.
MIN_ROWS, MIN_SAVING = 1000, 4
#: The most steps of a climb on the copy.
MAX_STEPS = 40


def sample_size(likelihood: Likelihood) -> int | None:
    """The size of the copy's sample, or None if the data are too short to be worth condensing."""
    n = len(likelihood.response.y)
    size = max(ROWS_PER_COEFFICIENT * likelihood.size, n // SAMPLED_SHARE)
    return size if n >= max(MIN_ROWS, MIN_SAVING * size) else None


def condensed_copy(likelihood: LikelihoodType, chances: Floats) -> tuple[LikelihoodType, Ints]:
    """The likelihood of a systematic sample, with frequencies that undo the sampling, and its rows.

    Each row is taken with its own chance, so one of 1 or more makes it certain.
    """
    chances = np.fmin(chances, 1)
    totals = np.cumsum(chances)
    taken = np.searchsorted(totals, np.arange(0.5, totals[-1]))
    rows = np.union1d(taken, np.flatnonzero(chances == 1))
    copy = likelihood.on_rows(rows, 1 / chances[rows])
    copy.max_iter = min(likelihood.max_iter, MAX_STEPS)
    return copy, rows
