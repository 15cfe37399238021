"""The multivariate PIG law, for compositions: parts that add up to a whole.

X = Y/sum(Y) for independent Yk ~ IG(thetak, thetak**2). It is also called the normalized inverse
Gaussian law. Its mean is ``eta = theta / phi``, and ``phi = sum(theta)`` is its precision. The
parts lie on the last axis of every argument.
"""

from pigcore._common.stored import publish as _publish
from pigcore.multivariate._fit import FitResult, GroupFitResult, fit
from pigcore.multivariate._functions import b_integral, cov, logpdf, mean, pdf, rvs
from pigcore.multivariate._likelihood_ratio import (
    equal_means_test,
    equal_precision_test,
    mean_test,
    symmetry_test,
)
from pigcore.pig import LikelihoodRatioResult

__all__ = [
    "FitResult",
    "GroupFitResult",
    "LikelihoodRatioResult",
    "b_integral",
    "cov",
    "equal_means_test",
    "equal_precision_test",
    "fit",
    "logpdf",
    "mean",
    "mean_test",
    "pdf",
    "rvs",
    "symmetry_test",
]
_publish(globals())
