"""Small-sample corrections from the normal linear model, which PIG models approach as phi grows."""

import numpy as np

from pigcore._common.inference import special
from pigcore._common.types import Batched
from pigcore._kernels.distributions import significance

ADVICE = "In so small a sample this overstates the evidence: pass small_sample=True{}."
UNMODIFIED = (
    "The modified root does not exist for {}, since the likelihood is far from quadratic there. "
    "The plain root stands in for it, and may overstate the evidence: try a bootstrap."
)
#: With fewer observations than this for each parameter, an uncorrected test at the 5% level rejects
#: a true hypothesis about 6% of the time or more. With fewer failures, a plain 95% bound on a
#: lifetime may cover under 93%.
PER_PARAMETER = 15


def is_small(count: Batched, n_parameters: int) -> bool:
    """Whether any sample has a `count` of observations or failures that is small, but not 0."""
    least = PER_PARAMETER * n_parameters
    if type(count) in (int, float):
        return 0 < count < least
    return bool(np.any((count > 0) & (count < least)))


def advice(nobs: Batched, n_parameters: int, where: str = "") -> str | None:
    """What to print below a result that has not been corrected, if any of its samples is small."""
    return ADVICE.format(where) if is_small(nobs, n_parameters) else None


def unmodified_advice(is_unmodified: Batched) -> str | None:
    """What to print below a result by the modified root, if the plain one stood in for it."""
    if is_unmodified is False or not (count := np.count_nonzero(is_unmodified)):
        return None
    size = np.size(is_unmodified)
    return UNMODIFIED.format(f"{count} of {size} samples" if size > 1 else "this sample")


def means_pvalue(statistic: Batched, nobs: Batched, n_means: int, df: int) -> Batched:
    """The p-value of the F test that is equivalent to a likelihood-ratio test of mean parameters.

    The full model has `n_means` of them, and the hypothesis imposes `df` constraints. In the normal
    linear model the statistic is nobs log(1 + df F/(nobs - n_means)), which is solved for F.
    """
    equivalent = significance.equivalent_f(statistic, nobs, n_means, df)
    return special.fdtrc(df, equivalent.df2, equivalent.x)


def expected_gain(nobs: Batched, n_means: float, n_precisions: int = 1) -> Batched:
    """The mean of twice the log-likelihood that fitting gains over the true parameters.

    Several precisions are taken to be those of equal groups. The mean of a likelihood-ratio
    statistic is the difference between two of these.
    """
    return significance.expected_gain(nobs, n_means, n_precisions).mean


def scaled_pvalue(statistic: Batched, df: int, mean: Batched) -> Batched:
    """The chi-square p-value with Bartlett's correction, given the statistic's null `mean`."""
    return special.chdtrc(df, statistic * df / mean)
