"""Kaplan and Meier's estimate of a survival curve, from right-censored times with late entry."""

from typing import NamedTuple

import numpy as np

from pigcore._common.inference import special
from pigcore._common.input.censored import Censored
from pigcore._common.types import Floats


class KaplanMeier(NamedTuple):
    """The `shares` that outlive the first entry, and then each distinct time."""

    times: Floats
    shares: Floats
    #: Greenwood's variance of the logarithm of each share.
    variances: Floats

    def band(self, level: float) -> tuple[Floats, Floats]:
        """Pointwise ends, which are symmetric on the scale of log(-log(share))."""
        with np.errstate(all="ignore"):
            errors = np.sqrt(self.variances) / -np.log(self.shares)
            power = np.exp(special.ndtri((1 + level) / 2) * errors)
            return self.shares**power, self.shares ** (1 / power)


def kaplan_meier(sample: Censored) -> KaplanMeier:
    """A unit is at risk after its entry, up to and including its time."""
    times, has_failed = sample.low, sample.high < np.inf
    units = np.ones(len(times)) if sample.counts is None else sample.counts
    entry = np.zeros(len(times)) if sample.entry is None else sample.entry
    distinct, places = np.unique(times, return_inverse=True)
    firsts, size = np.searchsorted(distinct, entry, side="right"), len(distinct) + 1
    at_risk = np.cumsum(np.bincount(firsts, units, size) - np.bincount(places + 1, units, size))
    at_risk = np.maximum(at_risk[:-1], 1)
    failures = np.bincount(places, units * (has_failed & (entry < times)))
    with np.errstate(divide="ignore"):
        variances = np.cumsum(failures / (at_risk * (at_risk - failures)))
    shares = np.cumprod(1 - failures / at_risk)
    return KaplanMeier(
        np.append(entry.min(), distinct), np.append(1, shares), np.append(0, variances)
    )
