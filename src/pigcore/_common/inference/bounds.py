"""What the intervals for a quantile and for survival share, in samples and in regressions."""

import math
from functools import lru_cache

import numpy as np

from pigcore._common.inference import small_samples, special
from pigcore._common.output.results import Interval, result
from pigcore._common.stored import PUBLIC_PATHS
from pigcore._common.types import UNSET, Batched, FloatOrArray
from pigcore._common.warnings import warn
from pigcore._kernels.lifetimes.censored import DOUBTS

FEW_FAILURES = "With so few failures these bounds are too hopeful: pass small_sample=True."
UNMODIFIED = (
    "small_sample=True could not correct {}, since the fit or an end is at a limit of the family. "
    "The plain likelihood root is used there, with a margin for Dagum, and may be too hopeful."
)
_WARNINGS = {
    "fit failed": "The maximum of the likelihood was not found for {}, so the ends there are NaN.",
    "at edge": (
        "With these entry times the likelihood has no maximum for {}, and rises toward an edge of "
        "the family where no unit lives to enter. The estimate and the lower end are that limit, "
        "0. Try another family, or add units that entered earlier."
    ),
    "end failed": (
        "The fit converged, but the constrained fits near an end did not for {}, so that end is "
        "NaN. Try a lower confidence_level."
    ),
}


@result
class QuantileInterval(Interval):
    """An interval for the quantile at the probability `p`, and its `estimate`."""

    estimate: FloatOrArray = UNSET
    p: FloatOrArray = UNSET


@result
class SurvivalInterval(Interval):
    """An interval for the chance of outliving the time `t`, and its `estimate`."""

    estimate: FloatOrArray = UNSET
    t: FloatOrArray = UNSET


# An IG regression may return these before the package that exports them has been imported.
PUBLIC_PATHS.update(
    {kind: f"pigcore.lifetimes:{kind.__name__}" for kind in (QuantileInterval, SurvivalInterval)}
)


@lru_cache(64)
def signed_roots(level: float, alternative: str, df: float = math.inf) -> tuple[float, float]:
    """The deviates of an interval's two ends, of which an open one is infinite."""
    tail = (1 - level) / (2 if alternative == "two-sided" else 1)
    z = -float(special.ndtri(tail) if math.isinf(df) else special.stdtrit(df, tail))
    return -math.inf if alternative == "less" else -z, math.inf if alternative == "greater" else z


def _which(doubts: Batched, kind: str) -> str | None:
    """Words for the intervals that have this kind of doubt, if any has."""
    if not (count := np.count_nonzero(doubts & DOUBTS[kind])):
        return None
    return f"{count} of {np.size(doubts)} intervals" if np.size(doubts) > 1 else "this interval"


def warn_of_doubts(doubts: Batched) -> None:
    if doubts if type(doubts) is int else doubts.any():
        for kind, message in _WARNINGS.items():
            if which := _which(doubts, kind):
                warn(message.format(which))


def advice(doubts: Batched, failures: Batched, n_parameters: int, is_modified: bool) -> str | None:
    """What to print below an interval, whose sample has so many `failures`."""
    if is_modified:
        return (which := _which(doubts, "unmodified")) and UNMODIFIED.format(which)
    return FEW_FAILURES if small_samples.is_small(failures, n_parameters) else None
