"""The warning that a doubtful result comes with."""

import sys
import warnings
from types import FrameType
from typing import Any

import numpy as np


class ConvergenceWarning(RuntimeWarning):
    """A fit did not reach an interior maximum of the likelihood. The result's flags say which."""


def warn(message: str) -> None:
    """Issue a ConvergenceWarning that points at the user's line, however deep we are."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("pigcore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ConvergenceWarning, stacklevel=level)


def warn_unconverged(converged: Any, advice: str) -> None:
    if converged is True:
        return
    total = np.size(converged)
    failures = total - np.count_nonzero(converged)
    if failures:
        subject = "The fit" if total == 1 else f"{failures} of {total} fits"
        warn(f"{subject} did not converge: see `converged`. {advice}")


def warn_failed_resamples(n_failed: Any, n_resamples: int) -> None:
    if n_failed if type(n_failed) is int else np.count_nonzero(n_failed):
        warn(
            f"{np.sum(n_failed)} of {np.size(n_failed) * n_resamples} bootstrap refits did not "
            "converge and were left out: see `n_failed`."
        )
