"""The zero-one-inflated PIG law, for proportions that can be exactly 0 or 1.

A value is 0 with probability `p0`, 1 with probability `p1`, and otherwise PIG(theta1, theta2). The
overall mean is ``p1 + (1 - p0 - p1) * eta``.
"""

from pigcore._common.stored import publish as _publish
from pigcore.inflated._fit import FitResult, GroupFitResult, fit
from pigcore.inflated._functions import cdf, logpdf, ppf, rvs
from pigcore.inflated._likelihood_ratio import (
    LikelihoodRatioResult,
    homogeneity_test,
    mean_test,
    symmetry_test,
)
from pigcore.inflated._regression import Regression, RegressionResults

__all__ = [
    "FitResult",
    "GroupFitResult",
    "LikelihoodRatioResult",
    "Regression",
    "RegressionResults",
    "cdf",
    "fit",
    "homogeneity_test",
    "logpdf",
    "mean_test",
    "ppf",
    "rvs",
    "symmetry_test",
]
_publish(globals())
