"""For a long IG regression, choose which starts of the search for peaks get the whole data.

A rival local maximum fits a few rows with tiny responses, and is constrained by their neighbours at
the edge of the design. So every start is first climbed on a condensed copy of the data: those rows,
and a systematic sample of the rest, with frequencies that undo the sampling. The copy lacks some of
the rows that would lower a rival's likelihood, and so tends to overrate it. Only a start that does
well even on the copy is climbed on the whole data.

A *pin* is a row that a climb fits exactly at first, or -1 for none: see `peaks.py`.
"""

import numpy as np

from pigcore._common.types import Floats, Ints
from pigcore._kernels.regression.ig_rows import FittedRows
from pigcore._kernels.regression.selection import largest
from pigcore._regression.fitting.condensing import condensed_copy, sample_size
from pigcore._regression.fitting.search import MeanLikelihood

#: The leading pins are those with the largest deviance times root leverage. The copy keeps each
#: one's neighbours: the rows with the largest entries in its row of the hat matrix.
LEADING_PINS, NEIGHBOURS = 6, 8
#: How many other peaks of the copy, higher than the current one, may go on to the whole data.
OTHER_FINALISTS = 2
#: A leading pin goes on to the whole data if it finds a new peak of the copy whose log-likelihood
#: is less than this many times n/sqrt(sample size) below that of the current peak.
MARGIN = 0.05
#: The first ``UNSCREENED_ROWS // n`` leading pins go on whatever their results on the copy.
UNSCREENED_ROWS = 2000
#: Data of up to this many rows are searched whole as well, once they have shown a second peak.
MAX_THOROUGH_ROWS = 5000


def finalists(
    likelihood: MeanLikelihood,
    y: Floats,
    rows: FittedRows,
    point: Floats,
    starts: Floats,
    pins: Ints,
) -> tuple[Floats, Ints]:
    """The starts and pins that may lead to a rival of the peak at `point`, whose fit is `rows`.

    The number of them is fixed, so that a batch can be stacked. Unused starts are NaN.
    """
    size, basis, n = sample_size(likelihood) or len(y), likelihood.bases[0], len(y)
    leverages, deviances = likelihood.leverages, likelihood.response.counted(rows.deviances)
    priorities = np.where(pins < 0, 0, deviances[pins] * np.sqrt(leverages[pins]))
    leading = np.argsort(-priorities)[: min(LEADING_PINS, np.count_nonzero(pins >= 0))]
    hats = basis.combine(basis.take_rows(pins[leading]).written_out().T)
    chances = (leverages / likelihood.split + deviances / rows.deviance + 1 / n) * (size / 3)
    chances[largest(hats, NEIGHBOURS)] = chances[pins[pins >= 0]] = 1

    small, kept = condensed_copy(likelihood, chances)
    own_pins = np.append(-1, np.where(pins < 0, -1, np.searchsorted(kept, pins)))
    peaks = small.climb(
        y[None, kept], np.vstack([point[: likelihood.split], starts])[None], own_pins[None]
    )[0]
    gains, converged = peaks["loglik"][1:] - peaks["loglik"][0], peaks["converged"][1:]
    is_new = np.abs(gains) > 1e-2
    may_win = is_new & (gains > -MARGIN * n / np.sqrt(size)) | ~converged
    may_win[leading[: UNSCREENED_ROWS // n]] = True
    leading, others = leading[may_win[leading]], np.argsort(-gains)
    is_distinct = np.diff(gains[others], prepend=np.inf) < -1e-2
    is_distinct &= (np.abs(gains[others, None] - gains[leading]) > 1e-2).all(axis=1)
    others = others[is_distinct & (gains[others] > 1e-2)][:OTHER_FINALISTS]

    found = np.full((LEADING_PINS + OTHER_FINALISTS, likelihood.split), np.nan)
    found_pins = np.full(len(found), -1)
    found[: len(leading)], found_pins[: len(leading)] = starts[leading], pins[leading]
    found[len(found) - len(others) :] = peaks["point"][1 + others, : likelihood.split]
    return found, found_pins
