"""What the studies of confidence intervals share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pigcore._common.types import Floats
from pigcore.studies._engine import Study
from pigcore.studies._grid import Setting
from pigcore.studies._table import Table


def coverage_table(
    study: Study,
    function: Callable[..., Any],
    settings: list[Setting],
    block_size: int | Callable[[Setting], int],
) -> Table:
    return study.table(
        function, settings, block_size, median=("median_width",), details=("low", "high")
    )


def interval_outcomes(
    low: Floats, high: Floats, truth: float, failed: NDArray[np.bool_] | bool = False
) -> dict[str, Any]:
    """For each interval: whether it covers `truth`, its width, and how it misses or is unbounded.

    An infinite end gives an infinite width. Only a NaN end, or `failed`, marks a replicate as
    failed.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        width = high - low
    if (is_missing := np.isnan(width)).any():  # inf - inf is NaN, but is no failure.
        width[is_missing & (low == high)] = np.inf
    width[failed] = np.nan
    below, above = high < truth, low > truth
    return {
        "coverage": ~(below | above | np.isnan(width)),
        "median_width": width,
        "out_of_bound": low < 0,
        "unbounded": np.isinf(width),
        "below": below,
        "above": above,
        "low": low,
        "high": high,
    }


def shown(labels: Setting, shows_resamples: bool) -> Setting:
    """A row's labels, which include `n_resamples` only if a list of counts was asked for."""
    return labels if shows_resamples else {k: v for k, v in labels.items() if k != "n_resamples"}
