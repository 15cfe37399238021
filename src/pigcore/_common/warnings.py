"""The warnings that a doubtful result comes with. Nothing here changes a warning filter."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np

from pigcore._common.stored import PublicClass
from pigcore._common.types import Axes
from pigcore._common.validation import sample_label

_SILENCED: ContextVar[bool] = ContextVar("silenced", default=False)
_SIMULATING = ContextVar("simulating", default=False)


class ConvergenceWarning(RuntimeWarning, metaclass=PublicClass):
    """A fit did not reach a single, interior maximum of the likelihood. Its flags say why."""


class DataWarning(UserWarning, metaclass=PublicClass):
    """A result is as asked for, but something in the data or the call makes it misleading."""


def warn(message: str, category: type[Warning] = ConvergenceWarning) -> None:
    """Issue a warning that points at the first calling line outside pigcore."""
    if _SILENCED.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("pigcore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def _setting(flag: ContextVar[bool]) -> Iterator[None]:
    token = flag.set(True)
    try:
        yield
    finally:
        flag.reset(token)


def simulating() -> AbstractContextManager[None]:
    """Silence `warn_of_samples` in this thread, since a user cannot inspect a study's samples."""
    return _setting(_SIMULATING)


def silenced() -> AbstractContextManager[None]:
    """Silence every warning of pigcore's in this thread, for a caller that sums them up itself."""
    return _setting(_SILENCED)


def warn_of_samples(flags: Any, message: str, category: type[Warning], axes: Axes) -> None:
    """Warn if any sample is flagged. For a batch, ``{}`` in `message` says which."""
    count = np.count_nonzero(flags)
    if count and not _SIMULATING.get():
        first = np.argwhere(flags)[0].tolist()
        label = sample_label(int(np.argmax(flags)), np.shape(flags), axes)
        where = f" in {count} of {np.size(flags)} samples (first {first}{label and ': '}{label})"
        warn(message.format(where if np.size(flags) > 1 else ""), category)


def warn_unconverged(converged: Any, advice: str, invalid: Any = None) -> None:
    """Warn if any fit did not converge, ignoring the `invalid` samples, which were not fitted."""
    if converged is True:
        return
    total = np.size(converged)
    failures = total - np.count_nonzero(converged if invalid is None else converged | invalid)
    if failures:
        subject = "The fit" if total == 1 else f"{failures} of {total} fits"
        warn(f"{subject} did not converge: see `converged`. {advice}")


def warn_failed_resamples(n_failed: Any, n_resamples: int) -> None:
    if n_failed if type(n_failed) is int else np.count_nonzero(n_failed):
        warn(
            f"{np.sum(n_failed)} of {np.size(n_failed) * n_resamples} bootstrap refits did not "
            "converge and were left out: see `n_failed`."
        )
