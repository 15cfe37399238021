"""What the fits and the profile intervals of censored samples share."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import bounds as profiles
from pigcore._common.input.censored_samples import Bounds
from pigcore._common.input.samples import Batch
from pigcore._common.output.results import unwrap_scalar
from pigcore._common.types import Axes, Batched
from pigcore._common.warnings import ConvergenceWarning, warn_of_samples, warn_unconverged
from pigcore._kernels.lifetimes import censored as kernels
from pigcore._kernels.lifetimes.families import LAW_CODES

AT_EDGE = (
    "With these entry times the likelihood has no maximum{}, and rises toward an edge of the "
    "family: see `boundary`. The estimates are only where the climb stopped. Try another family, "
    "or add units that entered earlier."
)
_NO_MAXIMUM = {
    "no failure": (
        "no unit has failed, so a longer life always fits better. Wait for a failure, or bound the "
        "chance of one with scipy.stats.binomtest"
    ),
    "all left": (
        "every unit had failed by its first inspection, so a shorter life always fits better. "
        "Inspect some units earlier"
    ),
    "common point": (
        "all the intervals share a point, so a narrower law there always fits better. It takes a "
        "failure that is known to come before another unit's"
    ),
    "no trend": (
        "the units found failed are no older than those found running, so a wider law always fits "
        "better. Inspect units over a wider range of ages"
    ),
}


def refuse_obstacles(codes: Batched, bounds: Bounds, errors: str) -> None:
    """Raise a ValueError that says why a sample's likelihood has no maximum.

    Nothing is raised if `errors` is "coerce". `codes` is a kernel's `obstacle` output: for each
    sample, 0 or a key of `kernels.OBSTACLES`.
    """
    if errors == "coerce" or not (codes if type(codes) is int else codes.any()):
        return
    first, shape = int(np.argmax(np.ravel(codes) > 0)), np.shape(codes)
    which = check.which_sample(first, Batch(shape, bounds.low.axes))
    coerce = ' To get NaN for such samples, pass errors="coerce".' if shape else ""
    reason = kernels.OBSTACLES[np.ravel(codes)[first]]
    if reason == "beyond upper":
        raise ValueError(
            f"x must be below `upper`, by default 1, for the Kumaraswamy law, but {which} is not. "
            "Pass the data's known bound as `upper`, such as 100 for percentages."
        )
    raise ValueError(
        f"x must give the likelihood a maximum, but {which} has no maximum: "
        f"{_NO_MAXIMUM[reason]}.{coerce}"
    )


def warn_of_edges(fits: Any, axes: Axes, advice: str) -> None:
    """Warn of the fits that did not converge.

    Those whose likelihood rises towards an edge of the family get `AT_EDGE`, and the rest `advice`.
    """
    at_edge = np.logical_and(fits.boundary, np.logical_not(fits.converged))
    warn_of_samples(unwrap_scalar(at_edge), AT_EDGE, ConvergenceWarning, axes)
    warn_unconverged(unwrap_scalar(fits.converged | at_edge), advice, invalid=fits.nobs == 0)


def profile_interval(
    bounds: Bounds,
    family: str,
    target: str,
    level: float,
    errors: str,
    threads: int,
    *,
    at: Batched = math.nan,
    upper: Batched = math.inf,
    alternative: str = "two-sided",
    small_sample: bool = False,
) -> SimpleNamespace:
    """The `estimate` of `target`, and the ends `low` and `high` of its profile-likelihood interval.

    `target` is "quantile", where `at` is a probability; "survival", where `at` is a time; or, for
    the IG family, "mu" or "lam". `upper` is the end of the Kumaraswamy law's support.
    """
    codes = LAW_CODES[family], upper, kernels.TARGET_CODES[target]
    roots = profiles.signed_roots(level, alternative)
    found = kernels.profile(*bounds.columns, *codes, at, *roots, small_sample, threads=threads)
    refuse_obstacles(found.obstacle, bounds, errors)
    profiles.warn_of_doubts(found.doubts)
    return found
