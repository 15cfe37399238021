"""The proportional inverse Gaussian law PIG(theta1, theta2), for proportions.

X = Y1/(Y1 + Y2) for independent Yk ~ IG(thetak, thetak**2). Its mean is ``eta = theta1 / phi``, and
``phi = theta1 + theta2`` is its precision.

The distribution functions take ``(x, theta1, theta2, *, out=None)`` and broadcast. They give NaN
for an invalid parameter and the right limit outside the support.
"""

from pigcore._common.stored import publish as _publish
from pigcore.pig._fit import FitResult, GroupFitResult, fit, mm_step
from pigcore.pig._functions import (
    b_integral,
    cdf,
    distribution,
    ilogcdf,
    ilogsf,
    isf,
    logcdf,
    logcdf_grad,
    logpdf,
    logpdf_grad,
    logsf,
    logsf_grad,
    pdf,
    ppf,
    rvs,
    sf,
    theta,
)
from pigcore.pig._goodness_of_fit import GoodnessOfFitResult, goodness_of_fit
from pigcore.pig._intervals import confidence_interval
from pigcore.pig._likelihood_ratio import (
    LikelihoodRatioResult,
    equal_means_test,
    equal_precision_test,
    mean_test,
    symmetry_test,
)
from pigcore.pig._regression import Regression, RegressionResults

__all__ = [
    "FitResult",
    "GoodnessOfFitResult",
    "GroupFitResult",
    "LikelihoodRatioResult",
    "Regression",
    "RegressionResults",
    "b_integral",
    "cdf",
    "confidence_interval",
    "distribution",
    "equal_means_test",
    "equal_precision_test",
    "fit",
    "goodness_of_fit",
    "ilogcdf",
    "ilogsf",
    "isf",
    "logcdf",
    "logcdf_grad",
    "logpdf",
    "logpdf_grad",
    "logsf",
    "logsf_grad",
    "mean_test",
    "mm_step",
    "pdf",
    "ppf",
    "rvs",
    "sf",
    "symmetry_test",
    "theta",
]
_publish(globals())
