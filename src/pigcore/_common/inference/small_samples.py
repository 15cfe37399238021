"""Small-sample corrections from the normal linear model, which a PIG model is for a large phi."""

import numpy as np

from pigcore._common.inference import special
from pigcore._common.types import Batched

ADVICE = "In so small a sample this overstates the evidence: pass small_sample=True{}."
#: With fewer observations than this for each parameter, a 5% test rejects about 6% or more.
PER_PARAMETER = 15


def advice(nobs: Batched, n_parameters: int, where: str = "") -> str | None:
    """What to print below a result that has not been corrected, if any of its samples is small."""
    least = PER_PARAMETER * n_parameters
    is_small = 0 < nobs < least if type(nobs) is int else np.any((nobs > 0) & (nobs < least))
    return ADVICE.format(where) if is_small else None


def means_pvalue(statistic: Batched, nobs: Batched, n_means: int, df: int) -> Batched:
    """The F test that a likelihood ratio of `df` among `n_means` mean parameters amounts to."""
    with np.errstate(all="ignore"):
        ratio = np.expm1(np.divide(statistic, nobs)) * (nobs - n_means) / df
    return special.fdtrc(df, nobs - n_means, ratio)


def expected_gain(nobs: Batched, n_means: float, n_precisions: int = 1) -> Batched:
    """The mean of twice the log-likelihood that fitting gains over the true parameters.

    Several precisions are taken to be those of equal groups. The mean of a likelihood-ratio
    statistic is the difference between two of these.
    """
    if n_precisions == 0:
        return n_means
    with np.errstate(all="ignore"):
        size = np.divide(nobs, 2 * n_precisions)
        return nobs * (np.log(size) - special.digamma(size - n_means / (2 * n_precisions)))


def scaled_pvalue(statistic: Batched, df: int, mean: Batched) -> Batched:
    """Bartlett's correction: chi-square, for the statistic scaled to that law's mean."""
    return special.chdtrc(df, statistic * df / mean)
